"""The ampl engine: tasks through amplpy. This module runs inside a worker."""

import math
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import amplpy

from emca.engines import ampl_drivers
from emca.engines.task import LicenceError, Outcome, Task, Values
from emca.errors import InputError
from emca.formats.ampl_text import literal, subscripted

Emit = Callable[[Outcome | str], None]


class _Recorder(amplpy.ErrorHandler):
    """Keeps errors for us to read: raised from a handler, they surface at some later call."""

    def __init__(self) -> None:
        self.errors: list[Any] = []
        self.warnings: list[Any] = []

    def error(self, exception: Any) -> None:
        self.errors.append(exception)

    def warning(self, exception: Any) -> None:
        self.warnings.append(exception)


@cache
def _session() -> tuple[Any, _Recorder]:
    ampl, recorder = amplpy.AMPL(), _Recorder()
    ampl.set_error_handler(recorder)
    return ampl, recorder


def obstacle(_: Emit, solver: str) -> str | None:
    try:
        _session()
    except (RuntimeError, SystemError, OSError):
        return "AMPL is not installed, or does not start"
    # Importing amplpy has put its solver modules on PATH.
    return None if shutil.which(solver) else f"AMPL has no solver {solver}"


def run(
    emit: Emit, task: Task, solver: str, options: Mapping[str, str], deadline: float | None
) -> Outcome:
    began = time.monotonic()
    ampl, recorder = _session()
    recorder.errors.clear()
    recorder.warnings.clear()
    _load(ampl, recorder, task)
    minimise = task.objective is None or ampl.get_objective(task.objective).minimization()
    seconds = None if deadline is None else max(0.01, deadline - time.monotonic())
    name = Path(solver).stem
    ampl.set_option("solver", solver)
    ampl.set_option("relax_integrality", int(task.relax_integrality))
    ampl.set_option("presolve_eps", 1e-9)  # fixed values must not read as infeasible by rounding
    ampl.set_option(
        f"{name}_options", ampl_drivers.option_string(name, task, seconds, minimise, options)
    )
    try:
        output = ampl.solve(solver=solver, return_output=True) or ""
    except (SystemError, RuntimeError, amplpy.AMPLException) as error:
        output = str(error)
    said = " ".join([output, *map(str, recorder.errors + recorder.warnings)])
    if re.search("demo license.*limited to", said, re.IGNORECASE | re.DOTALL):
        raise LicenceError("the model is too large for AMPL's demo licence; try --engine embedded")
    _raise_recorded(recorder)

    code = int(ampl.get_value("solve_result_num"))
    message = str(ampl.get_value("solve_message")).strip() or said.strip()
    version = re.search(r"\d+(\.\d+)+", message.partition(":")[0])
    emit(version[0] if version else "unknown")
    status = ampl_drivers.status_of(code)
    if code == ampl_drivers.CUTOFF_CODE and task.cutoff is not None:
        status = "infeasible"
    solving = float(ampl.get_value("_solve_elapsed_time"))
    common: dict[str, Any] = {
        "message": message,
        "translate_seconds": max(0.0, time.monotonic() - began - solving),
        "solve_seconds": solving,
    }
    if status not in ("optimal", "feasible"):
        return Outcome(status, **common)

    objective = 0.0 if task.objective is None else float(ampl.get_value(task.objective))
    bound = _bound(ampl, task, name, code, objective, bool(options))
    sign = 1 if minimise else -1
    if task.cutoff is not None and sign * objective >= sign * task.cutoff:
        proven = bound is not None and sign * bound >= sign * task.cutoff - 1e-6
        return Outcome("infeasible" if proven else "limit", bound=bound, **common)
    if bound is None or not math.isclose(bound, objective, rel_tol=1e-9, abs_tol=1e-5):
        status = "feasible"
    values = _read(ampl, [entity for entity, _ in ampl.get_variables()])
    duals = _read(ampl, [entity for entity, _ in ampl.get_constraints()]) if task.duals else {}
    return Outcome(status, objective, bound, values, duals, **common)


def _load(ampl: Any, recorder: _Recorder, task: Task) -> None:
    ampl.reset()
    for model in task.models:
        ampl.read(str(model))
        _raise_recorded(recorder)
    data = Path(tempfile.gettempdir(), "task.dat")
    data.write_text(f"data;\n{task.data}", encoding="utf-8")
    ampl.read_data(str(data))
    _raise_recorded(recorder)
    objectives = [name for name, _ in ampl.get_objectives()]
    if commands := "\n".join(_commands(task, objectives)):
        ampl.eval(commands)
        _raise_recorded(recorder)


def _commands(task: Task, objectives: list[str]) -> Iterator[str]:
    if task.objective is None:
        yield from (f"drop {name};" for name in objectives)
    else:
        yield f"objective {task.objective};"
    for name, keys in task.drop.items():
        yield from (f"drop {subscripted(name, key)};" for key in ([()] if keys is None else keys))
    for command, values in (("let", task.start or {}), ("fix", task.fix)):
        for name, entries in values.items():
            for key, value in entries.items():
                yield f"{command} {subscripted(name, key)} := {literal(value)};"


def _raise_recorded(recorder: _Recorder) -> None:
    for error in recorder.errors:
        line = error.get_line_number()
        source = error.get_source_name() or None
        raise InputError(error.get_message().strip(), source, line if line > 0 else None)


def _bound(
    ampl: Any, task: Task, solver: str, code: int, objective: float, has_user_options: bool
) -> float | None:
    driver = ampl_drivers.DRIVERS.get(solver)
    if task.objective is None or code == ampl_drivers.PRESOLVE_SOLVED_CODE:
        return objective
    if driver and driver.has_bound:
        try:
            bound = float(ampl.get_value(f"{task.objective}.bestbound"))
        except (TypeError, RuntimeError, amplpy.AMPLException):
            bound = math.inf
        if math.isfinite(bound):
            return bound
    # "Solved" is a proof only where we know that the gap was set to zero.
    proven = ampl_drivers.status_of(code) == "optimal" and driver and not has_user_options
    return objective if proven else None


def _read(ampl: Any, names: list[str]) -> Values:
    """The nonzero values of variables, or duals of constraints."""
    return {
        name: {
            tuple(row[:-1]): float(row[-1])
            for row in (
                row if isinstance(row, tuple) else (row,) for row in ampl.get_data(name).to_list()
            )
            if abs(row[-1]) > 1e-9
        }
        for name in names
    }


def run_script(emit: Emit, path: str, options: Mapping[str, str]) -> object:
    """Run a script, emitting what it prints; return its option emca_status."""

    class Relay(amplpy.OutputHandler):
        def output(self, kind: Any, message: str) -> None:
            emit(message)

    ampl, recorder = _session()
    ampl.set_output_handler(Relay())
    for name, value in options.items():
        ampl.set_option(name, value)
    ampl.read(path)
    _raise_recorded(recorder)
    return ampl.get_option("emca_status")
