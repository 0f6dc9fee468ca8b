"""A linear problem in the text form of .nl, the file that AMPL hands to a solver.

The format is that of D. M. Gay, "Writing .nl Files" (2005). The file numbers the continuous
variables first, then the binary ones, and then the other integers.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from emca.modelling.generation.problem import GeneratedProblem
from emca.modelling.generation.rows import values_of
from emca.modelling.matrix import Matrix
from emca.modelling.state.model import Model
from emca.problem.arrays import Floats, Ints

SUFFIX_KINDS = ("var", "constraint", "objective", "problem")  # as .nl and .sol number them
_REAL_SUFFIX = 4


class Suffix(NamedTuple):
    name: str
    kind: str
    values: Mapping[int, Any]  # by column or row of the matrix; 0 for the objective or problem


@dataclass(frozen=True)
class Extras:
    """What a .nl file holds beside its matrix."""

    sense: int | None = 1  # -1 to maximise, and None for no objective
    guesses: Mapping[int, float] = field(default_factory=dict)  # by column
    duals: Mapping[int, float] = field(default_factory=dict)  # by row
    suffixes: Sequence[Suffix] = ()

    @classmethod
    def of(cls, model: Model, problem: GeneratedProblem) -> "Extras":
        """Return the starts and the suffixes that the model has been given."""
        guesses: dict[int, float] = {}
        duals: dict[int, float] = {}
        for entity in problem.places:
            if entity.kind == "constraint":
                duals |= problem.by_sent_place(entity, entity.suffixes.get("dual", {}))
            elif not model.number("reset_initial_guesses"):
                values = dict(zip(entity.domain, values_of(entity).tolist(), strict=True))
                guesses |= problem.by_sent_place(
                    entity, values, None if entity.formula else entity.stored
                )
        sense = problem.sense if problem.goal else None
        return cls(sense, guesses, duals, given_suffixes(model, problem))


def given_suffixes(model: Model, problem: GeneratedProblem) -> list[Suffix]:
    """Return the suffixes of the rows and columns that are meant for a solver."""
    suffixes: dict[tuple[str, str], dict[int, Any]] = {}
    for name in filter(lambda name: _goes_to_solver(model, name), model.suffixes):
        for entity in problem.places:
            values = dict(entity.suffixes.get(name, {}))
            if first := entity.first_suffixes.get(name):
                values = {key: first(*key) for key in entity.domain} | values
            found = problem.by_sent_place(entity, values)
            suffixes.setdefault((name, entity.kind), {}).update(found)
    return [Suffix(*key, values) for key, values in suffixes.items() if values]


def _goes_to_solver(model: Model, name: str) -> bool:
    declaration = getattr(model.suffixes[name], "declaration", None)
    if declaration is None or model.number("send_suffixes") == 0:
        return False
    return not {"OUT", "LOCAL", "symbolic"} & {word for word, _ in declaration.phrases}


def column_order(matrix: Matrix) -> Ints:
    """Return the matrix's columns in the order of the file."""
    return np.argsort(_column_kinds(matrix), kind="stable")


def _column_kinds(matrix: Matrix) -> Ints:
    is_binary = (matrix.lower == 0) & (matrix.upper == 1)
    return np.select([~matrix.integer, is_binary], [0, 1], 2)


def nl_text(matrix: Matrix, constant: float, extras: Extras, longest_name: int = 0) -> str:
    """Return the file for minimising `matrix.cost @ x + constant`, in the sense of `extras`."""
    order = column_order(matrix)
    place = np.argsort(order)
    parts = [_header(matrix, extras, longest_name)]
    for name, kind, values in extras.suffixes:
        is_real = any(value % 1 for value in values.values())
        code = SUFFIX_KINDS.index(kind) + (_REAL_SUFFIX if is_real else 0)
        parts.append(_segment(f"S{code} {{}} {name}", values, place if kind == "var" else None))
    parts += (f"C{row}\nn0\n" for row in range(len(matrix.pattern)))
    if extras.sense:
        parts.append(f"O0 {int(extras.sense < 0)}\nn{_number(extras.sense * constant)}\n")
    parts.append(_segment("d{}", extras.duals))
    parts.append(_segment("x{}", extras.guesses, place))
    if len(matrix.pattern):
        parts += "r\n", *_limits(matrix.row_lower, matrix.row_upper)
    parts += "b\n", *_limits(matrix.lower[order], matrix.upper[order])
    counts = np.bincount(matrix.pattern.columns, minlength=len(order))[order].cumsum()[:-1]
    parts += f"k{len(counts)}\n", *(f"{count}\n" for count in counts.tolist())
    parts.append(_jacobian(matrix, place))
    if extras.sense:
        priced = np.flatnonzero(matrix.cost)
        costs = zip(priced.tolist(), (extras.sense * matrix.cost[priced]).tolist(), strict=True)
        parts.append(_segment("G0 {}", dict(costs), place))
    return "".join(parts)


def _header(matrix: Matrix, extras: Extras, longest_name: int) -> str:
    equations = matrix.row_lower == matrix.row_upper
    ranges = np.isfinite(matrix.row_lower) & np.isfinite(matrix.row_upper) & ~equations
    _, binary, integer = np.bincount(_column_kinds(matrix), minlength=3)
    objectives = 1 if extras.sense else 0
    return (
        "g3 1 1 0\n"
        f" {len(matrix.cost)} {len(matrix.pattern)} {objectives} {ranges.sum()} {equations.sum()}\n"
        " 0 0\n 0 0\n 0 0 0\n 0 0 0 1\n"  # nothing nonlinear; the last 1 asks for suffixes back
        f" {binary} {integer} 0 0 0\n"
        f" {len(matrix.coefficients)} {np.count_nonzero(matrix.cost)}\n"
        f" {longest_name} {longest_name}\n"
        " 0 0 0 0 0\n"
    )


def _segment(heading: str, values: Mapping[int, Any], place: Ints | None = None) -> str:
    """Return one segment of the file.

    The heading has a slot for the count. A segment with no values is left out.
    """
    numbers = list(values) if place is None else place[list(values)].tolist()
    lines = [f"{n} {_number(v)}\n" for n, v in sorted(zip(numbers, values.values(), strict=True))]
    return f"{heading.format(len(lines))}\n{''.join(lines)}" if lines else ""


def _limits(lower: Floats, upper: Floats) -> Iterator[str]:
    for low, high in zip(lower.tolist(), upper.tolist(), strict=True):
        if low == high:
            yield f"4 {low!r}\n"
        elif low == -np.inf:
            yield "3\n" if high == np.inf else f"1 {high!r}\n"
        else:
            yield f"2 {low!r}\n" if high == np.inf else f"0 {low!r} {high!r}\n"


def _jacobian(matrix: Matrix, place: Ints) -> str:
    """Return the segments that list the rows' coefficients.

    Each distinct number is spelt once, since a model has few of them and many entries.
    """
    pattern = matrix.pattern
    columns = place[pattern.columns]
    entries = np.argsort(pattern.rows.astype(np.int64) << 32 | columns, kind="stable")
    distinct, which = np.unique(matrix.coefficients[entries], return_inverse=True)
    words = np.empty((len(entries), 2), dtype=object)
    words[:, 0] = np.array([f"{n} " for n in range(len(place))], dtype=object)[columns[entries]]
    words[:, 1] = np.array([f"{_number(a)}\n" for a in distinct.tolist()], dtype=object)[which]
    rows = np.flatnonzero(pattern.sizes)
    sizes = zip(rows.tolist(), pattern.sizes[rows].tolist(), strict=True)
    words[pattern.starts[rows], 0] = (
        np.array([f"J{row} {size}\n" for row, size in sizes], dtype=object)
        + words[pattern.starts[rows], 0]
    )
    return "".join(words.ravel().tolist())


def _number(value: float) -> str:
    return repr(float(value) + 0).removesuffix(".0")
