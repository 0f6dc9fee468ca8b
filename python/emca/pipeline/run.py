"""`solve`: one run of a method on an instance, from its arguments to its result."""

from collections.abc import Mapping
from dataclasses import replace

from emca.engines.solvers import SolverSpec
from emca.engines.user_function import Function
from emca.errors import InputError
from emca.modelling.user_model import UserModel, first_fault
from emca.pipeline.methods import DEFAULT_METHOD, Method, MethodLike, run_stages
from emca.pipeline.result import Result
from emca.pipeline.supervision import (
    RunOptions,
    deferring_interrupts,
    result_of,
    running,
    supervise,
)
from emca.problem.attempts import left_out, strongest_plan
from emca.problem.check import completed
from emca.problem.diagnosis import remedy, why_infeasible
from emca.problem.instance import Instance, validated
from emca.problem.plan import Plan
from emca.problem.solution import Solution, as_solution
from emca.subproblems.incumbent import Incumbent
from emca.subproblems.on_milp.size import require_room
from emca.subproblems.settings import Settings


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
    stages = Method.parse(method, start is not None)
    spec = SolverSpec.parse(solver, solver_options)
    parsed = Settings.parse(settings or {})
    model = UserModel.in_use(None)
    options = RunOptions(spec, engine, time_limit, jobs, seed, parsed, model, log)
    instance = validated(instance)
    given = None if start is None else completed(instance, as_solution(start, "start"))
    return raising(run_method(instance, stages, options, given, power_modulation))


def raising(result: Result) -> Result:
    """Return the result, unless a stage raised: then its exception goes on to the caller."""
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
    problem = instance if power_modulation else instance.without_modulation()
    model = options.model
    require_fit(instance, method, model, power_modulation)
    if fault := start and first_fault(problem, start, model):
        raise InputError(f"the start is not a solution of {instance.name}: {fault}")
    # `milp` alone is a test of the solver, which is left to find the harder proofs itself.
    is_baseline = method.name == "milp"
    plan = Plan.from_solution(problem, start) if start else None
    with running(problem, options, seconds_used) as context:
        incumbent = context.incumbent
        if model is None:
            incumbent.offer(plan)
            incumbent.take_infeasibility(why_infeasible(problem, thorough=not is_baseline))
        elif model.keeps_all and not is_baseline:
            incumbent.take_infeasibility(why_infeasible(problem))
        for stage in method.stages:
            if stage.needs_coordinates:
                problem.positions(stage.name)
            if (
                stage.needs_whole_model
                and context.answerer.engine
                and not incumbent.infeasible_because
            ):
                require_room(problem, stage.name)
        interrupted = supervise(lambda: run_stages(method, context, plan), context)
    if is_baseline and incumbent.best is None and not (interrupted or model):
        incumbent.take_infeasibility(why_infeasible(problem))
    name = f"{method.name} on {model.name}" if model else method.name
    result = result_of(instance, name, context, interrupted)
    if result.solution is not None or interrupted or context.log.stage_error:
        return result
    if result._facts.solver_never_worked or context.log.met_users_cutoff:
        return result
    advice = _advice_under(model, result, method) if model else _advice(incumbent, method)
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
    require_room(instance, f"the model {model.name}")


def _advice_under(model: UserModel, result: Result, method: Method) -> list[str]:
    """Under a tight budget, a MILP solver may find no plan where the tree proves the optimum."""
    has_run_out = result.model is not None and result.model.status == "limit"
    if has_run_out and model.keeps_all and not method.has("exact"):
        return ["there may still be a plan; next, try --method exact"]
    return []


def _advice(incumbent: Incumbent, method: Method) -> list[str]:
    """Return what to tell the user after a run that found no plan."""
    if incumbent.infeasible_because:
        return [f"next, {remedy(incumbent.instance)}"]
    instance = incumbent.instance
    faults = incumbent.least_faults
    report = strongest_plan(instance).checked(instance)
    remarks = []
    if faults:
        remarks.append(f"the best attempt {left_out(faults)}")
    elif not report.ok:
        remarks.append(f"a plan of the strongest stations {left_out(report.violations)}")
    search = "a longer --time-limit" if method.has("memetic") else "--method memetic"
    if report.ok:
        return [*remarks, f"the instance does have a plan; next, try {search}"]
    if not method.has("exact"):
        search += ", or --method exact, which can prove that there is none"
    return [*remarks, f"there may still be a plan; next, try {search}"]
