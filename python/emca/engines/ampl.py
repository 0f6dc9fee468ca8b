"""The ampl engine: tasks and scripts through amplpy. This module runs inside a worker."""

import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import amplpy

from emca.engines import ampl_drivers
from emca.engines.ampl_process import AmplProcess, ampl_process
from emca.engines.embedded.run import as_tested
from emca.engines.known_solvers import Driver, known_solver, option_variables, program_name
from emca.engines.result import SolverResult
from emca.engines.solvers import Probe, SolverSpec, SolverUnavailable, named_ampl_folder
from emca.engines.task import Loaded, Printed, Task
from emca.errors import EmcaError, InputError
from emca.formats.ampl_data import Key, Values, literal, subscripted
from emca.modelling.outline import Source
from emca.saving.privacy import with_output

Emit = Callable[[Loaded | SolverResult], None]
_WITH_BOUND = ("optimal", "feasible", "limit")
_OVERRUN = 0.05  # the share of its time by which a solver may be late
_CUT_SHORT = 0.85  # past this share of its limit, CBC may have stopped on the clock
_STATES_A_POINT = re.compile("objective|optimal|feasible solution", re.IGNORECASE)
_refused: dict[str, set[str]] = {}  # solver -> the keys of ours that it does not take
_FREE_VARIABLES = "card({n in 1.._nvars: _var[n].lb0 = -Infinity or _var[n].ub0 = Infinity})"


def probe(_: Emit, solver: str) -> Probe:
    try:
        ampl_process(False)
    except (RuntimeError, SystemError, OSError) as error:
        place = named_ampl_folder() or shutil.which("ampl") or "amplpy's modules"
        lines = [" ".join(line.split()) for line in str(error).splitlines()]
        telling = [line for line in lines if re.search("licen[sc]e|expired", line, re.IGNORECASE)]
        cause = " ".join(" ".join(telling or lines).split())[:300]
        return Probe(False, f"AMPL ({place}) does not start: {cause}", str(error).strip())
    missing = f"AMPL has no solver {solver} on PATH, among amplpy's modules or in EMCA_AMPL"
    # Importing amplpy has put its solver modules on PATH.
    program = shutil.which(solver)
    return Probe(True, None if program else missing, program=program or "")


def start(_: Emit, on_runner: bool) -> None:
    ampl_process(on_runner)


def run(
    emit: Emit,
    solver: SolverSpec,
    task: Task,
    deadline: float | None,
    on_runner: bool,
    insists_on_gap: bool,
) -> SolverResult:
    """With `insists_on_gap`, a driver that refuses our gap counts as unavailable."""
    began = time.monotonic()
    process = ampl_process(on_runner)
    ampl = process.ampl
    program = solver.program or solver.name
    driver = ampl_drivers.driver_of(program)  # asks the solver, before its time is reckoned
    task = replace(task, cutoff=None) if task.relaxes else task  # an option for MIPs
    process.listen()
    _load(process, task, driver)
    minimise = task.objective is None or ampl.get_objective(task.objective).minimization()
    ampl.set_option("solver", program)
    # AMPL generates and presolves the model at first need. What is left then is the solver's.
    loaded = time.monotonic()
    process.do(ampl.eval, "print _snvars;")
    generation = time.monotonic() - loaded
    emit(SolverResult("limit", translate_seconds=time.monotonic() - began))
    refused = _refused.setdefault(program, set())
    while True:
        if driver and driver.gap in refused and insists_on_gap:
            raise SolverUnavailable(f"AMPL's {solver.name} refuses the option {driver.gap}")
        seconds = None if deadline is None else _solvers_share(deadline, generation)
        wanted = ampl_drivers.our_options(driver, task, seconds, minimise) if driver else {}
        ours = {key: wanted[key] for key in wanted if key not in {*refused, *solver.options}}
        said = _solve(process, program, ours | dict(solver.options), task.shows_log)
        if not (newly_refused := ampl_drivers.refused_keys(said) & ours.keys()):
            break
        refused |= newly_refused
    ampl_drivers.require_no_usage_error(program_name(program), said)
    if crash := _crash(process, program_name(program), said):
        return crash
    if driver and driver.best_bound is not None and "bestbound" in refused:
        driver = replace(driver, best_bound=None)
    outcome = _answer(process, solver, driver, task, seconds, minimise)
    version = re.search(r"\d+(\.\d+)+", outcome.message.partition(":")[0])
    emit(Loaded(version[0] if version else "unknown"))
    if driver and driver.gap in refused:
        cause = f"{solver.title} refuses the option {driver.gap}, so its solves prove nothing"
        outcome = replace(outcome.unproven(), warning=cause)
    elif driver and driver.seed in refused & wanted.keys():
        outcome = replace(outcome, warning=f"this {solver.title} takes no seed")
    if task.narrows and not on_runner:  # which has tested the point itself
        outcome = as_tested(outcome, task, solver.title)
    translating = max(0.0, time.monotonic() - began - outcome.solve_seconds)
    return replace(outcome, translate_seconds=translating)


def _solve(process: AmplProcess, program: str, options: dict[str, str], shows_log: bool) -> str:
    """Return what was said of a failure; nothing if there was none."""
    ampl = process.ampl
    for name in option_variables(program):
        ampl.set_option(name, ampl_drivers.option_string(options))
    process.listen(_show if shows_log else None)
    process.attempt(ampl.solve)  # with return_output, errors would bypass the handler
    if (status := process.exit_status()) is not None:
        raise SystemExit(f"AMPL ended with status {status}")  # so that a new worker takes over
    said = "".join(process.said)
    if int(ampl.get_value("solve_exitcode")) <= 0:
        process.raise_recorded()
        if ampl_drivers.status_of(int(ampl.get_value("solve_result_num"))) != "failed":
            return ""
        said = str(ampl.get_value("solve_message")).strip() or said
    return " ".join(said.split())[-500:]


def _show(message: Printed) -> None:
    print(message.text, end="\n" if message.is_warning else "")


def _crash(process: AmplProcess, solver: str, said: str) -> SolverResult | None:
    """If the solver did not end well, the result code and the variables are not its answer."""
    if (exit_code := int(process.ampl.get_value("solve_exitcode"))) <= 0:
        return None
    message = with_output(f"{solver} crashed with AMPL's exit code {exit_code}", said)
    if process.is_runner:
        message = str(process.ampl.get_value("solve_message"))
    return SolverResult("failed", message=message, has_crashed=True)


def _answer(
    process: AmplProcess,
    solver: SolverSpec,
    driver: Driver | None,
    task: Task,
    seconds: float | None,
    minimise: bool,
) -> SolverResult:
    ampl = process.ampl
    code = int(ampl.get_value("solve_result_num"))
    message = str(ampl.get_value("solve_message")).strip() or "".join(process.said).strip()
    solving = float(ampl.get_value("_solve_elapsed_time"))
    status = ampl_drivers.status_of(code, message)
    has_run = code not in ampl_drivers.PRESOLVE_CODES
    if code == ampl_drivers.CUTOFF_CODE and (task.cutoff is not None or solver.cutoff_option):
        status = "infeasible"
    if code in ampl_drivers.INFEASIBLE_OR_UNBOUNDED:
        # Our own models are bounded. A user's may not be.
        status = "unbounded" if task.narrows and ampl.get_value(_FREE_VARIABLES) else "infeasible"
    outcome = SolverResult(
        status,
        message=message,
        solve_seconds=solving,
        nodes=_count("branch[a-z-]* nodes?", message),
        iterations=_count("(MIP )?simplex iterations?", message),
    )
    if status == "failed":
        said = " ".join(message.split())
        return replace(outcome, message=said if driver else with_output(f"code {code}", said))
    if code == ampl_drivers.FAILED_CHECK_CODE:
        outcome = replace(outcome, warning=message.partition("\n")[0])
    known = known_solver(solver.name)
    if known and known.name == "cbc" and has_run:
        if outcome.has_point and not _STATES_A_POINT.search(message):
            return replace(outcome, status="limit")  # its ASL build has found nothing
        if solver.options or (seconds is not None and solving >= _CUT_SHORT * seconds):
            # CBC can take a step cut short by a limit, ours or the user's, for an infeasible one.
            outcome = outcome.unproven()
    if task.objective is not None and driver and has_run and outcome.status in _WITH_BOUND:
        outcome = replace(outcome, bound=_best_bound(ampl, task.objective, driver))
    if not outcome.has_point:
        return outcome
    objective = 0.0 if task.objective is None else float(ampl.get_value(task.objective))
    outcome = replace(outcome, objective=objective, values=_nonzero_values(ampl))
    if task.priced and outcome.status == "optimal":
        outcome = replace(outcome, reduced_costs=_nonzeros(ampl, f"{task.priced}.rc"))
    # With no bound, "solved" is a proof only where no gap was allowed. Elsewhere it is a claim.
    may_have_gap = driver and solver.options and has_run and task.objective is not None
    if outcome.bound is None and outcome.status == "optimal" and not may_have_gap:
        outcome = replace(outcome, bound=objective)
    sign = 1 if minimise else -1
    cutoff = task.cutoff and sign * task.cutoff
    return outcome.scaled(sign).as_far_as_bound_shows(cutoff).certified(cutoff).scaled(sign)


def _solvers_share(deadline: float, generation_seconds: float) -> float:
    """Writing the model out and reading the answer back take about as long as generating it."""
    left = deadline - time.monotonic()
    return max(0.01, left / 2, (1 - _OVERRUN) * left - generation_seconds)


def _load(process: AmplProcess, task: Task, driver: Driver | None) -> None:
    ampl = process.ampl
    ampl.reset()
    ampl.set_option("relax_integrality", int(task.relaxes))
    ampl.set_option("presolve_eps", 1e-9)  # fixed values must not read as infeasible by rounding
    ampl.set_option("eexit", 0)  # or ten of presolve's warnings would end the statement
    for model in task.models:
        _read(process, ampl.read, model)
    for data in (Source("task.dat", task.data), *task.data_files):
        _read(process, ampl.read_data, data)
    objectives = [name for name, _ in ampl.get_objectives()]
    if commands := "\n".join(_commands(task, objectives, driver)):
        process.do(ampl.eval, commands)


def _read(process: AmplProcess, read: Callable[[str], None], file: Path | Source) -> None:
    if isinstance(file, Path):
        return process.do(read, str(file))
    copy = Path(tempfile.gettempdir(), Path(file.name).name)
    copy.write_text("\n" * (file.line - 1) + file.text, encoding="utf-8")
    try:
        process.do(read, str(copy))
    except InputError as error:
        source = file.name if str(error.source) == str(copy) else error.source
        raise InputError(error.cause, source, error.line) from None


def _commands(task: Task, objectives: list[str], driver: Driver | None) -> Iterator[str]:
    if task.objective is None:
        yield from (f"drop {name};" for name in objectives)
    else:
        yield f"objective {task.objective};"
    yield from (f"drop {name};" for name in task.drop)
    if task.start is not None:
        # A driver passes over a start that leaves a variable out.
        yield "let {emca_j in 1.._nvars} _var[emca_j] := 0;"
        if driver and driver.start_needs_dual:  # and presolve may remove any one row
            yield "let {emca_i in 1.._ncons} _con[emca_i] := 0;"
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


def _count(words: str, message: str) -> int | None:
    found = re.search(rf"(\d+) {words}", message)
    return int(found[1]) if found else None


def _best_bound(ampl: Any, objective: str, driver: Driver) -> float | None:
    if driver.best_bound is None:
        return None
    try:
        bound = float(ampl.get_value(f"{objective}.bestbound"))
    except (TypeError, RuntimeError, amplpy.AMPLException):
        return None
    # 0 is what a suffix holds if nobody set it, and what HiGHS gives for a linear program.
    return bound if abs(bound) < 1e19 and bound != 0 else None


def _nonzero_values(ampl: Any) -> Values:
    names = [name for name, _ in ampl.get_variables()]
    return {name: _nonzeros(ampl, name) for name in names}


def _nonzeros(ampl: Any, name: str) -> dict[Key, float]:
    rows = (row if isinstance(row, tuple) else (row,) for row in ampl.get_data(name).to_list())
    return {row[:-1]: float(row[-1]) for row in rows if abs(row[-1]) > 1e-9}


def run_script(
    emit: Callable[[Printed], None], path: str, options: Mapping[str, str], on_runner: bool
) -> object:
    """Run a script, emitting what it prints and AMPL's warnings.

    Return its option emca_status, or the status of its `exit`.
    """
    process = ampl_process(on_runner)
    ampl = process.ampl
    for name, value in options.items():
        ampl.set_option(name, value)
    if (driver := ampl_drivers.driver_of(options["solver"])) and driver.time_limit == "maxtime":
        ampl.set_option("emca_older_xpress", 1)
    process.listen(emit)
    process.attempt(ampl.read, path)
    if (status := process.exit_status()) is not None:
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
    process.raise_recorded()
    if re.search(r"(?mi)^bailing out", "".join(process.said)):
        raise EmcaError(f"{path}: AMPL left the script after too many warnings; see option eexit")
    return ampl.get_option("emca_status")
