"""What a run has found and proven so far. Nothing enters without passing the checker."""

import logging
import math
import threading
from typing import Literal

from emca.problem.assignment import assign_servers
from emca.problem.checker import Violation
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.subproblems.claims import SolverClaim
from emca.subproblems.kinds import cost_tolerance
from emca.subproblems.run_log import RunLog

logger = logging.getLogger("emca")
Status = Literal["optimal", "feasible", "infeasible", "no_solution"]


class Incumbent:
    """The best plan and the best bound. Only these methods change them."""

    lowest_cost = 0.0

    def __init__(self, instance: Instance, log: RunLog) -> None:
        self.instance = instance
        self.best: Plan | None = None
        self.cost = math.inf
        self.fallback: Plan | None = None  # returned only if the method itself finds nothing
        self.infeasible_because: str | None = None
        self.least_faults: tuple[Violation, ...] = ()  # of the rejected plans
        self.refuted_bound: float | None = None
        self.claim: SolverClaim | None = None
        self._bound = -math.inf
        self._log = log
        self._lock = threading.Lock()

    @property
    def best_cost(self) -> float | None:
        return None if self.best is None else self.cost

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
        """Return the plan's cost, or None if it is no solution."""
        report = plan.checked(self.instance)
        if report.ok:
            return report.cost
        logger.debug("a plan was rejected: %s", report.violations[0])
        self.least_faults = min(report.violations, self.least_faults or report.violations, key=len)
        return None

    def cost_of(self, plan: Plan) -> float:
        """Return the cost of a plan that is known to be a solution."""
        return plan.cost(self.instance)

    def with_servers(self, plan: Plan) -> Plan | None:
        """Return the solution that a plan's devices and levels imply, or None."""
        plan = plan.copy()
        is_solution = assign_servers(self.instance, plan) and self.price(plan) is not None
        return plan if is_solution else None

    def offer(self, plan: Plan | None) -> bool:
        """Return whether the plan is a solution, and keep it if it is the best yet."""
        if plan is None or (cost := self.price(plan)) is None:
            return False
        with self._lock:
            if cost < self.cost:
                self.best = plan.copy()
                self.cost = cost
                self._test_bound()
                self.test_claim(cost)
                self._log.add_progress(cost, self.bound)
        return True

    def keep_as_fallback(self, plan: Plan | None) -> None:
        self.fallback = plan

    def fall_back(self) -> bool:
        """Return whether the fallback became the best plan, for want of another. It is used up."""
        is_taken = self.best is None and self.offer(self.fallback)
        self.fallback = None
        return is_taken

    def update_bound(self, bound: float | None) -> None:
        """Take a lower bound that holds for the whole instance."""
        with self._lock:
            if bound is not None and max(bound, self.lowest_cost) > self._bound:
                self._bound = max(bound, self.lowest_cost)
                self._test_bound()
                self._log.add_progress(self.best_cost, self.bound)

    def take_infeasibility(self, proof: str | None) -> None:
        """Take the reason, if one is given, why the instance has no plan."""
        self.infeasible_because = proof or self.infeasible_because

    def take_claim(self, claim: SolverClaim) -> None:
        """Keep the boldest claim, since it is the one that a plan could refute."""
        if self.claim is None or claim.least_cost >= self.claim.least_cost:
            self.claim = claim
        self.test_claim(self.cost)

    def test_claim(self, checked_cost: float) -> None:
        claim = self.claim
        if claim and checked_cost + cost_tolerance(checked_cost) < claim.least_cost:
            cheapest = min(checked_cost, claim.refuted_by or math.inf)
            self.claim = claim._replace(refuted_by=cheapest)

    def _test_bound(self) -> None:
        """A bound above a checked plan is always a fault, so no bound is trusted after it."""
        if self.refuted_bound is None and self._bound > self.cost + cost_tolerance(self.cost):
            self.refuted_bound = self._bound
            fault = (
                f"the lower bound {self._bound:.12g} is wrong, since a checked plan costs "
                f"{self.cost:.12g}; a solver or a model is at fault, and no bound is given"
            )
            self._log.remark(fault)
            logger.warning("%s", fault)
