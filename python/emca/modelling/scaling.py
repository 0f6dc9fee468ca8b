"""Numbers that a solver would drop, refuse or take for infinite, and the scaling that saves some.

Every factor is a power of two, which rounds nothing.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from emca.modelling.generation.problem import GeneratedProblem
from emca.modelling.matrix import Matrix
from emca.problem.arrays import Floats

_DROPPED = 1e-9  # as in HiGHS; the other solvers are no wider
_REFUSED = 1e15  # as in HiGHS; the other solvers are no wider
_INFINITE = 1e20  # as in HiGHS; the other solvers are no wider
# The solvers' tolerances are for rows and costs whose numbers lie between these.
_SMALL = 1e-3
_LARGE = 1e6
_SMALL_COST = 1e-2
_LARGE_COST = 1e9
_WIDEST_SPAN = 1e13  # of a row that is scaled for the sake of its least coefficient
_NEGLIGIBLE = 1e-8


class Scaling(NamedTuple):
    rows: Floats
    columns: Floats  # the unit of each variable
    cost: float

    @classmethod
    def of(cls, matrix: Matrix, keeps_costs: bool = False) -> "Scaling | None":
        """Return the scaling that a matrix needs, or None if its numbers are usual."""
        units = cls(np.ones(len(matrix.pattern)), np.ones(len(matrix.cost)), 1.0)
        if (unit := matrix.unit) > 1:
            has_continuous = matrix.row_sums(~matrix.integer[matrix.pattern.columns]) > 0
            units = cls(np.where(has_continuous, 1 / unit, 1), matrix.units, 1.0)
            matrix = units.applied(matrix)
        cost = 1.0 if keeps_costs else _cost_factor(matrix.cost)
        rows = _row_factors(matrix)
        if unit == cost == 1 and (rows == 1).all():
            return None
        rows = units.rows * 2 ** np.ceil(np.log2(rows))
        return cls(rows, units.columns, float(2 ** np.ceil(np.log2(cost))))

    def applied(self, matrix: Matrix) -> Matrix:
        factors = self.rows[matrix.pattern.rows] * self.columns[matrix.pattern.columns]
        return replace(
            matrix,
            cost=matrix.cost * self.cost * self.columns,
            lower=matrix.lower / self.columns,
            upper=matrix.upper / self.columns,
            coefficients=matrix.coefficients * factors,
            row_lower=matrix.row_lower * self.rows,
            row_upper=matrix.row_upper * self.rows,
            unit=1.0,
        )


def _row_factors(matrix: Matrix) -> Floats:
    sizes = abs(matrix.coefficients)
    if sizes.min(initial=1) >= _SMALL and sizes.max(initial=1) <= _LARGE:
        return np.ones(len(matrix.pattern))
    most = matrix.row_most(sizes)
    counts = (sizes > 0) & (sizes * _WIDEST_SPAN >= most[matrix.pattern.rows]) & _may_matter(matrix)
    least = -matrix.row_most(np.where(counts, -sizes, -np.inf), -np.inf)
    factors = 1 / np.where((most > 0) & (most < _SMALL), most, 1)
    factors = np.where(np.isfinite(least) & (least > _LARGE), 1e3 / least, factors)
    return np.where(least * factors <= _DROPPED, 10 * _DROPPED / least, factors)


def _cost_factor(cost: Floats) -> float:
    """Return the factor that takes the least relevant cost to 100, if the greatest allows."""
    sizes = abs(cost)
    if (most := sizes.max(initial=0)) == 0:
        return 1.0
    least = sizes[sizes * _WIDEST_SPAN >= most].min()
    if least >= _SMALL_COST and 1 <= most <= _LARGE_COST:
        return 1.0
    return min(100 / least, _LARGE_COST / most)


class NumericalFault(NamedTuple):
    words: str
    is_refused: bool  # or else the solver goes on, with a model that is not quite this one


def numerical_fault(problem: GeneratedProblem) -> NumericalFault | None:
    """Return the first number that no scaling brings within the solvers' range."""
    matrix = problem.matrix
    scaled = scaling.applied(matrix) if (scaling := Scaling.of(matrix)) else matrix
    sizes = abs(scaled.coefficients)
    name = problem.name_of_sent

    def entry(n: Any) -> str:
        row = name("constraint", matrix.pattern.rows[n])
        column = matrix.pattern.columns[n]
        return f"the coefficient {matrix.coefficients[n]:g} of {name('var', column)} in {row}"

    for n in np.flatnonzero(np.maximum(sizes, abs(matrix.coefficients)) >= _REFUSED):
        return NumericalFault(f"{entry(n)} is too large for a solver; keep it below 1e15", True)
    limits = (
        ("var", scaled.lower, scaled.upper),
        ("constraint", scaled.row_lower, scaled.row_upper),
    )
    for kind, lower, upper in limits:
        for n in np.flatnonzero((lower >= _INFINITE) | (upper <= -_INFINITE)):
            return NumericalFault(f"a limit of {name(kind, n)} is too large for a solver", True)
    if sizes.min(initial=1) <= _DROPPED:
        for n in np.flatnonzero((sizes > 0) & (sizes <= _DROPPED) & _may_matter(scaled)):
            return NumericalFault(f"{entry(n)} is so small that a solver takes it for 0", False)
    for kind, *ends in limits:
        for n in np.flatnonzero((np.isfinite(ends) & (np.abs(ends) >= _INFINITE)).any(axis=0)):
            return NumericalFault(f"a solver takes a limit of {name(kind, n)} for infinite", False)
    return None


def _may_matter(matrix: Matrix) -> np.ndarray:
    """Return whether each term can show beside its row's largest coefficient."""
    sizes = abs(matrix.coefficients)
    rows = matrix.pattern.rows
    most = matrix.row_most(sizes)
    reach = np.maximum(abs(matrix.lower), abs(matrix.upper))[matrix.pattern.columns]
    return sizes * np.minimum(reach, 1e100) > _NEGLIGIBLE * np.minimum(1, most[rows])
