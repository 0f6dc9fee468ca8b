"""A matrix in whole numbers, for a solver that knows no others.

Each row is multiplied by the least power of ten that makes it whole. Where none does, the row is
rounded, and its limits are widened by the most that rounding can add up to. So the result is a
relaxation: its bounds hold for the matrix, and its points break no row by more than twice
TOLERANCE, beyond what floating point itself loses on it. Any other matrix is refused.
"""

from typing import NamedTuple

import numpy as np

from emca.errors import InputError
from emca.modelling.matrix import Matrix
from emca.modelling.tightening import implied_bounds
from emca.problem.arrays import Floats, Ints

TOLERANCE = 1e-7  # the other solvers' own is 1e-6
LARGEST = 2.0**60  # of a row's activity; CP-SAT needs room to add two of them in 64 bits
_NEGLIGIBLE = 1e-9
_MOST_DIGITS = 18


class Scaled(NamedTuple):
    coefficients: Ints
    scales: Floats  # of each row
    errors: Floats  # the most by which a row's activity is off, in the row's own units

    def limits(self, lower: Floats, upper: Floats) -> tuple[Ints, Ints]:
        """Whole limits that admit every point which these admit."""
        slack = self.errors + _NEGLIGIBLE
        low = np.ceil((lower - slack - _noise(lower)) * self.scales)
        high = np.floor((upper + slack + _noise(upper)) * self.scales)
        return _whole(low), _whole(high)


def column_limits(matrix: Matrix) -> tuple[Ints, Ints]:
    """Finite limits for every variable; those that the model lacks must follow from its rows."""
    if (~matrix.integer & ((matrix.lower != matrix.upper) | (matrix.lower % 1 != 0))).any():
        raise InputError("cpsat takes only integer variables, and this model has continuous ones")
    lower = matrix.lower
    upper = matrix.upper
    if not np.isfinite([lower, upper]).all():
        lower, upper = implied_bounds(matrix)
    if not (np.maximum(abs(lower), abs(upper)) <= LARGEST / len(lower)).all():
        raise InputError("cpsat needs a lower and an upper limit on every variable")
    return _whole(np.ceil(lower - _NEGLIGIBLE)), _whole(np.floor(upper + _NEGLIGIBLE))


def scaled(coefficients: Floats, rows: Ints, reach: Floats, count: int) -> Scaled:
    """`rows` gives each coefficient's row, and `reach` the largest magnitude of its variable."""
    size = np.bincount(rows, abs(coefficients) * np.maximum(reach, 1), count).astype(float)
    scales = np.ones(count)
    errors = np.full(count, np.inf)
    for digits in range(_MOST_DIGITS + 1):
        scale = 10.0**digits
        is_open = (errors > _NEGLIGIBLE + _noise(size)) & (size * scale <= LARGEST)
        if not is_open.any():
            break
        chosen = is_open[rows]
        numbers = coefficients[chosen]
        off = abs(np.rint(numbers * scale) / scale - numbers) * reach[chosen]
        scales[is_open] = scale
        errors[is_open] = np.bincount(rows[chosen], off, count)[is_open]
    if (errors > TOLERANCE + _noise(size)).any():
        raise InputError(
            "cpsat cannot hold this model in 64-bit integers: its coefficients are too large, or "
            "have too many digits; round them, or choose another solver"
        )
    # Whole coefficients are exact as they are. The others were multiplied in floating point.
    errors += np.where(scales > 1, _noise(size), 0)
    return Scaled(_whole(np.rint(coefficients * scales[rows])), scales, errors)


def _noise(numbers: Floats) -> Floats:
    """What a few floating-point operations can lose on numbers of this size."""
    return 2 * np.finfo(float).eps * abs(np.nan_to_num(numbers, posinf=0, neginf=0))


def _whole(numbers: Floats) -> Ints:
    return np.clip(numbers, -2 * LARGEST, 2 * LARGEST).astype(np.int64)
