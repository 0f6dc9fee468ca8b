"""The AMPL process of a worker, and all that it says."""

import contextlib
import os
import re
from collections.abc import Callable
from functools import cache
from typing import Any

import amplpy
import psutil

from emca.engines.solvers import LicenceError, named_ampl_folder, runner_program
from emca.engines.task import Printed
from emca.errors import InputError
from emca.system import guard_group_of

_DEMO_LIMIT = re.compile(r"demo license.{0,20}\slimited\sto\s+(\d+)", re.IGNORECASE | re.DOTALL)
_SUPPORT_NOTE = "For support/feedback"  # amplpy adds it to every error


class AmplProcess:
    """Keeps errors for us to read: raised from a handler, they surface at some later call."""

    def __init__(self, is_runner: bool) -> None:
        self.is_runner = is_runner
        self.errors: list[InputError] = []
        self.said: list[str] = []  # output, warnings and errors, in order
        self._listener: Callable[[Printed], None] | None = None
        self.ampl = _started(is_runner)
        # amplpy puts AMPL in a process group of its own, which would outlive this worker.
        self._process = max(psutil.Process().children(), key=psutil.Process.create_time)
        self._watchdog = guard_group_of(self._process.pid)
        self._set_handlers()

    def listen(self, listener: Callable[[Printed], None] | None = None) -> None:
        """Forget what was said so far, and pass on what is said from now."""
        self.errors.clear()
        self.said.clear()
        self._listener = listener

    def attempt(self, call: Callable[..., object], *arguments: object) -> None:
        """Make a call of amplpy's, and record what it raises. Only a small licence raises here."""
        try:
            call(*arguments)
        except amplpy.AMPLException as error:
            self._record(error)
        except (OSError, RuntimeError, SystemError) as error:
            self.said.append(str(error))
            self.errors.append(InputError(_without_note(str(error))))
        if limit := _DEMO_LIMIT.search("".join(self.said)):
            allows = f"{int(limit[1]):,} variables and as many constraints, after presolve"
            cause = f"the model is too large for AMPL's demo licence, which allows {allows}"
            raise LicenceError(f"{cause}; try --engine embedded", allows)

    def do(self, call: Callable[..., object], *arguments: object) -> None:
        self.attempt(call, *arguments)
        self.raise_recorded()

    def raise_recorded(self) -> None:
        if self.errors:
            raise self.errors[0]

    def exit_status(self) -> int | None:
        """If AMPL has ended: its exit status, or minus the signal that ended it."""
        with contextlib.suppress(RuntimeError):
            self.ampl.get_value("0")  # is_running() does not notice
            return None
        with contextlib.suppress(psutil.TimeoutExpired):
            return int(self._process.wait(timeout=2) or 0)
        return None

    def _set_handlers(self) -> None:
        process = self

        class Errors(amplpy.ErrorHandler):
            def error(self, exception: Any) -> None:
                process._record(exception)

            def warning(self, exception: Any) -> None:
                process._hear(Printed(_without_note(exception.get_message()), is_warning=True))

        class Output(amplpy.OutputHandler):
            def output(self, kind: Any, message: str) -> None:
                process._hear(Printed(message))

        self.ampl.set_error_handler(Errors())
        self.ampl.set_output_handler(Output())

    def _hear(self, message: Printed) -> None:
        self.said.append(f"{message.text}\n" if message.is_warning else message.text)
        if self._listener:
            self._listener(message)

    def _record(self, error: Any) -> None:
        cause = _without_note(error.get_message())
        line = error.get_line_number()
        self.said.append(f"{cause}\n")
        source = error.get_source_name() or None
        self.errors.append(InputError(cause, source, line if line > 0 else None))


def _started(is_runner: bool) -> Any:
    if is_runner:
        return amplpy.AMPL(amplpy.Environment(*os.path.split(runner_program())))
    if folder := named_ampl_folder():
        os.environ["PATH"] = os.pathsep.join([folder, os.environ.get("PATH", "")])
        return amplpy.AMPL(amplpy.Environment(folder))
    return amplpy.AMPL()


def _without_note(message: str) -> str:
    return message.partition(_SUPPORT_NOTE)[0].strip()


@cache
def ampl_process(is_runner: bool) -> AmplProcess:
    """AMPL, or emca-ampl in its place."""
    return AmplProcess(is_runner)
