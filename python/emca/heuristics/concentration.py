"""Heuristic concentration: Algorithm 7."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from emca.heuristics.feasibility import restore_feasibility
from emca.heuristics.greedy.construct import CRITERIA
from emca.heuristics.greedy.stage import best_greedy, greedy
from emca.problem.arrays import Ints
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.runs.context import Context
from emca.subproblems.kinds import Callbacks, Subproblem
from emca.subproblems.solving import solve_subproblem

_REPAIR_SHARE = 0.3


def concentration(instance: Instance, start: Plan | None, context: Context) -> Plan | None:
    # As published, the greedies give their sites alone, and the result may cost more than theirs.
    is_kept = context.settings.is_on("warm_start")
    plans = [greedy(instance, None, context, n, _REPAIR_SHARE, is_kept) for n in CRITERIA]
    sites = union(plan.sites for plan in plans)
    was_cut_short = context.statistics.stopped or context.statistics.skipped
    if not (context.spare_until and is_kept and was_cut_short):
        return solve_concentrated(instance, sites, context)
    found = solve_concentrated(instance, sites, replace(context, spare_until=0))
    return found if context.incumbent.has_plan else _go_on(instance, plans, context.until_a_plan())


def _go_on(instance: Instance, partial_plans: list[Plan], context: Context) -> Plan | None:
    """Algorithm 12 had only a share of the time, so the greedies go on with it in their order."""
    for plan in partial_plans:
        if context.incumbent.offer(restore_feasibility(instance, plan, context)):
            return context.incumbent.best
    if context.budget_is_spent:
        return None
    return solve_concentrated(instance, union(plan.sites for plan in partial_plans), context)


def union(site_lists: Iterable[Ints]) -> Ints:
    return np.unique(np.concatenate([np.empty(0, dtype=int), *site_lists]))


def solve_concentrated(instance: Instance, sites: Ints, context: Context) -> Plan | None:
    """Lines 7 to 13: look among these sites alone; failing that, keep them all and add others."""
    incumbent, is_warm = context.incumbent, context.settings.is_on("warm_start")

    def solve(subproblem: Subproblem, share: float, context: Context = context) -> Plan | None:
        limit = context.settings.concentrated_seconds
        if limit is None:
            # With no later stage to leave time for, there is no reason to shrink the limit.
            limit = 600 if context.may_use_all_time else context.scaled(None, 600, floor=20)
        own = context.with_budget_fraction(share).with_budget(limit)
        plan = solve_subproblem(subproblem, own, Callbacks(incumbent.offer)).plan
        return plan if plan and incumbent.offer(plan) else None

    if sites.size:
        start = incumbent.best if is_warm else None
        if is_warm and (start is None or not np.isin(start.sites, sites).all()):
            start = _greedy_among(instance, sites, context)
        # Without a start the second branch may be needed, and must get its turn.
        plan = solve(Subproblem("concentration", instance, sites, start=start), 1 if start else 0.5)
        if plan is not None:
            return plan
    last_resort = context.until_a_plan()
    if last_resort.budget_is_spent:
        return None
    incumbent.remark("no solution was found within the concentration set, so it was opened up")
    known = (incumbent.best or best_greedy(instance, context)) if is_warm else None
    start = _with_idle_stations(instance, known, sites)
    return solve(Subproblem("concentration", instance, required=sites, start=start), 1, last_resort)


def _greedy_among(instance: Instance, sites: Ints, context: Context) -> Plan | None:
    found = best_greedy(instance.restricted(sites), context)
    return found and found.within(instance, sites)


def _with_idle_stations(instance: Instance, plan: Plan | None, sites: Ints) -> Plan | None:
    if plan is None:
        return None
    plan = plan.copy()
    idle = sites[plan.device[sites] == NONE]
    plan.device[idle], plan.level[idle] = instance.gamma[idle].argmin(axis=1), instance.shape[2] - 1
    return plan
