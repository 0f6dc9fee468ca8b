"""What a heuristic may ask of a solver, and what it is told."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from emca.modelling.matrix import TOLERANCE
from emca.problem.arrays import Floats, Ints, Mask
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan

SubproblemKind = Literal[
    "whole", "concentration", "area", "neighbour", "vlsn-sd", "vlsn-fi", "feasibility"
]
# Ruled out by arithmetic; solved to the end; stopped at a limit; too large to try.
SubproblemStatus = Literal["screened", "proven", "stopped", "skipped"]


def cost_tolerance(cost: Any) -> Any:
    """Return how far apart two computations of one cost, or of an array of them, may be."""
    return 1e-8 * abs(cost)


def served(plan: Plan | None) -> int:
    """Return objective (1.B). No plan at all is worse than any."""
    return -1 if plan is None else int((plan.server != NONE).sum())


class Move(NamedTuple):
    """A removal, an addition or a swap of the local search."""

    removed: int  # a site, or NONE
    added: int

    def applied_to(self, sites: Ints) -> Ints:
        moved = np.concatenate([sites[sites != self.removed], [self.added]])
        moved.sort()
        return moved[1:] if self.added == NONE else moved


class Neighbourhood(NamedTuple):
    """Constraints (14) to (17) about a current plan. A limit of None drops its constraint."""

    current: Plan
    sites_out: int | None = None  # N' in (14)
    sites_in: int | None = None  # N in (15)
    devices_out: int | None = None  # M in (16)
    devices_in: int | None = None  # M' in (17)

    def holds(self, plan: Plan) -> bool:
        before = self.current.device != NONE
        after = plan.device != NONE
        changed = self.current.device != plan.device
        moved = before & ~after, after & ~before, before & changed, after & changed
        return all(
            limit is None or sites.sum() <= limit
            for sites, limit in zip(moved, self[1:], strict=True)
        )


class SideRows(NamedTuple):
    """Rows on z alone, each at most its limit."""

    coefficients: Floats  # [row, site, device]
    limits: Floats

    @classmethod
    def between(cls, coefficients: Floats, lower: Floats, upper: Floats) -> "SideRows | None":
        """Return a row for each finite limit, or None if there is none.

        One with fractions gets the solvers' tolerance, so that it holds where they say it does.
        """
        limits = np.concatenate([upper, -lower])
        is_limited = np.isfinite(limits)
        both = np.concatenate([coefficients, -coefficients])
        both = both[is_limited]
        limits = limits[is_limited]
        has_fractions = (both % 1).any(axis=(1, 2)) | (limits % 1 > 0)
        room = TOLERANCE * np.minimum(1, abs(both).max(axis=(1, 2), initial=0))
        return cls(both, limits + np.where(has_fractions, room, 0)) if len(limits) else None

    @classmethod
    def excluding(cls, z: Mask) -> "SideRows":
        """Return the no-good cut that only this choice of devices breaks."""
        return cls(np.where(z, 1.0, -1.0)[None], np.array([z.sum() - 1.0]))

    def excess(self, plan: Plan) -> Floats:
        return self.coefficients[:, plan.sites, plan.device[plan.sites]].sum(axis=1) - self.limits

    def holds(self, plan: Plan) -> bool:
        return bool((self.excess(plan) <= 1e-9 * np.maximum(1, abs(self.limits))).all())


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Least cost, but for "vlsn-fi" (any plan within the cutoff) and "feasibility" (1.B)."""

    kind: SubproblemKind
    instance: Instance  # a sub-area is an instance of its own
    sites: Ints | None = None  # w is fixed to 0 elsewhere
    required: Ints | None = None  # w is fixed to 1 here
    around: Neighbourhood | None = None
    cutoff: float | None = None  # only plans that cost no more are wanted, as in (18)
    start: Plan | None = None  # a hint, which need not meet the constraints
    devices: Mask | None = None  # [site, device]; z is fixed to 0 elsewhere
    side_rows: SideRows | None = None  # from a user's model or stage
    gap: float = 0.0  # of a plan's cost: a bound so close to it need not be raised further

    def with_side_rows(self, rows: SideRows | None) -> "Subproblem":
        if rows is None or self.side_rows is None:
            return replace(self, side_rows=rows or self.side_rows)
        both = map(np.concatenate, zip(self.side_rows, rows, strict=True))
        return replace(self, side_rows=SideRows(*both))

    def allows(self, plan: Plan) -> bool:
        """Return whether the plan's stations keep to the fixed sites and to (14)-(17)."""
        return bool(
            (self.sites is None or np.isin(plan.sites, self.sites).all())
            and (self.required is None or (plan.device[self.required] != NONE).all())
            and (self.devices is None or self.devices[plan.sites, plan.device[plan.sites]].all())
            and (self.side_rows is None or self.side_rows.holds(plan))
            and (self.around is None or self.around.holds(plan))
        )

    def added_sites(self) -> tuple[int, ...]:
        """Return the site that a neighbour's move adds, or nothing for a removal."""
        assert self.around is not None and self.sites is not None
        return tuple(self.sites[self.around.current.device[self.sites] == NONE].tolist())

    def group(self) -> "Subproblem":
        """Return one subproblem that holds this neighbour, and all that add the same site.

        It leaves open which station goes, if any. Most neighbours cannot improve, so one bound
        often rules out the whole group.
        """
        assert self.around is not None
        added = np.array(self.added_sites(), dtype=int)
        sites = np.union1d(self.around.current.sites, added)
        return replace(self, sites=sites, required=added, around=self.around._replace(sites_out=1))


class Callbacks(NamedTuple):
    """Who hears of better plans and bounds while a subproblem is being solved."""

    on_plan: Callable[[Plan], object] = lambda _: None
    on_bound: Callable[[float], object] = lambda _: None


SILENT = Callbacks()


class SubproblemResult(NamedTuple):
    """With the status "screened" or "proven", no plan means that there is none."""

    status: SubproblemStatus
    plan: Plan | None = None
    bound: float | None = None  # on the subproblem's cost
    work: float = 0.0  # the tree's count, in work units
    is_borderline: bool = False  # the solver's point met (18) only within its own tolerance
    has_ended_at_gap: bool = False  # by choice, and not at a limit

    @property
    def is_final(self) -> bool:
        """Whether more time would change nothing."""
        return self.status in ("screened", "proven")


class RelaxedResult(NamedTuple):
    """A relaxation's answer. Its arrays are by [site, device].

    A plan costs at least the bound plus any positive reduced cost of a station that it builds, and
    at least the bound less any negative one of a station that it does not build.
    """

    status: SubproblemStatus
    bound: float = -math.inf  # inf if there is no plan
    z: Floats | None = None
    reduced_costs: Floats | None = None  # inf for what the subproblem bars
    work: float = 0.0


class BestSoFar:
    """The best plan and bound for one subproblem, over all the solves that go into it."""

    def __init__(
        self,
        subproblem: Subproblem,
        callbacks: Callbacks,
        cost_of: Callable[[Plan], float],
        is_solution: Callable[[Plan], bool] = lambda _: True,
    ) -> None:
        self.subproblem = subproblem
        self.wants_any = subproblem.kind == "vlsn-fi"
        self.cutoff = math.inf if subproblem.cutoff is None else subproblem.cutoff
        self.cheapest: Plan | None = None  # it may be over the cutoff
        self.cost = math.inf
        self.was_tried = False
        self.has_ended_at_gap = False
        self._bound = -math.inf
        self._has_none = False  # no plan is within the cutoff
        self._callbacks = callbacks
        self._cost_of = cost_of
        self._is_solution = is_solution
        self.consider(subproblem.start)

    @property
    def most_cost(self) -> float:
        """The cutoff with room for rounding, since solvers meet (18) only to a tolerance."""
        return self.cutoff + cost_tolerance(self.cutoff) / 2

    @property
    def plan(self) -> Plan | None:
        """The best plan within the cutoff."""
        return self.cheapest if self.cost <= self.most_cost else None

    @property
    def start(self) -> Plan | None:
        """The start for a solver. Any other plan over the cutoff helps less than the cutoff."""
        return self.cheapest if self.cheapest is self.subproblem.start else self.plan

    @property
    def solvers_cutoff(self) -> float | None:
        """The cutoff under which a solver looks only for plans that would be taken."""
        if self.plan is not None:
            return self.cost - cost_tolerance(self.cost) / 2
        return self.subproblem.cutoff and self.most_cost

    @property
    def is_solved(self) -> bool:
        if self.plan is None:
            return self._has_none or self._bound > self.cutoff
        return self.wants_any or self._bound >= self.cost - cost_tolerance(self.cost)

    def consider(self, plan: Plan | None) -> None:
        """Keep the plan if it answers the subproblem, and is the cheapest yet."""
        if plan is None or (self.wants_any and self.plan) or not self.subproblem.allows(plan):
            return
        cost = self._cost_of(plan)
        if cost < self.cost and self._is_solution(plan):
            self.cheapest = plan
            self.cost = cost
            if self.plan is not None:
                self._callbacks.on_plan(plan)

    def raise_bound(self, bound: float | None) -> None:
        if bound is not None and bound > self._bound and not self.wants_any:
            self._bound = bound
            self._callbacks.on_bound(min(bound, self.cutoff))  # nothing is proven past a cutoff

    def learn(self, is_infeasible: bool, bound: float | None, had_cutoff: bool = False) -> None:
        """Take what a solve has proven. It may not have seen the best plan, which a cut hides."""
        self.was_tried = True
        self._has_none |= is_infeasible
        if is_infeasible and had_cutoff and self.plan is not None:
            self.raise_bound(self.cost)
        elif bound is not None:
            self.raise_bound(min(bound, self.cost))

    def result(self, was_tried: bool = True) -> SubproblemResult:
        bound = None if self._bound == -math.inf else min(self._bound, self.cutoff)
        if self.is_solved:
            return SubproblemResult("proven", self.plan, bound)
        status: SubproblemStatus = "stopped" if was_tried else "skipped"
        return SubproblemResult(status, self.plan, bound, has_ended_at_gap=self.has_ended_at_gap)
