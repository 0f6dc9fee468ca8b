"""The files that a script reads and writes."""

import logging
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from emca.formats.ampl_data import QUOTED
from emca.formats.files import read_source
from emca.modelling.syntax.tree import ScriptError
from emca.saving.kinds import FileKind, kind_of
from emca.saving.plans import save_plan_text

log = logging.getLogger("emca")
VALUE = re.compile(rf"{QUOTED}|[^\s,#]+")
_VALUE_OR_COMMENT = re.compile(rf"#.*|({VALUE.pattern})")


class Files:
    """A script's open files, and its output to the screen and the log.

    A file stays open, as in AMPL, until `close`, `reset` or the end.
    """

    def __init__(self, write: Callable[[str], object]) -> None:
        self.folder = Path()  # as `cd` leaves it
        self.version = 0  # while it stays the same, so does every file that a name finds
        # It is also told which command is writing, which amplpy passes on to its handlers.
        self.write: Callable[[str, str], object] = lambda _, text: write(text)
        self._outputs: dict[str, TextIO] = {}
        self._plans: dict[str, tuple[Path, list[str]]] = {}  # solution files, until they are whole
        self._inputs: dict[str, Iterator[str]] = {}
        self._log: tuple[str, TextIO] | None = None

    def find(self, name: str, search_path: str = "") -> Path:
        """Return the path of the file that a name stands for.

        A name with no slash is sought in the folders of the path, one to a line.
        """
        folders = [line for line in search_path.split("\n") if line.strip()]
        for folder in folders if folders and "/" not in name else ["."]:
            if os.path.exists(path := self.folder / folder / name):
                return path
        raise ScriptError(f"cannot find the file {name}")

    def show(self, command: str, text: str) -> None:
        if text:
            self.write(command, text)
            self.log(text)

    def log(self, text: str) -> None:
        if self._log:
            self._put(*self._log, text)

    def log_to(self, name: str) -> None:
        if self._log and self._log[0] != name:
            self._log[1].close()
            self._log = None
        if name and not self._log:
            self._log = name, self._open(name, "w")

    def redirect(self, command: str, name: str, append: bool, text: str) -> None:
        if name in ("-", "/dev/stdout"):
            return self.show(command, text)
        is_new = name not in self._outputs and name not in self._plans
        if is_new and not append and kind_of(text.encode(errors="replace")) is FileKind.SOLUTION:
            self._plans[name] = self.folder / name, []
        if name in self._plans:
            return self._plans[name][1].append(text)
        if is_new:
            self._outputs[name] = self._open(name, "a" if append else "w")
        self._put(name, self._outputs[name], text)

    def next_value(self, name: str, search_path: str) -> str | None:
        """Return a file's next value for `read`, or None at its end.

        The name "-" is the standard input.
        """
        if name not in self._inputs:
            lines = sys.stdin if name == "-" else [read_source(self.find(name, search_path))]
            found = (token for line in lines for token in _VALUE_OR_COMMENT.findall(line))
            self._inputs[name] = filter(None, found)
        return next(self._inputs[name], None)

    def close(self, name: str | None = None) -> None:
        for opened in [opened for opened in self._outputs if name in (None, opened)]:
            with suppress(OSError):  # every write was flushed, and its failure told
                self._outputs.pop(opened).close()
        self._inputs = {n: rest for n, rest in self._inputs.items() if name not in (None, n)}
        for opened in [opened for opened in self._plans if name in (None, opened)]:
            path, pieces = self._plans.pop(opened)
            self.version += 1
            if note := save_plan_text(path, "".join(pieces)):
                log.warning("note: %s", note)

    def _open(self, name: str, mode: str) -> TextIO:
        try:
            return open(self.folder / name, mode, encoding="utf-8", errors="replace")  # type: ignore[return-value]
        except (OSError, ValueError) as error:
            raise ScriptError(f"cannot write {name}: {getattr(error, 'strerror', error)}") from None

    def _put(self, name: str, file: TextIO, text: str) -> None:
        self.version += 1
        try:
            file.write(text)
            file.flush()
        except OSError as error:
            raise ScriptError(f"cannot write {name}: {error.strerror}") from None
