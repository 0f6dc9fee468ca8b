"""A greedy as a stage: Algorithm 2, and Algorithm 12 if that leaves a point unserved."""

from emca.heuristics.feasibility import restore_feasibility
from emca.heuristics.greedy.construct import CRITERIA, construct
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.runs.context import Context


def greedy(
    instance: Instance,
    start: Plan | None,
    context: Context,
    criterion: int,
    repair_share: float = 1,
    is_kept: bool = True,
) -> Plan:
    """The plan is partial if Algorithm 12 fails too, in its share of the time."""
    plan, complete, _ = construct(instance, criterion, lambda: context.time_is_up)
    if not complete:
        is_alone = repair_share == 1
        repair = context.until_a_plan() if is_alone else context.with_budget_fraction(repair_share)
        plan = restore_feasibility(instance, plan, repair)
    if is_kept:
        context.incumbent.offer(plan)
    return plan


def best_greedy(
    instance: Instance, context: Context, criteria: tuple[int, ...] = CRITERIA
) -> Plan | None:
    """The cheapest complete greedy plan, as a start for a solver."""
    built = (construct(instance, criterion, lambda: context.time_is_up) for criterion in criteria)
    plans = [construction.plan for construction in built if construction.complete]
    return min(plans, key=lambda plan: plan.cost(instance), default=None)
