"""What a run has found and proven so far. Nothing enters without passing the checker."""

import logging
import math
import threading
import time
from collections import Counter
from typing import TYPE_CHECKING, Any, NamedTuple

from emca.engines.result import SolverResult
from emca.problem.checker import Violation, check
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.runs.claims import SolverClaim
from emca.runs.statistics import StageRun, StageStatistics

if TYPE_CHECKING:
    from emca.runs.result import ModelOutcome, Status

log = logging.getLogger("emca")
MOST_REPEATS = 3  # remarks of one kind
_MOST_FAILURES = 5


class TracePoint(NamedTuple):
    seconds: float
    stage: str
    cost: float | None
    bound: float | None


def cost_tolerance(cost: Any) -> Any:
    """How far apart two computations of one cost, or of an array of them, may be."""
    return 1e-8 * abs(cost)


def _ending(result: SolverResult) -> str:
    if result.failure is not None:
        return "failed"
    if result.status in ("feasible", "limit"):
        return "early" if result.has_stopped_early else "timed out"
    return "answered"


class Incumbent:
    lowest_cost = 0.0

    def __init__(self, instance: Instance, began: float) -> None:
        self.instance, self.began = instance, began
        self.stage = "start"
        self.best: Plan | None = None
        self.fallback: Plan | None = None  # returned only if the method itself finds nothing
        self.cost = math.inf
        self.infeasible_because: str | None = None
        self.least_faults: tuple[Violation, ...] = ()  # of the rejected plans
        self.trace: list[TracePoint] = []
        self.stages: list[tuple[StageRun, StageStatistics]] = []  # those that have ended
        self.remarks: list[str] = []
        self.translate_seconds = self.solve_seconds = 0.0
        self.tree_has_run = self.solver_has_crashed = self.met_users_cutoff = False
        self.refuted_bound: float | None = None
        self.claim: SolverClaim | None = None
        self.stage_error: BaseException | None = None  # what a stage raised
        self.stage_was_refused = False  # that error is a solver's refusal, and no fault in code
        self.solves: Counter[str] = Counter()  # "failed", "early", "timed out" and "answered"
        self.first_failure = ""
        self._warnings: list[str] = []
        self._bound = -math.inf
        self._lock = threading.Lock()

    @property
    def bound(self) -> float | None:
        """The best lower bound; None if there is none, or if a checked solution refutes it."""
        if self._bound == -math.inf or self.refuted_bound is not None:
            return None
        return self.cost if self._bound >= self.cost - cost_tolerance(self._bound) else self._bound

    @property
    def has_plan(self) -> bool:
        """Whether an improving stage would have something to start from."""
        return self.best is not None or self.fallback is not None

    @property
    def is_solved(self) -> bool:
        return self.bound == self.cost or (self.best is None and bool(self.infeasible_because))

    def price(self, plan: Plan) -> float | None:
        """The plan's cost, or None if it is no solution."""
        report = check(self.instance, plan.to_solution(self.instance))
        if report.ok:
            return report.cost
        log.debug("a plan was rejected: %s", report.violations[0])
        self.least_faults = min(report.violations, self.least_faults or report.violations, key=len)
        return None

    def cost_of(self, plan: Plan) -> float:
        """The cost of a plan that is known to be a solution."""
        return plan.cost(self.instance)

    def outcome(self, status: "Status", bound: float | None) -> "ModelOutcome | None":
        """What the run has found of a user's model, if it has one."""
        return None

    def offer(self, plan: Plan) -> bool:
        """Keep the plan if it is the best yet; return whether it is feasible."""
        if (cost := self.price(plan)) is None:
            return False
        with self._lock:
            if cost < self.cost:
                self.best, self.cost = plan.copy(), cost
                self._test_bound()
                self.test_claim(self.cost)
                self.log_progress()
        return True

    def update_bound(self, bound: float | None) -> None:
        """Take a lower bound that holds for the whole instance."""
        with self._lock:
            if bound is not None and max(bound, self.lowest_cost) > self._bound:
                self._bound = max(bound, self.lowest_cost)
                self._test_bound()
                self.log_progress()

    def _test_bound(self) -> None:
        """A bound above a checked plan is always a fault, so no bound is trusted after it."""
        if self.refuted_bound is None and self._bound > self.cost + cost_tolerance(self.cost):
            self.refuted_bound = self._bound
            fault = (
                f"the lower bound {self._bound:.12g} is wrong, since a checked plan costs "
                f"{self.cost:.12g}; a solver or a model is at fault, and no bound is given"
            )
            self.remark(fault)
            log.warning("%s", fault)

    def add_solve(self, result: SolverResult) -> None:
        with self._lock:
            self.translate_seconds += result.translate_seconds
            self.solve_seconds += result.solve_seconds
            self.solver_has_crashed |= result.has_crashed
            self.solves[ending := _ending(result)] += 1
        if ending == "failed":
            self.first_failure = self.first_failure or result.failure or "it gave no reason"
        elif result.warning:
            self.warn(result.warning)

    @property
    def solver_is_broken(self) -> bool:
        """Whether it has failed so often, and never done otherwise, that it is asked no more."""
        return self.solves["failed"] == self.solves.total() >= _MOST_FAILURES

    @property
    def clock_is_blameless(self) -> bool:
        has_other_cause = self.solves["failed"] or self.solves["early"] or self._warnings
        return bool(has_other_cause) and not self.solves["timed out"]

    def warn(self, text: str) -> None:
        """A remark on one solve. A run may have thousands, so only the first few are kept."""
        if text not in self._warnings and len(self._warnings) < MOST_REPEATS:
            self._warnings.append(text)
            self.remark(text)

    def take_claim(self, claim: SolverClaim) -> None:
        """The boldest claim is kept, since it is the one that a plan could refute."""
        if self.claim is None or claim.least_cost >= self.claim.least_cost:
            self.claim = claim
        self.test_claim(self.cost)

    def test_claim(self, checked_cost: float) -> None:
        claim = self.claim
        if claim and checked_cost + cost_tolerance(checked_cost) < claim.least_cost:
            cheapest = min(checked_cost, claim.refuted_by or math.inf)
            self.claim = claim._replace(refuted_by=cheapest)

    def end_stage(self, began: float, hit_time_limit: bool, statistics: StageStatistics) -> None:
        seconds, cost = round(time.monotonic() - began, 3), self.cost if self.best else None
        self.stages.append((StageRun(self.stage, seconds, cost, hit_time_limit), statistics))

    def remark(self, text: str) -> None:
        """Something that the user should know about how the run went."""
        if text not in self.remarks:
            self.remarks.append(text)

    def log_progress(self) -> None:
        cost = None if self.best is None else self.cost
        point = TracePoint(time.monotonic() - self.began, self.stage, cost, self.bound)
        self.trace.append(point)
        log.info("%s: cost %s, bound %s", *point[1:], extra={"progress": point})
