"""Local search with ILP: Algorithm 10."""

import math
from contextlib import closing

import numpy as np

from emca.heuristics.context import Context
from emca.heuristics.formulation import Formulation
from emca.heuristics.neighbourhood import Move, Screen, moves
from emca.heuristics.record import slack
from emca.heuristics.subproblem import solve_subproblem
from emca.heuristics.vlsn import MODELS, device_limits
from emca.problem.instance import Instance
from emca.problem.plan import Plan


def local_search(
    instance: Instance, start: Plan, context: Context, first_improvement: bool
) -> Plan:
    plan = start
    tried: set[Move] = set()
    while not context.expired:
        better = _improving_neighbour(instance, plan, tried, context, first_improvement)
        if better is None:
            break
        plan = better
    return plan


def _improving_neighbour(
    instance: Instance, plan: Plan, tried: set[Move], context: Context, first_improvement: bool
) -> Plan | None:
    settings = context.settings
    cutoff = plan.cost(instance) - settings.theta
    seconds = context.scaled(settings.neighbour_seconds, 30, floor=8)
    best, best_cost = None, math.inf

    def solve(move: Move, own: Context) -> Plan | None:
        if own.expired:
            return None
        # The cutoff never depends on other neighbours' answers, so neither does this answer.
        return solve_subproblem(
            _neighbour(instance, plan, move, context),
            own.within(seconds),
            cutoff=cutoff,
            worth_finishing=lambda bound: bound <= best_cost + slack(bound),
        ).plan

    # A move that failed on an earlier plan will probably fail again, so it waits until last.
    queue = sorted(moves(instance, plan), key=tried.__contains__)
    screen = Screen(instance, plan)
    candidates = [m for m in queue if not settings.screen or screen.may_improve(m, cutoff)]
    with closing(context.in_order(solve, candidates)) as neighbours:
        for move, neighbour in zip(candidates, neighbours, strict=False):
            if neighbour is None:
                continue
            cost = neighbour.cost(instance)
            if cost < best_cost - slack(cost):
                best, best_cost = neighbour, cost
                context.record.offer(neighbour)
            if first_improvement:
                tried.update(queue[: queue.index(move)])
                break
    return best


def _neighbour(instance: Instance, plan: Plan, move: Move, context: Context) -> Formulation:
    """EMCA_Concentrated with w fixed, and (16)-(17). A removed site stays, to count in (16)."""
    sites = move.applied_to(plan.sites)
    allowed = np.zeros(instance.gamma.shape, dtype=bool)
    allowed[sites] = True
    return Formulation(
        instance,
        MODELS,
        sites=np.union1d(plan.sites, sites),
        allowed=allowed,
        required=sites,
        current=plan,
        params=device_limits(context, plan),
        drop=("SitesLeaving", "SitesEntering", "Improvement"),
    )
