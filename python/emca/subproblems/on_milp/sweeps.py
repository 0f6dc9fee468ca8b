"""A better plan for EMCA_Concentrated, by fix-and-optimise: one window of sites at a time.

A *sweep* solves the window around each station, in the busiest slot. When a sweep gains nothing,
the windows grow. This proves nothing, but it gives the whole relaxation a good start, and on a
large instance a far better plan than that finds in the time.
"""

from collections.abc import Callable, Iterator

import numpy as np

from emca.problem.arrays import Ints
from emca.problem.plan import NONE, Plan
from emca.problem.reduction import hardest_slots
from emca.subproblems.context import Context
from emca.subproblems.kinds import BestSoFar, Subproblem, SubproblemResult, cost_tolerance
from emca.subproblems.on_milp.formulation import formulation_of
from emca.subproblems.on_milp.relaxation import Relaxation
from emca.subproblems.on_milp.size import is_dense
from emca.subproblems.solving import slot_by_slot
from emca.subproblems.windows import Window, busiest_day, by_overlap

_FEW_SITES = 40  # among so many, the whole relaxation is quicker than a sweep
_FIRST_SITES = 8  # of a window
_GROWTH = 1.7
_MOST_SHARE = 0.4  # of the subproblem's sites, in one window
_SWEEPS_SHARE = 0.85  # of the time, which leaves enough for the other slots
_WINDOW_SHARE = 0.2  # of the time left


def improve_by_windows(
    best: BestSoFar, context: Context, solve_slot: Callable[[Subproblem, Context], SubproblemResult]
) -> None:
    """Offer `best` what the sweeps make of its plan. `solve_slot` finds the levels in one slot."""
    subproblem = best.subproblem
    instance = subproblem.instance
    sites = np.arange(len(instance.sites)) if subproblem.sites is None else subproblem.sites
    sizes = list(_window_sizes(len(sites)))
    hardest = hardest_slots(instance)
    # A plan for the busiest slot has to serve the others. Where it is dense, nothing is far away.
    if best.plan is None or not sizes or len(hardest) > 1 or is_dense(instance.restricted(sites)):
        return
    start = best.plan.in_slots(hardest)
    sweeps = _Sweeps(subproblem, sites, start)
    limited = context.with_time_fraction(_SWEEPS_SHARE)
    for size in sizes:
        while sweeps.sweep(size, limited):
            best.consider(sweeps.all_day())
    if sweeps.plan is not start:
        best.consider(slot_by_slot(instance, sweeps.all_day(), context, solve_slot, True))


def _window_sizes(site_count: int) -> Iterator[int]:
    size = _FIRST_SITES
    while site_count > _FEW_SITES and size <= _MOST_SHARE * site_count:
        yield size
        size = round(size * _GROWTH)


class _Sweeps:
    """A plan of the busiest slot, and the windows that are known to gain nothing on it."""

    def __init__(self, subproblem: Subproblem, sites: Ints, plan: Plan) -> None:
        self.plan = plan
        self._subproblem = subproblem
        self._sites = sites
        self._day = busiest_day(subproblem.instance)
        self._tried: set[tuple[bytes, ...]] = set()

    def all_day(self) -> Plan:
        return self.plan.in_slots([0] * len(self._subproblem.instance.slots))

    def sweep(self, size: int, context: Context) -> bool:
        """Return whether windows of so many sites improved the plan. The dearest stations lead."""
        before = self.plan
        prices = self._day.gamma[before.sites, before.device[before.sites]]
        for station in before.sites[np.argsort(-prices, kind="stable")].tolist():
            if self.plan.device[station] != NONE and not context.time_is_up:
                near = by_overlap(self._day, station)
                free = np.append(station, near[np.isin(near, self._sites)][: size - 1])
                self._improve(np.sort(free), context.with_time_fraction(_WINDOW_SHARE))
        return self.plan is not before

    def _improve(self, free: Ints, context: Context) -> None:
        window = Window(self._day, self.plan, free)
        if _state(free, window) in self._tried:
            return
        # With one slot, bound.mod has the plans of the thesis's model.
        model = Relaxation(formulation_of(window.part_of(self._subproblem))).formulation
        found = model.solve(context, window.start)[1]
        cost = window.start.cost(window.instance)
        if found is not None and found.cost(window.instance) < cost - cost_tolerance(cost):
            self.plan = window.merged(found)
            window = Window(self._day, self.plan, free)
        self._tried.add(_state(free, window))


def _state(free: Ints, window: Window) -> tuple[bytes, ...]:
    """Return what tells a window from another: its sites, and how their stations run."""
    start = window.start
    parts = free, window.sites, start.device, start.level[start.sites]
    return tuple(part.tobytes() for part in parts)
