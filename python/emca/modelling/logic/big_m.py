"""A matrix with its helpers added. A big M is the most that the bounds let a row be missed by."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from emca.modelling.logic.bounds import Bounds
from emca.modelling.logic.helpers import STRICT_GAP, Helper, Helpers, Row
from emca.modelling.logic.terms import ZERO, Sum
from emca.modelling.matrix import Matrix, merged
from emca.modelling.syntax.tree import ScriptError
from emca.modelling.tightening import implied_bounds
from emca.problem.arrays import Ints, Mask
from emca.problem.sparse import SparsePattern

GAP_NOTE = (
    "the model's logic needs a strict inequality between values that need not be whole; "
    f"a solver has none, so the two sides are kept {STRICT_GAP:g} apart"
)
_GRID = 64  # an implied bound is moved out to a multiple of 1/64, clear of rounding errors
_ROUNDS = 2  # of passing bounds from the rows to the helpers and back


class Linearised(NamedTuple):
    matrix: Matrix
    constant: float  # of the cost
    helpers: list[Helper]
    origins: list[int]  # of the added rows
    has_gap: bool


def linearised(
    matrix: Matrix,
    pieces: Mapping[int, Sum],
    column: Callable[[Any], int],
    blaming: Callable[[int], AbstractContextManager[Any]] = nullcontext,
    name_of: Callable[[str, int], str] | None = None,
) -> Linearised:
    """Return the matrix with each piece added to its row, or for the row -1 to the cost.

    With no `name_of`, a row that lacks a bound for its big M is left out instead of refused.
    """
    declared = Bounds(matrix.lower, matrix.upper, matrix.integer, column)
    helpers = Helpers(declared)
    added = {}
    for row, body in pieces.items():
        limits = (matrix.row_upper[row], matrix.row_lower[row]) if row >= 0 else (0, math.inf)
        sides = [side for side, end in zip((1, -1), limits, strict=True) if math.isfinite(end)]
        with blaming(row):
            added[row] = helpers.stand_in(row, body, sides)
    goal = added.pop(-1, ZERO)
    matrix = replace(
        matrix,
        cost=np.append(matrix.cost, np.zeros(len(helpers.columns))),
        lower=np.append(matrix.lower, [helper.lower for helper in helpers.columns]),
        upper=np.append(matrix.upper, [helper.upper for helper in helpers.columns]),
        integer=np.append(matrix.integer, [h.integer for h in helpers.columns]).astype(bool),
    )
    for variable, coefficient in goal.terms:
        matrix.cost[column(variable)] += coefficient
    plain = [row for row in helpers.rows if not row.release.terms]
    switched = [row for row in helpers.rows if row.release.terms]
    matrix = _extended(matrix, added, [row.body for row in plain], column)
    if switched:
        implied = _implied(matrix, declared, helpers.columns)
        bodies = []
        for one in switched:
            with blaming(one.origin):
                bodies.append(_with_big_m(one, implied, declared, name_of))
        matrix = _extended(matrix, {}, bodies, column)
    origins = [row.origin for row in (*plain, *switched)]
    return Linearised(matrix, goal.constant, helpers.columns, origins, helpers.has_gap)


class Unlinearised(NamedTuple):
    """A problem before its helpers were added, with the source of each row and column after."""

    matrix: Matrix
    pieces: Mapping[int, Sum]
    column: Callable[[Any], int]
    rows: Ints
    columns: Ints

    def part(self, rows: Mask, lifted_bounds: Mask | None) -> Matrix:
        """Return a matrix for only these rows' constraints, without the lifted bounds.

        Taking rows out of the finished matrix would leave their traces in the others' big Ms.
        """
        whole = self.matrix
        kept = np.isin(np.arange(len(whole.pattern)), self.rows[rows])
        lifted = np.zeros((2, len(self.columns)), bool) if lifted_bounds is None else lifted_bounds
        lower, upper = (np.isin(np.arange(len(whole.cost)), self.columns[side]) for side in lifted)
        part = replace(
            whole.with_entries(kept[whole.pattern.rows]),
            cost=np.zeros_like(whole.cost),
            lower=np.where(lower, -math.inf, whole.lower),
            upper=np.where(upper, math.inf, whole.upper),
            row_lower=np.where(kept, whole.row_lower, -math.inf),
            row_upper=np.where(kept, whole.row_upper, 0),
        )
        pieces = {row: body for row, body in self.pieces.items() if row >= 0 and kept[row]}
        try:
            return linearised(part, pieces, self.column).matrix
        except ScriptError:  # a product, whose factor is binary only by a lifted bound
            return self.part(rows, None)


def _extended(
    matrix: Matrix, added: dict[int, Sum], new: Sequence[Sum], column: Callable[[Any], int]
) -> Matrix:
    """Return the matrix with sums added to some rows, and with a new row `sum <= 0` for others."""
    bodies = added | dict(enumerate(new, len(matrix.pattern)))
    shift = np.zeros(len(matrix.pattern) + len(new))
    shift[list(bodies)] = [body.constant for body in bodies.values()]
    entries = [(row, column(v), c) for row, body in bodies.items() for v, c in body.terms]
    more = np.reshape(entries, (-1, 3)).T
    rows, columns, coefficients = merged(
        np.append(matrix.pattern.rows, more[0].astype(int)),
        np.append(matrix.pattern.columns, more[1].astype(int)),
        np.append(matrix.coefficients, more[2]),
    )
    return replace(
        matrix,
        pattern=SparsePattern.from_pairs(rows, columns, len(shift))[0],
        coefficients=coefficients,
        row_lower=np.append(matrix.row_lower, np.full(len(new), -np.inf)) - shift,
        row_upper=np.append(matrix.row_upper, np.zeros(len(new))) - shift,
    )


def _implied(matrix: Matrix, declared: Bounds, helpers: Sequence[Helper]) -> Bounds | None:
    """Return the bounds that follow from the rows that always hold, or None if they clash."""
    width = len(declared.lower)
    lower, upper = implied_bounds(matrix)
    if (lower > upper + STRICT_GAP).any():
        return None
    for _ in range(_ROUNDS):
        bounds = replace(declared, lower=lower, upper=upper)
        ends = np.reshape([bounds.ends(helper.meaning) for helper in helpers], (-1, 2))
        lower[width:] = np.maximum(lower[width:], ends[:, 0])
        upper[width:] = np.minimum(upper[width:], ends[:, 1])
        lower, upper = implied_bounds(replace(matrix, lower=lower, upper=upper))
    return replace(
        declared,
        lower=np.maximum(declared.lower, np.floor(lower[:width] * _GRID) / _GRID),
        upper=np.minimum(declared.upper, np.ceil(upper[:width] * _GRID) / _GRID),
    )


def _with_big_m(
    row: Row, implied: Bounds | None, declared: Bounds, name_of: Callable[[str, int], str] | None
) -> Sum:
    """Return what the row keeps at or below 0."""
    bounds = implied or declared
    farthest = max(row.reach, key=bounds.most)
    if (big_m := bounds.most(farthest)) < math.inf:
        return row.body - row.release * round(max(big_m, 0), 12)
    if implied is None or name_of is None:  # the first is infeasible with or without this row
        return ZERO
    variable, side = bounds.missing(farthest)
    raise ScriptError(
        f"{name_of('var', bounds.column(variable))} needs {side} bound, since this takes a big M "
        "to make linear; declare the bound, or add a constraint that implies one"
    )
