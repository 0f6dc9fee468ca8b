"""EMCA_FEASIBILITY on a MILP solver: near the unserved points first, then whole."""

from dataclasses import replace

import numpy as np

from emca.problem.plan import NONE, Plan
from emca.problem.reduction import dominates, hardest_slots
from emca.subproblems.context import Context
from emca.subproblems.kinds import Subproblem, SubproblemResult, served
from emca.subproblems.on_milp.formulation import Formulation, formulation_of
from emca.subproblems.on_milp.size import is_affordable

_NEAR_SITES = 12


def solve(subproblem: Subproblem, context: Context) -> SubproblemResult:
    whole = formulation_of(subproblem)
    found = None
    if context.settings.screen and whole.current is not None:
        found = _solve_near_unserved(whole, whole.current, context.with_time_fraction(0.5))
    # No step can do better than serve every point.
    if found is not None and served(found) == found.server.size:
        return SubproblemResult("proven", found)
    if not is_affordable(whole.part, context):
        return SubproblemResult("stopped" if found or context.time_is_up else "skipped", found)
    outcome, plan = whole.solve(context, found or subproblem.start)
    is_proven = outcome.status in ("optimal", "infeasible")
    return SubproblemResult("proven" if is_proven else "stopped", max(found, plan, key=served))


def _solve_near_unserved(whole: Formulation, plan: Plan, context: Context) -> Plan | None:
    """Return the step's plan on the hardest slots, with changes only near an unserved point."""
    instance = whole.instance
    unserved = np.flatnonzero((plan.server == NONE).any(axis=1))
    near = np.unique([j for i in unserved for j in instance.closest_sites(i)[:_NEAR_SITES]])
    if not near.size:
        return None
    allowed = plan.z(instance)
    allowed[near] = True
    hardest = hardest_slots(instance)
    part = replace(
        whole,
        instance=instance.in_slots(hardest),
        sites=np.union1d(plan.sites, near),
        allowed=allowed,
    )
    if not is_affordable(part.part, context):
        return None
    found = part.solve(context, plan.in_slots(hardest))[1]
    if found is None:
        return None
    like = [
        next(n for n, t in enumerate(hardest) if dominates(instance, t, slot))
        for slot in range(len(instance.slots))
    ]
    return found.in_slots(like)
