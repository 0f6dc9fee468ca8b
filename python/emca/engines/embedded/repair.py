"""No solver is believed: its point is tested after rounding, and what fails is repaired.

A matrix of usual numbers whose point passes takes one solve. Otherwise its big coefficients are
made smaller, the tolerances tighter, and the continuous part is solved with the integers fixed.
If that is not enough, the problem is split on the integer that has the big coefficient. A row
that is still too wide for a solver is relaxed, so that every bound and "infeasible" holds.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emca.engines.embedded.params import SolveParams
from emca.engines.result import SolverResult
from emca.modelling.matrix import Fault, Matrix
from emca.modelling.tightening import (
    WIDE_SPAN,
    Tightened,
    continuous_unit,
    margins,
    relaxed,
    spans,
    tightened,
)
from emca.problem.arrays import Floats

Ask = Callable[[Matrix, SolveParams], SolverResult]
_WIDE_COSTS = 1e7
_HIDING = 1e9
_BOX = 1e4  # in which a first plan is sought, where large bounds keep a big M large
_FRACTION = 1e-3  # further from a whole number, and the solver has ignored integrality
_MOST_SOLVES = 2000
_LEAST_SECONDS = 20  # for repairs, or five times as long as the longest solve


class _Part(NamedTuple):
    lower: Floats
    upper: Floats
    bound: float = -math.inf


def verified(ask: Ask, matrix: Matrix, params: SolveParams, widest_span: float) -> SolverResult:
    """Return an answer whose point passes the test. `ask` is trusted up to `widest_span`."""
    return _Search(ask, replace(matrix, unit=continuous_unit(matrix)), params, widest_span).run()


class _Search:
    def __init__(self, ask: Ask, matrix: Matrix, params: SolveParams, widest_span: float) -> None:
        self._ask = ask
        self._matrix = matrix
        self._params = params
        self._widest_span = widest_span
        self._whole = _Part(matrix.lower, matrix.upper)
        self._best: Floats | None = None
        self._cost = math.inf
        self._last = SolverResult("infeasible")  # the solver's last answer
        self._fault: Fault | None = None  # why the last part was left open
        self._rejected: Floats | None = None
        self._seconds: list[float] = []  # of each solve
        self._is_strict = False

    def run(self) -> SolverResult:
        matrix = self._matrix
        is_mip = bool(matrix.integer.any())
        if self._params.start is not None and matrix.admits(self._params.start):
            self._keep(self._params.start)
        if not is_mip or not (_has_wide_rows(matrix) or _has_wide_costs(matrix)):
            if answer := self._plainly():
                return answer
            self._is_strict = True
            if not is_mip:
                return self._plainly() or self._outcome(-math.inf)
        return self._carefully()

    def _plainly(self) -> SolverResult | None:
        """The solver's own answer on the matrix as it is, or None if it does not hold."""
        answer = self._solve(Tightened(self._matrix, 0.0), self._params.cutoff, tells_bounds=True)
        if answer.point is not None:
            if self._offer(answer.point) is not None:
                return self._outcome(-math.inf) if self._is_fractional(answer.point) else None
            if self._is_cheaper_unrounded(answer):
                return None
            point = self._polished(self._rounded(answer.point))
            answer = replace(answer, point=point, objective=float(self._matrix.cost @ point))
        if self._best is None or answer.status == "unbounded":
            return answer
        if self._is_refuted(answer, self._whole):
            return None
        if answer.objective is not None and not self._beats(answer.objective):
            return answer
        # Not every solver takes a start.
        has_failed = answer.status == "failed"
        kept = replace(answer, status="feasible", has_failed=has_failed, code=None, duals=None)
        return replace(kept, point=self._best, objective=self._cost)

    def _carefully(self) -> SolverResult:
        self._find_a_plan()
        waiting = [self._whole]
        left_open: list[float] = []  # the bounds of parts that nothing more can be done for
        while waiting and self._may_go_on():
            part = waiting.pop()
            if not self._may_improve(part.bound) or (tight := self._tightened(part)) is None:
                continue
            had_plan = self._best is not None
            sound = tight._replace(matrix=relaxed(tight.matrix, self._widest_span))
            self._is_strict |= _has_wide_rows(sound.matrix)
            answer = self._solve(sound, tells_bounds=not left_open and part is self._whole)
            fault = None if answer.point is None else self._offer(answer.point, completes=True)
            if answer.status == "unbounded" and sound.matrix is tight.matrix and not fault:
                return answer
            if is_refuted := self._is_refuted(answer, part):
                answer = replace(answer, status="failed", bound=None, message=_REFUTED)
                self._last = answer
            if answer.status == "infeasible":
                continue
            if answer.bound is not None and not self._hides_costs(part, tight, answer.bound):
                part = part._replace(bound=max(part.bound, answer.bound))
                is_reached = answer.point is not None and not (fault or answer.status != "optimal")
                if is_reached and not self._is_cheaper_unrounded(answer):
                    continue
            if not self._may_improve(part.bound):
                continue
            if self._best is not None and not had_plan:
                # Its cost limits the variables, which may leave no big coefficient anywhere.
                waiting = [self._whole]
                left_open = []
            elif self._has_smaller_costs(part, tight) or (fault and not self._is_strict):
                self._is_strict = True
                waiting.append(part)
            elif halves := self._split(part, tight.matrix, answer, fault, is_refuted):
                waiting += halves
            else:
                left_open.append(part.bound)
        bounds = [*left_open, *(part.bound for part in waiting)]
        bound = min(filter(self._may_improve, bounds), default=math.inf)
        if self._best is not None:
            self._best = self._polished(self._best)
            self._cost = float(self._matrix.cost @ self._best)
        return self._outcome(bound)

    def _find_a_plan(self) -> None:
        """Where rows are too wide for a proof, the cost of any solution may narrow them."""
        for reach in (_BOX * self._matrix.unit, math.inf):
            whole = self._tightened(self._whole)
            if whole is None or spans(whole.matrix).max() <= self._widest_span:
                return
            lower = np.maximum(self._whole.lower, np.minimum(whole.matrix.upper, 0) - reach)
            upper = np.minimum(self._whole.upper, np.maximum(whole.matrix.lower, 0) + reach)
            if (tight := self._tightened(_Part(lower, upper))) is not None:
                self._is_strict |= _has_wide_rows(tight.matrix)
                if (point := self._solve(tight, share=0.5).point) is not None:
                    self._offer(point, completes=True)

    def _split(
        self,
        part: _Part,
        tight: Matrix,
        answer: SolverResult,
        fault: Fault | None,
        is_refuted: bool,
    ) -> list[_Part]:
        """The parts below, at and above a value of the integer that is most to blame."""
        point = np.clip(0, tight.lower, tight.upper) if answer.point is None else answer.point
        weights = np.zeros(len(point))
        if fault and fault.kind == "constraint":
            entries = self._matrix.pattern.span(fault.number)
            columns = self._matrix.pattern.columns[entries]
            nearly_whole = abs(point - point.round())[columns] + 1e-12
            weights[columns] = abs(self._matrix.coefficients[entries]) * nearly_whole
        elif answer.status == "optimal":
            weights = abs(tight.cost * (point - point.round()))
        elif is_refuted or (answer.status in ("failed", "unbounded") and _has_wide_rows(tight)):
            np.maximum.at(weights, tight.pattern.columns, abs(tight.coefficients))
        weights[~tight.integer | (tight.lower == tight.upper)] = 0
        if not weights.any() or answer.has_crashed or self._is_fractional(point):
            return []
        column = weights.argmax()
        value = point[column].round()
        halves = []
        for low, high in ((-math.inf, value - 1), (value + 1, math.inf), (value, value)):
            half = part._replace(
                lower=np.where(tight.integer, tight.lower, part.lower),
                upper=np.where(tight.integer, tight.upper, part.upper),
            )
            half.lower[column] = max(half.lower[column], low)
            half.upper[column] = min(half.upper[column], high)
            if half.lower[column] <= half.upper[column]:
                halves.append(half)
        return halves

    def _solve(
        self,
        tight: Tightened,
        cutoff: float | None = None,
        share: float = 1.0,
        tells_bounds: bool = False,
    ) -> SolverResult:
        """One solve, with its bound in the whole matrix's terms."""
        matrix, fixed_cost = tight

        def report(point: Floats | None, bound: float | None) -> None:
            bound = bound + fixed_cost if bound is not None and tells_bounds else None
            passes = point is not None and self._offer(point) is None
            self._params.report(self._rounded(point) if passes else None, bound)  # type: ignore[arg-type]

        began = time.monotonic()
        has_start = self._best is not None and (matrix is self._matrix or matrix.admits(self._best))
        params = replace(
            self._params,
            deadline=self._params.deadline and began + share * self._params.seconds_left(),
            start=self._best if has_start else None,
            cutoff=cutoff,
            constant=self._params.constant + fixed_cost,
            is_strict=self._is_strict,
            report=report,
        )
        self._last = self._ask(matrix, params).scaled(1, fixed_cost)
        self._seconds.append(time.monotonic() - began)
        return self._last

    def _offer(self, given: Floats, completes: bool = False) -> Fault | None:
        """Keep the point if it passes after rounding, or else its completion."""
        point = self._rounded(given)
        if self._is_fractional(given):
            fault = self._matrix.fault(given, _FRACTION)
        else:
            fault = self._matrix.fault(point, self._params.tolerance)
        if fault is None:
            self._keep(point)
        else:
            self._fault = fault
            self._rejected = given
        may_complete = completes and fault and not self._is_fractional(given)
        if may_complete and (completed := self._completed(point)) is not None:
            self._keep(completed)
        return fault

    def _completed(self, point: Floats, ceiling: float | None = None) -> Floats | None:
        """The best point with the same integers, if there is one that passes."""
        matrix = self._matrix
        lower = np.where(matrix.integer, point, matrix.lower)
        upper = np.where(matrix.integer, point, matrix.upper)
        tight = tightened(replace(matrix, lower=lower, upper=upper), ceiling)
        if tight is None or matrix.integer.all():
            return None
        linear = replace(tight.matrix, integer=np.zeros_like(matrix.integer))
        last = self._last
        found = self._solve(tight._replace(matrix=linear))
        self._last = last
        if found.status != "optimal" or found.point is None:
            return None
        point = self._rounded(found.point)
        return None if matrix.fault(point, self._params.tolerance) else point

    def _polished(self, point: Floats) -> Floats:
        """A point may lean on the tolerance, and so give 17.999999 for 18."""
        matrix = self._matrix
        is_mixed = matrix.integer.any() and not matrix.integer.all()
        if not is_mixed or self._params.seconds_left() < 0.1 or not matrix.fault(point, 1e-11):
            return point
        cost = float(matrix.cost @ point)
        ceiling = cost + 1e-6 * abs(cost) + 1e-5 * _unit(matrix.cost)
        exact = self._completed(point, ceiling)
        return exact if exact is not None and matrix.cost @ exact <= ceiling else point

    def _keep(self, point: Floats) -> None:
        cost = float(self._matrix.cost @ point)
        cutoff = self._params.cutoff
        if cost <= self._cost and (cutoff is None or cost < cutoff):
            self._best = point
            self._cost = cost

    def _outcome(self, bound: float) -> SolverResult:
        """`bound` holds for all that is still open."""
        last = self._last
        result = SolverResult("limit", message=last.message)
        if bound < math.inf:
            result = replace(result, bound=bound, fault=self._fault, has_crashed=last.has_crashed)
        if self._best is not None:
            status = "optimal" if bound == math.inf else "feasible"
            result = replace(result, status=status, point=self._best, objective=self._cost)  # type: ignore[arg-type]
            return replace(result, bound=min(bound, self._cost))
        if bound == math.inf:
            return replace(result, status="infeasible")
        if last.status == "failed":
            return replace(result, status="failed")
        return replace(result, rejected=self._rejected)

    def _tightened(self, part: _Part) -> Tightened | None:
        ceiling = self._params.cutoff if self._best is None else self._cost
        return tightened(replace(self._matrix, lower=part.lower, upper=part.upper), ceiling)

    def _rounded(self, point: Floats) -> Floats:
        """A solver's -1e-13 would fail the `>= 0` of a param that a script copies it to."""
        matrix = self._matrix
        return np.clip(np.where(matrix.integer, point.round(), point), matrix.lower, matrix.upper)

    def _is_fractional(self, point: Floats) -> bool:
        is_off = abs(point - point.round())[self._matrix.integer] > _FRACTION
        return self._params.may_ignore_integrality and bool(is_off.any())

    def _is_cheaper_unrounded(self, answer: SolverResult) -> bool:
        """Whether its proof is for a point that owes some of its cost to a fraction."""
        assert answer.point is not None
        cost = self._matrix.cost
        loss = float(cost @ (self._rounded(answer.point) - answer.point))
        is_large = loss > 1e-7 * abs(cost @ answer.point + self._params.constant) + 1e-6 * _unit(
            cost
        )
        return bool(answer.status == "optimal" and is_large and self._matrix.integer.any())

    def _beats(self, cost: float) -> bool:
        """Whether the best plan is cheaper, by more than a solver's tolerance."""
        return self._cost < cost - 1e-8 * abs(self._cost) - 1e-5 * _unit(self._matrix.cost)

    def _is_refuted(self, answer: SolverResult, part: _Part) -> bool:
        best = self._best
        if best is None or not ((part.lower <= best) & (best <= part.upper)).all():
            return False
        return answer.status == "infeasible" or (
            answer.bound is not None and self._beats(answer.bound)
        )

    def _may_improve(self, bound: float) -> bool:
        if self._best is None:
            return self._params.cutoff is None or bound < self._params.cutoff
        return bound < self._cost - 1e-9 * abs(self._cost + self._params.constant)

    def _hides_costs(self, part: _Part, tight: Tightened, bound: float) -> bool:
        """Whether a cost is so large that the solver's error on it could outweigh the objective."""
        dwarfs_it = _dearest(tight.matrix) > _HIDING * abs(bound + self._params.constant)
        return _has_wide_costs(tight.matrix) and (dwarfs_it or self._has_smaller_costs(part, tight))

    def _has_smaller_costs(self, part: _Part, before: Tightened) -> bool:
        """Whether the best plan now fixes a variable whose cost hid the others from the solver."""
        if not _has_wide_costs(before.matrix):
            return False
        now = self._tightened(part)
        return now is not None and _dearest(now.matrix) < _dearest(before.matrix)

    def _may_go_on(self) -> bool:
        seconds = self._seconds
        is_worth_it = sum(seconds) < max(_LEAST_SECONDS, 5 * max(seconds, default=0))
        has_time = not seconds or self._params.seconds_left() > 0.01
        return has_time and is_worth_it and len(seconds) < _MOST_SOLVES


_REFUTED = "a point that passes the test shows its answer to be wrong"


def _has_wide_rows(matrix: Matrix) -> bool:
    sizes = abs(matrix.coefficients)
    may_have = sizes.max(initial=0) > WIDE_SPAN * sizes.min(initial=math.inf)
    return bool(may_have and spans(matrix).max() > WIDE_SPAN) or bool(margins(matrix).any())


def _has_wide_costs(matrix: Matrix) -> bool:
    return _dearest(matrix) > _WIDE_COSTS * _unit(matrix.cost * matrix.units, math.inf)


def _dearest(matrix: Matrix) -> float:
    return float(abs(matrix.cost * matrix.units).max())


def _unit(cost: Floats, at_most: float = 1.0) -> float:
    return float(abs(cost[cost != 0]).min(initial=at_most))
