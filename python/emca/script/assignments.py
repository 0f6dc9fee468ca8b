"""The commands that change a model's state: let, fix, unfix, drop, restore and objective."""

from collections.abc import Callable

from emca.script import expressions
from emca.script.entities import Bindings, Entity, Evaluate, Scope
from emca.script.syntax import Node, ScriptError, unsupported

Action = Callable[[Bindings], None]


def _target(reference: Node, scope: Scope, *kinds: str) -> tuple[Entity, Node]:
    name, subscripts, suffix = reference.children
    if suffix:
        raise unsupported(f"changing the suffix {suffix}")
    return scope.entity(name, *kinds), subscripts


def let(scope: Scope, braces: Node, reference: Node, _: Node, right: Node) -> Action:
    over = expressions.indexing(braces, scope)
    entity, subscripts = _target(reference, over.scope, "set", "param", "var")
    if entity.is_defined:
        raise ScriptError(f"{entity.name} was defined with = or :=, so let cannot change it")
    key = expressions.subscript_of(entity, subscripts, over.scope)
    if entity.kind == "set":
        evaluate = expressions.set_value(right, over.scope, entity.dimension).evaluate
    else:
        evaluate = expressions.value(right, over.scope)
    if braces is not None:
        # The manuals do not say whether such a let sees its own earlier assignments.
        for other in right.find_data("reference"):
            if other.children[0] == entity.name and (subscripts is None or other != reference):
                raise unsupported(
                    f"an indexed let that reads other parts of {entity.name}; use for"
                )
    return lambda b: entity.assign({key(b): evaluate(b) for _ in over.members(b)})


def _withhold(entity: Entity, subscripts: Node, over: expressions.Indexing, on: bool) -> Action:
    key: Evaluate = lambda _: None  # noqa: E731
    if subscripts is not None:
        key = expressions.subscript_of(entity, subscripts, over.scope)

    def act(b: Bindings) -> None:
        for _ in over.members(b):
            entity.withhold(key(b), on)

    return act


def fix(scope: Scope, word: Node, braces: Node, reference: Node, sign: Node, right: Node) -> Action:
    over = expressions.indexing(braces, scope)
    entity, subscripts = _target(reference, over.scope, "var")
    withhold = _withhold(entity, subscripts, over, word == "fix")
    assign = let(scope, braces, reference, sign, right) if right else None

    def act(b: Bindings) -> None:
        withhold(b)
        if assign:
            assign(b)

    return act


def drop(scope: Scope, word: Node, braces: Node, reference: Node) -> Action:
    over = expressions.indexing(braces, scope)
    entity, subscripts = _target(reference, over.scope, "constraint", "objective")
    return _withhold(entity, subscripts, over, word == "drop")


def objective(scope: Scope, reference: Node) -> Action:
    entity, subscripts = _target(reference, scope, "objective")
    key = expressions.subscript_of(entity, subscripts, scope)

    def act(b: Bindings) -> None:
        for other in scope.entities.values():
            if other.kind == "objective":
                other.withhold(None, True)
        entity.withhold(key(b), False)

    return act
