"""What AMPL's presolve would show of a problem (AMPL book, 12.5 and 14.1).

A row with one free variable becomes a bound, and a row that can only just hold fixes its
variables. The solver gets the rows themselves, so that they have duals.
"""

import numpy as np

from emca.modelling.generation.problem import GeneratedProblem
from emca.problem.arrays import Floats, Ints, Mask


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
        for limit, end in zip(limits[::-1], _ends(before, columns, coefficients), strict=True):
            forced = problem.row_sums(is_open, coefficients * end)[rows] == limit
            forced &= np.isfinite(limit)
            lower[columns[forced]] = upper[columns[forced]] = end[forced]
        alone = problem.row_sums(is_open)[rows] == 1
        _narrow(lower, upper, columns[alone], limits[:, alone] / coefficients[alone])
        lower, upper = problem.rounded(lower, upper)
        if np.array_equal(before, [lower, upper]):
            break
    return lower, upper


def removed(problem: GeneratedProblem, passes: int) -> dict[str, Mask]:
    """Return, by kind, the variables that it fixes and the rows that it turns into bounds."""
    is_open = np.less(*tightened(problem, passes))
    is_bound = problem.row_sums(is_open[problem.columns]) <= 1
    is_bound &= ~np.isin(problem.origins, problem.origins[problem.declared_rows :])  # or logic
    return {"var": ~is_open, "constraint": is_bound}


def impossible_row(problem: GeneratedProblem) -> str | None:
    """Return the words for a row that the bounds rule out. A row with one variable is a bound."""
    matrix = problem.matrix
    rows = matrix.pattern.rows
    columns = matrix.pattern.columns
    is_alone = (matrix.pattern.sizes == 1)[rows]
    limits = np.array([matrix.row_lower, matrix.row_upper])
    from_rows = limits[:, rows[is_alone]] / matrix.coefficients[is_alone]
    declared = np.array([matrix.lower, matrix.upper])
    implied = declared.copy()
    _narrow(implied[0], implied[1], columns[is_alone], from_rows)
    for bounds in (declared, implied):
        ends = _ends(bounds, columns, matrix.coefficients)
        least, most = (matrix.row_sums(matrix.coefficients * end) for end in ends)
        slack = matrix.row_tolerances(np.nan_to_num(abs(bounds), posinf=0).max(axis=0))
        for row in np.flatnonzero((least > limits[1] + slack) | (most < limits[0] - slack)):
            held = problem.fixed_part[problem.sent_rows][row]
            cause = f"at least {least[row] + held:g}, and may be at most {limits[1, row] + held:g}"
            if least[row] <= limits[1, row]:
                cause = (
                    f"at most {most[row] + held:g}, and must be at least {limits[0, row] + held:g}"
                )
            name = problem.name_of_sent("constraint", row)
            if np.flatnonzero(problem.sent_rows)[row] >= problem.declared_rows:  # a helper row
                return f"{name} cannot hold within the variables' bounds"
            return f"{name} cannot hold: within the variables' bounds its body is {cause}"
    return None


def _ends(bounds: Floats, columns: Ints, coefficients: Floats) -> Floats:
    """Return, for each entry, the bounds of its variable that make its row least and greatest."""
    return np.where(coefficients > 0, bounds[:, columns], bounds[::-1, columns])


def _narrow(lower: Floats, upper: Floats, columns: Ints, limits: Floats) -> None:
    """Keep each of these columns between its two limits, which may come in either order."""
    np.maximum.at(lower, columns, limits.min(axis=0))
    np.minimum.at(upper, columns, limits.max(axis=0))
