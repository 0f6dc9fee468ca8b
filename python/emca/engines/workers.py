"""Long-lived worker processes that can be killed, so that no solver can hang or end a run."""

import os
import tempfile
import threading
import time
from collections.abc import Callable
from enum import Enum, auto
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeVar, TypeVarTuple

from emca.saving.privacy import with_output
from emca.system import Child

_POLL_SECONDS = 0.05
Arguments = TypeVarTuple("Arguments")
Returned = TypeVar("Returned")


class WorkersModule:
    """Stands for a module that only workers import, as it is slow to load or holds a solver.

    The caller imports the real one under TYPE_CHECKING, so that mypy checks each call.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, function: str) -> Any:
        return SimpleNamespace(__module__=self._name, __name__=function)


class Overrun(Enum):
    """How late work may end before it is stopped by force: a share of its limit, and seconds.

    Each outlasts the one before it, which it contains.
    """

    SOLVE = 0.04, 0.5
    RUN = 0.05, 0.7
    PROCESS = 0.1, 2.0

    def allowance(self, time_limit: float) -> float:
        share, seconds = self.value
        return share * time_limit + seconds


class Reply(Enum):
    """What a worker sends: any number of messages, and then one of the others."""

    MESSAGE = auto()
    RESULT = auto()
    ERROR = auto()  # an EmcaError, to be raised again
    CRASH = auto()  # any other exception, as text


class LastResult(NamedTuple):
    """A result after which the worker is to serve no more."""

    content: Any


class WorkerLost(Exception):
    """The worker crashed."""


class WorkerStopped(WorkerLost):
    """The worker was killed: it overran, or its answer was no longer wanted."""


class _Worker:
    def __init__(self) -> None:
        self.folder = tempfile.TemporaryDirectory(prefix="emca-", ignore_cleanup_errors=True)
        self.log = Path(self.folder.name, "worker.log")
        self.killed = False
        self._lock = threading.Lock()
        self._read = 0  # bytes of the log
        # Unbuffered output holds for the solvers' C libraries too, whose logs then come at once.
        python = {"PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1"}
        env = os.environ | python | {"TMPDIR": self.folder.name, "OPENBLAS_NUM_THREADS": "1"}
        with self.log.open("ab") as log:
            self._child = Child("emca.engines.worker_main", log, env, self.folder.name)
        self.process = self._child.process
        self.connection = self._child.connection

    def kill(self) -> None:
        with self._lock:
            if self.killed:
                return
            self.killed = True
            self._child.kill()
            self.folder.cleanup()

    def new_output(self) -> str:
        """The whole lines that it has printed since it was last asked."""
        try:
            with self.log.open("rb") as log:
                log.seek(self._read)
                text = log.read()
        except OSError:  # it was killed, and its folder is gone
            return ""
        text = text[: text.rfind(b"\n") + 1]
        self._read += len(text)
        return text.decode(errors="replace").replace("\r\n", "\n")

    def cause_of_death(self) -> str:
        try:
            lines = self.log.read_text("utf-8", "replace").strip().splitlines()
        except OSError:
            lines = []
        self.kill()
        return with_output(f"exit status {self.process.returncode}", "; ".join(lines[-2:]))


class WorkerPool:
    """Runs functions in worker processes, one for each thread that is calling."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._all: list[_Worker] = []
        self._closed = False

    def call(
        self,
        function: Callable[[Any, *Arguments], Returned],
        *arguments: *Arguments,
        kill_at: float | None = None,
        on_message: Callable[[Any], object] | None = None,
        cancel: threading.Event | None = None,
        on_output: Callable[[str], object] | None = None,
    ) -> Returned:
        """Return `function(emit, *arguments)`, as a worker computes it.

        What it emits goes to `on_message`, and what it prints to `on_output`. The worker is killed
        when `time.monotonic()` reaches `kill_at`, or when `cancel` is set.
        """
        name = f"{function.__module__}:{function.__name__}"
        worker = self._take()
        if on_output:
            worker.new_output()  # that of earlier calls

        def pass_output_on() -> None:
            if on_output and (text := worker.new_output()):
                on_output(text)

        # A timer, since a frozen worker can also block a send or half a receive.
        wait = threading.TIMEOUT_MAX if kill_at is None else kill_at - time.monotonic()
        timer = threading.Timer(min(wait, threading.TIMEOUT_MAX), worker.kill)
        timer.daemon = True
        try:
            timer.start()
            kind, content = self._exchange(worker, (name, arguments), cancel, pass_output_on)
            while kind is Reply.MESSAGE:
                if on_message:
                    on_message(content)
                kind, content = self._exchange(worker, None, cancel, pass_output_on)
        except BaseException:
            worker.kill()
            worker.connection.close()
            raise
        finally:
            timer.cancel()
        timer.join()
        if isinstance(content, LastResult):
            worker.kill()
            worker.connection.close()
            return content.content
        with self._lock:
            self._idle.append(worker)
        if kind is Reply.ERROR:
            raise content
        if kind is Reply.CRASH:
            raise WorkerLost(content)
        return content

    @property
    def has_idle(self) -> bool:
        return bool(self._idle)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            workers = self._all
            idle = self._idle
            self._idle = []
        for worker in workers:
            worker.kill()
        for worker in idle:
            worker.connection.close()

    def _take(self) -> _Worker:
        with self._lock:
            if self._closed:
                raise WorkerStopped("the run has ended")
            while self._idle:
                worker = self._idle.pop()
                if worker.process.poll() is None:
                    return worker
                worker.kill()
            self._all = [*(worker for worker in self._all if not worker.killed), _Worker()]
            return self._all[-1]

    @staticmethod
    def _exchange(
        worker: _Worker, request: Any, cancel: threading.Event | None, meanwhile: Callable[[], None]
    ) -> tuple[Reply, Any]:
        def guarded(step: Callable[..., Any], *arguments: Any) -> Any:
            try:
                return step(*arguments)
            except (EOFError, OSError):
                if not worker.killed:
                    raise WorkerLost(worker.cause_of_death()) from None
                raise WorkerStopped("the solver was stopped") from None

        if request is not None:
            guarded(worker.connection.send, request)
        while not (cancel and cancel.is_set()):
            has_reply = guarded(worker.connection.poll, _POLL_SECONDS)
            meanwhile()
            if has_reply:
                return guarded(worker.connection.recv)
        raise WorkerStopped("the solver was stopped")
