"""What a solver answers, and the one rule for what that proves."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from emca.formats.ampl_data import Key, Values
from emca.modelling.matrix import Fault
from emca.modelling.nl_file import Suffix
from emca.problem.arrays import Floats

SolverStatus = Literal["optimal", "feasible", "infeasible", "unbounded", "limit", "failed"]
_INFINITE = 1e19  # solvers write "no bound" as 1e20 or more


@dataclass(frozen=True)
class SolverResult:
    """`feasible` and `limit` are a stop with and without a point.

    Under a cutoff, `infeasible` means that nothing better than the cutoff exists. A matrix is
    answered with a `point`, and a task with `values`.
    """

    status: SolverStatus
    point: Floats | None = None
    bound: float | None = None
    duals: Floats | None = None
    message: str = ""
    objective: float | None = None
    values: Values = field(default_factory=dict)  # zeros are left out
    reduced_costs: Mapping[Key, float] | None = None  # of a task's `priced`, where the solver tells
    warning: str = ""  # for the user, even if all else went well
    fault: Fault | None = None  # of a point that the solver gave, if that left the problem open
    rejected: Floats | None = None  # that point, if there is no other
    code: int | None = None  # AMPL's result code, where the answer is a driver's as it gave it
    suffixes: Sequence[Suffix] = ()
    has_stopped_early: bool = False  # with no proof, and not for lack of time
    has_failed: bool = False  # though its start is returned
    has_crashed: bool = False
    translate_seconds: float = 0.0
    solve_seconds: float = 0.0
    nodes: int | None = None  # where the solver tells
    iterations: int | None = None  # of the simplex method
    cpu_seconds: tuple[float, float] = (0.0, 0.0)  # user and system

    @property
    def has_point(self) -> bool:
        return self.status in ("optimal", "feasible")

    @property
    def failure(self) -> str | None:
        """Why the solver failed, if it did. It may have had a point, or a start, before that."""
        return (
            self.message if self.status == "failed" or self.has_failed or self.has_crashed else None
        )

    def doubt(self, solver: str, name_of: Callable[[str, int], str]) -> str:
        """The words for its fault. `name_of` names a column or a row."""
        assert self.fault
        return f"{solver} gave a point that fails the test: {self.fault.words(name_of)}"

    def scaled(self, factor: float, offset: float = 0.0) -> "SolverResult":
        """The same answer for the objective `factor * cost + offset`."""
        objective, bound = (
            None if value is None else factor * value + offset
            for value in (self.objective, self.bound)
        )
        return replace(self, objective=objective, bound=bound)

    def doubted(self, cause: str) -> "SolverResult":
        """Of a solver that was not given quite the model: it cannot tell that there is no end."""
        if self.status in ("infeasible", "unbounded"):
            message = f"it calls the problem {self.status}, but {cause}"
            return replace(self, status="failed", point=None, values={}, message=message)
        return replace(self, warning=self.warning or cause)

    def unproven(self) -> "SolverResult":
        """The same point, with no claim about any other."""
        weaker: dict[SolverStatus, SolverStatus] = {"optimal": "feasible", "infeasible": "limit"}
        return replace(self, status=weaker.get(self.status, self.status), bound=None)

    def as_far_as_bound_shows(self, cutoff: float | None) -> "SolverResult":
        """For a minimisation: a solver also says "optimal" within a gap, so its bound decides."""
        if self.status != "optimal" or self.objective is None:
            return self
        target = self.objective if cutoff is None else min(self.objective, cutoff)
        if reaches(self.bound, target):
            return replace(self, bound=target)
        return replace(self, status="feasible")

    def certified(self, cutoff: float | None) -> "SolverResult":
        """For a minimisation: an optimum is its own bound, and the cutoff is strict."""
        is_finite = self.bound is not None and abs(self.bound) < _INFINITE
        result = replace(self, bound=float(self.bound or 0) if is_finite else None)
        if not self.has_point or self.objective is None:
            return result
        is_proven = self.status == "optimal"
        if cutoff is None or self.objective < cutoff:
            return replace(result, bound=self.objective) if is_proven else result
        result = replace(result, point=None, objective=None, values={})
        if is_proven:
            return replace(result, status="infeasible", bound=None)
        return replace(result, status="limit")


def total(counts: Iterable[int | None]) -> int | None:
    """Return the sum of the counts that are known, or None if none is."""
    known = [count for count in counts if count is not None]
    return sum(known) if known else None


def reaches(value: float | None, target: float) -> bool:
    """Whether the value is at least the target, within the solvers' tolerances."""
    return value is not None and (
        value > target or math.isclose(value, target, rel_tol=1e-8, abs_tol=1e-5)
    )
