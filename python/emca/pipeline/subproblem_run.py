"""One subproblem on one solver, as a run of its own."""

from dataclasses import replace

from emca.heuristics.milp import solve_outright
from emca.pipeline.options import RunOptions
from emca.pipeline.supervision import result_of, running, supervise
from emca.runs.context import Context
from emca.runs.result import Result
from emca.runs.settings import Settings
from emca.subproblems.kinds import Subproblem


def run_subproblem(subproblem: Subproblem, options: RunOptions) -> Result:
    """The solver gets the thesis's model whole. The status and the bound are the subproblem's.

    The clock starts once the solver is loaded, as it is for all but the first subproblem of a run.
    """
    options = replace(options, settings=Settings(screen=False, warm_start=True))
    with running(subproblem.instance, options, warm_up=True) as context:
        interrupted = supervise(lambda: _ask(subproblem, context), context)
    incumbent = context.incumbent
    incumbent.end_stage(incumbent.began, not incumbent.is_solved, context.statistics)
    return result_of(subproblem.instance, "milp", context, interrupted)


def _ask(subproblem: Subproblem, context: Context) -> None:
    context.incumbent.stage = subproblem.kind
    if solve_outright(subproblem, context, "the subproblem has no plan").status == "skipped":
        context.incumbent.remark("the model is too large for the time limit or the memory")
