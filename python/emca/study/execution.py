"""Executing one run of a study in a worker process."""

import io
import platform
import threading
import time
import traceback
from contextlib import ExitStack, redirect_stderr
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import psutil

from emca.engines.files_read import noting_files
from emca.engines.workers import LastResult, Overrun, WorkerLost, WorkerPool, WorkerStopped
from emca.errors import EmcaError
from emca.pipeline.methods import Method
from emca.pipeline.outright import run_subproblem
from emca.pipeline.result import Result
from emca.pipeline.run import run_method
from emca.pipeline.supervision import RunOptions
from emca.problem.solution import Solution
from emca.study.record import Machine, RunRecord, failure
from emca.study.run import Run, models_hash, source_hash
from emca.study.script_run import Script
from emca.study.usage import Usage
from emca.study.user_files import storable_names, typed_files
from emca.subproblems.settings import Settings
from emca.system import available_cores, processor_name

_PACKAGES = ("emca", "amplpy", "highspy", "numpy", "ortools", "pyscipopt", "swiglpk")
_STARTUP_SECONDS = 18
_MOST_GROWTH = 20e6  # bytes, which would count in the next run's peak


def machine() -> Machine:
    return Machine(
        processor_name(),
        available_cores(),
        round(psutil.virtual_memory().total / 2**30),
        f"{platform.system()} {platform.machine()}",
        platform.python_version(),
    )


def execute(
    pool: WorkerPool, run: Run, start: Solution | None, seconds: float, cancel: threading.Event
) -> RunRecord:
    """Return the run's record, which says so if the run crashed or overran."""
    began = time.monotonic()
    kill_at = began + seconds + Overrun.PROCESS.allowance(seconds) + _STARTUP_SECONDS
    try:
        document = pool.call(in_worker, run, start, seconds, kill_at=kill_at, cancel=cancel)
    except EmcaError as error:
        document = failure("unavailable", str(error))
    except WorkerStopped:
        document = failure("overran", "killed, well past its limit", time.monotonic() - began)
    except WorkerLost as error:
        document = failure("crashed", str(error), time.monotonic() - began)
    return RunRecord.parse(document | {"run": run.description} | _provenance(), run.key)


def _provenance() -> dict[str, Any]:
    return {
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": _versions(),
        "source_hash": source_hash(),
        "machine": machine()._asdict(),
    }


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES if find_spec(name)}


def in_worker(_: object, run: Run, start: Solution | None, seconds: float) -> Any:
    """Return the run's file.

    The worker serves again, unless this run may have left something behind.
    """
    if models_hash() != run.description["models_hash"]:
        raise EmcaError("the models on this machine differ from those that the study began with")
    first_size = _size_at_first()
    method = run.parsed_method
    here = Path.cwd() if "code" in run.description else None
    said: list[str] = []
    log = io.StringIO()
    with ExitStack() as stack:
        files = stack.enter_context(noting_files()) if here else {}
        if run.keeps_log:
            stack.enter_context(redirect_stderr(log))
        usage = stack.enter_context(Usage())
        if isinstance(method, Script):
            document = method.run(run.instance, run.parsed_solver, run.engine, seconds, said)
        else:
            document = _document(run, _result(run, method, start, seconds))
    if here:
        document["files"] = storable_names(files, typed_files(run), here)
    if run.keeps_log:
        document["log"] = "".join(said) + log.getvalue()
    document["cpu_seconds"] = round(usage.cpu_seconds, 3)
    document["peak_mb"] = round(usage.peak_bytes / 1e6)
    has_grown = psutil.Process().memory_info().rss > first_size + _MOST_GROWTH
    is_spoilt = has_grown or method.digests or threading.active_count() > 1
    return LastResult(document) if is_spoilt else document


@cache
def _size_at_first() -> int:
    return psutil.Process().memory_info().rss


def _document(run: Run, result: Result) -> dict[str, Any]:
    if result._stage_error and result._stage_was_refused:
        raise result._stage_error  # the earlier stages' plan is not the method's
    document = result.to_dict() | {"remarks": list(result.remarks)}  # whole, until they are stored
    if run.subproblem:  # a solution file's own status and bound speak of the whole instance
        document["subproblem"] = {"status": result.status, "bound": result.bound}
        document |= {"status": "feasible" if result.solution else "no_solution", "bound": None}
    if result.solution is None and (result._facts.solver_has_crashed or result._stage_error):
        document["status"] = "crashed"
    if result._stage_error:
        document["traceback"] = "".join(traceback.format_exception(result._stage_error))
    return document | {
        "translate_seconds": round(result.translate_seconds, 3),
        "solve_seconds": round(result.solve_seconds, 3),
        "findings": result._facts._asdict(),
        "trace": [[round(point.seconds, 3), *point[1:]] for point in result._trace],
    }


def _result(run: Run, method: Method, start: Solution | None, seconds: float) -> Result:
    settings = Settings.parse(run.settings)
    options = RunOptions(
        *(run.parsed_solver, run.engine, seconds, run.threads, run.seed, settings, run.model),
        shows_log=run.keeps_log,
    )
    if run.subproblem:
        return run_subproblem(run.subproblem, options)
    return run_method(run.instance, method, options, start, run.power_modulation)
