"""VLSN for feasibility: Algorithm 12."""

from emca.heuristics.limits import growing, site_limits, step_seconds
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.runs.context import Context
from emca.subproblems.kinds import Neighbourhood, Subproblem, served
from emca.subproblems.solving import solve_subproblem


def restore_feasibility(instance: Instance, start: Plan, context: Context) -> Plan:
    """Serve more points with each step, until all are served or a step gains nothing."""
    plan = start
    while context.incumbent.price(plan) is None and (better := _step(instance, plan, context)):
        plan = better
    return plan


def _step(instance: Instance, plan: Plan, context: Context) -> Plan | None:
    """Line 8: EMCA_FEASIBILITY."""
    around = site_limits(Neighbourhood(plan), context, 1)
    step = Subproblem("feasibility", instance, around=around, start=plan)
    for seconds in growing(step_seconds(context), context):
        found = solve_subproblem(step, context.with_budget(seconds))
        if served(found.plan) > served(plan):
            return found.plan
        if found.is_final:
            break
    return None
