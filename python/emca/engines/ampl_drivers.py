"""Talking to AMPL's solver drivers: which one a program is, its options, and its result codes."""

import math
import os
import re
import subprocess
import tempfile
from functools import cache

from emca.engines.known_solvers import Driver, known_solver, option_variables
from emca.engines.result import SolverStatus
from emca.engines.solvers import SolverUnavailable
from emca.engines.task import Task
from emca.errors import InputError
from emca.formats.ampl_data import literal

# Each status, after the code at which its range ends.
_CODES: tuple[tuple[int, SolverStatus], ...] = (
    (0, "failed"),
    (100, "optimal"),
    (200, "feasible"),
    (300, "infeasible"),
    (400, "unbounded"),
    (450, "feasible"),
    (500, "limit"),
)
FAILED_CHECK_CODE = 150  # the point breaks a row
CUTOFF_CODE = 475
INFEASIBLE_OR_UNBOUNDED = range(450, 470)
PRESOLVE_CODES = (99, 299)  # no solver ran
# Older drivers use the codes from 400 to 449 with and without a point; their message tells.
_NO_POINT = re.compile(r"without a (feasible )?solution|no (integer |feasible )?solution|cutoff")
# CBC's drivers before April 2024 tell of a limit in these words, with the code 500 and no point.
_CBC_AT_LIMIT = "'Cbc_solve(lp())' with code 1"
_REFUSAL = re.compile(r"(unknown|invalid|bad|rejecting) (option|key|value)", re.IGNORECASE)
_REFUSED_KEY = re.compile(r'(?:option|key|keyword) "([^"]+)"', re.IGNORECASE)
_PHRASE = re.compile(r"""([^\s=]+)(?:\s*=\s*("[^"]*"|'[^']*'|\S*)|\s+([-+.0-9]\S*))?""")


@cache
def _listing(solver: str) -> bytes:
    """What `SOLVER -=` prints. A driver lists its options."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            return subprocess.run(
                [solver, "-="], input=b"", capture_output=True, timeout=10, cwd=folder
            ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return b""


def lists_options(solver: str) -> bool:
    """Return whether it shows itself to be a driver. A solver's own program has the same name."""
    return is_built_on_mp(solver) or b"outlev" in _listing(solver)


def is_built_on_mp(solver: str) -> bool:
    """Return whether it is one of today's drivers, which also read `mp_options`."""
    return b"lim:time" in _listing(solver)


def driver_of(solver: str) -> Driver | None:
    """Return the options that a solver's name or path takes; None if we do not know it."""
    if (known := known_solver(solver)) is None:
        return None
    return known.driver if is_built_on_mp(solver) else known.older_driver


def phrases(text: str) -> list[tuple[str, str]]:
    """Return the keys and values of an option string. A key on its own has an empty value."""
    return [(key, assigned or following) for key, assigned, following in _PHRASE.findall(text)]


def option_string(options: dict[str, str]) -> str:
    return " ".join(f"{key}={value}" if value else key for key, value in options.items())


def options_in_environment(solver: str) -> dict[str, str]:
    """Return what the driver would read there. These are the user's as much as any other."""
    shared = os.environ.get("mp_options", "") if is_built_on_mp(solver) else ""  # noqa: SIM112
    specific = map(os.environ.get, reversed(option_variables(solver)))
    return dict([*phrases(shared), *phrases(next(filter(None, specific), ""))])


def our_options(
    driver: Driver, task: Task, seconds: float | None, minimise: bool
) -> dict[str, str]:
    """Return the options that make a driver do as the task says."""
    options: dict[str | None, object] = {
        "outlev": int(task.shows_log),
        driver.gap: 0,
        driver.threads: task.threads,
    }
    options.update(driver.no_hidden_gap.items())
    if seconds is not None and driver.time_limit == "maxtime":
        # It is in whole seconds, and only a negative one stops a search with no plan.
        options["maxtime"] = -max(1, math.floor(seconds))
    elif seconds is not None:
        options[driver.time_limit] = f"{seconds:.2f}"
    if driver.best_bound is not None:
        options["bestbound"] = driver.best_bound
    if task.seed:
        options[driver.seed] = task.seed % (driver.largest_seed + 1)
    if task.cutoff is not None and minimise:
        options[driver.cutoff] = literal(task.cutoff)
    return {key: str(value) for key, value in options.items() if key}


def refused_keys(said: str) -> set[str]:
    """Return the keys that a driver's message refuses."""
    return set(_REFUSED_KEY.findall(said)) if _REFUSAL.search(said) else set()


def require_no_usage_error(solver: str, said: str) -> None:
    """A driver has one code for a refused option, a missing licence and a fault; its words tell."""
    if _REFUSAL.search(said):
        raise InputError(f"{solver} does not take these options: {said}")
    if re.search(r"(?<!MIT )(?<!Public )(?<!Apache )\blicen[sc]e\b", said, re.IGNORECASE):
        raise SolverUnavailable(f"AMPL's {solver} has no valid licence: {said}")


def status_of(code: int, message: str = "") -> SolverStatus:
    """The meaning of `solve_result_num`. Doubtful points count as feasible, pending their test."""
    if message.strip().endswith(_CBC_AT_LIMIT):
        return "limit"
    status: SolverStatus = next((status for end, status in _CODES if code < end), "failed")
    has_no_point = code == FAILED_CHECK_CODE or _NO_POINT.search(message.partition("\n")[0])
    return "limit" if status == "feasible" and has_no_point else status
