"""A linear or integer program as arrays: what a translator makes, and a solver takes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from emca.problem.arrays import Floats, Ints, Mask
from emca.problem.sparse import SparsePattern

TOLERANCE = 1e-6  # the solvers' own


def noise(sizes: Any) -> Any:
    """Return what floating point can lose on a sum whose terms have this size in all."""
    return np.finfo(float).eps * np.nan_to_num(abs(sizes), posinf=0)


def row_tolerance(largest: Floats, exact: Floats, inexact: Floats, tolerance: float) -> Floats:
    """Return by how much each row may miss its limits. A large coefficient does not add to that.

    `largest` is the row's largest coefficient. `exact` and `inexact` are the total sizes of its
    integer and its continuous terms; a solver gets about nine digits of the latter right.
    """
    return 1.01 * tolerance * np.minimum(1, largest) + 2 * noise(exact) + 1e-3 * tolerance * inexact


def merged(rows: Ints, columns: Ints, coefficients: Floats) -> tuple[Ints, Ints, Floats]:
    """Return the entries in order, with those of one place added up, and none that is 0."""
    if not len(rows):
        return rows, columns, coefficients
    order = np.lexsort((columns, rows))
    rows = rows[order]
    columns = columns[order]
    firsts = np.flatnonzero(np.diff(rows, prepend=-1) | np.diff(columns, prepend=-1))
    coefficients = np.add.reduceat(coefficients[order], firsts)
    kept = firsts[coefficients != 0]
    return rows[kept], columns[kept], coefficients[coefficients != 0]


class Fault(NamedTuple):
    """What is wrong with a column ("var") or a row ("constraint") at some point."""

    kind: str
    number: int
    cause: str

    def words(self, name_of: Callable[[str, int], str]) -> str:
        return f"{name_of(self.kind, self.number)} {self.cause}"

    def __str__(self) -> str:
        return f"{'variable' if self.kind == 'var' else 'row'} {self.number} {self.cause}"


@dataclass
class Matrix:
    """Minimise `cost @ x`, with `row_lower <= A x <= row_upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    pattern: SparsePattern
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats
    unit: float = 1.0  # the size of the continuous variables' amounts, where that is large

    @property
    def units(self) -> Floats:
        return np.where(self.integer, 1, self.unit)

    def rows(self) -> Iterator[tuple[list[int], list[float], float, float]]:
        """Yield each row's columns, coefficients and two limits."""
        limits = zip(self.row_lower.tolist(), self.row_upper.tolist(), strict=True)
        for r, (lower, upper) in enumerate(limits):
            span = self.pattern.span(r)
            yield (
                self.pattern.columns[span].tolist(),
                self.coefficients[span].tolist(),
                lower,
                upper,
            )

    def to_scipy(self) -> Any:
        from scipy.sparse import csr_matrix  # slow to import, and most solvers never need it

        entries = self.coefficients, self.pattern.columns, self.pattern.starts
        return csr_matrix(entries, shape=(len(self.pattern), len(self.cost)))

    def senses(self) -> tuple[list[str], Floats, Floats]:
        """Return each row as MPS has it: a letter, a right-hand side, and a range's width.

        The right-hand side of a range is its lower limit.
        """
        has_lower = np.isfinite(self.row_lower)
        has_upper = np.isfinite(self.row_upper)
        is_equation = self.row_lower == self.row_upper
        letters = np.select([is_equation, has_lower & has_upper, has_lower], ["E", "R", "G"], "L")
        sides = np.where(has_lower, self.row_lower, self.row_upper)
        widths = np.where(letters == "R", self.row_upper - self.row_lower, 0.0)
        return letters.tolist(), sides, widths

    def with_cutoff(self, cutoff: float | None) -> "Matrix":
        """Return the matrix with `cost @ x <= cutoff` as a last row."""
        if cutoff is None:
            return self
        priced = np.flatnonzero(self.cost).astype(np.int32)
        pattern = self.pattern
        starts = np.append(pattern.starts, pattern.starts[-1] + len(priced))
        return replace(
            self,
            pattern=SparsePattern(starts, np.append(pattern.columns, priced)),
            coefficients=np.append(self.coefficients, self.cost[priced]),
            row_lower=np.append(self.row_lower, -math.inf),
            row_upper=np.append(self.row_upper, cutoff),
        )

    def admits(self, point: Floats) -> bool:
        return self.fault(point) is None

    def fault(self, point: Floats, tolerance: float = TOLERANCE) -> Fault | None:
        """Return the first bound or integrality that the point breaks, or else its worst row."""
        is_within = (self.lower - tolerance <= point) & (point <= self.upper + tolerance)
        for n in np.flatnonzero(~is_within).tolist():
            limits = f"[{self.lower[n]:g}, {self.upper[n]:g}]"
            return Fault("var", n, f"is {point[n]:g}, outside {limits}")
        for n in np.flatnonzero(self.integer & (abs(point - point.round()) > tolerance)).tolist():
            return Fault("var", n, f"is {point[n]:g}, and must be whole")
        activity = self.row_sums(self.coefficients * point[self.pattern.columns])
        missed = np.maximum(self.row_lower - activity, activity - self.row_upper)
        if missed.max(initial=0) <= 0:
            return None
        row = int((beyond := missed - self.row_tolerances(point, tolerance)).argmax())
        return (
            Fault("constraint", row, f"is broken by {missed[row]:g}") if beyond[row] > 0 else None
        )

    def row_tolerances(self, point: Floats, tolerance: float = TOLERANCE) -> Floats:
        sizes = abs(self.coefficients)
        terms = sizes * abs(point)[self.pattern.columns]
        inexact = np.where(self.integer[self.pattern.columns], 0, terms)
        largest = self.row_most(sizes)
        return row_tolerance(largest, self.row_sums(terms), self.row_sums(inexact), tolerance)

    def row_sums(self, entries: Any) -> Floats:
        return np.bincount(self.pattern.rows, entries, len(self.pattern)).astype(float, copy=False)

    def row_most(self, entries: Floats, if_empty: float = 0.0) -> Floats:
        most = np.full(len(self.pattern), if_empty)
        has_entries = self.pattern.sizes > 0
        most[has_entries] = np.maximum.reduceat(entries, self.pattern.starts[:-1][has_entries])
        return most

    def with_entries(self, kept: Mask) -> "Matrix":
        starts = np.concatenate([[0], self.row_sums(kept).cumsum()]).astype(np.int64)
        pattern = SparsePattern(starts, self.pattern.columns[kept])
        return replace(self, pattern=pattern, coefficients=self.coefficients[kept])

    def recession_cone(self) -> "Matrix":
        """Return the directions in which a feasible point can move for ever, cut to a box."""

        def ends(limits: Floats, reach: float) -> Floats:
            return np.where(np.isfinite(limits), 0, reach)

        return replace(
            self,
            lower=ends(self.lower, -1),
            upper=ends(self.upper, 1),
            integer=np.zeros_like(self.integer),
            row_lower=ends(self.row_lower, -math.inf),
            row_upper=ends(self.row_upper, math.inf),
        )
