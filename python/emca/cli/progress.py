"""Live progress on standard error: one changing line on a terminal, plain lines elsewhere."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from emca.problem.wording import money
from emca.subproblems.run_log import TracePoint

_QUIET_SECONDS = 10


def _show(line: str) -> None:
    with suppress(OSError):  # the terminal may be closed, and the run must still save its plan
        print(line, file=sys.stderr, flush=True)


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "progress"):  # of one stage, among a command's many runs
            return
        warning = "warning: " * (record.levelno >= logging.WARNING)
        _show(f"{warning}{record.getMessage()}")


class _Progress(_Lines):
    def __init__(self, deadline: float) -> None:
        super().__init__(logging.INFO)
        self.deadline = deadline
        self.printed_at = 0.0
        self.latest = self.printed = TracePoint(0, "reading", None, None)

    def emit(self, record: logging.LogRecord) -> None:
        if not hasattr(record, "progress"):
            super().emit(record)
            return
        self.latest = record.progress
        if not sys.stderr.isatty():
            self.print_if_due()

    def line(self) -> str:
        _, stage, cost, bound = self.latest
        best = "no solution yet" if cost is None else f"best {money(cost)}"
        proven = "" if bound is None else f", bound {money(bound)}"
        return f"{stage}: {best}{proven}, {max(0, self.deadline - time.monotonic()):.0f} s left"

    def print_if_due(self) -> None:
        silence = time.monotonic() - self.printed_at
        patience = _QUIET_SECONDS if self.latest == self.printed else 1
        if silence > patience or self.latest.stage != self.printed.stage:
            self.printed = self.latest
            self.printed_at = time.monotonic()
            _show(self.line())


@contextmanager
def showing_log(handler: logging.Handler | None = None) -> Iterator[None]:
    log = logging.getLogger("emca")
    handler = handler or _Lines()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def showing_progress(deadline: float, quiet: bool) -> Iterator[None]:
    if quiet:
        yield
        return
    progress = _Progress(deadline)
    finished = threading.Event()

    def tick() -> None:
        while not finished.wait(0.5):
            progress.print_if_due()

    with ExitStack() as stack:
        stack.enter_context(showing_log(progress))
        stack.callback(finished.set)
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live

            console = Console(stderr=True)
            stack.enter_context(Live(console=console, transient=True, get_renderable=progress.line))
        else:
            threading.Thread(target=tick, daemon=True).start()
        yield
