"""Calling a user's function as a stage, so that nothing it does costs the run its plan."""

import ctypes
import inspect
import os
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace

from emca.engines.solvers import SolverUnavailable
from emca.engines.user_function import UserFunction, describe_exception
from emca.engines.workers import Overrun
from emca.errors import InputError
from emca.pipeline.active_run import ActiveRun
from emca.problem.instance import Instance, validated
from emca.problem.plan import Plan
from emca.subproblems.context import Cancel, Context

_POLL_SECONDS = 0.05
_PARTING_SECONDS = 0.1  # to hand in a plan, after Ctrl-C or a solver's last moment


class _Stopped(BaseException):
    """Raised in a stage's thread. It is no Exception, so that `except Exception` lets it by."""


@contextmanager
def _staying_in_folder() -> Iterator[None]:
    """The user's code may change the current folder, from which the command's paths start."""
    with ExitStack() as stack:
        with suppress(OSError):  # the folder is gone already
            stack.callback(_return_to, os.getcwd())
        yield


def _return_to(folder: str) -> None:
    with suppress(OSError):
        os.chdir(folder)


@dataclass(frozen=True)
class UserStage:
    function: UserFunction
    keywords: Mapping[str, object]

    def require_callable(self) -> None:
        """Load the function, so that a mistake in naming it shows before any work."""
        with _staying_in_folder():
            function = self.function.load()
        name = self.function.name
        try:
            inspect.signature(function).bind("instance", "start", "run", **self.keywords)
        except ValueError:
            pass  # compiled code need not have a signature
        except TypeError as error:
            arguments = ", ".join(
                ["instance, start, run", *(f"{key}=..." for key in self.keywords)]
            )
            raise InputError(f"{name} cannot be called with ({arguments}): {error}") from None

    @_staying_in_folder()
    def __call__(self, instance: Instance, start: Plan | None, context: Context) -> None:
        """Run the function in a thread of its own, on a copy of the instance."""
        context = replace(context, cancel=Cancel(context.cancel))
        log = context.log
        run = ActiveRun(context)
        arguments = validated(instance), run.best, run
        function = self.function.load()
        errors = list[BaseException]()

        def work() -> None:
            try:
                run.offer(function(*arguments, **self.keywords))
            except _Stopped:
                pass
            except BaseException as error:
                # The traceback begins in the user's function.
                errors.append(error.with_traceback(getattr(error.__traceback__, "tb_next", None)))

        seconds = context.seconds_left
        latest = context.deadline + Overrun.SOLVE.allowance(seconds)
        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        while thread.is_alive() and time.monotonic() < latest and not context.cancel.is_set():
            thread.join(_POLL_SECONDS)
        is_late = time.monotonic() >= latest + _PARTING_SECONDS
        thread.join(_PARTING_SECONDS)
        if thread.is_alive() or is_late:
            if not context.cancel.is_set():
                fate = "was stopped" if thread.is_alive() else "ended late"
                log.remark(
                    f"the stage {log.stage} ignored its limit of {seconds:.1f} s, and {fate}"
                )
            context.cancel.set()
            _stop(thread)
        for error in errors:
            is_refusal = isinstance(error, SolverUnavailable) and context.incumbent.best is None
            if is_refusal or isinstance(error, MemoryError):
                raise error
            log.add_stage_error(error, describe_exception(error))


def _stop(thread: threading.Thread) -> None:
    """It takes effect at the thread's next line of Python, so a notebook is not left busy."""
    if thread.is_alive():
        ident = ctypes.c_ulong(thread.ident or 0)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ctypes.py_object(_Stopped))
