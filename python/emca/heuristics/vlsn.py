"""Very large scale neighbourhood search: Algorithms 11 and 12."""

from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.subproblems.context import Context
from emca.subproblems.kinds import Neighbourhood, Subproblem, served
from emca.subproblems.solving import solve_feasibility_step, solve_vlsn_step


def vlsn(
    instance: Instance, start: Plan, context: Context, first_improvement: bool, sites: int = 1
) -> None:
    """Algorithm 11: move to a cheaper plan that differs in few sites, until there is none."""
    settings = context.settings
    plan = start  # line 4
    while True:  # line 6
        step = Subproblem(  # line 5
            "vlsn-fi" if first_improvement else "vlsn-sd",
            instance,
            around=settings.site_limits(settings.device_limits(plan), sites),  # (14) to (17)
            cutoff=settings.improving_cost(context.incumbent.cost_of(plan)),  # (18)
            start=plan,
        )
        better = solve_vlsn_step(step, context)  # line 7
        if better is None:  # lines 8, 10 and 11
            return
        plan = better  # line 9
        context.incumbent.offer(plan)


def restore_feasibility(instance: Instance, start: Plan, context: Context) -> Plan:
    """Algorithm 12: return the plan that serves all points, or that no step improves."""
    plan = start  # line 3
    while context.incumbent.price(plan) is None:  # lines 7 and 11
        around = context.settings.site_limits(Neighbourhood(plan), 1)  # (14) and (15)
        step = Subproblem("feasibility", instance, around=around, start=plan)
        found = solve_feasibility_step(step, context)  # line 8
        if found is None or served(found) <= served(plan):  # lines 9 and 13
            break
        plan = found  # line 10
    return plan
