"""What a solver's word on the whole problem is worth: a proof, or only a claim."""

from emca.problem.checker import rounded
from emca.subproblems.claims import SolverClaim
from emca.subproblems.context import Context
from emca.subproblems.kinds import SubproblemResult
from emca.subproblems.on_user_model.incumbent import ModelIncumbent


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
            proof = f"{answerer.name} proved that {proven}"
            incumbent.take_infeasibility(proof)
            if names := _added_constraints(context):
                cause = f"{', '.join(names)} cannot hold beside the thesis's constraints"
                incumbent.take_infeasibility(f"{proof}: {cause}")
        incumbent.update_bound(found.bound)
    elif has_none:
        incumbent.take_claim(SolverClaim("infeasible", None))
        return True
    elif found.bound is not None and found.bound > 0:
        bound = rounded(found.bound)
        incumbent.take_claim(SolverClaim("optimal" if found.is_final else "bound", bound))
        return True
    return False


def _added_constraints(context: Context) -> list[str]:
    """Return the user's own constraints without which the model would have a solution."""
    incumbent = context.incumbent
    engine = context.answerer.engine
    if engine is None or not isinstance(incumbent, ModelIncumbent):
        return []
    task = incumbent.formulation.task()
    return engine.added_constraints(task, incumbent.model.kept, context.seconds_left)
