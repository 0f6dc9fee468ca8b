"""Local search with ILP: Algorithm 10."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from emca.heuristics.limits import device_limits, growing, improving_cost
from emca.heuristics.move_estimates import MoveEstimates
from emca.problem.arrays import Ints
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.runs.context import Context
from emca.runs.incumbent import cost_tolerance
from emca.subproblems.kinds import Subproblem, SubproblemResult
from emca.subproblems.solving import solve_nearby, solve_proposed, solve_subproblems

_SHORT_SHARE = 1 / 8  # of a neighbour's limit, in the first passes
_MANY_MOVES = 2000  # more than a solver gets through in a minute
_Solve = Callable[[Iterator[Subproblem], Context, float], Generator[SubproblemResult, None, None]]


class Move(NamedTuple):
    removed: int  # a site, or NONE
    added: int

    def applied_to(self, sites: Ints) -> Ints:
        moved = np.concatenate([sites[sites != self.removed], [self.added]])
        moved.sort()
        return moved[1:] if self.added == NONE else moved


def local_search(
    instance: Instance, start: Plan, context: Context, first_improvement: bool
) -> Plan:
    plan = start
    tried: dict[Move, float] = {}  # those that failed, with their scores then
    while better := _step(instance, plan, tried, context, first_improvement):
        plan = better
    return plan


def moves(instance: Instance, plan: Plan) -> list[Move]:
    """Every removal, swap and addition, by the change in the sites' cheapest installation cost."""
    price = np.append(instance.gamma.min(axis=1), 0)  # NONE indexes the 0
    removed = np.append(NONE, plan.sites)
    added = np.append(NONE, np.flatnonzero(plan.device == NONE))
    change = (price[added] - price[removed][:, None]).ravel()
    order = np.argsort(change, kind="stable")
    out, into = np.divmod(order[order != 0], len(added))
    return list(map(Move, removed[out].tolist(), added[into].tolist()))


def _step(
    instance: Instance,
    plan: Plan,
    tried: dict[Move, float],
    context: Context,
    first_improvement: bool,
) -> Plan | None:
    """Lines 5 to 12: the first or the best improving neighbour."""
    around, sites, cost_of = device_limits(plan, context), plan.sites, context.incumbent.cost_of
    best, cutoff = None, improving_cost(cost_of(plan), context)
    settings, estimates = context.settings, None
    # A move that failed on an earlier plan will probably fail again, so it waits until last.
    queue = moves(instance, plan)
    queue.sort(key=None if settings.plain_order else tried.__contains__)
    may_reorder = first_improvement and settings.screen
    may_reorder &= not (settings.plain_order or context.counts_work)
    if may_reorder and not context.model:
        estimates = MoveEstimates(instance, plan)
        # A move whose score has changed since it failed is near a change, and is as good as new.
        is_sure, score = estimates.is_sure, estimates.score
        queue.sort(
            key=lambda move: (not is_sure(move), tried.get(move) == score(move), -score(move))
        )

    def neighbours(chosen: list[Move]) -> Iterator[Subproblem]:
        for move in chosen:
            fixed, start = move.applied_to(sites), estimates and estimates.start(move)
            start = start if start and cost_of(start) <= cutoff else None
            yield Subproblem("neighbour", instance, fixed, fixed, around, cutoff, start)

    for solve, seconds in _passes(context, may_reorder, len(queue)):
        decided, chosen = set(), queue
        if estimates and solve is solve_nearby:
            chosen = [move for move in queue if move in estimates]
        with closing(solve(neighbours(chosen), context, seconds)) as solved:
            for move, found in zip(chosen, solved, strict=False):
                if found.plan and (best is None or cost_of(found.plan) <= cutoff):
                    best, cost = found.plan, cost_of(found.plan)
                    context.incumbent.offer(best)
                    if first_improvement:
                        break
                    # A tie goes to the first.
                    cutoff = cost - 2 * cost_tolerance(cost) if cost else -1e-6
                elif first_improvement:
                    tried[move] = estimates.score(move) if estimates else 0
                if found.is_final:
                    decided.add(move)
        if best is not None:
            return best
        if not (queue := [move for move in queue if move not in decided]):
            context.statistics.local_optimum = True
            break
    return None


def _passes(context: Context, may_reorder: bool, move_count: int) -> Iterator[tuple[_Solve, float]]:
    """Each takes the neighbours that are still undecided. The order is open, so cheap ones lead."""
    limit = context.scaled(context.settings.neighbour_seconds, 30, 8)
    if may_reorder and context.model:
        yield solve_proposed, limit
    elif may_reorder:
        short = context.settings.neighbour_seconds or _SHORT_SHARE * limit
        if move_count > _MANY_MOVES:
            yield solve_nearby, short
        if short < limit:
            yield solve_subproblems, short
    for seconds in growing(limit, context):
        yield solve_subproblems, seconds
