"""The commands that give values: let, read, fix and unfix."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from emca.formats.ampl_data import Key, parse_member
from emca.modelling.commands import items
from emca.modelling.commands.items import Action, Bindings
from emca.modelling.evaluation import expressions
from emca.modelling.evaluation.references import GENERIC, generic_member
from emca.modelling.evaluation.scope import Scope, key_of
from emca.modelling.evaluation.sets import indexing
from emca.modelling.generation.suffixes import SETTABLE
from emca.modelling.state.entities import Entity
from emca.modelling.state.model import Model
from emca.modelling.syntax.spelling import spell
from emca.modelling.syntax.tree import Node, Over, Reference, ScriptError, unsupported, walk

_Store = Callable[[Mapping[Key, Any]], None]
_IMPLIED = {("var", "val"): None, ("constraint", None): "dual"}  # two spellings of one target


def _target(reference: Reference, scope: Scope) -> tuple[Entity, _Store]:
    name = reference.name
    suffix = reference.suffix
    model = scope.model
    if name in GENERIC:
        raise unsupported(f"giving a value to {name}")
    if name in model.entities and (model.entities[name].kind, suffix) in _IMPLIED:
        suffix = _IMPLIED[model.entities[name].kind, suffix]
    if suffix:
        entity = scope.entity(name, "var", "constraint", "objective", "problem")
        return entity, _suffix_store(entity, suffix, model)
    entity = scope.entity(name, "set", "param", "var")
    if entity.is_defined:
        raise ScriptError(f"{name} was defined with = or :=, so let cannot change it")

    def store(values: Mapping[Key, Any]) -> None:
        if entity.restrictions:
            _check_restrictions(entity, values, model)
        entity.assign(values)
        if entity.kind == "var":
            model.invalidate_values()

    return entity, store


def _check_restrictions(entity: Entity, values: Mapping[Key, Any], model: Model) -> None:
    """Note the first value that breaks a restriction, or refuse it under let_domain_check."""
    is_strict = entity.arrange is not None or model.number("let_domain_check")
    for key, value in values.items() if is_strict or not entity.was_noted else ():
        try:
            broken = entity.broken_restriction(key, value)
        except (ScriptError, TypeError):  # it may read a value that is still to come
            if is_strict:
                raise
            return
        if broken and is_strict:
            raise ScriptError(f"failed check: {broken}")
        if broken:
            entity.was_noted = True
            model.warn(f"{broken}; as in AMPL, let refuses that only under option let_domain_check")
            return


def _suffix_store(entity: Entity, name: str, model: Model) -> _Store:
    if name == "sstatus" or (name, entity.kind) == ("relax", "objective"):
        raise unsupported(f"setting {entity.name}.{name}")
    is_built_in = name in SETTABLE or (name, entity.kind) == ("dual", "constraint")
    if not is_built_in and name not in model.suffixes:
        raise ScriptError(f".{name} is not a suffix that let can change")

    def store(values: Mapping[Key, Any]) -> None:
        for key, value in values.items():
            entity.require(key)
            if is_built_in:
                value = +value
            elif hasattr(model.suffixes[name], "declaration"):
                model.suffixes[name].checked((), value)
            if entity.kind == "problem":
                model.named_problem(entity, key).suffixes[name] = value
            else:
                entity.suffixes.setdefault(name, {})[key] = value
        model.invalidate_values()

    return store


def let(scope: Scope, braces: Over | None, reference: Reference, right: Node) -> Action:
    if reference.name in ("_var", "_con"):
        return _let_by_number(scope, braces, reference, right)
    over = indexing(braces, scope)
    entity, store = _target(reference, over.scope)
    key = expressions.subscript(entity, reference.subscripts, over.scope)
    if entity.kind == "set":
        value = expressions.set_value(right, over.scope, entity.dimension).source
    else:
        value = expressions.value(right, over.scope)
    if braces is None:
        values = scope.function(f"{{{key}: {value}}}")
        return lambda b: store(values(*b))
    values = scope.function(f"{{{over.each(f'{key}: {value}')}}}")
    target = reference.name, reference.suffix
    reads = [n for n in walk(right) if isinstance(n, Reference) and (n.name, n.suffix) == target]
    subscripts = [node.name for node in reference.subscripts or () if isinstance(node, Reference)]
    is_once_each = all(name in subscripts for name in over.scope.dummies.keys() - scope.dummies)
    if not reads or (is_once_each and subscripts and all(node == reference for node in reads)):
        return lambda b: store(values(*b))
    members = over.members()
    one = over.scope.function(key_of([key, value]))

    def cautiously(b: Bindings) -> None:
        """Assign, unless it matters whether the let sees its own earlier assignments.

        The manuals do not say whether it does.
        """
        draws = scope.model.random.getstate()
        together = values(*b)
        scope.model.random.setstate(draws)
        in_turn = {}
        for member in members(*b):
            step = dict([one(*b, *member)])
            store(step)
            in_turn.update(step)
        if in_turn != together:
            raise unsupported(
                f"an indexed let that reads what it changes in {entity.name}; use for"
            )

    return cautiously


def _let_by_number(scope: Scope, braces: Over | None, reference: Reference, right: Node) -> Action:
    """Return the action of `let {j in 1.._nvars} _var[j] := ...`, or of the same for `_con`."""
    name = reference.name
    subscripts = reference.subscripts
    if not subscripts or len(subscripts) != 1:
        raise ScriptError(f"{name} needs 1 subscript")
    over = indexing(braces, scope)
    pair = key_of([expressions.value(node, over.scope) for node in (subscripts[0], right)])
    pairs = scope.function(f"[{over.each(pair) if braces else pair}]")

    def act(b: Bindings) -> None:
        by_entity: dict[Entity, dict[Key, Any]] = {}
        for number, value in pairs(*b):
            entity, key = generic_member(scope.model, name, (number,))
            by_entity.setdefault(entity, {})[key] = value
        for entity, values in by_entity.items():
            if not entity.is_defined:
                _target(Reference(entity.name, None, reference.suffix), scope)[1](values)

    return act


def fix(
    scope: Scope, word: str, braces: Over | None, reference: Reference, right: Node | None
) -> Action:
    model = scope.model
    parts = items.parts(items.under(braces, (reference,)), scope, "var")
    assign = let(scope, braces, reference, right) if right else None

    def act(b: Bindings) -> None:
        chosen = list(parts(b))
        if assign:
            assign(b)
        for variable, key in chosen:
            if variable.is_defined:
                raise ScriptError(f"{variable.name} is a defined variable, and cannot be fixed")
            model.problem.overrule(variable, key, word == "unfix")
        model.invalidate_values()

    return act


def read(
    scope: Scope,
    nodes: Sequence[Node],
    next_value: Callable[[Bindings], str | None],
) -> Action:
    def compile_item(node: Node, inner: Scope) -> Callable[..., tuple[Entity, _Store, Key]]:
        if not isinstance(node, Reference):
            raise ScriptError(f"{spell(node)} cannot be given a value")
        entity, store = _target(node, inner)
        if entity.kind == "set":
            raise ScriptError(f"read cannot fill the set {entity.name}")
        key = inner.function(expressions.subscript(entity, node.subscripts, inner))
        return lambda *b: (entity, store, key(*b))

    targets = items.each(nodes, scope, compile_item)

    def act(b: Bindings) -> None:
        for entity, store, key in targets(b):
            if (token := next_value(b)) is None:
                raise ScriptError(f"the input ends before read has a value for {entity.label(key)}")
            if token != ".":
                store({key: parse_member(token)})

    return act
