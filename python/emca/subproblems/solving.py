"""The heuristics' entry point to a solver: they state a subproblem, and get its result.

Whoever `--solver` names gives the answer, and the stage's statistics are kept here.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import tee

from emca.runs.context import Context
from emca.subproblems import on_milp, on_user_model
from emca.subproblems.kinds import SILENT, Callbacks, Subproblem, SubproblemResult
from emca.subproblems.linear_bounds import LinearBounds
from emca.subproblems.nearby import NearbyDevices
from emca.subproblems.neighbour_filter import NeighbourFilter

# Subproblems that are stated before the first of them is solved. It is the same for any number
# of jobs, so a cutoff that earlier results have shaped is too.
_AHEAD, _AHEAD_GROWTH = 16, 0.125
_Pending = Callable[[], SubproblemResult]
_PARTS_OF_WORK = 4
_AMPLE = 100  # times a neighbour's limit
_SCREENED = SubproblemResult("screened", work=4e-5)  # about what stating and screening one takes


def solve_subproblem(
    subproblem: Subproblem, context: Context, callbacks: Callbacks = SILENT
) -> SubproblemResult:
    """Solve within the context's budget. A plan has passed the checker, feasibility's aside."""
    return _counted(_solve(subproblem, context.budget_left, context, callbacks), context)


def solve_screened(
    subproblem: Subproblem, context: Context, screen: NeighbourFilter
) -> SubproblemResult:
    """As `solve_subproblem`, for one of many that are asked about the run's best plan in turn."""
    if _may_screen(context) and screen.rules_out(subproblem, context.incumbent.best):
        return _counted(_SCREENED, context)
    return solve_subproblem(subproblem, context)


def solve_subproblems(
    subproblems: Iterable[Subproblem],
    context: Context,
    seconds: float,
    share_among: int = 0,
    solve_one: Callable[[Subproblem, Context], SubproblemResult] | None = None,
) -> Generator[SubproblemResult, None, None]:
    """Answer `jobs` at once and in order, each within `seconds`, until the budget is spent.

    With `share_among`, their number, each is also held to a fair part of the budget.
    `solve_one` takes the place of the usual way to solve what the screen lets through.
    Closing the generator cancels the work in hand, so use it with `contextlib.closing`.
    """
    screen, bounds, budget = NeighbourFilter(), LinearBounds(), context.budget_left
    waiting: deque[_Pending | None] = deque()  # None stands for a screened one
    unanswered, numbered, is_screened = 0, enumerate(subproblems), _may_screen(context)
    shared, ahead = None, float(_AHEAD)
    if is_screened and context.counts_work and not share_among:
        from emca.subproblems.shared_bounds import SharedBounds  # which loads the tree

        # The first neighbours are the hardest, and gain most from each other's cutoffs.
        shared, ahead = SharedBounds(), 1

    def solve(n: int, subproblem: Subproblem, own: Context) -> SubproblemResult:
        if solve_one:
            return solve_one(subproblem, own.with_time_limit(seconds))
        # Most finish early, so each may take twice its even part of the time left. The work left
        # is known only once all before it are done, so there the parts are set at the outset.
        if context.counts_work:
            fair = budget * min(1, _PARTS_OF_WORK / max(1, share_among))
        elif is_screened and bounds.rule_out(subproblem, own.with_time_limit(seconds)):
            return SubproblemResult("proven")
        else:
            fair = own.seconds_left * min(1, 2 / max(1, (share_among - n) / context.jobs))
        return _solve(subproblem, min(seconds, fair), own)

    with context.workers() as submit:
        while not context.budget_is_spent:
            while (
                unanswered + 1 <= ahead
                and not context.time_is_up
                and (item := next(numbered, None))
            ):
                if is_screened and screen.rules_out(item[1]):
                    waiting.append(None)
                    continue
                job = shared and shared.job(item[1], min(seconds, budget))
                waiting.append(submit(job or partial(solve, *item)))
                unanswered += 1
            if not waiting:
                return
            wait = waiting.popleft()
            if wait:
                unanswered, ahead = unanswered - 1, min(_AHEAD, ahead + _AHEAD_GROWTH)
            yield _counted(wait() if wait else _SCREENED, context)


def solve_nearby(
    neighbours: Iterable[Subproblem], context: Context, seconds: float
) -> Generator[SubproblemResult, None, None]:
    """As `solve_subproblems`, but a neighbour is first solved with its far devices fixed.

    It is then solved whole only if that improves, and the stage has ample time.
    """
    nearby = NearbyDevices()

    def solve(neighbour: Subproblem, own: Context) -> SubproblemResult:
        found = nearby.solve(neighbour, own)
        if found.plan is None or context.seconds_left < _AMPLE * seconds:
            return found
        return on_milp.solve(replace(neighbour, start=found.plan), own)

    return solve_subproblems(neighbours, context, seconds, solve_one=solve)


def solve_proposed(
    subproblems: Iterable[Subproblem], context: Context, seconds: float
) -> Generator[SubproblemResult, None, None]:
    """As `solve_subproblems`, but a user's model is asked only where the thesis's finds a plan.

    The others are left undecided.
    """
    ours, theirs = tee(subproblems)
    proposals = (on_user_model.as_proposal(subproblem, context) for subproblem in theirs)
    with closing(solve_subproblems(proposals, on_user_model.proposing(context), seconds)) as solved:
        for proposed, subproblem in zip(solved, ours, strict=False):
            if proposed.plan is None:
                yield SubproblemResult("skipped")
            else:
                started = replace(subproblem, start=proposed.plan)
                yield solve_subproblem(started, context.with_time_limit(seconds))


def _may_screen(context: Context) -> bool:
    return context.settings.screen and context.model is None


def _solve(
    subproblem: Subproblem, limit: float, context: Context, callbacks: Callbacks = SILENT
) -> SubproblemResult:
    if subproblem.kind != "whole" and not context.settings.is_on("warm_start"):
        subproblem = replace(subproblem, start=None)
    # A sub-area and a step of Algorithm 12 only propose: sites, and a plan.
    if context.model and subproblem.kind not in ("area", "feasibility"):
        return on_user_model.solve(subproblem, context.with_time_limit(limit), callbacks)
    if not context.counts_work:
        return on_milp.solve(subproblem, context.with_time_limit(limit), callbacks)
    from emca.subproblems import on_tree  # a run on any other solver never loads the tree

    return on_tree.solve(subproblem, context, limit, callbacks)


def _counted(found: SubproblemResult, context: Context) -> SubproblemResult:
    context.statistics.add(found.status, found.work if context.counts_work else 0.0)
    return found
