"""What is known of one problem so far: its best plan, its bound, and the work spent."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

from emca.problem.plan import Plan
from emca.tree.problem import TreeProblem


def _ignore(_: object) -> None:
    pass


@dataclass
class SearchState:
    problem: TreeProblem
    must_stop: Callable[[], bool]
    threads: int = 1
    cutoff: float = math.inf  # only values below it are wanted
    stop_at_first_plan: bool = False
    on_plan: Callable[[Plan], object] = _ignore
    on_bound: Callable[[float], object] = _ignore
    best: Plan | None = None
    bound: float = 0.0  # no value is negative
    work: float = 0.0  # in work units
    lists_every_choice: ClassVar[bool] = False  # see listing.py

    def __post_init__(self) -> None:
        self.cutoff = min(self.cutoff, self.problem.trivial_upper_bound)

    @property
    def is_finished(self) -> bool:
        return self.bound >= self.cutoff or (self.stop_at_first_plan and self.best is not None)

    def offer(self, plan: Plan) -> None:
        """Take a plan that the tree has found."""
        self.offer_solution(plan)

    def offer_solution(self, plan: Plan) -> None:
        """Take a feasible plan, if it is below the cutoff."""
        if (value := self.problem.value(plan)) < self.cutoff:
            self.best = plan
            self.cutoff = self.problem.to_beat(value)
            self.on_plan(plan)

    def run_steps(self, steps: Iterator[None], work: float) -> None:
        """Take steps until they end, the search is finished, or they have done so much work."""
        until = self.work + work
        while not self.is_finished and self.work < until and not self.must_stop():
            if next(steps, "ended") == "ended":
                return

    def update_bound(self, bound: float) -> None:
        if (bound := min(bound, self.cutoff)) > self.bound:
            self.bound = bound
            if bound < self.problem.trivial_upper_bound:  # or there is no plan to bound
                self.on_bound(bound)
