"""The pipe between amplpy and `emca-ampl`, and the signals that come with it.

Each side sends blocks: a length in bytes, a space and a text. Ours begin with a line that gives
their kind, and a prompt ends each reply.
"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from queue import SimpleQueue

from emca.engines.solvers import RUNNER
from emca.system import AMPLPY_CLOSES_BY_SIGINT, group_for_ctrl_c, join_group

NOTE = f"{RUNNER}: note: "


class Pipe:
    """It takes over the standard input and output, so that nothing else can reach them."""

    def __init__(self, hears_ctrl_c: bool = True) -> None:
        self._input, self._output = (open(os.dup(n), mode) for n, mode in enumerate(("rb", "wb")))  # noqa: SIM115
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        self._requests: SimpleQueue[str | None] = SimpleQueue()
        self._is_working = self._is_sending = self._was_interrupted = False
        self._callers_group = group_for_ctrl_c() if hears_ctrl_c else None
        signal.signal(signal.SIGINT, self._interrupt)
        threading.Thread(target=self._listen, daemon=True).start()

    def receive(self) -> str | None:
        """None once amplpy has gone."""
        return self._requests.get()

    def send(self, kind: str, text: str) -> None:
        """An interrupt waits for the end of the block, or amplpy would lose its place."""
        block = f"{kind}\n{text}".encode(errors="replace")
        self._is_sending = True
        try:
            self._output.write(b"%d %s" % (len(block), block))
            self._output.flush()
        finally:
            self._is_sending = False
        if self._was_interrupted:
            self._interrupt()

    @contextmanager
    def working(self) -> Iterator[None]:
        """amplpy gives us a process group that Ctrl-C misses, so we work in the caller's.

        Between requests we are back in our own, which `close()` signals to end us.
        """
        self._is_working = True
        try:
            self._join(self._callers_group)
            yield
        finally:
            try:
                self._join(os.getpid())
            finally:
                self._is_working = False

    def _join(self, group: int | None) -> None:
        if self._callers_group is not None and group is not None:
            join_group(group)

    def _interrupt(self, *_: object) -> None:
        self._was_interrupted = self._is_sending
        if self._is_sending:
            return
        if self._is_working:
            raise KeyboardInterrupt
        if AMPLPY_CLOSES_BY_SIGINT:
            self._requests.put(None)

    def _listen(self) -> None:
        """In a thread, so that a long solve ends too when the caller is killed."""
        while True:
            length = b""
            while (byte := self._input.read(1)).isdigit():
                length += byte
            if byte != b" " or not length:
                break
            self._requests.put(self._input.read(int(length)).decode(errors="replace"))
        self._requests.put(None)
        if self._is_working:
            os._exit(1)  # the solvers' watchdogs see to the rest
