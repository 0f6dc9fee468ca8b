"""The entry point to both engines."""

import logging
import threading
import time
from collections.abc import Callable, Container, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from emca.engines import ampl_drivers
from emca.engines.embedded.params import SolveParams
from emca.engines.known_solvers import known_solver
from emca.engines.result import SolverResult
from emca.engines.solvers import (
    RUNNER,
    LicenceError,
    Probe,
    SolverSpec,
    SolverUnavailable,
    ampl_may_exist,
    why_no_ampl,
)
from emca.engines.task import Loaded, ModelFile, Printed, Task
from emca.engines.workers import (
    Arguments,
    Overrun,
    WorkerLost,
    WorkerPool,
    WorkersModule,
    WorkerStopped,
)
from emca.errors import EmcaError, InputError
from emca.modelling.matrix import Matrix
from emca.problem.arrays import Ints
from emca.saving.privacy import with_output

if TYPE_CHECKING:
    from emca.engines import ampl
    from emca.engines.embedded import conflicts, model_files, run, solving
    from emca.modelling.logic.big_m import Unlinearised
else:
    ampl = WorkersModule("emca.engines.ampl")
    conflicts = WorkersModule("emca.engines.embedded.conflicts")
    model_files = WorkersModule("emca.engines.embedded.model_files")
    run = WorkersModule("emca.engines.embedded.run")
    solving = WorkersModule("emca.engines.embedded.solving")

ENGINES = ("auto", "ampl", "embedded")
_PROBE_SECONDS = 20
_AMPLPY_SECONDS = 3  # for its files and processes; a kill would cost the plan and a new start

log = logging.getLogger("emca")


def require_engine(engine: str) -> None:
    if engine not in ENGINES:
        raise InputError(f"there is no engine {engine!r}; choose from {', '.join(ENGINES)}")


class Engine(AbstractContextManager["Engine"]):
    """Solves in worker processes. Threads may share it; close it when done.

    A solver that crashes or overruns is killed, and the last point that it told of is returned.
    A model that is too large for the licence raises LicenceError. A solver that is given by its
    path always goes through amplpy: to AMPL, or else to emca-ampl.
    """

    def __init__(
        self,
        engine: str = "auto",
        solver: SolverSpec | str = "highs",
        on_log: Callable[[str], object] | None = None,
    ) -> None:
        """`on_log` gets the solver's own log, as it is written."""
        require_engine(engine)
        self.solver = solver if isinstance(solver, SolverSpec) else SolverSpec.parse(solver)
        self.used: dict[tuple[str, str], str] = {}  # (engine, solver) that ran -> its version
        self._asked = engine
        self._as_given = self.solver
        self.on_log = on_log
        self._name: str | None = None
        self._lock = threading.Lock()
        self.workers = WorkerPool()

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.workers.close()

    @property
    def may_refuse(self) -> bool:
        """Whether the solver could turn out to be missing."""
        return self._asked == "ampl" or self.solver.why_not_embedded() is not None

    def choose(self, seconds: float = _PROBE_SECONDS) -> str:
        """Return the engine in use, or raise SolverUnavailable. AMPL has `seconds` to start."""
        with self._lock:
            if self._name is None:
                self._name = self._choose(seconds)
            return self._name

    def warm_up(self, cancel: threading.Event | None = None) -> None:
        """Start a worker and load the solver, which the first solve would otherwise wait for."""

        def hear(loaded: Loaded) -> None:
            self.used["embedded", self.solver.title] = loaded.version

        kill_at = time.monotonic() + _PROBE_SECONDS
        with suppress(WorkerLost):  # the first solve tells of that
            if (name := self.choose()) == "embedded":
                self.workers.call(
                    run.load, self.solver, kill_at=kill_at, on_message=hear, cancel=cancel
                )
            else:
                self.workers.call(ampl.start, name == RUNNER, kill_at=kill_at, cancel=cancel)

    def probe_ampl(self, seconds: float = _PROBE_SECONDS) -> Probe:
        if not ampl_may_exist():
            return Probe(False, why_no_ampl())
        kill_at = time.monotonic() + min(seconds, _PROBE_SECONDS)
        try:
            solver = self.solver.program or self.solver.name
            return self.workers.call(ampl.probe, solver, kill_at=kill_at)
        except WorkerLost as error:
            return Probe(False, f"AMPL did not answer ({error})")

    def solve(
        self,
        task: Task,
        on_progress: Callable[[SolverResult], None] | None = None,
        cancel: threading.Event | None = None,
    ) -> SolverResult:
        """Solve a task. `on_progress` hears of better points and bounds, where the solver tells."""
        deadline = None if task.time_limit is None else time.monotonic() + task.time_limit
        self.choose()
        if not self.workers.has_idle:  # or a short limit would kill each one as it starts
            self.warm_up(cancel)
        task = replace(task, shows_log=self.on_log is not None)
        while (name := self.choose()) != "embedded":
            may_leave = name == "ampl" and self._asked == "auto" and self._can_do_without_ampl
            insists_on_gap = may_leave and not self.solver.program
            arguments = task, deadline, name == RUNNER, insists_on_gap
            try:
                return self._call(name, ampl.run, arguments, deadline, on_progress, cancel)
            except SolverUnavailable as error:
                # A driver's own licence would be missing on emca-ampl as well.
                if not may_leave or (self.solver.program and not isinstance(error, LicenceError)):
                    raise
                self._leave_ampl(error)
        return self._call("embedded", run.run, (task, deadline), deadline, on_progress, cancel)

    @property
    def _can_do_without_ampl(self) -> bool:
        return self.solver.why_not_embedded() is None

    def _leave_ampl(self, error: SolverUnavailable) -> None:
        with self._lock:
            if self._name == "ampl":
                self._name = RUNNER if self.solver.program else "embedded"
                self.solver = self.solver if self.solver.program else self._as_given
                cause = "AMPL's licence is too small" if isinstance(error, LicenceError) else error
                log.warning("%s; %s goes on in the %s engine", cause, self.solver.name, self._name)

    def solve_matrix(
        self,
        matrix: Matrix,
        params: SolveParams,
        on_progress: Callable[[SolverResult], None] | None = None,
    ) -> SolverResult:
        """Solve a matrix that is generated already, on the embedded engine."""
        return self._call("embedded", solving.solve, (matrix, params), params.deadline, on_progress)

    def conflict(
        self,
        matrix: Matrix,
        constraints: Ints,
        params: SolveParams,
        logic: "Unlinearised | None" = None,
    ) -> "conflicts.Conflict":
        """Return the rows and bounds that make the matrix infeasible."""
        return self.workers.call(
            conflicts.conflict, self.solver, matrix, constraints, params, logic
        )

    def added_constraints(self, task: Task, others: Container[str], seconds: float) -> list[str]:
        """Return those beside `others` that make the task infeasible, if they are found in time."""
        if self.solver.why_not_embedded():
            return []
        params = SolveParams(time.monotonic() + seconds)
        solver = self._as_given
        with suppress(WorkerLost, InputError):  # AMPL takes more than our translator
            arguments = solver, task, others, params
            return self.workers.call(
                conflicts.added_constraints, *arguments, kill_at=params.deadline
            )
        return []

    def run_script(
        self, path: str, options: Mapping[str, str], hear: Callable[[Printed], None]
    ) -> object:
        """Run a script through amplpy. Return its option emca_status, or the status of its exit."""
        return self.workers.call(
            ampl.run_script, path, options, self.choose() == RUNNER, on_message=hear
        )

    def model_file(self, task: Task, suffix: str) -> ModelFile:
        try:
            return self.workers.call(model_files.model_file, task, suffix)
        except WorkerLost as error:
            raise EmcaError(f"the translator crashed: {error}") from None

    def _call(
        self,
        engine: str,
        function: Callable[[Any, SolverSpec, *Arguments], SolverResult],
        arguments: tuple[*Arguments],
        deadline: float | None,
        on_progress: Callable[[SolverResult], None] | None = None,
        cancel: threading.Event | None = None,
    ) -> SolverResult:
        began = time.monotonic()
        name = self.solver.title
        latest = SolverResult("limit")
        kill_at = deadline and max(began, deadline) + Overrun.SOLVE.allowance(
            max(0, deadline - began)
        )
        if kill_at and engine != "embedded":
            kill_at += _AMPLPY_SECONDS

        def hear(message: SolverResult | Loaded) -> None:
            nonlocal latest
            if isinstance(message, Loaded):
                self.used[engine, name] = message.version
                return
            keeps_point = latest.has_point and not message.has_point
            latest = replace(latest, bound=message.bound) if keeps_point else message
            if on_progress:
                on_progress(message)

        try:
            result = self.workers.call(
                function,
                self.solver,
                *arguments,
                kill_at=kill_at,
                on_message=hear,
                cancel=cancel,
                on_output=self.on_log,
            )
        except WorkerLost as error:
            seconds = time.monotonic() - began
            translated = latest.translate_seconds or seconds
            latest = replace(
                latest, translate_seconds=translated, solve_seconds=seconds - translated
            )
            if isinstance(error, WorkerStopped):
                return replace(latest, message=f"{name} was stopped at its time limit")
            status = latest.status if latest.has_point else "failed"
            message = f"{name} crashed: {error}"
            return replace(latest, status=status, message=message, has_crashed=True)
        now = time.monotonic()
        return self._with_cause(result, now - began, (deadline or now) - now)

    def _with_cause(self, result: SolverResult, used: float, left: float) -> SolverResult:
        """A solver that stops with most of its time left has had another reason."""
        if result.status not in ("feasible", "limit") or left < max(1.0, 1.2 * used):
            return result
        gap = self.solver.option_for("gap", "absolute_gap")
        options = ", ".join(f"{name}={value}" for name, value in self.solver.options.items())
        cause = f"at the gap that {gap} allows" if gap else f"under {options}" if options else ""
        said = result.message.partition("\n")[0]
        text = f"{self.solver.title} stopped early {cause or 'with no proof'}"
        if said and not gap:
            text = with_output(text, said) if self.solver.is_a_stranger else f"{text} ({said})"
        return replace(result, has_stopped_early=True, warning=result.warning or text)

    def _choose(self, seconds: float) -> str:
        solver = self.solver
        if solver.program:
            self._take_driver(solver.program)
            has_ampl = self._asked != "embedded" and ampl_may_exist()
            if has_ampl and (reason := self.probe_ampl(seconds).unavailable_reason):
                log.warning("%s; %s takes its place", reason, RUNNER)
                return RUNNER
            return "ampl" if has_ampl else RUNNER
        not_embedded = solver.why_not_embedded()
        may_be_embedded = self._asked != "ampl" and not not_embedded
        if solver.is_users or (may_be_embedded and not ampl_may_exist()):
            return "embedded"
        reasons = []
        if self._asked != "embedded":
            probe = self.probe_ampl(seconds)
            if (reason := probe.unavailable_reason) is None:
                if may_be_embedded and not ampl_drivers.lists_options(probe.program):
                    return "embedded"  # the program of that name is the solver's own
                self._take_driver(probe.program)
                return "ampl"
            if may_be_embedded and not probe.starts:
                log.warning("%s; the embedded engine runs instead (see `emca doctor`)", reason)
            reasons.append(f"cannot run {solver.name} through AMPL: {reason}")
        if may_be_embedded:
            return "embedded"
        if not_embedded and self._asked != "ampl":
            # Where there is a package, that is the shorter way.
            known = known_solver(solver.name)
            reasons.insert(0 if known and known.package else len(reasons), not_embedded)
        raise SolverUnavailable(f"{'; '.join(reasons)} (see `emca doctor`)")

    def _take_driver(self, program: str) -> None:
        options = {**ampl_drivers.options_in_environment(program), **self.solver.options}
        is_unknown = ampl_drivers.driver_of(program) is None
        self.solver = replace(self.solver, options=options, is_unknown_driver=is_unknown)
