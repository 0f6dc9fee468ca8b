"""The optimal basis of a linear program, and how far its numbers can move (AMPL book, 14.3).

Rows count as variables r with A x - r = 0, and come after the columns.
This runs in HiGHS's process.
"""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from emca.engines.embedded.highs import loaded
from emca.errors import EmcaError
from emca.modelling.matrix import Matrix
from emca.modelling.scaling import Scaling
from emca.problem.arrays import Floats, Mask

_ZERO = 1e-9
_SMALLEST = 1e-7  # of the coefficients; HiGHS would drop a much smaller one
_PRIMAL_SIMPLEX = 4


def analyse(_: object, matrix: Matrix, point: Floats) -> dict[str, Any]:
    """`sstatus`, and the steps `down` and `up` that each cost, or each row's limit, can take."""
    if abs(matrix.coefficients).min(initial=1) < _SMALLEST:
        raise EmcaError("a basis and its ranges need a model with no very small coefficient")
    cost_factor = scaling.cost if (scaling := Scaling.of(matrix)) else 1.0
    height = len(matrix.pattern)
    width = len(point)
    rows = matrix.to_scipy()
    whole = sparse.hstack([rows, -sparse.eye_array(height)], format="csc")
    values = np.concatenate([point, rows @ point])
    lower = np.concatenate([matrix.lower, matrix.row_lower])
    upper = np.concatenate([matrix.upper, matrix.row_upper])
    at_lower, at_upper = (np.isclose(values, end, rtol=1e-9, atol=1e-7) for end in (lower, upper))
    basic = _basic(replace(matrix, cost=cost_factor * matrix.cost), at_lower, at_upper)
    states = [basic, lower == upper, at_lower, at_upper]
    status = np.select(states, ["bas", "equ", "low", "upp"], "btw")

    members = np.flatnonzero(basic)
    factors = splu(whole[:, members])
    cost = np.concatenate([matrix.cost, np.zeros(height)])
    reduced = cost - whole.T @ factors.solve(cost[members], "T")
    # The basis stays optimal while each reduced cost keeps within these.
    least = np.where(np.isin(status, ["low", "btw"]), 0, -np.inf)
    most = np.where(np.isin(status, ["upp", "btw"]), 0, np.inf)
    steps = np.array([least - reduced, most - reduced])
    for place, column in enumerate(members[members < width]):
        change = -(whole.T @ factors.solve(np.eye(1, height, place)[0], "T"))
        steps[:, column] = _steps(reduced, change, least, most)
    for row, slack in enumerate(range(width, width + height)):
        if basic[slack]:  # the nearer limit can come as close as the body, and go away for ever
            below = values[slack] - lower[slack]
            above = upper[slack] - values[slack]
            loose = (-above, np.inf) if above <= below else (-np.inf, below)
            steps[:, slack] = (0, 0) if lower[slack] == upper[slack] else loose
        else:
            change = factors.solve(np.eye(1, height, row)[0])
            steps[:, slack] = _steps(values[members], change, lower[members], upper[members])
    return {"sstatus": status, "down": np.minimum(steps[0], 0), "up": np.maximum(steps[1], 0)}


def _steps(values: Floats, change: Floats, lower: Floats, upper: Floats) -> tuple[float, float]:
    """The least and greatest t that keep `values + t * change` within their limits."""
    moves = abs(change) > _ZERO
    ends = np.sort((np.array([lower, upper]) - values)[:, moves] / change[moves], axis=0)
    return ends[0].max(initial=-np.inf), ends[1].min(initial=np.inf)


def _basic(matrix: Matrix, at_lower: Mask, at_upper: Mask) -> Mask:
    """Complete what lies between its limits to a basis. From an optimum, no pivot moves."""
    highs = loaded(matrix)
    width = len(matrix.cost)
    states = highspy.HighsBasisStatus
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
    guess = highspy.HighsBasis()
    listed = [
        states.kLower if low else states.kUpper if high else states.kBasic
        for low, high in zip(at_lower, at_upper, strict=True)
    ]
    guess.col_status = listed[:width]
    guess.row_status = listed[width:]
    guess.alien = True
    highs.setBasis(guess)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise EmcaError("HiGHS found no optimal basis for the sensitivity analysis")
    found = highs.getBasis()
    return np.array([state == states.kBasic for state in [*found.col_status, *found.row_status]])
