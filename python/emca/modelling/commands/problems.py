"""The commands that choose what is solved: problem, drop, restore and objective."""

from collections.abc import Sequence

from emca.modelling.commands import declarations, items
from emca.modelling.commands.items import Action, Bindings
from emca.modelling.evaluation import expressions
from emca.modelling.evaluation.scope import Scope
from emca.modelling.state.entities import Entity
from emca.modelling.state.model import Model
from emca.modelling.syntax.command_tree import ProblemCommand
from emca.modelling.syntax.tree import Node, Reference, ScriptError


def drop(scope: Scope, word: str, nodes: Sequence[Node]) -> Action:
    model = scope.model
    kinds = ["objective"] if word == "objective" else ["constraint", "objective"]
    parts = items.parts(nodes, scope, *kinds)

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
    """Return the line that names the objective, or "" unless the problem has just one."""
    memberships = model.problem.memberships()
    chosen = [
        entity.label(key)
        for entity, members in memberships.items()
        if entity.kind == "objective"
        for key in entity.domain
        if members.get(key, members.get(None, False))
    ]
    return f"objective {chosen[0]};\n" if len(chosen) == 1 else ""


def choose(scope: Scope, reference: Reference) -> Action:
    """Return the action that chooses the problem or the objective that `solve` names."""
    entity = scope.model.entities.get(reference.name)
    if entity and entity.kind == "objective":
        return drop(scope, "objective", [reference])
    return switch(scope, reference)


def is_declaration(statement: ProblemCommand, model: Model) -> bool:
    is_new = statement.name and statement.name.name not in (*model.entities, "Initial")
    return bool(statement.items or is_new)


def declare(statement: ProblemCommand, model: Model) -> None:
    """Declare a problem, and make it the current one.

    Unless it shares options, it gets a copy of them.
    """
    reference = statement.name
    assert reference is not None
    environment = statement.environment
    if environment and environment not in model.environments:
        raise ScriptError(f"{environment} is not an environment")
    name = reference.name
    Scope(model).require_free(name)
    if reference.subscripts:
        raise ScriptError(f"{name} is not defined")
    entity = Entity("problem", name, next(model.numbers))
    scope = declarations.index(entity, statement, statement.over, model)
    entity.formula = items.parts(statement.items, scope, "var", "constraint", "objective")
    declarations.connect(entity)
    model.entities[name] = entity
    model.environments[name] = (
        model.environments[environment] if environment else dict(model.problem.options)
    )
    if not entity.subscripts:
        model.problem = model.named_problem(entity, ())
        model.invalidate_values()


def switch(scope: Scope, reference: Reference) -> Action:
    model = scope.model
    name = reference.name
    subscripts = reference.subscripts
    entity = None if name == "Initial" else scope.entity(name, "problem")
    key = scope.function(expressions.subscript(entity, subscripts, scope) if entity else "()")

    def act(b: Bindings) -> None:
        model.problem = model.named_problem(entity, key(*b)) if entity else model.initial
        model.invalidate_values()

    return act
