"""Taking the large coefficients out of a mixed-integer matrix.

A solver takes 1e-6 for a whole number, and 1e-6 times a big M can outweigh the rest of a row.
Each function here keeps the matrix's rows and columns in their places.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emca.modelling.matrix import Matrix, noise
from emca.problem.arrays import Floats, Mask

WIDE_SPAN = 1e5  # of a row: beyond it, a solver's usual tolerances can swallow its small terms
_ROUNDS = 10
_SLACK = 1e-7  # by which a row may be missed, before it rules anything out
_NEGLIGIBLE = 1e-9
_LARGE = 3e5
_ALIKE = 1e3  # coefficients within this factor of a row's largest are its big ones


class Tightened(NamedTuple):
    matrix: Matrix  # a column that is fixed has no entries and no cost
    fixed_cost: float


def spans(matrix: Matrix) -> Floats:
    """Return, for each row, its largest coefficient of an integer over its smallest of any."""
    sizes = _sizes(matrix)
    of_integers = np.where(matrix.integer[matrix.pattern.columns], sizes, 0)
    least = -matrix.row_most(np.where(sizes > 0, -sizes, -np.inf), -np.inf)
    return matrix.row_most(of_integers) / least


def has_wide_rows(matrix: Matrix) -> bool:
    """Return whether some row is beyond what a solver can be trusted with as it is."""
    sizes = abs(matrix.coefficients)
    may_have = sizes.max(initial=0) > WIDE_SPAN * sizes.min(initial=np.inf)
    return bool((may_have and spans(matrix).max() > WIDE_SPAN) or _margins(matrix).any())


def continuous_unit(matrix: Matrix) -> float:
    """Return the least amount that the rows and bounds of the continuous variables tell apart.

    An M of 1e9 is not big beside demands of millions. The unit is 1 unless it narrows a wide row.
    """
    sizes = abs(matrix.coefficients)
    if matrix.integer.all() or sizes.max(initial=0) <= WIDE_SPAN:
        return 1.0
    is_integer = matrix.integer[matrix.pattern.columns]
    scale = matrix.row_most(np.where(is_integer, 0, sizes))
    step = _least(matrix, is_integer)
    limits = np.nan_to_num(abs(np.array([matrix.row_lower, matrix.row_upper])), posinf=0)
    amounts = np.array([step, *limits, *(limits % step), *(step - limits % step)])
    bounds = abs(np.array([matrix.lower, matrix.upper]))[:, ~matrix.integer]
    found = np.append(amounts[:, scale > 0] / scale[scale > 0], bounds)
    least = found[found > 0].min(initial=np.inf)
    if not _ALIKE <= least < np.inf or spans(matrix).max() <= WIDE_SPAN:
        return 1.0
    return float(2 ** np.floor(np.log2(least)))


def implied_bounds(matrix: Matrix) -> tuple[Floats, Floats]:
    """Return the bounds that follow from the rows. Where they cross, there is no solution."""
    lower = matrix.lower.copy()
    upper = matrix.upper.copy()
    for _ in range(_ROUNDS):
        before = np.array([lower, upper])
        _propagate(matrix, matrix.coefficients, matrix.row_upper, lower, upper)
        _propagate(matrix, -matrix.coefficients, -matrix.row_lower, lower, upper)
        lower = np.where(matrix.integer, np.ceil(lower), lower)
        upper = np.where(matrix.integer, np.floor(upper), upper)
        if (lower > upper).any() or np.array_equal(before, [lower, upper]):
            break
    return lower, upper


def tightened(matrix: Matrix, ceiling: float | None) -> Tightened | None:
    """Return a matrix with the same solutions up to that cost, or None if there are none."""
    lower, upper = implied_bounds(matrix.with_cutoff(ceiling))
    if (lower > upper).any():
        return None
    # A variable so dear that the ceiling leaves it no room stays at its cheaper end.
    weight = np.bincount(matrix.pattern.columns, abs(matrix.coefficients), len(lower))
    has_no_room = (upper - lower) * np.maximum(weight, 1) < _NEGLIGIBLE * matrix.unit
    stays_low = has_no_room & (matrix.cost > 0) & (lower == matrix.lower)
    stays_high = has_no_room & (matrix.cost < 0) & (upper == matrix.upper)
    unit = matrix.unit
    # Otherwise a continuous variable's new bounds keep clear of its values.
    lower = np.where(
        matrix.integer, lower, np.maximum(matrix.lower, (np.floor(lower / unit) - 1) * unit)
    )
    upper = np.where(
        matrix.integer, upper, np.minimum(matrix.upper, (np.ceil(upper / unit) + 1) * unit)
    )
    upper = np.where(stays_low, lower, upper)
    lower = np.where(stays_high, upper, lower)
    is_fixed = lower == upper
    rest = replace(matrix, lower=lower, upper=upper, cost=np.where(is_fixed, 0, matrix.cost))
    rest = _without_entries(rest, is_fixed[matrix.pattern.columns] | (matrix.coefficients == 0))
    slack = matrix.row_tolerances(np.where(is_fixed, lower, 0))
    if ((rest.pattern.sizes == 0) & ((rest.row_lower > slack) | (rest.row_upper < -slack))).any():
        return None
    rest = _with_smaller_steps(_with_smaller_coefficients(_without_idle_rows(rest)))
    return Tightened(rest, float(matrix.cost[is_fixed] @ lower[is_fixed]))


def _margins(matrix: Matrix) -> Floats:
    """Return how far to move the limits of each row whose coefficients are all large.

    A solver cannot tell whether a choice misses a budget of 8,000,000 by 3, and may then prune
    good ones with it. Within the margin, such a choice is plainly allowed, and fails our test.
    """
    sizes = abs(matrix.coefficients)
    if sizes.max(initial=0) <= _LARGE:
        return np.zeros(len(matrix.pattern))
    least = _least(matrix, sizes > 0)
    largest = matrix.row_most(np.where(matrix.integer[matrix.pattern.columns], sizes, 0))
    return np.where(
        (least > _ALIKE) & (largest > _LARGE), np.minimum(1.37e-5 * largest, 0.37 * least), 0
    )


def relaxed(matrix: Matrix, widest_span: float) -> Matrix:
    """Return a relaxation in which no row has a wider span, and large rows have their margins."""
    sizes = _sizes(matrix)
    largest = matrix.row_most(np.where(matrix.integer[matrix.pattern.columns], sizes, 0))
    reach = (matrix.upper - matrix.lower) / matrix.units
    # A term that can hardly move the row is not worth the risk.
    allowed = np.minimum(widest_span, WIDE_SPAN * np.maximum(reach, 1))[matrix.pattern.columns]
    if (is_small := sizes * allowed < largest[matrix.pattern.rows]).any():
        matrix = _without_idle_rows(_without_entries(matrix, is_small))
    if (margin := _margins(matrix)).any():
        matrix = replace(
            matrix, row_lower=matrix.row_lower - margin, row_upper=matrix.row_upper + margin
        )
    return matrix


def _sizes(matrix: Matrix) -> Floats:
    return abs(matrix.coefficients) * matrix.units[matrix.pattern.columns]


def _propagate(matrix: Matrix, factors: Floats, most: Floats, lower: Floats, upper: Floats) -> None:
    """Limit each variable in `factors @ x <= most` by the least that the rest add up to."""
    rows = matrix.pattern.rows
    columns = matrix.pattern.columns
    least = factors * np.select([factors > 0, factors < 0], [lower[columns], upper[columns]], 0)
    is_infinite = np.isinf(least)
    least[is_infinite] = 0
    slack = _SLACK * np.minimum(1, matrix.row_most(abs(factors)))
    slack += 2 * noise(matrix.row_sums(abs(least)) + abs(most))
    room = (most - matrix.row_sums(least) + slack)[rows] + least
    usable = (matrix.row_sums(is_infinite)[rows] == is_infinite) & np.isfinite(room)
    for chosen, limits, tighter in (
        (factors > 0, upper, np.minimum),
        (factors < 0, lower, np.maximum),
    ):
        chosen &= usable
        tighter.at(limits, columns[chosen], room[chosen] / factors[chosen])


def _least(matrix: Matrix, chosen: Mask) -> Floats:
    """Return the smallest size among each row's chosen coefficients; infinite if it has none."""
    return -matrix.row_most(np.where(chosen, -abs(matrix.coefficients), -np.inf), -np.inf)


def _term_ends(matrix: Matrix, chosen: Mask) -> tuple[Floats, Floats]:
    """Return the least and the most that each chosen term can be; 0 for the others."""
    factors = np.where(chosen, matrix.coefficients, 0)
    lower = matrix.lower[matrix.pattern.columns]
    upper = matrix.upper[matrix.pattern.columns]
    signs = [factors > 0, factors < 0]
    return factors * np.select(signs, [lower, upper]), factors * np.select(signs, [upper, lower])


def _less(matrix: Matrix, limits: Floats, terms: Floats) -> Floats:
    """Return each row's limit less its terms.

    `1e12 - 3.7` has lost digits, which this gives back.
    """
    with np.errstate(invalid="ignore"):
        rest = np.where(np.isfinite(limits), limits - matrix.row_sums(terms), limits)
        error = noise(matrix.row_sums(abs(terms)))
        step = 10 ** np.ceil(np.log10(np.maximum(4 * error, 1e-12)))
        plain = np.round(np.round(rest / step) * step, 12)
        return np.where((error > 1e-12) & (abs(plain - rest) <= error), plain, rest)


def _without_entries(matrix: Matrix, dropped: Mask) -> Matrix:
    """Return the matrix without the chosen entries.

    The limits make room for whatever those terms can be.
    """
    least, most = _term_ends(matrix, dropped)
    return replace(
        matrix.with_entries(~dropped),
        row_lower=_less(matrix, matrix.row_lower, most),
        row_upper=_less(matrix, matrix.row_upper, least),
    )


def _without_idle_rows(matrix: Matrix) -> Matrix:
    """Return the matrix without the limits that always hold.

    A row that always holds becomes `0 <= 0`.
    """
    least, most = map(matrix.row_sums, _term_ends(matrix, matrix.coefficients != 0))
    lower = np.where(least >= matrix.row_lower, -np.inf, matrix.row_lower)
    upper = np.where(most <= matrix.row_upper, np.inf, matrix.row_upper)
    is_idle = (np.isinf(lower) & np.isinf(upper)) | (matrix.pattern.sizes == 0)
    return replace(
        matrix.with_entries(~is_idle[matrix.pattern.rows]),
        row_lower=np.where(is_idle, -np.inf, lower),
        row_upper=np.where(is_idle, 0, upper),
    )


def _with_smaller_coefficients(matrix: Matrix) -> Matrix:
    """Return the matrix with smaller coefficients of integers.

    In a row with one limit, an integer's step need be no more than the row can be broken by.
    """
    rows = matrix.pattern.rows
    least, most = _term_ends(matrix, matrix.coefficients != 0)
    is_upper = np.isinf(matrix.row_lower)
    has_one_limit = is_upper | np.isinf(matrix.row_upper)
    worst = np.where(is_upper[rows], most, least)
    limits = np.where(is_upper, matrix.row_upper, matrix.row_lower)
    excess = abs(limits - matrix.row_sums(worst)) + 2 * noise(matrix.row_sums(abs(worst)))
    enough = 2 ** np.ceil(np.log2(excess + _least(matrix, matrix.coefficients != 0)))
    shrinks = matrix.integer[matrix.pattern.columns] & has_one_limit[rows]
    shrinks &= abs(matrix.coefficients) > 4 * enough[rows]
    coefficients = np.where(
        shrinks, np.copysign(enough[rows], matrix.coefficients), matrix.coefficients
    )
    # The row stays as it is with each such variable at its worst end.
    ends = np.where(shrinks, worst, 0) / matrix.coefficients
    limits = _less(matrix, limits, matrix.coefficients * ends) + matrix.row_sums(
        coefficients * ends
    )
    return replace(
        matrix,
        coefficients=coefficients,
        row_lower=np.where(has_one_limit & ~is_upper, limits, matrix.row_lower),
        row_upper=np.where(is_upper, limits, matrix.row_upper),
    )


def _with_smaller_steps(matrix: Matrix) -> Matrix:
    """Return the matrix with smaller big-M constants.

    In `M * (a + b - 2) + rest`, M need only be more than the rest can vary by.
    """
    rows = matrix.pattern.rows
    sizes = abs(matrix.coefficients)
    is_big = matrix.integer[matrix.pattern.columns] & (
        sizes * _ALIKE > matrix.row_most(sizes)[rows]
    )
    step = _least(matrix, is_big)
    least, most = map(matrix.row_sums, _term_ends(matrix, ~is_big))
    margin = _least(matrix, ~is_big)
    smaller = 2 ** np.ceil(np.log2(most - least + 2 * margin))
    shrinks = np.isfinite(step) & (4 * smaller < step)
    shrinks &= matrix.row_sums(is_big & (sizes % step[rows] != 0)) == 0
    if not shrinks.any():
        return matrix

    def shrunk(limits: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            steps = np.where(shrinks, np.round((limits - (least + most) / 2) / step), 0)
            whole = np.zeros(len(rows))
            whole[matrix.pattern.starts[:-1][shrinks]] = (steps * step)[shrinks]
            rest = np.clip(_less(matrix, limits, whole), least - margin, most + margin)
            return np.where(shrinks & np.isfinite(limits), steps * smaller + rest, limits)

    changes = is_big & shrinks[rows]
    coefficients = matrix.coefficients.copy()
    coefficients[changes] = (
        np.round(coefficients[changes] / step[rows[changes]]) * smaller[rows[changes]]
    )
    return replace(
        matrix,
        coefficients=coefficients,
        row_lower=shrunk(matrix.row_lower),
        row_upper=shrunk(matrix.row_upper),
    )
