"""A model given to the solver as it is: the stage `milp`, and one subproblem as a run."""

from dataclasses import replace

from emca.heuristics.greedy import best_greedy
from emca.pipeline.result import Result
from emca.pipeline.supervision import RunOptions, result_of, running, supervise
from emca.problem.attempts import strongest_plan
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.subproblems.context import Context
from emca.subproblems.kinds import SILENT, Callbacks, Subproblem, SubproblemResult
from emca.subproblems.proofs import conclude
from emca.subproblems.settings import Settings
from emca.subproblems.solving import solve_subproblem

_REFUTING_SECONDS = 5


def milp(instance: Instance, start: Plan | None, context: Context) -> None:
    """Solve the whole model, as in Section 6.2.1."""
    engine = context.answerer.engine
    if engine and engine.solver.is_users:
        start = None  # it takes none, and its claim about the model must come through
    _solve_outright(Subproblem("whole", instance, start=start), context)


def run_subproblem(subproblem: Subproblem, options: RunOptions) -> Result:
    """Return the result of the thesis's model of a subproblem, with that one's status and bound.

    The clock starts once the solver is loaded, as it is for all but the first subproblem of a run.
    """

    def ask() -> None:
        if _solve_outright(subproblem, context, "the subproblem has no plan").status == "skipped":
            context.log.remark("the model is too large for the time limit or the memory")

    options = replace(options, settings=Settings(screen=False, warm_start=True))
    with running(subproblem.instance, options, warm_up=True) as context:
        context.log.begin_stage(subproblem.kind)
        interrupted = supervise(ask, context)
    incumbent = context.incumbent
    context.log.end_stage(incumbent.best_cost, not incumbent.is_solved, context.account)
    return result_of(subproblem.instance, "milp", context, interrupted)


def _solve_outright(
    subproblem: Subproblem, context: Context, if_none: str | None = None
) -> SubproblemResult:
    """Return the result with all threads. What is proven of the subproblem is so of the run."""
    incumbent = context.incumbent
    on_bound = SILENT.on_bound if context.answerer.why_unproven else incumbent.update_bound
    callbacks = Callbacks(incumbent.offer, on_bound)
    found = solve_subproblem(subproblem, context.with_all_threads(), callbacks)
    incumbent.offer(found.plan)
    if conclude(found, context, if_none):
        try_to_refute(subproblem, context)
    return found


def try_to_refute(whole: Subproblem, context: Context) -> None:
    """Test a claim on plans that need no solver. They are not the method's, and are not kept."""
    instance = whole.instance
    context = context.with_time_limit(_REFUTING_SECONDS)
    if context.time_is_up or context.answerer.model:
        return
    for plan in filter(None, (best_greedy(instance, context), strongest_plan(instance))):
        if whole.allows(plan) and (report := plan.checked(instance)):
            context.incumbent.test_claim(report.cost)
