"""expand, show and xref: looking at the model rather than at its values."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from emca.formats.ampl_data import Key, Member
from emca.modelling.commands import items
from emca.modelling.commands.declarations import dependents
from emca.modelling.commands.items import Bindings
from emca.modelling.commands.printing import Render
from emca.modelling.evaluation.scope import Scope
from emca.modelling.evaluation.text import Numbers
from emca.modelling.generation.rows import PLACE, rows_of, variables_of
from emca.modelling.logic.terms import (
    ZERO,
    Greatest,
    Junction,
    Negative,
    Product,
    Sum,
    Term,
    variables_in,
)
from emca.modelling.state.entities import COLUMN_BITS, Entity
from emca.modelling.state.model import Model
from emca.modelling.syntax.command_tree import Declare
from emca.modelling.syntax.spelling import spell_declaration
from emca.modelling.syntax.tree import Node, ScriptError

# The first letters that ask for a kind, longest first, with its heading
_KINDS = {
    "pr": ("problem", "problem"),
    "su": ("suffix", "suffixe"),
    "ch": ("check", "check"),
    "p": ("param", "parameter"),
    "s": ("set", "set"),
    "v": ("var", "variable"),
    "c": ("constraint", "constraint"),
    "o": ("objective", "objective"),
}
_LINE = 70


def expand(scope: Scope, nodes: Sequence[Node]) -> Render:
    model = scope.model
    parts = items.parts(nodes, scope, "var", "constraint", "objective")

    def render(b: Bindings) -> str:
        if not nodes:
            return "".join(
                _row(model, *row) for row in _active_rows(model, "objective", "constraint")
            )
        return "".join(
            _column(model, entity, key)
            if entity.kind == "var" and not entity.is_defined
            else _row(model, entity, key)
            for entity, wanted in parts(b)
            for key in (entity.domain if wanted is None else [wanted])
        )

    return render


def _active_rows(model: Model, *kinds: str) -> Iterator[tuple[Entity, Key]]:
    masks = model.problem.masks()
    for entity in (entity for kind in kinds for entity in masks if entity.kind == kind):
        yield from ((entity, entity.domain.listed[n]) for n in np.flatnonzero(masks[entity]))


def _row(model: Model, entity: Entity, key: Key) -> str:
    rows = rows_of(entity)
    row = entity.domain.positions[key]
    text = Numbers(model, "expand").text
    span = rows.span(row)
    variables = variables_of(model, rows)
    lower = float(rows.lower[row])
    upper = float(rows.upper[row])
    columns = rows.owners[span] << COLUMN_BITS | rows.places[span]
    terms = zip(columns.tolist(), rows.coefficients[span].tolist(), strict=True)
    constant = 0 if entity.kind == "constraint" else lower

    def signed(body: Sum) -> list[str]:
        words: list[str] = []
        parts = [(c, spelled(term)) for term, c in body.terms]
        for number, name in parts + ([(body.constant, "")] if body.constant else []):
            if words:
                words[-1] += " -" if number < 0 else " +"
            term = text(abs(number))
            if name:
                term = name if abs(number) == 1 else f"{term}*{name}"
            words.append(f"-{term}" if number < 0 and not words else term)
        return words or ["0"]

    def spelled(term: Term | Sum) -> str:
        match term:
            case Sum():
                return " ".join(signed(term))
            case Greatest(parts):
                return f"max({', '.join(map(spelled, parts))})"
            case Product(left, right):
                return f"({spelled(left)})*({spelled(right)})"
            case Negative(body, is_strict):
                is_flipped = body.terms and body.terms[0][1] < 0
                body = -body if is_flipped else body
                sign = (">" if is_flipped else "<") + ("" if is_strict else "=")
                return f"{spelled(Sum(body.terms))} {sign} {text(0 - body.constant)}"
            case Junction(word, conditions):
                empty = "0 <= 0" if word == "and" else "0 < 0"
                return f"({f' {word} '.join(map(spelled, conditions)) or empty})"
        variable = variables[term >> COLUMN_BITS]
        return variable.label(variable.domain.listed[term & PLACE])

    words = signed(Sum((*terms, *rows.pieces.get(row, ZERO).terms), constant))
    if entity.kind != "constraint":
        assert isinstance(entity.declaration, Declare)
        return f"{entity.declaration.word} {entity.label(key)}:\n{_wrapped(words)};\n\n"
    if entity.is_logical:
        words = words[0].split()
    elif lower == upper:
        words.append(f"= {text(upper)}")
    elif math.isfinite(lower) and math.isinf(upper):
        words.append(f">= {text(lower)}")
    else:
        if math.isfinite(lower):
            words.insert(0, f"{text(lower)} <=")
        words.append(f"<= {text(upper)}")
    return f"subject to {entity.label(key)}:\n{_wrapped(words)};\n\n"


def _wrapped(words: Sequence[str]) -> str:
    lines = [words[0]]
    for word in words[1:]:
        if len(lines[-1]) + len(word) < _LINE:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return "\n".join(f"\t{line}" for line in lines)


def _column(model: Model, variable: Entity, key: Key) -> str:
    place = variable.domain.positions[key]
    text = Numbers(model, "expand").text
    entries = []
    masks = model.remembered("masks", model.problem.masks)
    for entity in sorted((e for e in masks if e.kind != "var"), key=lambda e: e.kind):
        rows = rows_of(entity)
        found = (rows.owners == variable.number) & (rows.places == place) & masks[entity][rows.rows]
        numbers = map(text, rows.coefficients[found].tolist())
        words = dict(zip(rows.rows[found].tolist(), numbers, strict=True))
        for row, body in rows.pieces.items():
            if masks[entity][row] and variable.columns[key] in variables_in(body):
                words[row] = f"{words.get(row, 0)} + nonlinear"
        entries += [(entity.label(entity.domain.listed[row]), words[row]) for row in sorted(words)]
    width = max((len(name) for name, _ in entries), default=0)
    lines = "".join(f"\t{name:{width}}  {number}\n" for name, number in entries)
    return f"Coefficients of {variable.label(key)}:\n{lines}\n"


def show(model: Model, words: Sequence[Member]) -> str:
    if not words:
        return "".join(
            _listing(model, _KINDS[start]) for start in ("p", "s", "v", "c", "o", "pr", "ch")
        )
    shown = []
    for word, following in zip(words, [*words[1:], ""], strict=True):
        if word in model.entities:
            shown.append(spell_declaration(model.entities[str(word)].declaration) + "\n")
        elif word == "check" and not isinstance(following, str):
            if following not in range(1, len(model.checks) + 1):
                raise ScriptError(f"there is no check {following}")
            shown.append(spell_declaration(model.checks[int(following) - 1].declaration) + "\n")
        elif isinstance(word, str):
            kinds = [kind for start, kind in _KINDS.items() if word.startswith(start)]
            if not kinds:
                raise ScriptError(f"{word} is not defined")
            shown.append(_listing(model, kinds[0]))
    return "".join(shown)


def _listing(model: Model, kind: tuple[str, str]) -> str:
    if kind[0] == "check":
        count = len(model.checks)
        many = f"{count}, called check 1 to check {count}"
        return f"\nchecks:   {'one, called check 1' if count == 1 else many}.\n" if count else ""
    names = sorted(
        model.suffixes if kind[0] == "suffix" else [e.name for e in model.of_kind(kind[0])]
    )
    heading = f"{kind[1]}s" if len(names) > 1 else kind[1].replace("suffixe", "suffix")
    return f"\n{heading}:   {'   '.join(names)}\n" if names else ""


def xref(model: Model, words: Sequence[Member]) -> str:
    lines = []
    for name in words:
        users = sorted(dependents(Scope(model).entity(str(name))), key=lambda e: e.number)
        count = "1 entity depends" if len(users) == 1 else f"{len(users)} entities depend"
        lines += [f"# {count} on {name}:", *(user.name for user in users)]
    return "".join(f"{line}\n" for line in lines)
