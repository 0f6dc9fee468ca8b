"""set, param, var, objective and constraint declarations, and data for them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from emca.formats.ampl_data import DataSection, Declaration
from emca.script import expressions
from emca.script.entities import Bindings, Entity, Evaluate, Scope
from emca.script.functions import COMPARISONS
from emca.script.syntax import Node, ScriptError, Source, unsupported

KINDS = {
    "set": "set",
    "param": "param",
    "var": "var",
    "objective_declaration": "objective",
    "constraint": "constraint",
}
_Attributes = list[tuple[str, Node]]


def declare(node: Node, source: Source, scope: Scope) -> None:
    kind = KINDS[node.data]
    name, braces, *rest = node.children[kind == "objective" :]
    scope.require_free(name)
    entity = Entity(kind, str(name), source, node)
    over = expressions.indexing(braces, replace(scope, mentioned=entity.uses))
    entity.index, entity.subscripts = over.members, over.dimension
    if entity.name in over.scope.dummies:
        raise ScriptError(f"{name} is already in use as a dummy index")
    scope.entities[entity.name] = entity  # before the body, which may be recursive
    try:
        if kind in ("objective", "constraint"):
            sides = [expressions.value(side, over.scope) for side in rest[::2]]
            entity.formula = sides[0] if kind == "objective" else lambda _: 0
        else:
            attributes = [(str(item.children[0]), item.children[-1]) for item in rest]
            {"set": _set, "param": _param, "var": _var}[kind](entity, attributes, over.scope)
        if kind in ("set", "param") and any(e.kind not in ("set", "param") for e in entity.uses):
            raise ScriptError(f"the declaration of {kind} {name} cannot involve variables")
    except ScriptError:
        del scope.entities[entity.name]
        raise
    for used in entity.uses:
        used.users.add(entity)


def _take_formula(entity: Entity, word: str, formula: Evaluate) -> None:
    if entity.formula is not None:
        raise ScriptError(f"{entity.name} can have only one of =, := and default")
    entity.formula, entity.is_defined = formula, word != "default"


def _set(entity: Entity, attributes: _Attributes, scope: Scope) -> None:
    dimension = None
    for word, node in attributes:
        if word == "dimen" and node.data == "number" and node.children[0].isdigit():
            dimension = entity.dimension = int(node.children[0])
    for word, node in attributes:
        if word == "ordered":
            entity.is_ordered = True
        elif word in ("within", "=", ":=", "default"):
            members = expressions.set_value(node, scope, dimension)
            dimension = dimension or members.dimension
            if word == "within":
                entity.restrictions.append(_restriction(entity, word, node, _within, members[0]))
            else:
                _take_formula(entity, word, members.evaluate)
        elif word != "dimen" or dimension is None:
            raise ScriptError(f"a set cannot have this attribute {word}")
    entity.dimension = dimension or 1
    if entity.is_ordered and entity.dimension > 1:
        raise ScriptError("only a set of dimension 1 can be ordered")


def _within(part: Any, whole: Any) -> bool:
    return part.keys() <= whole.keys()


def _restriction(
    entity: Entity, word: str, node: Node, holds: Callable[[Any, Any], bool], operand: Evaluate
) -> tuple[str, Callable[[Any, Bindings], bool]]:
    return f"{word} {entity.source.text_of(node)}", lambda own, b: holds(own, operand(b))


def _param(entity: Entity, attributes: _Attributes, scope: Scope) -> None:
    restrictions = entity.restrictions
    if "symbolic" not in dict(attributes):
        restrictions.append(("a number", lambda own, _: type(own) is not str))
    for word, node in attributes:
        if word in ("=", ":=", "default"):
            _take_formula(entity, word, expressions.value(node, scope))
        elif word in COMPARISONS:
            limit = expressions.value(node, scope)
            restrictions.append(_restriction(entity, word, node, COMPARISONS[word], limit))
        elif word == "in":
            members = expressions.set_value(node, scope, 1).evaluate
            restrictions.append(_restriction(entity, word, node, lambda a, s: (a,) in s, members))
        elif word == "integer":
            restrictions.append((word, lambda own, _: own % 1 == 0))
        elif word == "binary":
            restrictions.append((word, lambda own, _: own in (0, 1)))
        elif word != "symbolic":
            raise ScriptError(f"a param cannot have the attribute {word}")


def _var(entity: Entity, attributes: _Attributes, scope: Scope) -> None:
    entity.formula = lambda _: 0
    entity.restrictions.append(("a number", lambda own, _: type(own) is not str))
    for word, node in attributes:
        if word in (":=", "default"):
            entity.formula = expressions.value(node, scope)
        elif word in ("<=", ">="):
            expressions.value(node, scope)
        elif word not in ("integer", "binary"):
            raise unsupported(f"the attribute {word} on a variable")


def load_data(text: str, source: str, scope: Scope, first_line: int = 1) -> None:
    declared = {
        name: Declaration("set" if e.kind == "set" else "param", e.subscripts, e.dimension)
        for name, e in scope.entities.items()
        if e.kind in ("set", "param", "var")
    }
    data = DataSection(text, source, declared, first_line)

    def load(name: str, values: dict[Any, Any], places: dict[Any, int], place: int) -> Entity:
        entity = scope.entities[name]
        if entity.is_defined:
            data.fail(f"{name} was defined in the model, and takes no data", place)
        for key in values.keys() & entity.stored.keys() if entity.kind != "var" else ():
            data.fail(f"{name} already has data; use `reset data {name};` first", places[key])
        entity.load(values)
        return entity

    for name, given in data.sets.items():
        places = {key: part.place for key, part in given.items()}
        members = {key: dict.fromkeys(part.members) for key, part in given.items()}
        load(name, members, places, min(places.values()))
    for name, param in data.params.items():
        entity = load(name, param.values, param.places, param.place)
        if param.default is not None:
            entity.data_default = param.default
