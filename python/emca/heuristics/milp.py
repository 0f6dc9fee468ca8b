"""The whole model, given to the solver as it is (Section 6.2.1)."""

from typing import Any

from emca.heuristics.greedy.stage import best_greedy
from emca.problem.attempts import strongest_plan
from emca.problem.checker import check, rounded
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.runs.claims import SolverClaim
from emca.runs.context import Context
from emca.subproblems.kinds import SILENT, Callbacks, Subproblem, SubproblemResult
from emca.subproblems.solving import solve_subproblem

_REFUTING_SECONDS = 5


def milp(instance: Instance, start: Plan | None, context: Context) -> Plan | None:
    if context.engine and context.engine.solver.is_users:
        start = None  # it takes none, and its claim about the model must come through
    whole = Subproblem("whole", instance, start=start)
    return solve_outright(whole, context, no_solution(context)).plan


def no_solution(context: Context) -> str:
    return f"{context.model.name if context.model else '(1)-(11)'} has no solution"


def solve_outright(subproblem: Subproblem, context: Context, if_none: str) -> SubproblemResult:
    """Solve with all threads, and take what is proven of the subproblem as proven of the run."""
    incumbent = context.incumbent
    on_bound = SILENT.on_bound if context.why_unproven else incumbent.update_bound
    callbacks = Callbacks(incumbent.offer, on_bound)
    found = solve_subproblem(subproblem, context.with_all_threads(), callbacks)
    if found.plan is not None:
        incumbent.offer(found.plan)
    conclude(subproblem, found, context, if_none)
    return found


def conclude(whole: Subproblem, found: SubproblemResult, context: Context, if_none: str) -> None:
    """Take a solver's bound or "infeasible" as the run's, or as a claim if it is no proof."""
    incumbent, has_none = context.incumbent, found.plan is None and found.is_final
    cutoff = context.engine and context.engine.solver.cutoff_option
    if cutoff and has_none:
        incumbent.met_users_cutoff = True
        incumbent.remark(
            f"{context.solver} found no plan below the cutoff {cutoff}; there may be dearer ones"
        )
    elif not context.why_unproven:
        if has_none:
            incumbent.infeasible_because = f"{context.solver} proved that {if_none}"
        incumbent.update_bound(found.bound)
    elif has_none or (found.bound or 0) > 0:
        bound = None if has_none else rounded(found.bound or 0)
        status: Any = "infeasible" if has_none else "optimal" if found.is_final else "bound"
        incumbent.take_claim(SolverClaim(status, bound))
        _try_to_refute(whole, context.with_time_limit(_REFUTING_SECONDS))


def _try_to_refute(whole: Subproblem, context: Context) -> None:
    """With plans that need no solver. They are not the method's, so the run does not keep them."""
    instance = whole.instance
    if context.time_is_up or context.model:
        return
    for plan in filter(None, (best_greedy(instance, context), strongest_plan(instance))):
        if whole.allows(plan) and (report := check(instance, plan.to_solution(instance))):
            context.incumbent.test_claim(report.cost)
