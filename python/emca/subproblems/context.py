"""What a stage works with: its limits, the answerer, the settings, the incumbent and the log.

A MILP solver's limits are seconds on the clock. The tree's are units of counted work, so that its
answers are the same on any machine. A *budget* is in whichever of the two applies, and is all that
a heuristic uses; *time* is always the clock.
"""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from emca.engines.engine import Engine
from emca.engines.solvers import TREE
from emca.modelling.user_model import UserModel
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.subproblems.incumbent import Incumbent
from emca.subproblems.kinds import SILENT, Callbacks, RelaxedResult, Subproblem, SubproblemResult
from emca.subproblems.run_log import RunLog, StageAccount
from emca.subproblems.screens import MoveEstimates
from emca.subproblems.settings import LimitName, Settings

Job = Callable[["Context"], SubproblemResult]  # it gets the context of the thread that runs it
JobOf = Callable[[Subproblem], Job]
Results = Generator[SubproblemResult, None, None]
# Takes a job, and returns a function that waits for its answer.
Submit = Callable[[Callable[["Context"], Any]], Callable[[], Any]]
# Subproblems that are stated before the first of them is solved. It is the same for any number
# of jobs, so a cutoff that earlier results have shaped is too.
AHEAD = 16


class Pass(NamedTuple):
    """One way through the neighbours of a plan that are still undecided."""

    solve: Callable[[Iterable[Subproblem], "Context", float], Results]
    seconds: float  # for each neighbour
    is_for_estimated: bool = False  # it takes only the moves that have an estimate


class Answerer(ABC):
    """Who answers a run's subproblems: a MILP solver, the tree, or a solver on an edited model.

    Only `solve` and `relax` are needed. The rest are ways to make a local search quicker.
    """

    engine: Engine | None = None  # the tree needs none
    model: UserModel | None = None  # in the place of emca.mod
    budget_is_work = False  # and not seconds on the clock
    first_neighbours_ahead = AHEAD

    @property
    def name(self) -> str:
        return self.engine.solver.title if self.engine else TREE

    @property
    def why_unproven(self) -> str | None:
        """Why what the solver says of optimality and infeasibility is only its claim."""
        return self.engine.solver.why_unproven() if self.engine else None

    @abstractmethod
    def solve(
        self,
        subproblem: Subproblem,
        context: "Context",
        limit: float = math.inf,
        callbacks: Callbacks = SILENT,
    ) -> SubproblemResult:
        """Return the result within `limit` of the budget, and within the context's time."""

    @abstractmethod
    def relax(self, subproblem: Subproblem, context: "Context") -> RelaxedResult:
        """Return a relaxation's answer within the context's time. The cutoff is not used."""

    def can_take_whole(self, instance: Instance, context: "Context") -> bool:
        """Return whether the instance is small enough to be solved as one model."""
        return True

    def neighbour_jobs(self, context: "Context", seconds: float) -> JobOf:
        """Return a function that gives each neighbour of one plan its job. Jobs may share work."""
        limit = min(seconds, context.budget_left)
        return lambda neighbour: lambda worker: worker.answer(neighbour, limit)

    def estimates(self, plan: Plan, context: "Context") -> MoveEstimates | None:
        """Return what the moves from a plan may save, if that is worth working out."""
        return None

    def quick_passes(self, context: "Context", move_count: int) -> Iterable[Pass]:
        """Return the passes that may find an improving neighbour before the full one."""
        return ()


class Cancel(threading.Event):
    """Counts as set when its parent is."""

    def __init__(self, parent: threading.Event) -> None:
        super().__init__()
        self._parent = parent

    def is_set(self) -> bool:
        return super().is_set() or self._parent.is_set()


class _Overtime(Cancel):
    """Counts as set also when a builder is past its own time, and has a plan."""

    def __init__(self, builder: "Context") -> None:
        super().__init__(builder.cancel)
        self._builder = builder

    def is_set(self) -> bool:
        return super().is_set() or (self._builder.incumbent.has_plan and self._builder.time_is_up)


@dataclass(frozen=True)
class Context:
    answerer: Answerer
    incumbent: Incumbent
    log: RunLog
    settings: Settings
    time_limit: float  # of the whole run
    deadline: float  # of this piece of work, on the monotonic clock
    jobs: int = 1
    threads: int = 1  # of one solve; the thesis's heuristics use one
    seed: int = 0
    may_use_all_time: bool = True  # no later stage waits for its part of the clock
    cancel: threading.Event = field(default_factory=threading.Event)
    account: StageAccount = field(default_factory=StageAccount)  # of the stage
    work_limit: float = math.inf  # the stage's work at which this piece of work ends
    spare_until: float = 0.0  # later stages would idle until then, if this one found no plan

    def answer(
        self, subproblem: Subproblem, limit: float, callbacks: Callbacks = SILENT
    ) -> SubproblemResult:
        """Return the answerer's result within `limit`. As published, a solver gets no start."""
        if subproblem.kind != "whole" and not self.settings.is_on("warm_start"):
            subproblem = replace(subproblem, start=None)
        return self.answerer.solve(subproblem, self, limit, callbacks)

    def counted(self, found: SubproblemResult) -> SubproblemResult:
        """Return the result, after entering it in the stage's account."""
        self.account.add(found.status, found.work if self.answerer.budget_is_work else 0.0)
        return found

    @property
    def may_screen(self) -> bool:
        """Whether arithmetic on the thesis's problem may rule a subproblem out."""
        model = self.answerer.model
        return self.settings.screen and (model is None or model.keeps_all)

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.cancel.is_set() else max(0.0, self.deadline - time.monotonic())

    @property
    def time_is_up(self) -> bool:
        return self.seconds_left == 0

    def with_time_limit(self, seconds: float) -> "Context":
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def with_time_fraction(self, fraction: float) -> "Context":
        return self.with_time_limit(fraction * self.seconds_left)

    @property
    def budget_left(self) -> float:
        if self.answerer.budget_is_work:
            return max(0.0, self.work_limit - self.account.work)
        return self.seconds_left

    @property
    def budget_is_spent(self) -> bool:
        return self.time_is_up or self.budget_left == 0

    def with_budget(self, seconds: float) -> "Context":
        if self.answerer.budget_is_work:
            return replace(self, work_limit=min(self.work_limit, self.account.work + seconds))
        return self.with_time_limit(seconds)

    def with_budget_fraction(self, fraction: float) -> "Context":
        return self.with_budget(fraction * self.budget_left)

    def until_a_plan(self) -> "Context":
        """Return a builder's last resort: with no plan yet, it has the later stages' time too."""
        if self.incumbent.has_plan or not self.spare_until:
            return self
        return replace(
            self,
            deadline=self.spare_until,
            work_limit=self.work_limit + self.time_limit / 2,
            may_use_all_time=True,
            cancel=_Overtime(self),
            spare_until=0.0,
        )

    def with_all_threads(self) -> "Context":
        return replace(self, threads=self.jobs)

    def limit(self, name: LimitName) -> float:
        """Return the limit of one subproblem of this kind, in a run of this length."""
        return self.settings.limit(name, self.time_limit)

    @contextmanager
    def workers(self) -> Iterator[Submit]:
        """Yield `jobs` threads, and cancel their work at the end. One runs a job when asked."""
        if self.jobs == 1:
            yield lambda job: partial(job, self)
            return
        inner = replace(self, jobs=1, cancel=Cancel(self.cancel))
        pool = ThreadPoolExecutor(self.jobs)
        try:
            yield lambda job: pool.submit(job, inner).result
        finally:
            inner.cancel.set()
            pool.shutdown(cancel_futures=True)
