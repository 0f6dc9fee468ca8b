"""Power levels for given stations. With the devices fixed, each slot is a subproblem of its own."""

from collections.abc import Callable

from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.problem.reduction import alike_slots, dominates
from emca.runs.context import Context
from emca.subproblems.kinds import Neighbourhood, Subproblem, SubproblemResult

_SLOT_SHARE = 0.7  # of what is left: the busier a slot, the harder


def slot_by_slot(
    instance: Instance,
    plan: Plan,
    context: Context,
    solve: Callable[[Subproblem, Context], SubproblemResult],
    from_busiest: bool = False,
) -> Plan | None:
    """Solve each slot, starting from the plan's own levels. None if some slot gets no solution.

    With `from_busiest`, only the busiest slot of the plan is taken as given and solved already.
    """
    plan = plan.copy()
    groups = alike_slots(instance) if plan.sites.size else []
    for n in range(from_busiest, len(groups)):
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
        plan.level[:, groups[n]], plan.server[:, groups[n]] = found.level, found.server
    return plan


def one_slot(instance: Instance, slot: int, start: Plan) -> Subproblem:
    """The levels in one slot, for the devices of a plan of that slot alone."""
    sites, same_devices = start.sites, Neighbourhood(start, devices_out=0, devices_in=0)
    return Subproblem(
        "neighbour", instance.in_slots([slot]), sites, sites, same_devices, start=start
    )
