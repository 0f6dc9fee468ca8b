"""snapshot: the model, its data and the options, as statements that would make them again."""

from collections.abc import Iterator, Sequence

from emca.formats.ampl_data import Key, Member, literal
from emca.modelling.generation import suffixes
from emca.modelling.state.entities import Entity
from emca.modelling.state.model import Model
from emca.modelling.state.problems import Problem
from emca.modelling.syntax.spelling import spell_declaration
from emca.modelling.syntax.tree import ScriptError


def snapshot(model: Model, words: Sequence[Member]) -> str:
    """Return the statements that would make the model, its data or its options again.

    With no word, it also has the variables' values, the duals, and what is fixed and dropped.
    """
    sections = {"model": _declarations, "data": _data, "options": _options}
    for word in set(words) - sections.keys():
        raise ScriptError(f"snapshot takes model, data and options, but not {word}")
    chosen = [write for name, write in sections.items() if name in words or not words]
    if not words or {"model", "data"} <= set(words):
        chosen.append(_state)
    return "".join(f"{line}\n" for write in chosen for line in write(model))


def _declarations(model: Model) -> Iterator[str]:
    for suffix in model.suffixes.values():
        declaration = getattr(suffix, "declaration", None)
        yield spell_declaration(declaration) if declaration else f"suffix {suffix.name} OUT;"
    problems = model.initial, *model.problems.values()
    homes = {entity: problem.name for problem in problems for entity in problem.declared}
    current = "Initial"
    for entity in _in_order([*model.entities.values(), *model.checks]):
        if homes.get(entity, current) != current:
            current = homes[entity]
            yield f"problem {current};"
        yield spell_declaration(entity.declaration)
        if entity.kind == "problem" and not entity.subscripts:
            current = entity.name


def _in_order(entities: list[Entity]) -> list[Entity]:
    """Return the entities in the order of declaration, but each after all that it uses.

    The two orders can differ after `redeclare`.
    """
    ordered: dict[Entity, None] = {}
    known = set(entities)

    def add(entity: Entity) -> None:
        if entity not in ordered:
            for used in sorted((entity.uses & known) - {entity}, key=lambda e: e.number):
                add(used)
            ordered[entity] = None

    for entity in sorted(entities, key=lambda e: e.number):
        add(entity)
    return list(ordered)


def _members(key: Key) -> str:
    return " ".join(map(literal, key))


def _data(model: Model) -> Iterator[str]:
    yield "data;"
    for entity in model.of_kind("set"):
        for key, members in entity.stored.items():
            yield from (f"set {entity.label(key)} :=", *map(_members, members), ";")
    for entity in model.of_kind("param"):
        default = "" if entity.data_default is None else f" default {literal(entity.data_default)}"
        if entity.stored or default:
            yield f"param {entity.name}{default} :="
            yield from (_members((*key, value)) for key, value in entity.stored.items())
            yield ";"
    yield "model;"


def _options(model: Model) -> Iterator[str]:
    """Yield the commands that set the changed options.

    Those that amplpy and emca set for themselves name this machine's folders, and are left out.
    """
    for name in sorted(model.changed_options & model.problem.options.keys()):
        value = model.problem.options[name]
        initial = model.initial_options.get(name)
        if name == "ampl_include" and initial:
            folders = [line for line in value.split("\n") if line not in initial.split("\n")]
            if "\n".join(folders) != value:
                for folder in filter(None, dict.fromkeys(folders)):
                    yield f"option {name} (${name} & char(10) & {literal(folder)});"
                continue
        if not (name.startswith("_") or (name.startswith("emca_") and value == initial)):
            yield f"option {name} {literal(value)};"


def _state(model: Model) -> Iterator[str]:
    for entity in model.entities.values():
        values = {"": entity.stored} if entity.kind == "var" else {}
        values |= {
            f".{name}": given
            for name, given in entity.suffixes.items()
            if name in (*model.suffixes, *suffixes.SETTABLE, "dual")
        }
        for name in suffixes.of_last_solves(model, entity):
            read = suffixes.reader(model, entity.kind, name)
            values[f".{name}"] = {k: value for k in entity.domain if (value := read(entity, k))}
        for suffix, given in values.items():
            for key in filter(entity.domain.__contains__, given) if given else ():
                yield f"let {entity.label(key)}{suffix} := {literal(given[key])};"
    problems = model.initial, *model.problems.values()
    others = [problem for problem in problems if problem is not model.problem]
    for problem in (*others, model.problem):
        yield from _choices(problem)


def _choices(problem: Problem) -> Iterator[str]:
    yield f"problem {problem.name};"
    for entity, said in problem.overruled.items():
        out, back = ("fix", "unfix") if entity.kind == "var" else ("drop", "restore")
        for key, takes_part in said.items():
            if key is None or key in entity.domain:
                yield f"{back if takes_part else out} {entity.label(key or ())};"
