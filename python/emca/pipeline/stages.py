"""Runs a method's stages in turn, each in its part of the time."""

from dataclasses import replace

from emca.engines.engine import Engine
from emca.errors import EmcaError
from emca.pipeline.methods import REPAIR, Method, Stage
from emca.problem.plan import Plan
from emca.subproblems.context import Context
from emca.subproblems.on_user_model.incumbent import ModelIncumbent
from emca.subproblems.run_log import StageAccount

_LAST_SHARE = 0.15  # of its time, which a builder may leave for finishing its plan


def run_stages(method: Method, context: Context, start: Plan | None) -> None:
    """Run every stage. What they find is in the context's incumbent."""
    engine = context.answerer.engine
    if engine and (engine.may_refuse or any(stage.needs_solver for stage in method.stages)):
        engine.choose(max(1.0, context.seconds_left / 4))
    if isinstance(context.incumbent, ModelIncumbent):
        _run_on_users_model(method, context, context.incumbent, start)
        return
    for position, stage in enumerate(method.stages):
        later = method.stages[position + 1 :]
        if later and all(other.needs_start for other in later) and not stage.needs_start:
            _build(stage, context, len(later))
        else:
            _run_stage(stage, _context_of(stage, context, len(later)))


def _build(stage: Stage, run: Context, later: int) -> None:
    """The later stages can only improve a plan, so their time is the builder's until it has one."""
    allotted = replace(_context_of(stage, run, later), spare_until=run.deadline)
    if stage.runs_to_the_end and _tells_of_plans(run.answerer.engine):
        allotted = allotted.until_a_plan()
    seconds = allotted.seconds_left
    _run_stage(stage, allotted)
    # One that divides its time at the outset cannot go on, and so starts again.
    is_idle = not (run.incumbent.has_plan or run.time_is_up or stage.is_users)
    has_run_out = allotted.budget_is_spent or allotted.seconds_left < _LAST_SHARE * seconds
    if is_idle and has_run_out and (stage.goes_by_the_clock or stage.runs_to_the_end):
        again = replace(_context_of(stage, run, 0), seed=(run.seed + 1) % 2**31)
        _run_stage(stage, again)


def _tells_of_plans(engine: Engine | None) -> bool:
    """Return whether the solver does so as it finds them, and so can be stopped at the first."""
    if engine is None:  # the tree's work is counted only when a solve has ended
        return False
    is_ours = engine.choose() == "embedded" and not engine.solver.is_a_stranger
    return is_ours and engine.solver.embedded_name not in ("cbc", "glpk")


def _run_on_users_model(
    method: Method, context: Context, incumbent: ModelIncumbent, start: Plan | None
) -> None:
    """A builder gets no spare time here. If the model rejects its plans, that goes to `repair`."""
    if method.name != "milp":
        incumbent.find_side_rows()
    if start and not incumbent.offer(start):
        context.log.remark(f"{incumbent.model.name} did not accept the start")
    for position, stage in enumerate(method.stages, 1):
        if stage.needs_start:
            _repair(context, incumbent)
        _run_stage(stage, _context_of(stage, context, len(method.stages) - position))
    if not (method.stages[-1].runs_to_the_end or method.stages[-1].is_users):
        _repair(context, incumbent)


def _repair(context: Context, incumbent: ModelIncumbent) -> None:
    incumbent.fall_back()
    if incumbent.best is None and not context.time_is_up:
        if cause := " ".join(incumbent.rejection.split()):
            rejected = f"{incumbent.model.name} rejected the plans of {context.log.stage}"
            context.log.remark(f"{rejected}: {cause}")
        _run_stage(REPAIR, replace(context, account=StageAccount()))


def _context_of(stage: Stage, run: Context, later: int) -> Context:
    """Return an even part of the time left, or on the tree work that no other stage affects."""
    account = StageAccount(local_optimum=False if stage.needs_start else None)
    settings = run.settings if stage.is_users else run.settings.updated(stage.options)
    run = replace(run, account=account, settings=settings)
    context = replace(run.with_time_fraction(1 / (later + 1)), may_use_all_time=not later)
    has_no_work_limit = stage.is_users or (stage.runs_to_the_end and not later)
    if run.answerer.budget_is_work and not has_no_work_limit:
        if not stage.goes_by_the_clock:
            context = replace(run, may_use_all_time=False)
        context = context.with_budget(stage.work_budget(run.time_limit))
    if stage.needs_start and settings.search_seconds:
        context = context.with_budget(settings.search_seconds)
    return context


def _run_stage(stage: Stage, context: Context) -> None:
    incumbent = context.incumbent
    log = context.log
    start = incumbent.best or (incumbent.fallback if stage.needs_start else None)
    is_over = incumbent.is_solved or context.cancel.is_set() or log.stage_error
    if is_over or (stage.needs_start and start is None):
        return
    log.begin_stage(stage.title)
    log.add_progress(incumbent.best_cost, incumbent.bound)
    try:
        stage.run(incumbent.instance, start, context)
    except Exception as error:
        if (incumbent.best or start) is None or isinstance(error, MemoryError):
            raise
        is_refusal = isinstance(error, EmcaError)
        log.add_stage_error(error, str(error) if is_refusal else repr(error), is_refusal)
    log.end_stage(incumbent.best_cost, _hit_its_limit(context), context.account)


def _hit_its_limit(context: Context) -> bool:
    account = context.account
    if context.incumbent.is_solved or account.local_optimum:
        return False
    if account.local_optimum is False and account.stopped and not context.log.clock_is_blameless:
        return True
    is_nearly_up = context.seconds_left < 0.02 * context.log.stage_seconds
    return context.budget_is_spent or (is_nearly_up and not context.answerer.budget_is_work)
