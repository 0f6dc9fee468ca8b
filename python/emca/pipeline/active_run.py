"""What a user's stage is given as `run`."""

import logging
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from emca.errors import InputError
from emca.modelling.user_model import first_fault
from emca.pipeline.outright import try_to_refute
from emca.pipeline.questions import QuestionReader
from emca.problem.arrays import Floats
from emca.problem.assignment import assign_servers
from emca.problem.checker import rounded
from emca.problem.plan import Plan
from emca.problem.solution import Solution, Station, as_solution, as_stations
from emca.subproblems.context import Context
from emca.subproblems.incumbent import Status
from emca.subproblems.kinds import (
    RelaxedResult,
    Subproblem,
    SubproblemResult,
)
from emca.subproblems.proofs import conclude
from emca.subproblems.run_log import MOST_REPEATS
from emca.subproblems.screens import NeighbourFilter
from emca.subproblems.solving import SCREENED, solve_subproblem

log = logging.getLogger("emca")
Id = str | float


class Answer(NamedTuple):
    """What `run.solve` found. The status and the bound speak of the question that was asked."""

    status: Status
    solution: Solution | None = None
    cost: float | None = None
    bound: float | None = None
    claim: Status | None = None  # "optimal" or "infeasible", from a solver whose word is no proof

    def __bool__(self) -> bool:
        return self.solution is not None


class RelaxedAnswer(NamedTuple):
    """What `run.relax` found. The status is the relaxation's, and the arrays are [site, device].

    A plan that builds a station costs at least `bound` plus its reduced cost. One that does not
    build it costs at least `bound` less its reduced cost, if that is negative.
    """

    status: Status
    bound: float  # inf if no plan fits, and -inf if nothing is proven
    z: Floats | None = None
    reduced_costs: Floats | None = None  # None also from a solver that gives no duals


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
        self._instance = context.incumbent.instance
        self._name = context.log.stage
        self._faults = 0
        self._reader = QuestionReader(context)
        self._screen = NeighbourFilter()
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
            j = self._reader.position("site", station.site, "stations")
            if j in plan.sites:
                raise InputError(f"stations has the site {station.site} twice")
            has_every_slot = station.levels.keys() == set(instance.slots)
            if not has_every_slot or not set(station.levels.values()) <= set(levels):
                wanted = f"a level from 1 to {levels[-1]} for each of the slots {instance.slots}"
                raise InputError(f"the station at {station.site} needs {wanted}")
            plan.device[j] = self._reader.position("device", station.device, "stations")
            plan.level[j] = [station.levels[slot] - 1 for slot in instance.slots]
        return self._solution(self._incumbent.with_servers(plan))

    def solve(
        self,
        *,
        allowed: Iterable[Id] | None = None,
        required: Iterable[Id] | None = None,
        devices: Iterable[Id] | Mapping[Id, Id | Iterable[Id]] | None = None,
        rows: Iterable[tuple[ArrayLike, float, float]] | None = None,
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
        rows : list of (array, float, float), optional
            Each `(a, lower, upper)` asks that `lower <= sum of a[site, device] * z <= upper`. The
            array is in the order of the instance's ids, and a limit may be infinite.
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
        question, context, most, is_narrowed = self._reader.read(
            allowed=allowed,
            required=required,
            devices=devices,
            rows=rows,
            cutoff=cutoff,
            time_limit=time_limit,
            near=near,
            sites_out=sites_out,
            sites_in=sites_in,
            devices_out=devices_out,
            devices_in=devices_in,
        )
        found = self._without_solver(question, most) or self._ask(question, context)
        if not is_narrowed and most == math.inf and conclude(found, context):
            try_to_refute(question, context)
        return self._answer(found)

    def relax(self, **keywords: Any) -> RelaxedAnswer:
        """Return a lower bound for a question, with a fractional z and its reduced costs.

        A MILP solver solves the model's linear program. The tree gives its Lagrangian bound, and
        the mean of the solutions that led to it.

        Parameters
        ----------
        **keywords
            Those of `solve`.

        Returns
        -------
        RelaxedAnswer
            It has `status`, `bound`, `z` and `reduced_costs`.
        """
        question, context, most, _ = self._reader.read(**keywords)
        known = self._without_solver(question, math.inf)
        if known is None:
            found = context.answerer.relax(question, context.with_all_threads())
        elif known.plan is None:
            found = RelaxedResult(known.status, math.inf if known.is_final else -math.inf)
        else:  # no site is allowed, and none is needed
            nothing = np.zeros(self._instance.gamma.shape)
            found = RelaxedResult(known.status, 0.0, nothing, nothing + math.inf)
        context.counted(SubproblemResult(found.status, work=found.work))
        status: Status = "no_solution" if found.z is None else "feasible"
        if found.status != "screened" and context.answerer.why_unproven:
            return RelaxedAnswer(status, -math.inf, found.z, found.reduced_costs)
        if found.bound >= most:
            status = "infeasible"
        elif found.status in ("screened", "proven"):
            status = "optimal"
        return RelaxedAnswer(status, found.bound, found.z, found.reduced_costs)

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
