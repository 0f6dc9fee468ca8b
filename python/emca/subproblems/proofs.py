"""What a solver's word on the whole problem is worth: a proof, or only a claim."""

from emca.problem.checker import rounded
from emca.subproblems.claims import SolverClaim
from emca.subproblems.context import Context
from emca.subproblems.kinds import SubproblemResult


def conclude(found: SubproblemResult, context: Context, if_none: str | None = None) -> bool:
    """Return whether the solver's bound or "infeasible" is a claim; else take it as the run's.

    `if_none` words what is proven if there is no plan.
    """
    answerer = context.answerer
    incumbent = context.incumbent
    has_none = found.plan is None and found.is_final
    cutoff = answerer.engine and answerer.engine.solver.cutoff_option
    if cutoff and has_none:
        context.log.add_users_cutoff(answerer.name, cutoff)
    elif not answerer.why_unproven:
        if has_none:
            model = answerer.model.name if answerer.model else "(1)-(11)"
            proven = if_none or f"{model} has no solution"
            incumbent.take_infeasibility(f"{answerer.name} proved that {proven}")
        incumbent.update_bound(found.bound)
    elif has_none:
        incumbent.take_claim(SolverClaim("infeasible", None))
        return True
    elif found.bound is not None and found.bound > 0:
        bound = rounded(found.bound)
        incumbent.take_claim(SolverClaim("optimal" if found.is_final else "bound", bound))
        return True
    return False
