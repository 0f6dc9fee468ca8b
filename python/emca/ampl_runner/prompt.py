"""The `ampl:` prompt. A mistake or Ctrl-C ends the statement, and the session goes on."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from emca.ampl_runner.session import Session, prompt_option
from emca.errors import EmcaError
from emca.modelling.commands.control import LeaveFile, Quit
from emca.modelling.syntax.scanner import Unfinished
from emca.system import history_folder

_HISTORY_LINES = 1000


class Prompt:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._pending = ""
        self._first_line = 1
        self._lines = 0
        self._in_data = False

    def converse(self) -> int:
        """Until `quit` or the end of the input. Returns the status of `exit`, or 0."""
        is_over = False
        with _history():
            while not is_over:
                try:
                    is_over = not self._take_line()
                    self._run_pending(is_over)
                except (EmcaError, KeyboardInterrupt) as error:
                    self._pending = ""
                    print(str(error) or "\ninterrupted", file=sys.stderr)
                    self._session.model.files.log(f"{error}\n")
                except Quit as stop:
                    return stop.status
                except LeaveFile:
                    break
        return 0

    def _take_line(self) -> bool:
        model = self._session.model
        prompt = model.option(prompt_option(self._in_data, bool(self._pending)))
        if not sys.stdin.isatty():  # the results stay clean when they are piped on
            print(prompt, end="", file=sys.stderr, flush=True)
        try:
            line = input(prompt * sys.stdin.isatty())
        except EOFError:
            print(file=sys.stderr)
            return False
        self._lines += 1
        if not self._pending:
            self._first_line = self._lines
        self._pending += f"{line}\n"
        model.files.log(f"{prompt}{line}\n")
        return True

    def _run_pending(self, is_over: bool) -> None:
        """Run the statements that are complete, and keep the rest for the next line."""
        self._session.model.files.version += 1  # the user may have edited any file meanwhile
        interpreter = self._session.interpreter
        parser = interpreter.parser(self._pending, "-", self._in_data, self._first_line)
        parser.more_may_follow = not is_over
        while True:
            start = parser.scanner.peek().start
            self._first_line = parser.scanner.place().line
            try:
                statement = parser.next_statement()
            except Unfinished:
                if is_over:
                    raise
                self._pending = self._pending[start:]
                return
            self._in_data = parser.in_data
            if statement is None:
                self._pending = ""
                return
            interpreter.execute(statement, parser)


@contextmanager
def _history() -> Iterator[None]:
    """Line editing, with the lines of earlier sessions, where there is a terminal."""
    try:
        import readline
    except ImportError:
        readline = None  # type: ignore[assignment]
    if readline is None or not sys.stdin.isatty():
        yield
        return
    path = history_folder() / "history"
    with suppress(OSError):
        readline.read_history_file(path)
    readline.set_history_length(_HISTORY_LINES)
    try:
        yield
    finally:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            readline.write_history_file(path)
