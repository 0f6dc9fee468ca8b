"""Runs a method's stages under one clock."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from emca.engines.engine import Engine
from emca.engines.solvers import SolverSpec
from emca.engines.user_function import Function
from emca.errors import EmcaError, InputError
from emca.modelling.user_model import UserModel, first_fault
from emca.pipeline.advice import after_no_plan
from emca.pipeline.interrupts import deferring_interrupts
from emca.pipeline.methods import DEFAULT_METHOD, REPAIR, Method, MethodLike, Stage
from emca.pipeline.options import RunOptions
from emca.pipeline.supervision import result_of, running, supervise
from emca.problem.diagnosis import remedy, why_infeasible
from emca.problem.instance import Instance, validated
from emca.problem.plan import Plan
from emca.problem.solution import Solution, as_solution
from emca.runs.context import Context
from emca.runs.result import Result
from emca.runs.settings import Settings
from emca.runs.statistics import StageStatistics
from emca.subproblems import model_size
from emca.subproblems.on_user_model import incumbent_of

_LAST_SHARE = 0.15  # of its time, which a builder may leave for finishing its plan


def solve(
    instance: Instance,
    method: MethodLike = DEFAULT_METHOD,
    *,
    solver: str | Function = "highs",
    engine: str = "auto",
    time_limit: float = 60.0,
    jobs: int | None = None,
    seed: int = 0,
    start: Solution | Result | None = None,
    settings: Mapping[str, object] | None = None,
    solver_options: Mapping[str, object] | None = None,
    power_modulation: bool = True,
    log: bool = False,
) -> Result:
    """Run a method on an instance. Ctrl-C ends the run early, and sets `interrupted`.

    Parameters
    ----------
    instance : Instance
        It is copied and validated.
    method : str, function or list
        Stages joined by `+`, such as "hc+ls-fi", or a list of them. A function
        `(instance, start, run)` is a stage, and so is "file.py:function".
    solver : str or function
        A name such as "highs", "highs[presolve=off]" or "tree"; the path of an AMPL solver
        driver; a function like `scipy.optimize.milp`; or "cmd:" and a program that reads MPS.
    engine : {"auto", "ampl", "embedded"}
        What translates the models. "auto" takes AMPL if it can run the job.
    time_limit : float
        Seconds of wall clock.
    jobs : int, optional
        The cores to use; all of them by default.
    seed : int
        For the solver and for the random stages.
    start : Solution or Result, optional
        A plan to improve. The result is never worse.
    settings : dict, optional
        The methods' settings, by name.
    solver_options : dict, optional
        Options under the solver's own names.
    power_modulation : bool
        False keeps every station at full power all day.
    log : bool
        Show the solver's own log on standard error. `jobs` is then 1 by default.

    Returns
    -------
    Result
        Its solution has passed the checker.

    Raises
    ------
    InputError
        If an argument is wrong, or the solver is not available. If the solver refused a later
        stage, the attribute `result` has the best plan until then.
    Exception
        What a stage of your own raised. Its attribute `result` has the best plan until then.
    """
    stages, spec = Method.parse(method, start is not None), SolverSpec.parse(solver, solver_options)
    parsed, model = Settings.parse(settings or {}), UserModel.in_use(None)
    options = RunOptions(spec, engine, time_limit, jobs, seed, parsed, model, log)
    given = None if start is None else as_solution(start, "start")
    return raising(run_method(validated(instance), stages, options, given, power_modulation))


def raising(result: Result) -> Result:
    """The result, unless a stage raised: then its exception goes on to the caller."""
    if error := result._stage_error:
        if not isinstance(error, Exception):  # an exit would end the caller's program in silence
            error = RuntimeError(result.remarks[-1]).with_traceback(error.__traceback__)
        error.result = replace(result, _stage_error=None)  # type: ignore[attr-defined]
        error.add_note("The run's best plan until then is in this exception's `result`.")
        raise error
    return result


@deferring_interrupts()
def run_method(
    instance: Instance,
    method: Method,
    options: RunOptions,
    start: Solution | None = None,
    power_modulation: bool = True,
    seconds_used: float = 0.0,  # of the limit, by the command that read the instance
) -> Result:
    problem, model = instance if power_modulation else instance.without_modulation(), options.model
    require_fit(instance, method, model, power_modulation)
    if fault := start and first_fault(problem, start, model):
        raise InputError(f"the start is not a solution of {instance.name}: {fault}")
    # `milp` alone is a test of the solver, which is left to find the harder proofs itself.
    is_baseline = method.name == "milp"
    plan = Plan.from_solution(problem, start) if start else None
    with running(problem, options, seconds_used) as context:
        incumbent = context.incumbent
        if model is None:
            if plan:
                incumbent.offer(plan)
            incumbent.infeasible_because = why_infeasible(problem, thorough=not is_baseline)
        for stage in method.stages:
            if stage.needs_coordinates:
                problem.positions(stage.name)
            if stage.needs_whole_model and context.engine and not incumbent.infeasible_because:
                model_size.require_room(problem, stage.name)
        interrupted = supervise(lambda: _run_stages(method, context, plan), context)
    if is_baseline and incumbent.best is None and not (interrupted or model):
        incumbent.infeasible_because = why_infeasible(problem) or incumbent.infeasible_because
    name = f"{method.name} on {model.name}" if model else method.name
    result = result_of(instance, name, context, interrupted)
    if result.solution is not None or interrupted or incumbent.stage_error or model:
        return result
    if result._findings.solver_never_worked or incumbent.met_users_cutoff:
        return result
    advice = (
        [f"next, {remedy(problem)}"]
        if incumbent.infeasible_because
        else after_no_plan(incumbent, method)
    )
    return replace(result, remarks=(*result.remarks, *advice))


def require_fit(
    instance: Instance, method: Method, model: UserModel | None, power_modulation: bool = True
) -> None:
    """Refuse, before any work, what would not honour the user's model or data."""
    if model is None:
        return instance.extra_data.require_none()
    method.require_fit_for(model)
    if not power_modulation:
        cause = "an edited model gets the whole data, so it cannot go without power modulation"
        raise InputError(f"{cause}; add that as a constraint on y", model.source.name)
    model_size.require_room(instance, f"the model {model.name}")


def _run_stages(method: Method, context: Context, start: Plan | None) -> None:
    engine = context.engine
    if engine and (engine.may_refuse or any(stage.needs_solver for stage in method.stages)):
        engine.choose(max(1.0, context.seconds_left / 4))
    if context.model:
        _prepare_model(context, start, proposes=method.name != "milp")
    for position, stage in enumerate(method.stages):
        later = method.stages[position + 1 :]
        if context.model and stage.needs_start:
            _repair(context)
        if later and all(other.needs_start for other in later) and not stage.needs_start:
            _build(stage, context, len(later))
        else:
            allotted = _context_of(stage, context, len(later))
            limit = allotted.settings.search_seconds if stage.needs_start else None
            _run_stage(stage, allotted.with_budget(limit) if limit else allotted)
        if context.model and not later and not (stage.runs_to_the_end or stage.is_users):
            _repair(context)


def _build(stage: Stage, run: Context, later: int) -> None:
    """The later stages can only improve a plan, so their time is the builder's until it has one."""
    # Under a user's model, that time is the repair's.
    spare_until = run.deadline if run.model is None else 0.0
    allotted = replace(_context_of(stage, run, later), spare_until=spare_until)
    if stage.runs_to_the_end and _tells_of_plans(run.engine):
        allotted = allotted.until_a_plan()
    seconds = allotted.seconds_left
    _run_stage(stage, allotted)
    # One that divides its time at the outset cannot go on, and so starts again.
    is_idle = not (run.incumbent.has_plan or run.time_is_up or run.model or stage.is_users)
    has_run_out = allotted.budget_is_spent or allotted.seconds_left < _LAST_SHARE * seconds
    if is_idle and has_run_out and (stage.keeps_own_time or stage.runs_to_the_end):
        again = replace(_context_of(stage, run, 0), seed=(run.seed + 1) % 2**31)
        _run_stage(stage, again)


def _tells_of_plans(engine: Engine | None) -> bool:
    """Whether the solver does so as it finds them, so that it can be stopped at the first."""
    if engine is None:  # the tree's work is counted only when a solve has ended
        return False
    is_ours = engine.choose() == "embedded" and not engine.solver.is_a_stranger
    return is_ours and engine.solver.embedded_name not in ("cbc", "glpk")


def _prepare_model(context: Context, start: Plan | None, proposes: bool) -> None:
    incumbent = incumbent_of(context)
    model = incumbent.model
    if len(model.objectives) > 1:
        incumbent.remark(
            f"{model.name} has several objectives; the first, {model.objective}, counts"
        )
    if proposes:
        # A fault in the model is the engine's to report, and AMPL takes more than our translator.
        with suppress(InputError):
            incumbent.side_rows = incumbent.formulation.rows_on_z()
    if start and not incumbent.offer(start):
        incumbent.remark(f"{model.name} did not accept the start")


def _repair(context: Context) -> None:
    incumbent = incumbent_of(context)
    if incumbent.best is None and incumbent.fallback:
        incumbent.offer(incumbent.fallback)
    incumbent.fallback = None
    if incumbent.best is None and not context.time_is_up:
        if incumbent.rejection:
            name, cause = incumbent.model.name, " ".join(incumbent.rejection.split())
            incumbent.remark(f"{name} rejected the plans of {incumbent.stage}: {cause}")
        _run_stage(REPAIR, replace(context, statistics=StageStatistics()))


def _run_stage(stage: Stage, own: Context) -> None:
    incumbent = own.incumbent
    start = incumbent.best or (incumbent.fallback if stage.needs_start else None)
    is_over = incumbent.is_solved or own.cancel.is_set() or incumbent.stage_error
    if is_over or (stage.needs_start and start is None):
        return
    incumbent.tree_has_run |= stage.runs_tree
    began, incumbent.stage = time.monotonic(), stage.title
    incumbent.log_progress()
    try:
        stage.run(incumbent.instance, start, own)
    except Exception as error:
        if (incumbent.best or start) is None or isinstance(error, MemoryError):
            raise
        incumbent.stage_error = error
        incumbent.stage_was_refused = isinstance(error, EmcaError)
        cause = f"was refused: {error}" if incumbent.stage_was_refused else f"raised {error!r}"
        incumbent.remark(f"the stage {stage.title} {cause}")
    seconds, counts = time.monotonic() - began, own.statistics
    ran_out = own.budget_is_spent or (not own.counts_work and own.seconds_left < 0.02 * seconds)
    ran_out |= (
        counts.local_optimum is False and counts.stopped > 0 and not incumbent.clock_is_blameless
    )
    hit_limit = ran_out and not incumbent.is_solved and not counts.local_optimum
    incumbent.end_stage(began, hit_limit, counts)


def _context_of(stage: Stage, run: Context, later: int) -> Context:
    """An even part of the time left; or, on the tree, work that no other stage has a say in."""
    statistics = StageStatistics(local_optimum=False if stage.needs_start else None)
    settings = run.settings if stage.is_users else run.settings.updated(stage.options)
    run = replace(run, statistics=statistics, settings=settings)
    timed = replace(run.with_time_fraction(1 / (later + 1)), may_use_all_time=not later)
    if not run.counts_work or stage.is_users or (stage.runs_to_the_end and not later):
        return timed
    own = timed if stage.keeps_own_time else replace(run, may_use_all_time=False)
    return own.with_budget(stage.work_budget(run.time_limit))
