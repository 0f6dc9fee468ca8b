"""A generated problem with some variables held, reduced to what is left for a solver."""

from typing import NamedTuple

import numpy as np

from emca.modelling.matrix import TOLERANCE, Matrix, row_tolerance
from emca.problem.arrays import Floats, Ints, Mask
from emca.problem.sparse import SparsePattern

_PASSES = 8


class Narrowed(NamedTuple):
    matrix: Matrix  # of the open columns
    is_open: Mask
    values: Floats  # of the other columns, and 0 for the open ones
    is_kept: Mask  # of the rows


class Contradiction(NamedTuple):
    kind: str  # "var" or "constraint"
    number: int


def narrowed(matrix: Matrix, columns: Ints, values: Floats) -> Narrowed | Contradiction:
    """Hold the columns at the values, and fix each 0-1 variable that then has no choice."""
    lower = matrix.lower.copy()
    upper = matrix.upper.copy()
    for column in columns[(values < lower[columns] - 1e-9) | (values > upper[columns] + 1e-9)]:
        return Contradiction("var", int(column))
    lower[columns] = upper[columns] = values
    entries = matrix.pattern.rows, matrix.pattern.columns, matrix.coefficients
    height = len(matrix.pattern)
    settled = np.zeros(height)
    size = np.zeros(height)
    no_size = np.zeros(height)
    largest = matrix.row_most(abs(matrix.coefficients))
    for passes_left in reversed(range(_PASSES)):
        is_held = (lower == upper)[entries[1]]
        terms = entries[2][is_held] * lower[entries[1][is_held]]
        settled += np.bincount(entries[0][is_held], terms, height)
        size += np.bincount(entries[0][is_held], abs(terms), height)
        rows, open_columns, a = entries = tuple(part[~is_held] for part in entries)
        least, most = (
            settled
            + np.bincount(rows, a * np.where(a > 0, low[open_columns], high[open_columns]), height)
            for low, high in ((lower, upper), (upper, lower))
        )
        slack = row_tolerance(largest, size + np.bincount(rows, abs(a), height), no_size, TOLERANCE)
        room_up = matrix.row_upper - least + slack
        room_down = most - matrix.row_lower + slack
        for row in np.flatnonzero((room_up < 0) | (room_down < 0)):
            return Contradiction("constraint", int(row))
        is_switch = (matrix.integer & (upper - lower == 1))[open_columns]
        cannot_rise, cannot_fall = (
            is_switch & (abs(a) > room[rows]) for room in (room_up, room_down)
        )
        to_lower = open_columns[np.where(a > 0, cannot_rise, cannot_fall)]
        to_upper = open_columns[np.where(a > 0, cannot_fall, cannot_rise)]
        if not (passes_left and len(to_lower) + len(to_upper)):
            break
        # One that is pulled both ways breaks a row in the next pass.
        upper[to_lower] = lower[to_lower]
        lower[to_upper] = upper[to_upper]
    is_open = lower < upper
    can_bind = (least < matrix.row_lower) | (most > matrix.row_upper)
    counts = np.bincount(rows, minlength=height)
    can_bind &= counts > 0
    starts = np.concatenate([[0], counts[can_bind].cumsum()]).astype(np.int64)
    renumbered = (is_open.cumsum(dtype=np.int32) - 1)[open_columns[can_bind[rows]]]
    rest = Matrix(
        cost=matrix.cost[is_open],
        lower=lower[is_open],
        upper=upper[is_open],
        integer=matrix.integer[is_open],
        pattern=SparsePattern(starts, renumbered),
        coefficients=a[can_bind[rows]],
        row_lower=(matrix.row_lower - settled)[can_bind],
        row_upper=(matrix.row_upper - settled)[can_bind],
    )
    return Narrowed(rest, is_open, np.where(is_open, 0.0, lower), can_bind)
