"""Declarations, and taking them back: `redeclare`, `delete` and `purge`."""

from collections.abc import Sequence

from emca.formats.ampl_data import Member
from emca.modelling.commands import attributes
from emca.modelling.evaluation import expressions, linear
from emca.modelling.evaluation.scope import Scope
from emca.modelling.evaluation.sets import indexing
from emca.modelling.generation.suffixes import SETTABLE
from emca.modelling.state.entities import Entity
from emca.modelling.state.model import Model
from emca.modelling.syntax.command_tree import CheckCommand, Declare
from emca.modelling.syntax.tree import Node, Over, ScriptError, Statement, unsupported

_KINDS = {"minimize": "objective", "maximize": "objective"}
_SHAPING_THE_MODEL = ("sosno", "ref", "sos", "sosref", "objpriority", "objweight")


def declare(statement: Declare, model: Model) -> None:
    word = statement.word
    name = statement.name
    if word == "suffix":
        return _declare_suffix(statement, model)
    Scope(model).require_free(name)
    entity = Entity(_KINDS.get(word, word), name, next(model.numbers))
    _define(entity, statement, model)
    if entity.kind not in ("set", "param"):
        model.problem.declared.append(entity)
        model.invalidate_values()


def redeclare(statement: Declare, model: Model) -> None:
    word = statement.word
    name = statement.name
    entity = Scope(model).entity(name)
    trial = Entity(_KINDS.get(word, word), name, 0)
    try:
        _define(trial, statement, model)
    finally:
        model.entities[name] = entity
    for used in trial.uses:
        used.users.discard(trial)
    if trial.uses & dependents(entity):
        raise ScriptError(f"this would make {name} depend on itself")
    if _character(trial) == _character(entity):
        _define(entity, statement, model)
        if entity.is_defined:
            entity.discard()
        model.invalidate_values()
    else:
        delete([name], model, with_dependents=False)
        declare(statement, model)


def _character(entity: Entity) -> tuple[object, ...]:
    """Return the traits of an entity that the code compiled for its users relies on."""
    is_substituted = entity.kind == "var" and entity.is_defined
    shape = entity.subscripts, entity.dimension, entity.order, entity.is_symbolic
    return entity.kind, is_substituted, *shape


def dependents(entity: Entity) -> set[Entity]:
    found: set[Entity] = set()
    waiting = [entity]
    while waiting:
        new = waiting.pop().users - found - {entity}
        found |= new
        waiting += new
    return found


def delete(names: Sequence[Member], model: Model, with_dependents: bool) -> None:
    if names and names[0] == "check":
        raise unsupported("deleting a check")
    doomed = {Scope(model).entity(str(name)) for name in names}
    others = {user for entity in doomed for user in dependents(entity)} - doomed
    if others and not with_dependents:
        listed = ", ".join(sorted(entity.name for entity in others))
        raise ScriptError(f"{', '.join(map(str, names))} is still needed by {listed}")
    doomed |= others
    for entity in doomed:
        model.entities.pop(entity.name, None)
        for used in entity.uses:
            used.users.discard(entity)
    model.checks = [check for check in model.checks if check not in doomed]
    model.problems = {key: kept for key, kept in model.problems.items() if key[0] not in doomed}
    if model.problem not in model.problems.values():
        model.problem = model.initial
    for problem in (model.initial, *model.problems.values()):
        problem.declared = [entity for entity in problem.declared if entity not in doomed]
        problem.overruled = {e: said for e, said in problem.overruled.items() if e not in doomed}
    model.version += 1
    model.invalidate_values()


def index(entity: Entity, statement: Statement, braces: Over | None, model: Model) -> Scope:
    """Give an entity its subscripts, and return the scope of the rest of its declaration."""
    entity.describe(statement)
    declaring = None if entity.kind in ("check", "problem") else entity
    over = indexing(braces, Scope(model, mentioned=entity.uses, declaring=declaring))
    if entity.kind != "check" and linear.varies(braces, over.scope):
        raise ScriptError(f"the indexing of {entity.name} cannot involve variables")
    if entity.name in over.scope.dummies:
        raise ScriptError(f"{entity.name} is already in use as a dummy index")
    entity.subscripts = len(over.variables)
    entity.index = over.members()
    entity.is_subscript = over.scope.function(" and ".join(over.tests) or "True")
    entity.extents = over.extents()
    entity.label_orders = over.label_orders()
    return over.scope


def connect(entity: Entity) -> None:
    for used in entity.uses:
        used.users.add(entity)


def _define(entity: Entity, statement: Declare, model: Model) -> None:
    name = statement.name
    scope = index(entity, statement, statement.over, model)
    model.entities[name] = entity  # before the body, which may be recursive
    try:
        if statement.body is None:
            attributes.apply(entity, statement.phrases, scope)
        elif entity.kind == "constraint":
            entity.is_logical = linear.is_logical(statement.body)
            entity.terms = linear.constraint_terms(statement.body, scope)
        else:
            entity.sense = 1 if statement.word == "minimize" else -1
            attributes.stand_for(entity, statement.body, scope)
        for suffix, node in statement.suffixes:
            if suffix not in (*model.suffixes, *SETTABLE):
                raise ScriptError(f"the suffix {suffix} is not declared")
            entity.first_suffixes[suffix] = scope.function(expressions.value(node, scope))
        if entity in entity.uses and entity.kind in ("objective", "constraint"):
            raise ScriptError(f"{name} cannot refer to itself")
    except BaseException:
        del model.entities[name]
        raise
    connect(entity)


def declare_check(statement: CheckCommand, condition: Node, model: Model) -> None:
    """Add a check to the model, to be tested at each solve."""
    check = Entity("check", f"check {len(model.checks) + 1}", next(model.numbers))
    scope = index(check, statement, statement.over, model)
    if linear.varies(statement, scope):
        check.uses.add(model.progress)
    check.formula = scope.function(expressions.test(condition, scope))
    connect(check)
    model.checks.append(check)


def _declare_suffix(statement: Declare, model: Model) -> None:
    name = statement.name
    if name in _SHAPING_THE_MODEL:
        raise unsupported(f"the suffix .{name} (special ordered sets and multiple objectives)")
    suffix = Entity("suffix", name, 0)
    suffix.describe(statement)
    checks = [phrase for phrase in statement.phrases if not phrase[0].isupper()]
    attributes.apply(suffix, checks, Scope(model))
    model.suffixes[name] = suffix
