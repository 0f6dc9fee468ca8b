"""A search under constraints that the tree does not know: it lists, and another solver prices.

The tree's problem is then a relaxation. A choice of devices costs at least what it costs there, so
only those below the cutoff can win. The tree lists every one of them, and they are priced from the
cheapest up. No choice stands for another, and only an accepted plan lowers the cutoff.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from emca.problem.arrays import Ints
from emca.problem.plan import Plan
from emca.tree.state import SearchState

_MOST_WAITING = 50_000  # choices; beyond that, the tree waits for their prices


class Price(NamedTuple):
    """What is known of the accepted plans that have one choice of devices."""

    plan: Plan | None  # the best found
    bound: float  # infinite if no other plan is below both that one and the cutoff
    may_retry: bool  # more time could raise the bound
    work: float  # the time taken, in work units


class _Open(NamedTuple):
    """A choice that has been priced, but not to the end."""

    bound: float
    attempts: int
    may_retry: bool


@dataclass(kw_only=True)
class ListingState(SearchState):
    """`best` and `cutoff` speak of accepted plans, and `bound` holds for all of those."""

    accepts: Callable[[Plan], bool]
    price: Callable[[Ints, float, int], Price]  # of devices, a cutoff and the attempts so far
    lists_every_choice = True
    _listed_below: float = 0.0  # the tree has listed every choice that costs less
    _least_cost: float = math.inf  # of any choice listed
    # A choice is the bytes of its devices. It is waiting, open or closed, in this order.
    _costs: dict[bytes, float] = field(default_factory=dict)  # in the relaxation, until closed
    _waiting: list[tuple[float, bytes]] = field(default_factory=list)  # a heap
    _open: dict[bytes, _Open] = field(default_factory=dict)
    _closed: set[bytes] = field(default_factory=set)
    _retries: list[bytes] = field(default_factory=list)

    def offer(self, plan: Plan) -> None:
        """Take a plan of the relaxation, which lists its choice of devices."""
        cost = self.problem.value(plan)
        choice = plan.device.astype(np.int32).tobytes()
        if choice in self._closed or cost >= min(self.cutoff, self._costs.get(choice, math.inf)):
            return
        self._costs[choice] = cost
        heapq.heappush(self._waiting, (cost, choice))
        # The cheapest yet is likely to lower the cutoff, and so to spare the tree work.
        if cost < self._least_cost:
            self._least_cost = cost
            if self.accepts(plan):
                self.offer_solution(plan)
            elif choice not in self._open:
                self._price(choice)

    def update_bound(self, bound: float) -> None:
        """Take the tree's word that it has listed every choice below `bound`."""
        if bound > self._listed_below:
            self._listed_below = bound
            self._retries = self._worth_retrying()
        self._raise_bound()

    def run_steps(self, steps: Iterator[None], work: float) -> None:
        super().run_steps(self._between_prices(steps), work)

    def _between_prices(self, steps: Iterator[None]) -> Iterator[None]:
        """Price whatever holds the bound down, before each of the tree's steps."""
        while True:
            cost, choice = self._cheapest_waiting()
            is_due = cost < self._listed_below or len(self._costs) > _MOST_WAITING
            if is_due and cost < self.cutoff:
                self._price(choice)
            elif self._retries:
                choice = self._retries.pop()
                if self._bound_of(choice) < self.cutoff:
                    self._price(choice)
            elif self._listed_below >= self.cutoff:
                self._retries = self._worth_retrying()
                if not self._retries:
                    return
            elif next(steps, "ended") == "ended":
                return
            yield

    def _price(self, choice: bytes) -> None:
        before = self._open.pop(choice, _Open(-math.inf, 0, True))
        device = np.frombuffer(choice, np.int32).astype(int)
        price = self.price(device, self.cutoff, before.attempts)
        self.work += price.work
        if price.plan is not None:
            self.offer_solution(price.plan)
        bound = max(before.bound, price.bound)
        if bound >= self.cutoff:
            self._closed.add(choice)
            del self._costs[choice]
        else:
            self._open[choice] = _Open(bound, before.attempts + 1, price.may_retry)
        self._raise_bound()

    def _cheapest_waiting(self) -> tuple[float, bytes]:
        waiting = self._waiting
        while waiting and (waiting[0][1] in self._closed or waiting[0][1] in self._open):
            heapq.heappop(waiting)
        return waiting[0] if waiting else (math.inf, b"")

    def _bound_of(self, choice: bytes) -> float:
        return max(self._costs[choice], self._open[choice].bound)

    def _worth_retrying(self) -> list[bytes]:
        """Return the open choices that hold the bound down, the cheapest last."""
        limit = min(self._listed_below, self.cutoff)
        choices = (choice for choice, known in self._open.items() if known.may_retry)
        low = (choice for choice in choices if self._bound_of(choice) < limit)
        return sorted(low, key=self._bound_of, reverse=True)

    def _raise_bound(self) -> None:
        """A choice may be listed again at less than before, but not below `_listed_below`."""
        unpriced = min(self._listed_below, self._cheapest_waiting()[0])
        super().update_bound(min([unpriced, *map(self._bound_of, self._open)]))
