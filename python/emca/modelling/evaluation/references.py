"""Names as code: entities, their suffixes, dummy indices and built-in parameters."""

import math
import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from emca.formats.ampl_data import Key, Member
from emca.modelling.evaluation import expressions
from emca.modelling.evaluation.scope import Code, Scope
from emca.modelling.evaluation.sets import infinite_set
from emca.modelling.generation import suffixes
from emca.modelling.generation.problem import GeneratedProblem, binary_columns
from emca.modelling.matrix import Matrix
from emca.modelling.state.entities import Entity, Function
from emca.modelling.state.members import Members, progression
from emca.modelling.state.model import Model
from emca.modelling.syntax.tree import Reference, ScriptError, unsupported

_KINDS = {"var": "var", "con": "constraint", "obj": "objective"}
GENERIC = {f"_{short}{tail}": kind for short, kind in _KINDS.items() for tail in ("", "name")}
_COUNTS = {f"_n{short}s": kind for short, kind in _KINDS.items()}
_NAME_SETS = {"_PARS": "param", "_SETS": "set", "_PROBS": "problem", "_LOGCONS": "constraint"} | {
    f"_{short.upper()}S": kind for short, kind in _KINDS.items()
}
_SIZES: dict[str, Callable[[Matrix], Any]] = {
    "_snvars": lambda matrix: len(matrix.cost),
    "_sncons": lambda matrix: len(matrix.pattern),
    "_snzcons": lambda matrix: len(matrix.coefficients),
    "_snbvars": binary_columns,
    "_snivars": lambda matrix: matrix.integer.sum() - binary_columns(matrix),
}
_INFINITE_SETS = {"Reals": "interval", "Integers": "integer", "ASCII": "", "Display": ""}
_RESULTS = {
    *("solve_result", "solve_result_num", "solve_message", "solve_exitcode"),
    *(
        f"{total}_solve{clock}_time"
        for total in ("", "_total")
        for clock in ("", "_elapsed", "_user", "_system")
    ),
}
_CLOCKS: dict[str, Callable[[Model], Member]] = {
    "_ampl_elapsed_time": lambda model: time.monotonic() - model.began,
    "_ampl_time": lambda _: time.process_time(),
    "_ampl_user_time": lambda _: os.times().user,
    "_ampl_system_time": lambda _: os.times().system,
    "_cd": lambda model: str(model.files.folder.resolve()),
    "_pid": lambda _: os.getpid(),
}


def numbered(model: Model, kind: str) -> list[tuple[Entity, Key]]:
    """Return every variable, constraint or objective, in the order of `_var`, `_con` and `_obj`."""
    return model.remembered(kind, lambda: [(e, k) for e in model.of_kind(kind) for k in e.domain])


def generic_member(model: Model, name: str, key: Key) -> tuple[Entity, Key]:
    listed = numbered(model, GENERIC[name])
    if key not in progression(1, len(listed)):
        raise ScriptError(f"invalid subscript {name}[{key[0]}]")
    return listed[int(key[0]) - 1]


def generic_reader(model: Model, name: str, suffix: str | None) -> Callable[[Key], Member]:
    if name.endswith("name"):
        if suffix:
            raise ScriptError(f"{name} takes no suffix")
        return lambda key: Entity.label(*generic_member(model, name, key))
    read = suffixes.reader(model, GENERIC[name], suffix)
    return lambda key: read(*generic_member(model, name, key))


@expressions.compile_expression.register
def _reference(node: Reference, scope: Scope) -> Code:
    name = node.name
    subscripts = node.subscripts
    suffix = node.suffix
    model = scope.model
    if name in GENERIC:
        if not subscripts or len(subscripts) != 1:
            raise ScriptError(f"{name} needs 1 subscript")
        scope.mentioned.update([model.progress, *model.of_kind(GENERIC[name])])
        key = f"({expressions.value(subscripts[0], scope)},)"
        return Code(scope.call(generic_reader(model, name, suffix), key), "symbol")
    if name in ("Initial", "Current") and suffix and not subscripts:
        scope.mentioned.add(model.progress)
        suffixes.reader(model, "problem", suffix)

        def read() -> Member:
            return suffixes.of_problem(
                model.initial if name == "Initial" else model.problem, suffix
            )

        return Code(scope.call(read), "symbol")
    if name not in model.entities and (code := _predefined(scope, name)):
        if subscripts or suffix:
            raise ScriptError(f"{name} takes no subscript or suffix")
        return code
    entity = scope.entity(name)
    key = expressions.subscript(entity, subscripts, scope)
    if suffix or entity.kind in ("constraint", "problem"):
        in_row = scope.declaring and scope.declaring.kind in ("constraint", "objective")
        if in_row and entity.kind == "var" and suffix in ("lb", "ub"):
            suffix += "0"  # presolve's bounds would need the very row that is being made
        reader = suffixes.reader(model, entity.kind, suffix)
        if scope.declaring in (None, entity):
            scope.mentioned.add(model.progress)
        elif user := scope.declaring:
            reader = partial(_as_first_read, user, f"{name}.{suffix}", reader)
            if user.kind in ("set", "param"):
                kept = f"the values of {name}.{suffix} at its first use"
                model.warn(f"as in AMPL, {user.name} keeps {kept}; let takes the current ones")
        return Code(scope.call(reader, scope.bind(entity), key), "symbol")
    source = f"{scope.bind(entity.values)}[{key}]"
    if entity.kind == "set":
        return Code(source, "set", entity.dimension, entity.order)
    return Code(source, "symbol" if entity.is_symbolic else "number")


def _as_first_read(user: Entity, tag: str, read: Function, entity: Entity, key: Key) -> Member:
    """Return a suffix's value as a declaration first read it, until that one's data change.

    So a cut that is written with `.val` stays the same cut (AMPL's changelog, 20210906).
    """
    if tag not in user.derived:
        user.derived[tag] = {each: read(entity, each) for each in entity.domain}
    return user.derived[tag][key] if key in user.derived[tag] else read(entity, key)


def _names_in(model: Model, name: str) -> Members:
    entities = model.of_kind(_NAME_SETS[name])
    return Members({(e.name,): None for e in entities if e.is_logical == (name == "_LOGCONS")})


def _predefined(scope: Scope, name: str) -> Code | None:
    model = scope.model
    if name in scope.dummies:
        return Code(scope.dummies[name].variable, "symbol")
    if name == "Infinity":
        return Code(scope.bind(math.inf))
    if name in _INFINITE_SETS:
        return infinite_set(scope, _INFINITE_SETS[name])
    if name in _NAME_SETS:
        return Code(scope.call(partial(_names_in, model, name)), "set", 1, "ordered")
    if name == "_nlogcons":
        scope.mentioned.update(model.of_kind("constraint"))
        return Code(scope.call(lambda: sum(e.is_logical for e, _ in numbered(model, "constraint"))))
    if name in _COUNTS:
        scope.mentioned.update(model.of_kind(_COUNTS[name]))
        return Code(scope.call(lambda: len(numbered(model, _COUNTS[name]))))
    if name in _RESULTS or name in _CLOCKS:
        scope.mentioned.add(model.progress)
        if name in _CLOCKS:
            return Code(scope.call(partial(_CLOCKS[name], model)), "symbol")
        return Code(scope.call(partial(model.results.get, name, 0)), "symbol")
    if name in _SIZES:
        scope.mentioned.add(model.progress)
        model.warn(f"{name} counts what the solver is given; AMPL's presolve may leave less")
        return Code(scope.call(lambda: int(_SIZES[name](GeneratedProblem(model).matrix))))
    if name.startswith(("_sn", "_svar", "_scon", "_sobj")):
        raise unsupported(f"{name}, which shows the problem after AMPL's presolve")
    if name.startswith("_"):
        raise unsupported(f"the built-in {name}")
    return None
