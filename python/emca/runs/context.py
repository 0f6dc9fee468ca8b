"""What a stage works with: its limits, the engine, the settings and the incumbent.

A MILP solver's limits are seconds on the clock. The tree's are units of counted work, so that its
answers are the same on any machine. A *budget* is in whichever of the two applies, and is all that
a heuristic uses; *time* is always the clock.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from emca.engines.engine import Engine
from emca.engines.solvers import TREE
from emca.modelling.user_model import UserModel
from emca.runs.incumbent import Incumbent
from emca.runs.settings import Settings
from emca.runs.statistics import StageStatistics

# Takes a job, and returns a function that waits for its answer.
Submit = Callable[[Callable[["Context"], Any]], Callable[[], Any]]
_THESIS_RUN_SECONDS = 3600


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
    engine: Engine | None  # None when the solver is the tree
    incumbent: Incumbent
    settings: Settings
    time_limit: float  # of the whole run
    deadline: float  # of this piece of work, on the monotonic clock
    jobs: int = 1
    threads: int = 1  # of one solve; the thesis's heuristics use one
    seed: int = 0
    may_use_all_time: bool = True  # no later stage waits for its part of the clock
    cancel: threading.Event = field(default_factory=threading.Event)
    statistics: StageStatistics = field(default_factory=StageStatistics)  # of the stage
    work_limit: float = math.inf  # the stage's work at which this piece of work ends
    model: UserModel | None = None  # in the place of emca.mod
    spare_until: float = 0.0  # later stages would idle until then, if this one found no plan

    @property
    def counts_work(self) -> bool:
        return self.engine is None

    @property
    def solver(self) -> str:
        return TREE if self.engine is None else self.engine.solver.title

    @property
    def why_unproven(self) -> str | None:
        """Why what the solver says of optimality and infeasibility is only its claim."""
        return self.engine.solver.why_unproven() if self.engine else None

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
        if self.counts_work:
            return max(0.0, self.work_limit - self.statistics.work)
        return self.seconds_left

    @property
    def budget_is_spent(self) -> bool:
        return self.time_is_up or self.budget_left == 0

    def with_budget(self, seconds: float) -> "Context":
        if self.counts_work:
            return replace(self, work_limit=min(self.work_limit, self.statistics.work + seconds))
        return self.with_time_limit(seconds)

    def with_budget_fraction(self, fraction: float) -> "Context":
        return self.with_budget(fraction * self.budget_left)

    def until_a_plan(self) -> "Context":
        """For a builder's last resort: with no plan yet, it has the later stages' time too."""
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

    def scaled(self, given: float | None, thesis_seconds: float, floor: float) -> float:
        """The user's limit, or the thesis's, shrunk for a run of less than its hour."""
        if given is not None:
            return given
        return max(floor, thesis_seconds * min(1.0, self.time_limit / _THESIS_RUN_SECONDS))

    @contextmanager
    def workers(self) -> Iterator[Submit]:
        """`jobs` threads; with one, a job runs when it is waited for. Leaving cancels the rest."""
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
