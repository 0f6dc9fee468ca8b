"""What a back end is given beside its matrix."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from emca.engines.solvers import LicenceError
from emca.modelling.matrix import TOLERANCE, Matrix
from emca.modelling.nl_file import Extras
from emca.problem.arrays import Floats

_NO_LIMIT_SECONDS = 1e9  # more would overflow some solvers' clocks


def _unheard(point: Floats | None, bound: float | None) -> None:
    return None


@dataclass(frozen=True)
class SolveParams:
    deadline: float | None = None  # on the monotonic clock
    threads: int = 1
    seed: int = 0
    start: Floats | None = None
    cutoff: float | None = None  # only strictly lower costs are of interest
    options: Mapping[str, str] = field(default_factory=dict)
    report: Callable[[Floats | None, float | None], None] = _unheard  # a better point, or a bound
    constant: float = 0.0  # of the objective; costs, bounds and the cutoff leave it out
    tolerance: float = TOLERANCE  # of the test of a point
    is_strict: bool = False  # the solver is to use its tightest tolerances
    may_ignore_integrality: bool = False
    shows_log: bool = False  # on the worker's standard output
    branches_early: bool = False  # as in Task
    # For a program that speaks AMPL's protocol
    extras: Extras = field(default_factory=Extras)
    option_strings: Mapping[str, str] = field(default_factory=dict)  # such as highs_options
    folder: str | None = None

    def within(self, seconds: float) -> "SolveParams":
        """Return the same, with that limit if it has none."""
        return replace(self, deadline=self.deadline or time.monotonic() + seconds)

    def seconds_left(self) -> float:
        left = math.inf if self.deadline is None else self.deadline - time.monotonic()
        return math.inf if left > _NO_LIMIT_SECONDS else max(0.01, left)


class BoundReporter:
    """Passes on a bound when it has risen by 0.1%; solvers offer one many times a second."""

    def __init__(self, params: SolveParams) -> None:
        self._params = params
        self._told = -math.inf

    def __call__(self, bound: float) -> None:
        if bound - 1e-3 * abs(bound) > self._told:
            self._told = bound
            self._params.report(None, bound)


def too_large(matrix: Matrix, solver: str, allows: str) -> LicenceError:
    return LicenceError(
        f"the model has {len(matrix.pattern):,} rows and {len(matrix.cost):,} columns, but this "
        f"licence of {solver} allows {allows}; get a full licence, or choose an open solver",
        allows,
    )
