"""The ampl engine: tasks and scripts through amplpy. This module runs inside a worker."""

import math
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import amplpy

from emca.engines import ampl_drivers, ampl_location
from emca.engines.ampl_location import Probe
from emca.engines.ampl_process import AmplProcess, ampl_process
from emca.engines.result import SolverResult, SolverStatus
from emca.engines.solvers import SolverSpec
from emca.engines.task import Loaded, Printed, Task
from emca.errors import EmcaError, InputError
from emca.formats.ampl_text import Values, literal, subscripted
from emca.modelling.outline import Source

Emit = Callable[[Loaded], None]
_UNPROVEN: dict[SolverStatus, SolverStatus] = {"optimal": "feasible", "infeasible": "limit"}
_OVERRUN = 0.05  # the share of its time by which a solver may be late
_CUT_SHORT = 0.85  # past this share of its limit, CBC may have stopped on the clock
_FREE_VARIABLES = "card({n in 1.._nvars: _var[n].lb0 = -Infinity or _var[n].ub0 = Infinity})"


def probe(_: Emit, solver: str) -> Probe:
    try:
        ampl_process()
    except (RuntimeError, SystemError, OSError) as error:
        place = ampl_location.named_folder() or shutil.which("ampl") or "amplpy's modules"
        lines = [" ".join(line.split()) for line in str(error).splitlines()]
        telling = [line for line in lines if re.search("licen[sc]e|expired", line, re.IGNORECASE)]
        cause = " ".join(" ".join(telling or lines).split())[:300]
        return Probe(False, f"AMPL ({place}) does not start: {cause}", str(error).strip())
    missing = f"AMPL has no solver {solver} on PATH, among amplpy's modules or in EMCA_AMPL"
    # Importing amplpy has put its solver modules on PATH.
    return Probe(True, None if shutil.which(solver) else missing)


def run(emit: Emit, spec: SolverSpec, task: Task, deadline: float | None) -> SolverResult:
    began, own, solver, options = time.monotonic(), ampl_process(), spec.name, spec.options
    ampl, name = own.ampl, Path(solver).stem
    task = replace(task, cutoff=None) if task.relaxes else task  # an option for MIPs
    own.listen()
    _load(own, task)
    minimise = task.objective is None or ampl.get_objective(task.objective).minimization()
    ampl.set_option("solver", solver)
    ampl_drivers.driver_of(solver)  # may ask the solver, which must not come out of its time
    # AMPL generates and presolves the model at first need. What is left then is the solver's.
    loaded = time.monotonic()
    own.do(ampl.eval, "print _snvars;")
    seconds = None if deadline is None else _solvers_share(deadline, time.monotonic() - loaded)
    text = ampl_drivers.option_string(solver, task, seconds, minimise, options)
    for option in ampl_drivers.option_names(solver):
        ampl.set_option(option, text)
    own.listen()
    own.attempt(ampl.solve)  # with return_output, errors would bypass the handler
    if failure := _failure(own, name):
        return failure

    code = int(ampl.get_value("solve_result_num"))
    message = str(ampl.get_value("solve_message")).strip() or "".join(own.said).strip()
    solving = float(ampl.get_value("_solve_elapsed_time"))
    status = ampl_drivers.status_of(code, message)
    if status == "failed":
        message = " ".join(message.split())
        ampl_drivers.require_no_usage_error(name, message)
    version = re.search(r"\d+(\.\d+)+", message.partition(":")[0])
    emit(Loaded(version[0] if version else "unknown"))
    has_cutoff = task.cutoff is not None or spec.option_like("cutoff$")
    if code == ampl_drivers.CUTOFF_CODE and has_cutoff:
        status = "infeasible"
    if code in ampl_drivers.INFEASIBLE_OR_UNBOUNDED:
        # Our own models are bounded. A user's may not be.
        status = "unbounded" if task.narrows and ampl.get_value(_FREE_VARIABLES) else "infeasible"
    is_late = seconds is not None and solving >= _CUT_SHORT * seconds
    if name == "cbc" and code not in ampl_drivers.PRESOLVE_CODES and (is_late or options):
        # CBC can take a step cut short by a limit, ours or the user's, for an infeasible one.
        status = _UNPROVEN.get(status, status)
    outcome = SolverResult(status)
    if status == "limit" and task.objective is not None and name != "cbc":
        outcome = replace(outcome, bound=_bound(ampl, task, solver, status, 0.0, True))
    if outcome.has_point:
        objective = 0.0 if task.objective is None else float(ampl.get_value(task.objective))
        bound: float | None = objective
        if task.objective is not None and code not in ampl_drivers.PRESOLVE_CODES:
            bound = _bound(ampl, task, solver, status, objective, bool(options))
        outcome = replace(outcome, bound=bound, objective=objective, values=_nonzero_values(ampl))
        sign = 1 if minimise else -1
        outcome = outcome.scaled(sign).certified(task.cutoff and sign * task.cutoff).scaled(sign)
    translating = max(0.0, time.monotonic() - began - solving)
    return replace(outcome, message=message, translate_seconds=translating, solve_seconds=solving)


def _solvers_share(deadline: float, generation_seconds: float) -> float:
    """Writing the model out and reading the answer back take about as long as generating it."""
    left = deadline - time.monotonic()
    return max(0.01, left / 2, (1 - _OVERRUN) * left - generation_seconds)


def _load(own: AmplProcess, task: Task) -> None:
    ampl = own.ampl
    ampl.reset()
    ampl.set_option("relax_integrality", int(task.relaxes))
    ampl.set_option("presolve_eps", 1e-9)  # fixed values must not read as infeasible by rounding
    ampl.set_option("eexit", 0)  # or ten of presolve's warnings would end the statement
    for model in task.models:
        _read(own, ampl.read, model)
    for data in (Source("task.dat", task.data), *task.data_files):
        _read(own, ampl.read_data, data)
    objectives = [name for name, _ in ampl.get_objectives()]
    if commands := "\n".join(_commands(task, objectives)):
        own.do(ampl.eval, commands)


def _read(own: AmplProcess, read: Callable[[str], None], file: Path | Source) -> None:
    if isinstance(file, Path):
        return own.do(read, str(file))
    copy = Path(tempfile.gettempdir(), Path(file.name).name)
    copy.write_text("\n" * (file.line - 1) + file.text, encoding="utf-8")
    try:
        own.do(read, str(copy))
    except InputError as error:
        source = file.name if str(error.source) == str(copy) else error.source
        raise InputError(error.cause, source, error.line) from None


def _commands(task: Task, objectives: list[str]) -> Iterator[str]:
    if task.objective is None:
        yield from (f"drop {name};" for name in objectives)
    else:
        yield f"objective {task.objective};"
    yield from (f"drop {name};" for name in task.drop)
    for name, value in _entries(task.start or {}):
        yield f"let {name} := {value};"
    for n, (name, value) in enumerate(_entries(task.fix)):
        # `fix` would overrule the variable's own bounds. Presolve turns such a row into a bound.
        yield (
            f"s.t. emca_held_{n}: {name} = {value};" if task.narrows else f"fix {name} := {value};"
        )


def _entries(values: Values) -> Iterator[tuple[str, str]]:
    for name, entries in values.items():
        yield from ((subscripted(name, key), literal(value)) for key, value in entries.items())


def _failure(own: AmplProcess, solver: str) -> SolverResult | None:
    """If the solver did not end well, the result code and the variables are not its answer."""
    if (status := own.exit_status()) is not None:
        raise SystemExit(f"AMPL ended with status {status}")  # so that a new worker takes over
    exit_code = int(own.ampl.get_value("solve_exitcode"))
    if exit_code <= 0:
        own.raise_recorded()
        return None
    said = " ".join("".join(own.said).split())[:300]
    ampl_drivers.require_no_usage_error(solver, said)
    message = f"{solver} crashed with AMPL's exit code {exit_code}: {said}"
    return SolverResult("failed", message=message, has_crashed=True)


def _bound(
    ampl: Any,
    task: Task,
    solver: str,
    status: SolverStatus,
    objective: float,
    has_user_options: bool,
) -> float | None:
    driver = ampl_drivers.driver_of(solver)
    if driver and driver.has_bound:
        try:
            bound = float(ampl.get_value(f"{task.objective}.bestbound"))
        except (TypeError, RuntimeError, amplpy.AMPLException):
            bound = math.inf
        # 0 is what a suffix holds if nobody set it, and what HiGHS gives for a linear program.
        if math.isfinite(bound) and bound != 0:
            return bound
    # "Solved" is a proof only where we know that no gap was allowed.
    return objective if status == "optimal" and driver and not has_user_options else None


def _nonzero_values(ampl: Any) -> Values:
    values = {}
    for name in [name for name, _ in ampl.get_variables()]:
        rows = (row if isinstance(row, tuple) else (row,) for row in ampl.get_data(name).to_list())
        values[name] = {row[:-1]: float(row[-1]) for row in rows if abs(row[-1]) > 1e-9}
    return values


def run_script(emit: Callable[[Printed], None], path: str, options: Mapping[str, str]) -> object:
    """Run a script, emitting what it prints and AMPL's warnings.

    Return its option emca_status, or the status of its `exit`.
    """
    own = ampl_process()
    ampl = own.ampl
    for name, value in options.items():
        ampl.set_option(name, value)
    if (driver := ampl_drivers.driver_of(options["solver"])) and driver.time == "maxtime":
        ampl.set_option("emca_older_xpress", 1)
    own.listen(emit)
    own.attempt(ampl.read, path)
    if (status := own.exit_status()) is not None:
        if status < 0:
            raise EmcaError(f"{path}: AMPL was ended by signal {-status}")
        return status
    if failure := ampl.get_option("emca_failure"):
        said = " ".join(str(failure).split())
        ampl_drivers.require_no_usage_error(str(ampl.get_option("solver")), said)
    # AMPL leaves a script without an error when a solver fails, or after too many warnings.
    exit_code = int(ampl.get_value("solve_exitcode"))
    if exit_code > float(ampl.get_option("solve_exitcode_max") or 0):
        raise EmcaError(f"{path}: AMPL left the script, as a solver failed (exit code {exit_code})")
    own.raise_recorded()
    if re.search(r"(?mi)^bailing out", "".join(own.said)):
        raise EmcaError(f"{path}: AMPL left the script after too many warnings; see option eexit")
    return ampl.get_option("emca_status")
