"""The commands that choose what is solved: problem, drop, restore and objective."""

from collections.abc import Sequence

from emca.modelling.commands import declarations, items
from emca.modelling.commands.items import Action, Bindings
from emca.modelling.evaluation import expressions
from emca.modelling.evaluation.scope import Scope
from emca.modelling.state.entities import Entity
from emca.modelling.state.model import Model
from emca.modelling.syntax.tree import Node, ScriptError, Statement


def drop(scope: Scope, word: str, nodes: Sequence[Node]) -> Action:
    model = scope.model
    parts = items.parts(nodes, scope, *["constraint"] * (word != "objective"), "objective")

    def act(b: Bindings) -> None:
        chosen = list(parts(b))
        if word == "objective":
            if len(chosen) != 1 or (chosen[0][1] is None and chosen[0][0].subscripts):
                raise ScriptError("objective needs one objective, with its subscripts")
            for other in model.of_kind("objective"):
                model.problem.overrule(other, None, False)
        for entity, key in chosen:
            model.problem.overrule(entity, key, word != "drop")
        model.invalidate_values()

    return act


def current_objective(model: Model) -> str:
    """Nothing, unless just one objective is in the problem."""
    memberships = model.problem.memberships()
    chosen = [
        entity.label(key)
        for entity, members in memberships.items()
        if entity.kind == "objective"
        for key in entity.domain
        if members.get(key, members.get(None, False))
    ]
    return f"objective {chosen[0]};\n" if len(chosen) == 1 else ""


def choose(scope: Scope, reference: Node) -> Action:
    """`solve` takes the name of a problem or of an objective."""
    entity = scope.model.entities.get(reference.parts[0])
    if entity and entity.kind == "objective":
        return drop(scope, "objective", [reference])
    return switch(scope, reference)


def is_declaration(statement: Statement, model: Model) -> bool:
    name, _, listed, _ = statement.parts
    is_new = name and name.parts[0] not in (*model.entities, "Initial")
    return bool(listed or is_new)


def declare(statement: Statement, model: Model) -> None:
    """A new problem becomes the current one. Unless it shares options, it gets a copy of them."""
    reference, braces, listed, environment = statement.parts
    if environment and environment not in model.environments:
        raise ScriptError(f"{environment} is not an environment")
    name = reference.parts[0]
    Scope(model).require_free(name)
    if reference.parts[1]:
        raise ScriptError(f"{name} is not defined")
    entity = Entity("problem", name, next(model.numbers))
    scope = declarations.index(entity, statement, braces, model)
    entity.formula = items.parts(listed or (), scope, "var", "constraint", "objective")
    declarations.connect(entity)
    model.entities[name] = entity
    model.environments[name] = (
        model.environments[environment] if environment else dict(model.problem.options)
    )
    if not entity.subscripts:
        model.problem = model.named_problem(entity, ())
        model.invalidate_values()


def switch(scope: Scope, reference: Node) -> Action:
    model, (name, subscripts, _) = scope.model, reference.parts
    entity = None if name == "Initial" else scope.entity(name, "problem")
    key = scope.function(expressions.subscript(entity, subscripts, scope) if entity else "()")

    def act(b: Bindings) -> None:
        model.problem = model.named_problem(entity, key(*b)) if entity else model.initial
        model.invalidate_values()

    return act
