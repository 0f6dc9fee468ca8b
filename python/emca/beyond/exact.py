"""`exact`: the tree on the whole problem, with `memetic` for its plans."""

import time
from dataclasses import replace

from emca.beyond.memetic import evolve
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.subproblems.context import Context
from emca.tree.problem import TreeProblem
from emca.tree.solver import solve
from emca.tree.state import SearchState

_BREEDING = 0.3
_BREEDING_AGAIN = 0.5  # shares of the time left; the second, if there is no plan
_MEMETIC_PATIENCE = 4
_TIME_TO_REPORT = 0.03  # a share of the time left, so that the last bound is in before the end


def exact(instance: Instance, start: Plan | None, context: Context) -> None:
    incumbent = context.incumbent
    context.log.credit_tree()
    incumbent.update_bound(_capacity_bound(instance))
    state = SearchState(TreeProblem.whole(instance), lambda: context.time_is_up, context.jobs)
    state.on_plan = incumbent.offer
    state.on_bound = incumbent.update_bound
    began = time.monotonic()
    breeding_seconds = 0.0

    def breed(breeding: Context = context) -> None:
        nonlocal breeding_seconds
        before = time.monotonic()
        evolve(instance, incumbent.best, breeding.with_time_fraction(_BREEDING), _MEMETIC_PATIENCE)
        if incumbent.best is None and breeding is context:
            evolve(instance, None, breeding.with_time_fraction(_BREEDING_AGAIN), _MEMETIC_PATIENCE)
        breeding_seconds += time.monotonic() - before
        if incumbent.best is not None:
            state.offer(incumbent.best)

    def work_left() -> float:
        """Return the work that fits the time left, at the rate of work seen so far."""
        rate = (state.work + 1) / (time.monotonic() - began - breeding_seconds + 1)
        return rate * context.seconds_left * (1 - _TIME_TO_REPORT)

    if start is not None:
        state.offer(start)
    is_large = state.problem.is_large
    if is_large:  # no proof is in sight
        breed()
    elif start is None:
        breed(replace(context, settings=replace(context.settings, iterations=1, population=1)))
    solve(
        state, work_left, may_overrun=True, wants_bound=True, find_plans=None if is_large else breed
    )
    if state.is_finished and state.best is None:
        incumbent.take_infeasibility("an exhaustive search found no way to meet (2)-(8)")


def _capacity_bound(instance: Instance) -> float:
    """Return the cost of the peak traffic at the cheapest capacity, which is a first bound."""
    per_capacity = instance.gamma / (instance.capacity.max(axis=1) * (1 + 1e-6) + 1e-6)
    return float(per_capacity.min() * instance.traffic.sum(axis=0).max())
