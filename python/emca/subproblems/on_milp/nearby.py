"""A cheap look at a neighbour: only the stations near its move may change their devices.

It may miss an improvement, so it rules nothing out.
"""

import threading
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.subproblems.context import Context, Results
from emca.subproblems.kinds import Subproblem, SubproblemResult
from emca.subproblems.neighbours import solve_neighbours
from emca.subproblems.on_milp.formulation import formulation_of
from emca.subproblems.on_milp.relaxation import Relaxation
from emca.subproblems.quick_passes import NEAR_STATIONS, NearSites
from emca.subproblems.solving import slot_by_slot

_RELAXATION_SHARE = 0.6
_AMPLE = 100  # times a neighbour's limit


def solve_nearby(neighbours: Iterable[Subproblem], context: Context, seconds: float) -> Results:
    """Yield each neighbour's result with its far devices fixed.

    It is then solved whole only if that improves, and the stage has ample time.
    """
    nearby = _NearbyDevices()

    def solve(neighbour: Subproblem, worker: Context) -> SubproblemResult:
        worker = worker.with_time_limit(seconds)
        found = nearby.solve(neighbour, worker)
        if found.plan is None or context.seconds_left < _AMPLE * seconds:
            return found
        return worker.answerer.solve(replace(neighbour, start=found.plan), worker)

    return solve_neighbours(neighbours, context, seconds, lambda one: partial(solve, one))


class _NearbyDevices:
    """For the neighbours of one plan. Threads may share it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._near = NearSites()
        self._understatement: float | None = None

    def solve(self, neighbour: Subproblem, context: Context) -> SubproblemResult:
        assert neighbour.around and neighbour.sites is not None and neighbour.cutoff is not None
        instance = neighbour.instance
        current = neighbour.around.current
        devices = current.z(instance)
        devices[self._near.of(neighbour, NEAR_STATIONS)] = True
        relaxation = Relaxation(formulation_of(replace(neighbour, devices=devices)))
        cutoff = neighbour.cutoff - self._understated(instance, current, context)
        limited = context.with_time_fraction(_RELAXATION_SHARE)
        plans = [neighbour.start]
        if relaxed := relaxation.formulation.solve(limited, cutoff=cutoff)[1]:
            widened = relaxation.widen(relaxed)
            plans.append(slot_by_slot(instance, widened, context, context.answerer.solve, True))
        for plan in sorted(filter(None, plans), key=lambda plan: plan.cost(instance)):
            cost = context.incumbent.price(plan)
            if cost is not None and cost <= neighbour.cutoff and neighbour.allows(plan):
                return SubproblemResult("stopped", plan)
        return SubproblemResult("stopped")

    def _understated(self, instance: Instance, plan: Plan, context: Context) -> float:
        """Return what the relaxation leaves out of the plan's cost, and about of a neighbour's."""
        with self._lock:
            if self._understatement is None:
                same = Subproblem("neighbour", instance, plan.sites, plan.sites)
                whole = formulation_of(replace(same, devices=plan.z(instance)))
                relaxed = Relaxation(whole).formulation.solve(context)[0].objective
                self._understatement = max(0.0, plan.cost(instance) - relaxed) if relaxed else 0.0
            return self._understatement
