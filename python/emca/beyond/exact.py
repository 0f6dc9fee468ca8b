"""`exact`: the tree on the whole problem, with heuristics for its plans."""

import time
from collections.abc import Callable
from dataclasses import replace

from emca.beyond.memetic import evolve
from emca.beyond.pricing import listing_state
from emca.beyond.repair import repair
from emca.heuristics.concentration import concentration
from emca.heuristics.local_search import local_search
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.subproblems.context import Context
from emca.subproblems.on_user_model.incumbent import ModelIncumbent
from emca.subproblems.on_user_model.restriction import RestrictionAnswerer
from emca.subproblems.run_log import StageAccount
from emca.tree.problem import TreeProblem
from emca.tree.solver import search_kernel, solve
from emca.tree.state import SearchState

# Shares of the time left.
_HEURISTIC = 0.3
_HEURISTIC_AGAIN = 0.5  # if there is still no plan
_CONCENTRATION = 0.1
_KERNEL = 0.2
_MEMETIC_PATIENCE = 4
_NEAR = 0.02  # within this gap, a local search on a model costs more time than it saves
_TIME_TO_REPORT = 0.03  # a share of the time left, so that the last bound is in before the end


def exact(instance: Instance, start: Plan | None, context: Context) -> None:
    incumbent = context.incumbent
    answerer = context.answerer
    context.log.credit_tree()
    incumbent.update_bound(_capacity_bound(instance))
    state: SearchState
    if isinstance(answerer, RestrictionAnswerer):
        state = listing_state(answerer, context)
        heuristic = _search_on_model
    else:
        state = SearchState(TreeProblem.whole(instance), lambda: context.time_is_up, context.jobs)
        state.on_plan = incumbent.offer
        heuristic = _breed
    state.on_bound = incumbent.update_bound
    began = time.monotonic()
    heuristic_seconds = 0.0

    def find_plans(search: Callable[[Instance, Context], None] = heuristic) -> None:
        nonlocal heuristic_seconds
        before = time.monotonic()
        search(instance, context)
        heuristic_seconds += time.monotonic() - before
        if incumbent.best is not None:
            state.offer_solution(incumbent.best)

    def work_left() -> float:
        """Return the work that fits the time left, at the rate of work seen so far."""
        rate = (state.work + 1) / (time.monotonic() - began - heuristic_seconds + 1)
        return rate * context.seconds_left * (1 - _TIME_TO_REPORT)

    if start is not None:
        state.offer_solution(start)
    is_large = state.problem.is_large
    if answerer.model is not None:
        search_kernel(state, _KERNEL * work_left())
    elif start is None and not is_large:
        find_plans(_breed_once)
    if is_large:  # no proof is in sight
        find_plans()
    later = None if is_large else find_plans
    solve(state, work_left, may_overrun=True, wants_bound=True, find_plans=later)
    if state.is_finished and state.best is None:
        rows = f"the constraints of {answerer.model.name}" if answerer.model else "(2)-(8)"
        incumbent.take_infeasibility(f"an exhaustive search found no way to meet {rows}")


def _breed_once(instance: Instance, context: Context) -> None:
    quick = replace(context, settings=replace(context.settings, iterations=1, population=1))
    evolve(instance, None, quick.with_time_fraction(_HEURISTIC), _MEMETIC_PATIENCE)


def _breed(instance: Instance, context: Context) -> None:
    incumbent = context.incumbent
    evolve(instance, incumbent.best, context.with_time_fraction(_HEURISTIC), _MEMETIC_PATIENCE)
    if incumbent.best is None:
        evolve(instance, None, context.with_time_fraction(_HEURISTIC_AGAIN), _MEMETIC_PATIENCE)


def _search_on_model(instance: Instance, context: Context) -> None:
    """Look for plans by methods that honour the user's model, as `memetic` does not."""
    incumbent = context.incumbent
    assert isinstance(incumbent, ModelIncumbent)
    if not incumbent.has_other_rows:  # the tree's own searches honour it
        return
    context = replace(context, account=StageAccount())  # a local optimum is not this stage's end
    if incumbent.best is None:
        concentration(instance, None, context.with_time_fraction(_CONCENTRATION))
    if incumbent.best is None:
        repair(instance, None, context.with_time_fraction(_HEURISTIC_AGAIN))
    if incumbent.best is not None and incumbent.cost > (1 + _NEAR) * (incumbent.bound or 0):
        searching = context.with_time_fraction(_HEURISTIC)
        local_search(instance, incumbent.best, searching, first_improvement=True)


def _capacity_bound(instance: Instance) -> float:
    """Return the cost of the peak traffic at the cheapest capacity, which is a first bound."""
    per_capacity = instance.gamma / (instance.capacity.max(axis=1) * (1 + 1e-6) + 1e-6)
    return float(per_capacity.min() * instance.traffic.sum(axis=0).max())
