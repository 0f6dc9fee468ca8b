"""A cheap look at a neighbour: only the stations near its move may change their devices.

It may miss an improvement, so it rules nothing out.
"""

import threading
from dataclasses import replace

import numpy as np

from emca.problem.arrays import Ints
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.runs.context import Context
from emca.subproblems import on_milp
from emca.subproblems.kinds import Subproblem, SubproblemResult
from emca.subproblems.models import formulation_of
from emca.subproblems.relaxation import Relaxation
from emca.subproblems.slot_by_slot import slot_by_slot

_NEAR_STATIONS = 4  # of each site that the move changes
_RELAXATION_SHARE = 0.6


class NearbyDevices:
    """For the neighbours of one plan. Threads may share it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._understatement: float | None = None

    def solve(self, neighbour: Subproblem, context: Context) -> SubproblemResult:
        assert neighbour.around and neighbour.sites is not None and neighbour.cutoff is not None
        instance, current = neighbour.instance, neighbour.around.current
        devices = current.z(instance)
        for site in np.setxor1d(current.sites, neighbour.sites).tolist():
            near = _by_overlap(instance, site)
            devices[site] = devices[near[current.device[near] != NONE][:_NEAR_STATIONS]] = True
        relaxation = Relaxation(formulation_of(replace(neighbour, devices=devices)))
        cutoff = neighbour.cutoff - self._understated(instance, current, context)
        own = context.with_time_fraction(_RELAXATION_SHARE)
        plans = [neighbour.start]
        if relaxed := relaxation.formulation.solve(own, cutoff=cutoff)[1]:
            plans += [
                slot_by_slot(instance, relaxation.widen(relaxed), context, on_milp.solve, True)
            ]
        for plan in sorted(filter(None, plans), key=lambda plan: plan.cost(instance)):
            cost = context.incumbent.price(plan)
            if cost is not None and cost <= neighbour.cutoff and neighbour.allows(plan):
                return SubproblemResult("stopped", plan)
        return SubproblemResult("stopped")

    def _understated(self, instance: Instance, plan: Plan, context: Context) -> float:
        """What the relaxation leaves out of the plan's cost, and about so of a neighbour's."""
        with self._lock:
            if self._understatement is None:
                same = Subproblem("neighbour", instance, plan.sites, plan.sites)
                whole = formulation_of(replace(same, devices=plan.z(instance)))
                relaxed = Relaxation(whole).formulation.solve(context)[0].objective
                self._understatement = max(0.0, plan.cost(instance) - relaxed) if relaxed else 0.0
            return self._understatement


def _by_overlap(instance: Instance, site: int) -> Ints:
    """The other sites that reach some of this site's points, those that reach most first."""
    settings, shared = instance.epsilon.size, np.zeros(len(instance.sites))
    for reach in (instance.cover, instance.serve):
        sites = reach.columns // settings
        weight = np.bincount(reach.rows[sites == site], minlength=len(reach))
        shared += np.bincount(sites, weight[reach.rows], len(shared))
    shared[site] = 0
    return np.argsort(-shared, kind="stable")[: np.count_nonzero(shared)]
