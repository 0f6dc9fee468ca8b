"""The heuristics' entry points: they state a subproblem, and get its result.

The run's answerer does the solving. Here a subproblem gets its time limit and its start, and is
entered in the stage's account.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from emca.problem.arrays import Ints
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.problem.reduction import alike_slots, dominates
from emca.subproblems.context import AHEAD, Context, Job, Results
from emca.subproblems.kinds import (
    SILENT,
    Callbacks,
    Neighbourhood,
    Subproblem,
    SubproblemResult,
    served,
)

Greedy = Callable[[Instance, Context], Plan | None]  # gives a solver its start
SCREENED = SubproblemResult("screened", work=4e-5)  # about what stating and screening one takes
_AHEAD_GROWTH = 0.125  # with each answer
_LIMIT_GROWTH = 3  # with each retry
_PARTS_OF_WORK = 4  # even parts of the work, that one sub-area may take
_SLOT_SHARE = 0.7  # of what is left: the busier a slot, the harder


def solve_subproblem(
    subproblem: Subproblem, context: Context, callbacks: Callbacks = SILENT
) -> SubproblemResult:
    """Return the result within the budget. A plan has passed the checker, feasibility's aside."""
    return context.counted(context.answer(subproblem, context.budget_left, callbacks))


def solve_concentration(subproblem: Subproblem, context: Context) -> Plan | None:
    """Return the plan of EMCA_Concentrated. The incumbent hears of each one on the way."""
    # With no later stage to leave time for, there is no reason to shrink the limit.
    run_seconds = math.inf if context.may_use_all_time else context.time_limit
    if subproblem.sites is not None and subproblem.start is None:
        context = context.with_budget_fraction(0.5)  # the second branch may be needed
    context = context.with_budget(context.settings.limit("concentrated_seconds", run_seconds))
    subproblem = replace(subproblem, gap=context.settings.gap(run_seconds))
    found = context.answer(subproblem, context.budget_left, Callbacks(context.incumbent.offer))
    if found.has_ended_at_gap:  # it is neither proven nor cut short
        context.log.remark(f"concentration ended within concentrated_gap={subproblem.gap:g}")
        return found.plan
    return context.counted(found).plan


def start_among(instance: Instance, sites: Ints, context: Context, greedy: Greedy) -> Plan | None:
    """Return a start that uses none but these sites."""
    if not context.settings.is_on("warm_start"):
        return None
    best = context.incumbent.best
    if best is not None and np.isin(best.sites, sites).all():
        return best
    found = greedy(instance.restricted(sites), context)
    return found and found.within(instance, sites)


def start_with(instance: Instance, sites: Ints, context: Context, greedy: Greedy) -> Plan | None:
    """Return a start that uses all these sites, some of them for stations that sleep all day."""
    if not context.settings.is_on("warm_start"):
        return None
    if (plan := context.incumbent.best or greedy(instance, context)) is None:
        return None
    plan = plan.copy()
    idle = sites[plan.device[sites] == NONE]
    plan.device[idle] = instance.gamma[idle].argmin(axis=1)
    plan.level[idle] = instance.shape[2] - 1
    return plan


def solve_vlsn_step(step: Subproblem, context: Context) -> Plan | None:
    """Return a plan within the step's cutoff. The incumbent hears of each one on the way."""
    callbacks = Callbacks(context.incumbent.offer)
    for seconds in growing_limits(context.limit("vlsn_seconds"), context):
        found = solve_subproblem(step, context.with_budget(seconds), callbacks)
        if found.plan is not None:
            return found.plan
        if found.is_final:
            context.account.local_optimum = True
            break
    return None


def solve_feasibility_step(step: Subproblem, context: Context) -> Plan | None:
    """Return the step's plan, from the first attempt that gains on its start, or else the last."""
    # A user's model may reject a plan that serves every point, and no step can serve more.
    if step.start is not None and served(step.start) == step.start.server.size:
        return None
    plan = None
    for seconds in growing_limits(context.limit("vlsn_seconds"), context):
        found = solve_subproblem(step, context.with_budget(seconds))
        plan = found.plan
        if found.is_final or served(plan) > served(step.start):
            break
    return plan


def growing_limits(seconds: float, context: Context) -> Iterator[float]:
    """Yield a step's limit. With `retry`, longer ones follow, up to all that the stage has left."""
    while not context.budget_is_spent:
        is_last = seconds >= context.budget_left
        yield seconds
        if is_last or not context.settings.is_on("retry"):
            return
        seconds *= _LIMIT_GROWTH


def solve_areas(areas: Iterable[Instance], count: int, context: Context, greedy: Greedy) -> Results:
    """Yield the result of EMCA_Restricted on each of at most `count` sub-areas."""
    seconds = context.limit("area_seconds")
    budget = context.budget_left

    def solve(n: int, area: Subproblem, worker: Context) -> SubproblemResult:
        # Most finish early, so each may take twice its even part of the time left. The work left
        # is known only once all before it are done, so there the parts are set at the outset.
        if context.settings.area_seconds:
            fair = budget
        elif context.answerer.budget_is_work:
            fair = budget * min(1, _PARTS_OF_WORK / count)
        else:
            fair = worker.seconds_left * min(1, 2 * context.jobs / (count - n))
        return worker.answer(area, min(seconds, fair))

    def jobs() -> Iterator[Job]:
        for n, area in enumerate(areas):
            start = greedy(area, context) if context.settings.is_on("warm_start") else None
            yield partial(solve, n, Subproblem("area", area, start=start))

    return solve_in_order(jobs(), context)


def solve_in_order(jobs: Iterator[Job | None], context: Context, ahead: float = AHEAD) -> Results:
    """Yield each job's result in order, while the next are solved, until the budget is spent.

    None stands for a subproblem that was screened. `ahead` are stated before the first is answered.
    Closing the generator cancels the work in hand, so use it with `contextlib.closing`.
    """
    waiting: deque[Callable[[], SubproblemResult] | None] = deque()
    unanswered = 0
    with context.workers() as submit:
        while not context.budget_is_spent:
            while unanswered + 1 <= ahead and not context.time_is_up:
                try:
                    job = next(jobs)
                except StopIteration:
                    break
                waiting.append(job and submit(job))
                if job:
                    unanswered += 1
            if not waiting:
                return
            if wait := waiting.popleft():
                unanswered -= 1
                ahead = min(AHEAD, ahead + _AHEAD_GROWTH)
            yield context.counted(wait() if wait else SCREENED)


def slot_by_slot(
    instance: Instance,
    plan: Plan,
    context: Context,
    solve: Callable[[Subproblem, Context], SubproblemResult],
    from_busiest: bool = False,
) -> Plan | None:
    """Return the best levels for the plan's devices, or None if some slot gets no solution.

    With the devices fixed, each slot is a subproblem of its own, and starts from the plan's levels.
    With `from_busiest`, only the busiest slot of the plan is taken as given and solved already.
    """
    plan = plan.copy()
    groups = alike_slots(instance) if plan.sites.size else []
    for n in range(1 if from_busiest else 0, len(groups)):
        slot = like = groups[n][0]
        if from_busiest:
            harder = (t for t, *_ in reversed(groups[:n]) if dominates(instance, t, slot))
            like = next(harder, groups[0][0])
        start = plan.in_slots([like])
        share = 1 if n == len(groups) - 1 else _SLOT_SHARE
        found = solve(one_slot(instance, slot, start), context.with_budget_fraction(share)).plan
        if found is None and not dominates(instance, like, slot):
            return None
        found = found or start
        plan.level[:, groups[n]] = found.level
        plan.server[:, groups[n]] = found.server
    return plan


def one_slot(instance: Instance, slot: int, start: Plan) -> Subproblem:
    """Return the subproblem of the levels in one slot, for the devices of a plan of that slot."""
    sites = start.sites
    same_devices = Neighbourhood(start, devices_out=0, devices_in=0)
    part = instance.in_slots([slot])
    return Subproblem("neighbour", part, sites, sites, same_devices, start=start)


def solve_past_tolerance(
    solve: Callable[[Subproblem, Context, Callbacks], SubproblemResult],
    subproblem: Subproblem,
    context: Context,
    callbacks: Callbacks,
) -> SubproblemResult:
    """Return what `solve` finds. If its point met (18) only by a tolerance, the optimum decides."""
    found = solve(subproblem, context, callbacks)
    if found.is_borderline and not context.time_is_up:
        return solve(replace(subproblem, kind="vlsn-sd"), context, callbacks)
    return found
