"""What AMPL's solver drivers call their options, and what their result codes mean."""

from collections.abc import Mapping
from typing import NamedTuple

from emca.engines.task import Status, Task
from emca.formats.ampl_text import literal


class Driver(NamedTuple):
    gap: str
    threads: str | None
    seed: str | None
    cutoff: str | None  # when minimising
    has_bound: bool = True


DRIVERS = {
    "highs": Driver("mip:gap", "threads", "seed", None),
    "cbc": Driver("ratioGap", None, "randomCbcSeed", "cutoff", has_bound=False),
    "scip": Driver("mip:gap", "lp:threads", "randomseedshift", None),
    "gurobi": Driver("mip:gap", "threads", "seed", "cutoff"),
    "cplex": Driver("mip:gap", "threads", "seed", "uppercutoff"),
    "xpress": Driver("mip:gap", "threads", "randomseed", "cutoff"),
    "copt": Driver("mip:gap", "threads", None, None),
    "mosek": Driver("mip:gap", "threads", "seed", None),
}
CUTOFF_CODE = 475
PRESOLVE_SOLVED_CODE = 99


def option_string(
    solver: str, task: Task, seconds: float | None, minimise: bool, extra: Mapping[str, str]
) -> str:
    """The value of `<solver>_options`. An unknown solver gets only what the user gave."""
    options: dict[str | None, object] = {}
    if driver := DRIVERS.get(solver):
        options = {"outlev": 0, driver.gap: 0, driver.threads: task.threads}
        if seconds is not None:
            options["lim:time"] = f"{seconds:.2f}"
        if driver.has_bound:
            options["bestbound"] = 1
        if task.seed:  # older drivers lack some of these keys
            options[driver.seed] = task.seed
        if task.cutoff is not None and minimise:
            options[driver.cutoff] = literal(task.cutoff)
    options.update(extra.items())
    return " ".join(
        key if value == "" else f"{key}={value}" for key, value in options.items() if key
    )


def status_of(code: int) -> Status:
    """The meaning of `solve_result_num`. Doubtful points count as feasible, pending the checker."""
    ranges: tuple[tuple[int, Status], ...] = (
        (0, "failed"),
        (100, "optimal"),
        (200, "feasible"),
        (300, "infeasible"),
        (400, "unbounded"),
        (450, "feasible"),
        (500, "limit"),
    )
    return next((status for end, status in ranges if code < end), "failed")
