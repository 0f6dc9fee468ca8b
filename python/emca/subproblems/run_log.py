"""How a run went: its stages, its solves and its remarks. Plans and bounds are the incumbent's."""

import logging
import threading
import time
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from emca.engines.result import SolverResult, total
from emca.subproblems.kinds import SubproblemStatus

logger = logging.getLogger("emca")
MOST_REPEATS = 3  # remarks of one kind
_MOST_FAILURES = 5


class TracePoint(NamedTuple):
    seconds: float
    stage: str
    cost: float | None
    bound: float | None


class StageRun(NamedTuple):
    name: str
    seconds: float
    cost: float | None  # the best when the stage ended
    hit_time_limit: bool


@dataclass
class StageAccount:
    """What became of a stage's subproblems.

    Only the stage's own thread writes here, in the order in which it takes its answers.
    """

    screened: int = 0
    proven: int = 0
    stopped: int = 0
    skipped: int = 0
    work: float = 0.0  # the tree's count, in work units
    local_optimum: bool | None = None  # None if the stage is not a search

    @property
    def was_cut_short(self) -> bool:
        return bool(self.stopped or self.skipped)

    def add(self, status: SubproblemStatus, work: float) -> None:
        setattr(self, status, getattr(self, status) + 1)
        self.work += work


class RunLog:
    """Threads may share it. Its clock starts when it is made."""

    def __init__(self) -> None:
        self.began = time.monotonic()
        self.stage = "start"
        self.trace: list[TracePoint] = []
        self.stages: list[tuple[StageRun, StageAccount]] = []  # those that have ended
        self.remarks: list[str] = []
        self.translate_seconds = 0.0
        self.solve_seconds = 0.0
        self.nodes: int | None = None
        self.iterations: int | None = None
        self.solves: Counter[str] = Counter()  # "failed", "early", "timed out" and "answered"
        self.first_failure = ""
        self.solver_has_crashed = False
        self.tree_has_run = False
        self.met_users_cutoff = False
        self.stage_error: BaseException | None = None  # what a stage raised
        self.stage_was_refused = False  # that error is a solver's refusal, and no fault in code
        self._stage_began = self.began
        self._warnings: list[str] = []
        self._lock = threading.Lock()

    @property
    def stage_seconds(self) -> float:
        return time.monotonic() - self._stage_began

    @property
    def solver_is_broken(self) -> bool:
        """Whether it has failed so often, and never done otherwise, that it is asked no more."""
        return self.solves["failed"] == self.solves.total() >= _MOST_FAILURES

    @property
    def clock_is_blameless(self) -> bool:
        has_other_cause = self.solves["failed"] or self.solves["early"] or self._warnings
        return bool(has_other_cause) and not self.solves["timed out"]

    def begin_stage(self, name: str) -> None:
        self.stage = name
        self._stage_began = time.monotonic()

    def end_stage(self, cost: float | None, hit_time_limit: bool, account: StageAccount) -> None:
        stage = StageRun(self.stage, round(self.stage_seconds, 3), cost, hit_time_limit)
        self.stages.append((stage, account))

    def add_stage_error(self, error: BaseException, text: str, is_refusal: bool = False) -> None:
        self.stage_error = error
        self.stage_was_refused = is_refusal
        self.remark(f"the stage {self.stage} {'was refused:' if is_refusal else 'raised'} {text}")

    def add_progress(self, cost: float | None, bound: float | None) -> None:
        point = TracePoint(time.monotonic() - self.began, self.stage, cost, bound)
        self.trace.append(point)
        logger.info("%s: cost %s, bound %s", *point[1:], extra={"progress": point})

    def add_solve(self, result: SolverResult) -> None:
        ending = _ending(result)
        with self._lock:
            self.translate_seconds += result.translate_seconds
            self.solve_seconds += result.solve_seconds
            self.nodes = total([self.nodes, result.nodes])
            self.iterations = total([self.iterations, result.iterations])
            self.solver_has_crashed |= result.has_crashed
            self.solves[ending] += 1
        if ending == "failed":
            self.first_failure = self.first_failure or result.failure or "it gave no reason"
        elif result.warning:
            self.warn(result.warning)

    def credit_tree(self) -> None:
        """Have the result name the tree among those that did the work."""
        self.tree_has_run = True

    def add_users_cutoff(self, solver: str, option: str) -> None:
        self.met_users_cutoff = True
        self.remark(f"{solver} found no plan below the cutoff {option}; there may be dearer ones")

    def remark(self, text: str) -> None:
        """Keep something that the user should know about how the run went."""
        if text not in self.remarks:
            self.remarks.append(text)

    def warn(self, text: str) -> None:
        """Remark on one solve. A run may have thousands, so only the first few are kept."""
        if text not in self._warnings and len(self._warnings) < MOST_REPEATS:
            self._warnings.append(text)
            self.remark(text)


def _ending(result: SolverResult) -> str:
    if result.failure is not None:
        return "failed"
    if result.status in ("feasible", "limit"):
        return "early" if result.has_stopped_early else "timed out"
    return "answered"
