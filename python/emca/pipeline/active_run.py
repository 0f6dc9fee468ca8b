"""What a user's stage is given as `run`."""

import logging
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from emca.errors import InputError
from emca.modelling.user_model import first_fault
from emca.pipeline.outright import try_to_refute
from emca.problem.arrays import Ints, Mask
from emca.problem.assignment import assign_servers
from emca.problem.checker import rounded
from emca.problem.plan import Plan
from emca.problem.solution import Solution, Station, as_solution, as_stations
from emca.problem.validation import identifier
from emca.subproblems.context import Context
from emca.subproblems.incumbent import Status
from emca.subproblems.kinds import (
    Neighbourhood,
    Subproblem,
    SubproblemKind,
    SubproblemResult,
    cost_tolerance,
)
from emca.subproblems.proofs import conclude
from emca.subproblems.run_log import MOST_REPEATS
from emca.subproblems.screens import NeighbourFilter
from emca.subproblems.solving import SCREENED, solve_subproblem

log = logging.getLogger("emca")
Id = str | float
_LIMITS = "sites_out", "sites_in", "devices_out", "devices_in"


class Answer(NamedTuple):
    """What `run.solve` found. The status and the bound speak of the question that was asked."""

    status: Status
    solution: Solution | None = None
    cost: float | None = None
    bound: float | None = None
    claim: Status | None = None  # "optimal" or "infeasible", from a solver whose word is no proof

    def __bool__(self) -> bool:
        return self.solution is not None


class ActiveRun:
    """The run that a stage is part of: its solver, its clock and its best plan.

    Under an edited model, every cost that it gives or takes is that model's objective.

    Attributes
    ----------
    rng : numpy.random.Generator
        Seeded by the run's seed and the stage's place in the method.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._incumbent = context.incumbent
        self._instance = instance = context.incumbent.instance
        self._name = context.log.stage
        self._faults = 0
        self._places = {
            kind: {name: n for n, name in enumerate(names)}
            for kind, names in (("site", instance.sites), ("device", instance.devices))
        }
        self._screen = NeighbourFilter()
        self._near = Plan.empty(instance)
        self._near_stations: list[tuple[object, object]] = []
        self.rng = np.random.default_rng([context.seed, len(context.log.stages)])

    @property
    def seconds_left(self) -> float:
        """What is left of this stage's time; 0 after Ctrl-C."""
        return self._context.seconds_left

    @property
    def best(self) -> Solution | None:
        """The best plan of the run so far."""
        return self._solution(self._incumbent.best)

    @property
    def best_cost(self) -> float:
        """Its cost; infinite while there is no plan."""
        return self._incumbent.cost

    def offer(self, solution: Solution | Answer | None) -> bool:
        """Return whether a plan is feasible, and keep it if it is the best yet.

        Parameters
        ----------
        solution : Solution, or an answer or a result that holds one
            A false plan is reported in the run's remarks, and the run goes on.
        """
        if getattr(solution, "solution", solution) is None:
            return False
        try:
            copy = as_solution(solution, "a plan")
        except InputError as error:
            return self._refuse(f"gave no plan: {error}")
        if model := self._context.answerer.model:
            copy = replace(copy, cost=None)  # the model prices it
        if violation := first_fault(self._instance, copy, model):
            return self._refuse(f"gave a plan that breaks {violation}")
        if self._incumbent.offer(Plan.from_solution(self._instance, copy)):
            return True
        return self._refuse(f"gave a plan that {model.name if model else 'the run'} did not accept")

    def evaluate(self, stations: Iterable[Station]) -> Solution | None:
        """Return the solution that devices and levels imply, or None.

        Parameters
        ----------
        stations : list of Station
            Each point goes to its strongest station, and ties are broken to fit the capacities.
            No solver is called, unless the model is edited: then it chooses the servers.
        """
        instance = self._instance
        plan = Plan.empty(self._instance)
        levels = range(1, instance.shape[2] + 1)
        for station in as_stations(getattr(stations, "stations", stations), "stations"):
            j = self._position("site", station.site, "stations")
            if j in plan.sites:
                raise InputError(f"stations has the site {station.site} twice")
            has_every_slot = station.levels.keys() == set(instance.slots)
            if not has_every_slot or not set(station.levels.values()) <= set(levels):
                wanted = f"a level from 1 to {levels[-1]} for each of the slots {instance.slots}"
                raise InputError(f"the station at {station.site} needs {wanted}")
            plan.device[j] = self._position("device", station.device, "stations")
            plan.level[j] = [station.levels[slot] - 1 for slot in instance.slots]
        return self._solution(self._incumbent.with_servers(plan))

    def solve(
        self,
        *,
        allowed: Iterable[Id] | None = None,
        required: Iterable[Id] | None = None,
        devices: Iterable[Id] | Mapping[Id, Id | Iterable[Id]] | None = None,
        cutoff: float | None = None,
        time_limit: float | None = None,
        near: Solution | None = None,
        sites_out: int | None = None,
        sites_in: int | None = None,
        devices_out: int | None = None,
        devices_in: int | None = None,
    ) -> Answer:
        """Return the cheapest plan that the run's solver finds. It is kept only if it is offered.

        Parameters
        ----------
        allowed, required : list of ids, optional
            The sites that may have a station, and those that must.
        devices : list of ids or dict, optional
            The devices that may be built; or, from a site's id, the device or devices for it.
        cutoff : float, optional
            Only plans that are strictly cheaper are wanted.
        time_limit : float, optional
            Seconds, within what the stage has left.
        near : Solution, optional
            The plan that the next four limits count from.
        sites_out, sites_in : int, optional
            How many of its sites may be given up, and how many others used: (14) and (15).
        devices_out, devices_in : int, optional
            How many of its stations may go or change, and how many may be new: (16) and (17).

        Returns
        -------
        Answer
            It has `status`, `solution`, `cost`, `bound` and `claim`.
        """
        context = self._context
        instance = self._instance
        if time_limit is not None:
            context = context.with_time_limit(_number(time_limit, "time_limit"))
        sites = self._sites(allowed, "allowed")
        fixed = self._sites(required, "required")
        around = self._neighbourhood(near, sites_out, sites_in, devices_out, devices_in)
        mask = None if devices is None else self._device_mask(devices)
        most = math.inf if cutoff is None else _number(cutoff, "cutoff")
        is_narrowed = any(part is not None for part in (sites, fixed, around, mask))
        kind: SubproblemKind = "concentration"
        if around:
            kind = "vlsn-sd" if sites is None else "neighbour"
        elif not is_narrowed and context.answerer.can_take_whole(instance, context):
            kind = "whole"
        strict = None if most == math.inf else most - 2 * cost_tolerance(most)
        question = Subproblem(kind, instance, sites, fixed, around, strict, devices=mask)
        found = self._without_solver(question, most) or self._ask(question, context)
        if not is_narrowed and strict is None and conclude(found, context):
            try_to_refute(question, context)
        return self._answer(found)

    def _ask(self, question: Subproblem, context: Context) -> SubproblemResult:
        if context.may_screen and self._screen.rules_out(question, self._incumbent.best):
            return context.counted(SCREENED)
        return solve_subproblem(question, context.with_all_threads())

    def _without_solver(self, question: Subproblem, cutoff: float) -> SubproblemResult | None:
        sites = question.sites
        fixed = question.required
        if cutoff <= self._incumbent.lowest_cost or not (
            sites is None or fixed is None or {*fixed.tolist()} <= {*sites.tolist()}
        ):
            return SubproblemResult("screened")
        if sites is not None and not len(sites) and not self._context.answerer.model:
            empty = Plan.empty(self._instance)
            fits = question.allows(empty) and assign_servers(self._instance, empty)
            return SubproblemResult("screened", empty if fits else None)
        return SubproblemResult("stopped") if self._context.time_is_up else None

    def _answer(self, found: SubproblemResult) -> Answer:
        solution = self._solution(found.plan)
        cost = solution.cost if solution else None
        unproven: Status = "feasible" if solution else "no_solution"
        final: Status = "optimal" if solution else "infeasible"
        if found.status != "screened" and self._context.answerer.why_unproven:
            return Answer(unproven, solution, cost, claim=final if found.is_final else None)
        if found.is_final:
            return Answer(final, solution, cost, cost)
        return Answer(unproven, solution, cost, found.bound)

    def _solution(self, plan: Plan | None) -> Solution | None:
        if plan is None:
            return None
        return replace(
            plan.to_solution(self._instance), cost=rounded(self._incumbent.cost_of(plan))
        )

    def _refuse(self, fault: str) -> bool:
        self._faults += 1
        if self._faults <= MOST_REPEATS:
            text = f"the stage {self._name} {fault}"
            self._context.log.remark(text)
            log.warning("%s", text)
        return False

    def _position(self, kind: str, given: Any, argument: str) -> int:
        name = identifier(given, f"a {kind} in {argument}")
        if name not in self._places[kind]:
            raise InputError(f"{argument} names the {kind} {name!r}, which the instance lacks")
        return self._places[kind][name]

    def _positions(self, kind: str, given: Any, argument: str) -> Ints:
        known = self._places[kind]
        ids = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        found = {
            known[one] if type(one) is str and one in known else self._position(kind, one, argument)
            for one in ids
        }
        return np.array(sorted(found), dtype=int)

    def _sites(self, given: Any, argument: str) -> Ints | None:
        return None if given is None else self._positions("site", given, argument)

    def _device_mask(self, given: Any) -> Mask:
        mask = np.ones(self._instance.gamma.shape, dtype=bool)
        every_device = np.arange(len(self._instance.devices))
        by_site = given if isinstance(given, Mapping) else dict.fromkeys(self._instance.sites, None)
        everywhere = None if by_site is given else self._positions("device", given, "devices")
        for site, ids in by_site.items():
            chosen = self._positions("device", ids, "devices") if everywhere is None else everywhere
            mask[self._position("site", site, "devices")] = np.isin(every_device, chosen)
        return mask

    def _neighbourhood(self, near: Any, *limits: int | None) -> Neighbourhood | None:
        for name, limit in zip(_LIMITS, limits, strict=True):
            if limit is not None and not (isinstance(limit, (int, Integral)) and limit >= 0):
                raise InputError(f"{name} must be a whole number from 0, not {limit!r}")
        if (near is None) != (limits.count(None) == len(limits)):
            names = ", ".join(_LIMITS)
            raise InputError(f"near and at least one of {names} go together")
        if near is None:
            return None
        stations = (near if isinstance(near, Solution) else as_solution(near, "near")).stations
        # The same plan again keeps what the screen has worked out for it.
        if (pairs := [(one.site, one.device) for one in stations]) != self._near_stations:
            plan = Plan.empty(self._instance)
            for site, device in pairs:
                j = self._position("site", site, "near")
                plan.device[j] = self._position("device", device, "near")
            self._near = plan
            self._near_stations = list(pairs)
        return Neighbourhood(self._near, *map(_whole, limits))


def _whole(limit: int | None) -> int | None:
    return None if limit is None else int(limit)


def _number(given: object, name: str) -> float:
    if not isinstance(given, (float, Real)) or math.isnan(given):
        raise InputError(f"{name} must be a number, not {given!r:.40}")
    return float(given)
