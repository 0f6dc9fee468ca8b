"""A finished run as a study stores it: a solution file, with how the run went added."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from types import UnionType
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

from emca.errors import InputError
from emca.formats.solution_json import is_number, parse_solution, solution_document
from emca.pipeline.result import RunFacts
from emca.problem.solution import Solution
from emca.saving import PathLike
from emca.study.usage import SAMPLE_SECONDS
from emca.subproblems.claims import SolverClaim
from emca.subproblems.incumbent import Status
from emca.subproblems.run_log import StageAccount, StageRun, TracePoint

Failure = Literal["unavailable", "crashed", "overran", "rejected"]
_OPTIONAL = (
    "engine",
    "solver",
    "solver_version",
    "translate_seconds",
    "solve_seconds",
    "cpu_seconds",
    "peak_mb",
    "source_hash",
    "traceback",
    "nodes",
    "iterations",
    "files",
)
_LEAST_CPU_SHARE = 0.8
_TELLING_SECONDS = 0.5


class Machine(NamedTuple):
    processor: str
    cores: int
    memory_gb: int
    system: str
    python: str


@dataclass(frozen=True)
class RunRecord:
    """The status and the bound are the subproblem's, if the run had one."""

    status: Status | Failure
    bound: float | None
    solution: Solution | None
    seconds: float
    remarks: tuple[str, ...]
    findings: RunFacts
    stages: tuple[tuple[StageRun, StageAccount | None], ...]  # None where they were not stored
    trace: tuple[TracePoint, ...]
    machine: Machine | None
    document: Mapping[str, Any] = field(repr=False)  # the file itself
    claim: SolverClaim | None = None
    engine: str | None = None
    solver: str | None = None
    solver_version: str | None = None
    translate_seconds: float | None = None
    solve_seconds: float | None = None
    cpu_seconds: float | None = None
    peak_mb: int | None = None
    source_hash: str | None = None
    traceback: str | None = None  # of a user's stage that raised
    nodes: int | None = None
    iterations: int | None = None
    files: Mapping[str, str] = field(default_factory=dict)  # the user's that it read, with digests

    @property
    def cost(self) -> float | None:
        """The plan's cost, or under a user's model its objective."""
        if self.solution and "model" in self.document:
            return self.document["model"]["objective"]
        return self.solution.cost if self.solution else None

    @property
    def has_crashed(self) -> bool:
        """Whether a stage or its solver crashed. The run may still have an earlier plan."""
        return bool(self.status == "crashed" or self.traceback or self.findings.solver_never_worked)

    @property
    def has_failed(self) -> bool:
        return self.has_crashed or self.status in get_args(Failure)

    @property
    def was_starved(self) -> bool:
        """Whether it had much less than a core, and so was kept waiting."""
        if self.cpu_seconds is None or self.seconds < _TELLING_SECONDS:
            return False
        # A process that was killed may have worked on since it was last sampled.
        return self.cpu_seconds + SAMPLE_SECONDS < _LEAST_CPU_SHARE * self.seconds

    def was_cut(self, time_limit: float) -> bool:
        """Return whether a limit stopped the run, one of its stages, or a solve that mattered."""
        if self.status in ("optimal", "infeasible"):
            return False
        if self.seconds >= time_limit or any(stage.hit_time_limit for stage, _ in self.stages):
            return True
        accounts = (account for _, account in self.stages if account and not account.local_optimum)
        is_short = any(account.was_cut_short for account in accounts)
        return is_short and not (self.findings.clock_is_blameless or self.claim)

    @classmethod
    def parse(cls, document: Any, source: PathLike) -> "RunRecord":
        solution = parse_solution(document, source)
        try:
            is_sound = document["status"] in ("feasible", "no_solution")
            proof = document.get("subproblem", document) if is_sound else document
            if is_sound and document.get("model", {}).get("status") in get_args(Status):
                proof = document["model"] if solution or not document["model"]["breaks"] else proof
            record = cls(
                proof["status"],
                proof["bound"],
                solution,
                float(document["seconds"]),
                tuple(map(str, document["remarks"])),
                RunFacts(**document["findings"])
                if "findings" in document
                else findings_in("; ".join(document["remarks"])),
                tuple(map(_stage, document.get("stages", ()))),
                tuple(TracePoint(*point) for point in document.get("trace", ())),
                Machine(**document["machine"]) if "machine" in document else None,
                document,
                SolverClaim(**document["claim"]) if "claim" in document else None,
                **{name: document[name] for name in _OPTIONAL if name in document},
            )
            stages = (part for stage in record.stages for part in stage)
            parts = record, record.findings, record.machine, record.claim, *stages, *record.trace
            wrong = [name for part in parts if part for name in _mistyped(part)]
            wrong += [] if record.cost is None or is_number(record.cost) else ["objective"]
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            raise InputError("a field of the run is missing or malformed", source) from None
        for name in wrong:
            raise InputError(f'the field "{name}" of the run is malformed', source)
        return record


def failure(status: Failure | Status, message: str, seconds: float = 0.0) -> dict[str, Any]:
    """Return the file of a run that has nothing to show."""
    return solution_document(None, status, None, {"remarks": [message], "seconds": seconds})


def findings_in(remarks: str) -> RunFacts:
    """Return what the remarks say, for runs that were stored with remarks alone."""
    refuted = re.search(r"the lower bound (\S+) is wrong", remarks)
    is_proven = "proven optimal with every station at full power" in remarks
    return RunFacts(False, float(refuted[1]) if refuted else None, "optimal" if is_proven else None)


def _mistyped(part: Any) -> Iterator[str]:
    """Return the names of the fields whose values are not what their annotations say."""
    hints = _hints(type(part))
    return (name for name, hint in hints.items() if not _fits(getattr(part, name), hint))


_hints: Callable[[type], dict[str, Any]] = cache(get_type_hints)


def _fits(value: Any, hint: Any) -> bool:
    if get_origin(hint) is Literal:
        return value in get_args(hint)
    if get_origin(hint) in (Union, UnionType):
        return any(_fits(value, option) for option in get_args(hint))
    if hint in (int, float):
        return is_number(value)
    return isinstance(value, get_origin(hint) or hint)


def _stage(stored: Mapping[str, Any]) -> tuple[StageRun, StageAccount | None]:
    counts = {item.name: stored[item.name] for item in fields(StageAccount) if item.name in stored}
    run = StageRun(*(stored[name] for name in StageRun._fields))
    return run, StageAccount(**counts) if counts else None
