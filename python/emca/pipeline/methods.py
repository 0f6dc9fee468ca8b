"""Methods: the stages that they are made of, and how those share the time of a run."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module

from emca.beyond.adaptive import geo_adaptive
from emca.beyond.repair import repair
from emca.engines.engine import Engine
from emca.engines.user_function import Function, LiveFunction, UserFunction, named_function
from emca.errors import EmcaError, InputError
from emca.formats.brackets import name_and_options, python_value, split, with_options
from emca.heuristics.concentration import concentration
from emca.heuristics.geographic import geographic
from emca.heuristics.greedy import CRITERIA, best_greedy, greedy
from emca.heuristics.local_search import local_search
from emca.heuristics.vlsn import vlsn
from emca.modelling.user_model import UserModel
from emca.pipeline.outright import milp
from emca.pipeline.user_stage import UserStage
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.subproblems.context import Context
from emca.subproblems.on_user_model.incumbent import ModelIncumbent
from emca.subproblems.run_log import StageAccount
from emca.subproblems.settings import Settings

DEFAULT_METHOD = "hc+ls-fi"
_FALLBACK_SHARE = 0.4
_LAST_SHARE = 0.15  # of its time, which a builder may leave for finishing its plan
_LONG_SEARCH = 1200  # a third of the thesis's hour
_ADDITIONS = "screen", "warm_start", "retry"
_CONCENTRATED = "concentrated_seconds", "concentrated_gap"
_FEASIBILITY = "vlsn_seconds", "sites_in", "sites_out", *_ADDITIONS  # Algorithm 12's settings
_STEP = "devices_in", "devices_out", "theta", "search_seconds"
MethodLike = str | Function | Sequence[str | Function]


@dataclass(frozen=True)
class Stage:
    name: str
    run: Callable[..., None]  # (instance, start, context); its plans go to the incumbent
    settings: tuple[str, ...] = ()  # those that it reads
    needs_start: bool = False
    needs_coordinates: bool = False
    needs_whole_model: bool = False
    needs_solver: bool = True  # the one that --solver names, on every run
    goes_by_the_clock: bool = False  # whatever the solver
    has_model_built_in: bool = False  # so it cannot honour an edited one
    takes_restriction: bool = False  # it honours a model that only adds to ours all the same
    runs_to_the_end: bool = False  # as the last stage, it has no limit but the run's
    options: Mapping[str, str] = field(default_factory=dict)  # from its brackets

    @property
    def title(self) -> str:
        return with_options(self.name, self.options)

    @property
    def is_users(self) -> bool:
        return isinstance(self.run, UserStage)

    def work_budget(self, time_limit: float) -> float:
        """Return the tree's work units for this stage, wherever in a method it stands."""
        if self.needs_start:
            return min(time_limit, max(_LONG_SEARCH, time_limit / 3))
        return time_limit / 2


def _in_c(name: str, *arguments: object) -> None:
    """Import a stage and run it, so that no other method loads its C code."""
    getattr(import_module(f"emca.beyond.{name}"), name)(*arguments)


def _greedy(n: int) -> Stage:
    return Stage(f"greedy{n}", partial(greedy, criterion=n), _FEASIBILITY, needs_solver=False)


def _with_fallback(
    run: Callable[..., None], instance: Instance, start: Plan | None, context: Context
) -> None:
    if context.settings.is_on("fallback"):
        plan = best_greedy(instance, context.with_budget_fraction(_FALLBACK_SHARE), (3,))
        context.incumbent.keep_as_fallback(plan)
    run(instance, start, context)


def _geo(name: str, run: Callable[..., None], *grid_settings: str) -> Stage:
    with_fallback = partial(_with_fallback, run)  # a study pickles it
    shared = "area_seconds", *_CONCENTRATED, "screen", "warm_start", "fallback"
    return Stage(
        name, with_fallback, (*grid_settings, *shared, "plans_first"), needs_coordinates=True
    )


def _local_search(name: str, first_improvement: bool) -> Stage:
    run = partial(local_search, first_improvement=first_improvement)
    settings = "neighbour_seconds", "plain_order", *_STEP, *_ADDITIONS
    on_the_tree = ("plans_first",) if first_improvement else ()
    return Stage(name, run, (*settings, *on_the_tree), needs_start=True)


def _vlsn(name: str, first_improvement: bool, sites: int) -> Stage:
    run = partial(vlsn, first_improvement=first_improvement, sites=sites)
    return Stage(name, run, (*_STEP, *_FEASIBILITY), needs_start=True, needs_whole_model=True)


def _beyond(name: str) -> Stage:
    stage = Stage(name, partial(_in_c, name), ("iterations", "population"), needs_solver=False)
    return replace(stage, goes_by_the_clock=True, has_model_built_in=True)


_BUILT_IN = (
    Stage("milp", milp, needs_whole_model=True, runs_to_the_end=True),
    *map(_greedy, CRITERIA),
    Stage("hc", concentration, (*_CONCENTRATED, "plans_first", *_FEASIBILITY)),
    _geo("geo", partial(geographic, overlap=False), "area_side"),
    _geo("geo-overlap", partial(geographic, overlap=True), "area_side", "overlap"),
    _local_search("ls-fi", True),
    _local_search("ls-sd", False),
    _vlsn("vlsn-sd", False, 1),
    _vlsn("vlsn-fi", True, 1),
    _vlsn("vlsn-fi2", True, 2),
    _geo("geo-adaptive", geo_adaptive),
    _beyond("memetic"),
    replace(_beyond("exact"), takes_restriction=True),
)
REPAIR = Stage("repair", repair)  # it comes in by itself, under a user's model
STAGES = {stage.name: stage for stage in _BUILT_IN}


@dataclass(frozen=True)
class Method:
    stages: tuple[Stage, ...]

    @classmethod
    def parse(cls, given: MethodLike, has_start: bool = False) -> "Method":
        """Return the method of a name such as "hc+ls-fi", a function, or a list of both."""
        parts = given if isinstance(given, (list, tuple)) else [given]
        stages = tuple(stage for part in parts for stage in _stages(part))
        if not stages:
            raise InputError("a method needs at least one stage")
        method = cls(stages)
        if stages[0].needs_start and not has_start:
            raise InputError(
                f"{stages[0].name} improves a solution: give it a start, "
                f"or write greedy3+{method.name}"
            )
        return method

    @property
    def name(self) -> str:
        return "+".join(stage.title for stage in self.stages)

    @property
    def digests(self) -> list[str]:
        """The digests of the user's own code."""
        return [
            stage.run.function.digest for stage in self.stages if isinstance(stage.run, UserStage)
        ]

    def require_fit_for(self, model: UserModel) -> None:
        for stage in self.stages:
            if stage.takes_restriction and not model.keeps_all:
                cause = f"{stage.name} takes an edited model only if that just adds to emca.mod"
                advice = f"but {model.why_no_restriction}; choose a method of the thesis"
                raise InputError(f"{cause}, {advice}", model.source.name)
            if stage.has_model_built_in and not stage.takes_restriction:
                cause = f"{stage.name} has (1)-(11) built in, and cannot honour an edited model"
                raise InputError(f"{cause}; choose a method of the thesis", model.source.name)
        if self.name != "milp" and (model.objective is None or model.sense < 0):
            cause = (
                f"{self.name} needs an objective to minimise; to maximise, minimise its negative"
            )
            raise InputError(cause, model.source.name)

    def has(self, name: str) -> bool:
        return any(stage.name == name for stage in self.stages)


def _stages(given: object) -> Iterator[Stage]:
    if callable(given):
        live = LiveFunction(given)
        name = f"function {live.name}" if live.name.lower() in STAGES else live.name
        yield _users(name, live, {})
        return
    if not isinstance(given, str):
        raise InputError(f"a stage is a name or a function, not {given!r:.60}")
    pieces = split(given, "+")
    while pieces:
        # A folder's name may have a + in it.
        joined = ("+".join(pieces[:n]).partition(".py:")[0] for n in range(1, len(pieces) + 1))
        count = next((n for n, path in enumerate(joined, 1) if os.path.isfile(f"{path}.py")), 1)
        count = count if ".py:" in pieces[count - 1] else 1
        yield _named("+".join(pieces[:count]))
        del pieces[:count]


def _named(text: str) -> Stage:
    name, options = name_and_options(text)
    if name.lower() not in STAGES:
        if function := named_function(name):
            return _users(name, function, options)
        raise InputError(
            f"there is no method {name.lower()!r}; join stages with +, from: {', '.join(STAGES)}; "
            "or name your own as file.py:function"
        )
    stage = replace(STAGES[name.lower()], options=options)
    Settings.parse(options)
    for setting in options:
        if setting not in stage.settings:
            names = ", ".join(stage.settings)
            hint = f"its settings are {names}" if names else "it has none"
            raise InputError(f"{stage.name} does not use the setting {setting}; {hint}")
    return stage


def _users(name: str, function: UserFunction, options: Mapping[str, str]) -> Stage:
    call = UserStage(function, {key: python_value(value) for key, value in options.items()})
    call.require_callable()
    return Stage(name, call, needs_solver=False, options=options)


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
    """Run a builder. The later stages need a plan, so their time is its own until it has one."""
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
    """Run the stages, and `repair` if the model rejects their plans. No builder has spare time."""
    if method.name != "milp":
        incumbent.find_side_rows()
    if start and not incumbent.offer(start):
        context.log.remark(f"{incumbent.model.name} did not accept the start")
    for position, stage in enumerate(method.stages, 1):
        if stage.needs_start:
            _repair(context, incumbent)
        _run_stage(stage, _context_of(stage, context, len(method.stages) - position))
    last = method.stages[-1]
    if not (last.runs_to_the_end or last.is_users or last.takes_restriction):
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
    sites = len(run.incumbent.instance.sites)
    hurries = "plans_first" in stage.settings and settings.puts_plans_first(sites, run.time_limit)
    runs_to_the_end = stage.runs_to_the_end or (hurries and stage.needs_start)
    has_no_work_limit = stage.is_users or (runs_to_the_end and not later)
    if run.answerer.budget_is_work and not has_no_work_limit:
        if not stage.goes_by_the_clock:
            context = replace(run, may_use_all_time=hurries)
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
