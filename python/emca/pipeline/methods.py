"""The stages that a method can be made of, by name."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module

from emca.beyond.adaptive import geo_adaptive
from emca.beyond.repair import repair
from emca.engines.user_function import Function, LiveFunction, UserFunction, named_function
from emca.errors import InputError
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
from emca.subproblems.settings import Settings

DEFAULT_METHOD = "hc+ls-fi"
_FALLBACK_SHARE = 0.4
_LONG_SEARCH = 1200  # a third of the thesis's hour
_ADDITIONS = "screen", "warm_start", "retry"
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


def _geo(name: str, run: Callable[..., None], *grid_settings: str) -> Stage:
    def with_fallback(instance: Instance, start: Plan | None, context: Context) -> None:
        if context.settings.is_on("fallback"):
            plan = best_greedy(instance, context.with_budget_fraction(_FALLBACK_SHARE), (3,))
            context.incumbent.keep_as_fallback(plan)
        run(instance, start, context)

    shared = "area_seconds", "concentrated_seconds", "screen", "warm_start", "fallback"
    return Stage(name, with_fallback, (*grid_settings, *shared), needs_coordinates=True)


def _local_search(name: str, first_improvement: bool) -> Stage:
    run = partial(local_search, first_improvement=first_improvement)
    settings = "neighbour_seconds", "plain_order", *_STEP, *_ADDITIONS
    return Stage(name, run, settings, needs_start=True)


def _vlsn(name: str, first_improvement: bool, sites: int) -> Stage:
    run = partial(vlsn, first_improvement=first_improvement, sites=sites)
    return Stage(name, run, (*_STEP, *_FEASIBILITY), needs_start=True, needs_whole_model=True)


def _beyond(name: str) -> Stage:
    stage = Stage(name, partial(_in_c, name), ("iterations", "population"), needs_solver=False)
    return replace(stage, goes_by_the_clock=True, has_model_built_in=True)


_BUILT_IN = (
    Stage("milp", milp, needs_whole_model=True, runs_to_the_end=True),
    *map(_greedy, CRITERIA),
    Stage("hc", concentration, ("concentrated_seconds", *_FEASIBILITY)),
    _geo("geo", partial(geographic, overlap=False), "area_side"),
    _geo("geo-overlap", partial(geographic, overlap=True), "area_side", "overlap"),
    _local_search("ls-fi", True),
    _local_search("ls-sd", False),
    _vlsn("vlsn-sd", False, 1),
    _vlsn("vlsn-fi", True, 1),
    _vlsn("vlsn-fi2", True, 2),
    _geo("geo-adaptive", geo_adaptive),
    _beyond("memetic"),
    _beyond("exact"),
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
        """Of the user's own code."""
        return [
            stage.run.function.digest for stage in self.stages if isinstance(stage.run, UserStage)
        ]

    def require_fit_for(self, model: UserModel) -> None:
        for stage in self.stages:
            if stage.has_model_built_in:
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
    if function := named_function(name):
        return _users(name, function, options)
    if name.lower() not in STAGES:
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
