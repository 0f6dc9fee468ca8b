"""The bounds that `.lb` and `.ub` report while option presolve is on (AMPL book, 12.5 and 14.1).

A row with one free variable becomes a bound, and a row that can only just hold fixes its
variables. The solver gets the rows themselves, so that they have duals.
"""

import numpy as np

from emca.modelling.generation.problem import GeneratedProblem
from emca.problem.arrays import Floats


def tightened(problem: GeneratedProblem, passes: int) -> tuple[Floats, Floats]:
    lower = problem.lower.copy()
    upper = problem.upper.copy()
    for _ in range(passes):
        is_open = (lower < upper)[problem.columns]
        settled = problem.coefficients[~is_open] * lower[problem.columns[~is_open]]
        shift = problem.row_sums(~is_open, settled)
        rows = problem.rows[is_open]
        columns = problem.columns[is_open]
        coefficients = problem.coefficients[is_open]
        limits = np.array([problem.row_lower - shift, problem.row_upper - shift])[:, rows]
        before = np.array([lower, upper])
        # For each entry, the ends of its variable that make the row least and greatest
        ends = np.where(coefficients > 0, before[:, columns], before[::-1, columns])
        for limit, end in zip(limits[::-1], ends, strict=True):
            forced = problem.row_sums(is_open, coefficients * end)[rows] == limit
            forced &= np.isfinite(limit)
            lower[columns[forced]] = upper[columns[forced]] = end[forced]
        alone = problem.row_sums(is_open)[rows] == 1
        low, high = np.sort(limits[:, alone] / coefficients[alone], axis=0)
        np.maximum.at(lower, columns[alone], low)
        np.minimum.at(upper, columns[alone], high)
        lower, upper = problem.rounded(lower, upper)
        if np.array_equal(before, [lower, upper]):
            break
    return lower, upper
