"""Large neighbourhood search: solve some nearby sites of the best plan anew, the rest fixed."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from emca.problem.arrays import Ints
from emca.problem.plan import NONE, Plan
from emca.problem.reduction import alike_slots
from emca.tree.geography import SiteMap
from emca.tree.problem import TreeProblem
from emca.tree.search import Search, SearchStatus
from emca.tree.state import SearchState

_FIRST_STATIONS = 3  # in a neighbourhood; one more whenever a whole round of them gains nothing
_RING = 2  # times as many stations around them may change their levels
_ROOT_ITERATIONS = 60
_SOLVE_WORK = 0.03  # work units for a neighbourhood, times the square of its stations


def improve_by_lns(
    state: SearchState, outward_from: Callable[[int], Ints] | None = None
) -> Iterator[None]:
    """Improve the best plan, with a pause after each neighbourhood.

    It ends once the neighbourhoods would be half the network. `outward_from` gives a site and then
    those around it, by default the nearest first.
    """
    instance = state.problem.instance
    outward_from = outward_from or SiteMap(instance).outward_from
    stations = _FIRST_STATIONS
    settled = np.zeros(len(instance.sites), dtype=bool)  # as a centre, at this size
    while (plan := state.best) is not None and 2 * stations <= len(plan.sites):
        waiting = plan.sites[~settled[plan.sites]]
        if not waiting.size:
            stations += 1
            settled[:] = False
            continue
        outward = outward_from(waiting[0])
        within = np.cumsum(plan.device[outward] != NONE)
        free = outward[within <= stations]
        ring = outward[within <= _RING * stations]
        solve_part(state, plan, free, ring, _SOLVE_WORK * stations**2)
        settled[outward[within <= (stations + 2) // 3]] = True
        if state.best is not None and (state.best.device != plan.device).any():
            settled[free] = False
        yield


def _restrict(problem: TreeProblem, plan: Plan, free: Ints, ring: Ints) -> TreeProblem:
    allowed = plan.z(problem.instance)
    allowed[free] = problem.allowed[free]
    required = plan.device != NONE
    required[free] = problem.required[free]
    fixed_level = plan.level.copy()
    for group in alike_slots(problem.instance):
        fixed_level[:, group] = plan.level[:, group[:1]]
    fixed_level[ring] = NONE
    return replace(problem, allowed=allowed, required=required, fixed_level=fixed_level)


def solve_part(state: SearchState, plan: Plan, free: Ints, ring: Ints, work: float) -> None:
    """Look for better plans that differ in devices only at `free`, and in levels only at `ring`."""
    restricted = _restrict(state.problem, plan, free, ring)
    with Search(restricted, state.threads, state.must_stop) as search:
        if search.bound_root(state.cutoff, _ROOT_ITERATIONS) < state.cutoff:
            search.restart(state.cutoff)
            while search.advance(state.cutoff, work, work / 4) == SearchStatus.FOUND_PLAN:
                state.offer(search.last_plan())
        state.work += search.work
