"""The solves of one matrix: each point is rounded and tested, and the best that passes is kept."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from emca.engines.embedded.params import SolveParams
from emca.engines.result import SolverResult, total
from emca.modelling.matrix import Fault, Matrix
from emca.modelling.tightening import Tightened, tightened
from emca.problem.arrays import Floats

Ask = Callable[[Matrix, SolveParams], SolverResult]
_FRACTION = 1e-3  # further from a whole number, and the solver has ignored integrality
_COMPLETION_SECONDS = 0.3  # at least, so that a point found at the limit is not lost


class Solves:
    def __init__(self, ask: Ask, matrix: Matrix, params: SolveParams) -> None:
        self._ask = ask
        self.matrix = matrix
        self.params = params
        self.best: Floats | None = None
        self.cost = math.inf
        self.fault: Fault | None = None  # of the last point that failed,
        self.rejected: Floats | None = None  # and that point
        self.seconds: list[float] = []  # of each solve
        self.nodes: int | None = None  # of all solves
        self.iterations: int | None = None
        self.is_strict = False
        # Solvers' tolerances on the objective are absolute, for costs of about 1.
        self._cost_unit = float(abs(matrix.cost[matrix.cost != 0]).min(initial=1))
        if params.start is not None and matrix.admits(start := self.rounded(params.start)):
            self._keep(start)

    def solve(
        self,
        tight: Tightened,
        cutoff: float | None = None,
        seconds: float | None = None,
        tells_bounds: bool = False,
    ) -> SolverResult:
        """Return the solver's answer as it is, but with its bound in the whole matrix's terms."""
        matrix, fixed_cost = tight

        def report(point: Floats | None, bound: float | None) -> None:
            if point is not None:
                point = None if self.offer(point) else self.rounded(point)
            self.params.report(point, bound + fixed_cost if bound and tells_bounds else None)

        began = time.monotonic()
        has_start = self.best is not None and (matrix is self.matrix or matrix.admits(self.best))
        params = replace(
            self.params,
            deadline=self.params.deadline if seconds is None else began + seconds,
            start=self.best if has_start else None,
            cutoff=cutoff,
            constant=self.params.constant + fixed_cost,
            is_strict=self.is_strict,
            report=report,
        )
        answer = self._ask(matrix, params).scaled(1, fixed_cost)
        self.seconds.append(time.monotonic() - began)
        self.nodes = total([self.nodes, answer.nodes])
        self.iterations = total([self.iterations, answer.iterations])
        return answer

    def offer(self, given: Floats, completes: bool = False) -> Fault | None:
        """Return the point's fault after rounding. It is kept if it has none, or its completion."""
        point = self.rounded(given)
        if self.is_fractional(given):
            fault = self.matrix.fault(given, _FRACTION)
        elif (fault := self.matrix.fault(point, self.params.tolerance)) is None:
            self._keep(point)
        elif completes and (completed := self._completed(point)) is not None:
            self._keep(completed)
        if fault:
            self.fault = fault
            self.rejected = given
        return fault

    def rounded(self, point: Floats) -> Floats:
        """A solver's -1e-13 would fail the `>= 0` of a param that a script copies it to."""
        matrix = self.matrix
        return np.clip(np.where(matrix.integer, point.round(), point), matrix.lower, matrix.upper)

    def polished(self, point: Floats) -> Floats:
        """Return the point, or its completion if it leans on the tolerance, as 17.999999 does."""
        matrix = self.matrix
        if matrix.integer.all() or not matrix.integer.any() or not matrix.fault(point, 1e-11):
            return point
        cost = float(matrix.cost @ point)
        ceiling = cost + 1e-6 * abs(cost) + 1e-5 * self._cost_unit
        exact = self._completed(point, ceiling)
        return exact if exact is not None and matrix.cost @ exact <= ceiling else point

    def is_fractional(self, point: Floats) -> bool:
        """Return whether a solver that may ignore integrality has done so."""
        if not self.params.may_ignore_integrality:
            return False
        return bool((abs(point - point.round())[self.matrix.integer] > _FRACTION).any())

    def gains_by_fractions(self, point: Floats) -> bool:
        """Return whether rounding makes the point dearer, so that a proof is not for the result."""
        cost = self.matrix.cost
        loss = cost @ np.where(self.matrix.integer, point.round() - point, 0)
        return bool(loss > 1e-7 * abs(cost @ point + self.params.constant) + 1e-6 * self._cost_unit)

    def beats(self, cost: float) -> bool:
        """Return whether the best point is cheaper, by more than a solver's tolerance."""
        return self.cost < cost - 1e-8 * abs(self.cost) - 1e-5 * self._cost_unit

    def _completed(self, point: Floats, ceiling: float | None = None) -> Floats | None:
        """The best point with the same integers, if there is one that passes."""
        matrix = self.matrix
        if matrix.integer.all() or not matrix.integer.any():
            return None
        lower = np.where(matrix.integer, point, matrix.lower)
        upper = np.where(matrix.integer, point, matrix.upper)
        if (tight := tightened(replace(matrix, lower=lower, upper=upper), ceiling)) is None:
            return None
        linear = replace(tight.matrix, integer=np.zeros_like(matrix.integer))
        seconds = max(_COMPLETION_SECONDS, self.params.seconds_left())
        found = self.solve(tight._replace(matrix=linear), seconds=seconds)
        if found.status != "optimal" or found.point is None:
            return None
        point = self.rounded(found.point)
        return None if matrix.fault(point, self.params.tolerance) else point

    def _keep(self, point: Floats) -> None:
        cost = float(self.matrix.cost @ point)
        cutoff = self.params.cutoff
        if cost <= self.cost and (cutoff is None or cost < cutoff):
            self.best = point
            self.cost = cost
