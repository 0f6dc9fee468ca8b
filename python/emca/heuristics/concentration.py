"""Heuristic concentration: Algorithm 7."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from emca.heuristics.greedy import CRITERIA, best_greedy, greedy_plan
from emca.heuristics.vlsn import restore_feasibility
from emca.problem.arrays import Ints
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.subproblems.context import Context
from emca.subproblems.kinds import Subproblem
from emca.subproblems.solving import solve_concentration, start_among, start_with

_REPAIR_SHARE = 0.3  # of the time left, for Algorithm 12 after each greedy


def concentration(instance: Instance, start: Plan | None, context: Context) -> None:
    """Solve the model on the sites that the four greedies choose."""
    # As published, the greedies give their sites alone, and the result may cost more than theirs.
    keeps_greedies = context.settings.is_on("warm_start")
    plans = []
    for criterion in CRITERIA:  # line 3
        plans.append(greedy_plan(instance, criterion, context, _REPAIR_SHARE))  # line 4
        if keeps_greedies:
            context.incumbent.offer(plans[-1])
    sites = union(plan.sites for plan in plans)  # line 5
    if keeps_greedies and context.spare_until and context.account.was_cut_short:
        _solve_or_resume_greedies(instance, sites, plans, context)
    else:
        solve_concentrated(instance, sites, context)  # lines 6 to 15


def solve_concentrated(instance: Instance, sites: Ints, context: Context) -> None:
    """Look among these sites alone; failing that, keep them all and add others."""
    if sites.size:
        start = start_among(instance, sites, context, best_greedy)
        among = Subproblem("concentration", instance, sites=sites, start=start)  # line 7
        plan = solve_concentration(among, context)  # line 8
        if context.incumbent.offer(plan):  # lines 9 and 10
            return
    last_resort = context.until_a_plan()
    if last_resort.budget_is_spent:
        return
    context.log.remark("no solution was found within the concentration set, so it was opened up")
    start = start_with(instance, sites, context, best_greedy)
    opened = Subproblem("concentration", instance, required=sites, start=start)  # line 12
    context.incumbent.offer(solve_concentration(opened, last_resort))  # line 13


def union(site_lists: Iterable[Ints]) -> Ints:
    return np.unique(np.concatenate([np.empty(0, dtype=int), *site_lists]))


def _solve_or_resume_greedies(
    instance: Instance, sites: Ints, partial_plans: list[Plan], context: Context
) -> None:
    """Line 3 was cut short. If the stage's time ends with no plan, it goes on in the spare time."""
    solve_concentrated(instance, sites, replace(context, spare_until=0))
    if context.incumbent.has_plan:
        return
    context = context.until_a_plan()
    for plan in partial_plans:
        if context.incumbent.offer(restore_feasibility(instance, plan, context)):
            return
    if not context.budget_is_spent:
        solve_concentrated(instance, sites, context)
