"""What passes between the translator and a solver."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emca.engines.task import Status
from emca.problem.reach import Floats, Mask, Reach


@dataclass
class Matrix:
    """Minimise `cost @ x`, with `row_lower <= A x <= row_upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    pattern: Reach
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats

    def rows(
        self, cutoff: float | None = None
    ) -> Iterator[tuple[list[int], list[float], float, float]]:
        """Each row's columns, coefficients and two limits; a cutoff comes as a last row."""
        limits = zip(self.row_lower.tolist(), self.row_upper.tolist(), strict=True)
        for r, (lower, upper) in enumerate(limits):
            span = self.pattern.span(r)
            yield (
                self.pattern.columns[span].tolist(),
                self.coefficients[span].tolist(),
                lower,
                upper,
            )
        if cutoff is not None:
            priced = np.flatnonzero(self.cost)
            yield priced.tolist(), self.cost[priced].tolist(), -math.inf, cutoff

    def admits(self, point: Floats, tolerance: float = 1e-6) -> bool:
        terms = self.coefficients * point[self.pattern.columns]
        activity = np.bincount(self.pattern.rows, terms, len(self.pattern))
        return bool(
            ((self.lower - tolerance <= point) & (point <= self.upper + tolerance)).all()
            and (self.row_lower - tolerance <= activity).all()
            and (activity <= self.row_upper + tolerance).all()
            and (abs(point - point.round())[self.integer] <= tolerance).all()
        )


@dataclass(frozen=True)
class Request:
    deadline: float | None
    threads: int
    seed: int
    start: Floats | None
    cutoff: float | None
    options: Mapping[str, str]
    report: Callable[[Floats | None, float | None], None]  # a better point, or only a bound

    def seconds_left(self) -> float:
        return math.inf if self.deadline is None else max(0.01, self.deadline - time.monotonic())


class Answer(NamedTuple):
    status: Status
    point: Floats | None = None
    bound: float | None = None
    duals: Floats | None = None
    message: str = ""
