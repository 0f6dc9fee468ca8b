"""No solver is believed: where its point fails the test, or its numbers are too wide, we repair.

A matrix of usual numbers whose point passes takes one solve. Otherwise its big coefficients are
made smaller and the tolerances tighter. If that is not enough, the problem is split on the integer
that has the big coefficient. A row that is still too wide for a solver is relaxed, so that every
bound and "infeasible" holds.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emca.engines.embedded.params import SolveParams
from emca.engines.embedded.tested_solves import Ask, Solves
from emca.engines.result import SolverResult
from emca.modelling.matrix import Fault, Matrix
from emca.modelling.tightening import (
    Tightened,
    continuous_unit,
    has_wide_rows,
    relaxed,
    spans,
    tightened,
)
from emca.problem.arrays import Floats

_WIDE_COSTS = 1e7  # the dearest variable's cost over the cheapest's
_HIDING_COST = 1e9  # the dearest variable's cost over the objective
_BOX = 1e4  # in which a first solution is sought, where large bounds keep a big M large
_MOST_SOLVES = 2000
_LEAST_SECONDS = 20  # for repairs, or five times as long as the longest solve
_REFUTED = "a point that passes the test shows its answer to be wrong"


class _Part(NamedTuple):
    lower: Floats
    upper: Floats
    bound: float = -math.inf


def verified(ask: Ask, matrix: Matrix, params: SolveParams, widest_span: float) -> SolverResult:
    """Return an answer whose point passes the test. `ask` is trusted up to `widest_span`."""
    matrix = replace(matrix, unit=continuous_unit(matrix))
    solves = Solves(ask, matrix, params)
    return replace(_answer(solves, widest_span), nodes=solves.nodes, iterations=solves.iterations)


def _answer(solves: Solves, widest_span: float) -> SolverResult:
    matrix = solves.matrix
    is_linear = not matrix.integer.any()
    if is_linear or not (has_wide_rows(matrix) or _has_wide_costs(matrix)):
        if answer := _as_it_is(solves):
            return answer
        solves.is_strict = True
    if is_linear:  # its duals are those of these very rows
        return _as_it_is(solves) or _unsettled(solves, SolverResult("limit"), None)
    return _Search(solves, widest_span).run()


def _as_it_is(solves: Solves) -> SolverResult | None:
    """The solver's own answer on the unchanged matrix, or None if it does not hold."""
    matrix = solves.matrix
    answer = solves.solve(Tightened(matrix, 0.0), solves.params.cutoff, tells_bounds=True)
    if answer.point is not None:
        if solves.offer(answer.point, completes=True):
            return _unsettled(solves, answer, None) if solves.is_fractional(answer.point) else None
        if answer.status == "optimal" and solves.gains_by_fractions(answer.point):
            return None
        point = solves.rounded(answer.point)
        if answer.code is None:  # a driver's message has the objective of its own point
            point = solves.polished(point)
        answer = replace(answer, point=point, objective=float(matrix.cost @ point))
    if solves.best is None or answer.status == "unbounded":
        return answer
    if _is_refuted(answer, _Part(matrix.lower, matrix.upper), solves):
        return None
    if answer.objective is not None and not solves.beats(answer.objective):
        return answer
    # Not every solver takes a start.
    has_failed = answer.status == "failed"
    kept = replace(answer, status="feasible", has_failed=has_failed, code=None, duals=None)
    return replace(kept, point=solves.best, objective=solves.cost)


def _unsettled(solves: Solves, last: SolverResult, bound: float | None) -> SolverResult:
    result = SolverResult(
        "failed" if last.status == "failed" else "limit",
        bound=bound,
        message=last.message,
        fault=solves.fault,
        has_crashed=last.has_crashed,
    )
    if solves.best is None:
        return replace(result, rejected=solves.rejected)
    return replace(result, status="feasible", point=solves.best, objective=solves.cost)


def _is_refuted(answer: SolverResult, part: _Part, solves: Solves) -> bool:
    best = solves.best
    if best is None or not ((part.lower <= best) & (best <= part.upper)).all():
        return False
    return solves.beats(answer.bound) if answer.bound is not None else answer.status == "infeasible"


class _Search:
    """A small branch and bound, in which the solver solves each part."""

    def __init__(self, solves: Solves, widest_span: float) -> None:
        self._solves = solves
        self._widest_span = widest_span
        self._whole = _Part(solves.matrix.lower, solves.matrix.upper)
        self._waiting = [self._whole]
        self._given_up: list[_Part] = []
        self._last = SolverResult("limit")  # the solver's last answer
        self._is_unbounded = False

    def run(self) -> SolverResult:
        solves = self._solves
        self._find_a_solution()
        while self._waiting and self._may_go_on():
            part = self._waiting.pop()
            if self._may_improve(part) and (tight := self._tightened(part)) is not None:
                self._explore(part, tight)
            if self._is_unbounded:
                return self._last
        if left_open := list(filter(self._may_improve, [*self._given_up, *self._waiting])):
            return _unsettled(solves, self._last, min(part.bound for part in left_open))
        if solves.best is None:
            return SolverResult("infeasible", message=self._last.message)
        point = solves.polished(solves.best)
        cost = float(solves.matrix.cost @ point)
        return SolverResult("optimal", point, cost, message=self._last.message, objective=cost)

    def _explore(self, part: _Part, tight: Tightened) -> None:
        """Solve a part. Unless that settles it, it waits again, is split, or is given up."""
        solves = self._solves
        had_solution = solves.best is not None
        sound = tight._replace(matrix=relaxed(tight.matrix, self._widest_span))
        solves.is_strict |= has_wide_rows(sound.matrix)
        answer = solves.solve(sound, tells_bounds=part is self._whole)
        fault = None if answer.point is None else solves.offer(answer.point, completes=True)
        if _is_refuted(answer, part, solves):
            answer = replace(answer, status="failed", bound=None, message=_REFUTED)
        self._last = answer
        is_exact = sound.matrix is tight.matrix and not fault
        self._is_unbounded = answer.status == "unbounded" and is_exact
        if answer.status == "infeasible":
            return
        if answer.bound is not None and not self._hides_costs(part, tight, answer.bound):
            part = part._replace(bound=max(part.bound, answer.bound))
            is_optimal = answer.status == "optimal" and not fault
            if (
                is_optimal
                and answer.point is not None
                and not solves.gains_by_fractions(answer.point)
            ):
                return
        if not self._may_improve(part):
            return
        if solves.best is not None and not had_solution and self._may_go_on():
            # Its cost limits the variables, which may leave no big coefficient anywhere.
            self._waiting = [self._whole]
            self._given_up = []
        elif self._has_smaller_costs(part, tight) or (fault and not solves.is_strict):
            solves.is_strict = True
            self._waiting.append(part)
        elif smaller_parts := self._split(part, tight.matrix, answer, fault):
            self._waiting += smaller_parts
        else:
            self._given_up.append(part)

    def _find_a_solution(self) -> None:
        """Where rows are too wide for a proof, the cost of any solution may narrow them."""
        solves = self._solves
        for reach in (_BOX * solves.matrix.unit, math.inf):
            whole = self._tightened(self._whole)
            if whole is None or spans(whole.matrix).max(initial=0) <= self._widest_span:
                return
            lower = np.maximum(self._whole.lower, np.minimum(whole.matrix.upper, 0) - reach)
            upper = np.minimum(self._whole.upper, np.maximum(whole.matrix.lower, 0) + reach)
            if (tight := self._tightened(_Part(lower, upper))) is not None:
                solves.is_strict |= has_wide_rows(tight.matrix)
                answer = solves.solve(tight, seconds=solves.params.seconds_left() / 2)
                if answer.point is not None:
                    solves.offer(answer.point, completes=True)

    def _split(
        self, part: _Part, tight: Matrix, answer: SolverResult, fault: Fault | None
    ) -> list[_Part]:
        """The parts below, above and at the value of the integer that is most to blame."""
        matrix = self._solves.matrix
        point = np.clip(0, tight.lower, tight.upper) if answer.point is None else answer.point
        fractions = abs(point - point.round())
        blame = np.zeros(len(point))
        if fault and fault.kind == "constraint":
            entries = matrix.pattern.span(fault.number)
            columns = matrix.pattern.columns[entries]
            blame[columns] = abs(matrix.coefficients[entries]) * (fractions[columns] + 1e-12)
        elif answer.status == "optimal":
            blame = abs(tight.cost) * fractions
        elif answer.status in ("failed", "unbounded") and has_wide_rows(tight):
            np.maximum.at(blame, tight.pattern.columns, abs(tight.coefficients))
        blame[~tight.integer | (tight.lower == tight.upper)] = 0
        if not blame.any() or answer.has_crashed or self._solves.is_fractional(point):
            return []
        column = blame.argmax()
        value = point[column].round()
        parts = []
        for low, high in ((-math.inf, value - 1), (value + 1, math.inf), (value, value)):
            lower = np.where(tight.integer, tight.lower, part.lower)
            upper = np.where(tight.integer, tight.upper, part.upper)
            lower[column] = max(lower[column], low)
            upper[column] = min(upper[column], high)
            if lower[column] <= upper[column]:
                parts.append(_Part(lower, upper, part.bound))
        return parts

    def _tightened(self, part: _Part) -> Tightened | None:
        solves = self._solves
        ceiling = solves.params.cutoff if solves.best is None else solves.cost
        return tightened(replace(solves.matrix, lower=part.lower, upper=part.upper), ceiling)

    def _may_improve(self, part: _Part) -> bool:
        solves = self._solves
        if solves.best is None:
            return solves.params.cutoff is None or part.bound < solves.params.cutoff
        return part.bound < solves.cost - 1e-9 * abs(solves.cost + solves.params.constant)

    def _hides_costs(self, part: _Part, tight: Tightened, bound: float) -> bool:
        """Whether a cost is so large that the solver's error on it could outweigh the objective."""
        objective = abs(bound + self._solves.params.constant)
        dwarfs_it = _dearest(tight.matrix) > _HIDING_COST * objective
        return _has_wide_costs(tight.matrix) and (dwarfs_it or self._has_smaller_costs(part, tight))

    def _has_smaller_costs(self, part: _Part, before: Tightened) -> bool:
        """Whether the best point now fixes a variable whose cost hid the others from the solver."""
        if not _has_wide_costs(before.matrix):
            return False
        now = self._tightened(part)
        return now is not None and _dearest(now.matrix) < _dearest(before.matrix)

    def _may_go_on(self) -> bool:
        seconds = self._solves.seconds
        is_worth_it = sum(seconds) < max(_LEAST_SECONDS, 5 * max(seconds, default=0))
        has_time = not seconds or self._solves.params.seconds_left() > 0.01
        return has_time and is_worth_it and len(seconds) < _MOST_SOLVES


def _has_wide_costs(matrix: Matrix) -> bool:
    costs = abs(matrix.cost * matrix.units)
    return bool(costs.max() > _WIDE_COSTS * costs[costs > 0].min(initial=math.inf))


def _dearest(matrix: Matrix) -> float:
    return float(abs(matrix.cost * matrix.units).max())
