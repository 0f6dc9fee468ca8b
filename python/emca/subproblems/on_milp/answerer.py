"""A subproblem on a MILP solver, in up to three steps.

1. A VLSN step is split by the site that enters, into parts as small as the local search's.
   A concentration under side rows first gets a start (kernels.py).
   A large concentration first has its start improved, a few sites at a time (sweeps.py).
2. The relaxation bound.mod gives a bound and devices, in rounds (rounds.py).
3. If a gap remains, the solver gets the thesis's model.

With `screen=false`, and for the whole model, there is only the third.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from emca.engines.engine import Engine
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.subproblems.context import Answerer, Context, JobOf, Pass
from emca.subproblems.kinds import (
    SILENT,
    BestSoFar,
    Callbacks,
    Neighbourhood,
    RelaxedResult,
    Subproblem,
    SubproblemResult,
    cost_tolerance,
)
from emca.subproblems.on_milp import feasibility_step
from emca.subproblems.on_milp.formulation import Formulation, formulation_of
from emca.subproblems.on_milp.kernels import start_from_kernels
from emca.subproblems.on_milp.linear_program import solve_relaxed
from emca.subproblems.on_milp.nearby import solve_nearby
from emca.subproblems.on_milp.relaxation import Relaxation
from emca.subproblems.on_milp.rounds import Rounds, solvers_cutoff
from emca.subproblems.on_milp.size import is_affordable
from emca.subproblems.on_milp.sweeps import improve_by_windows
from emca.subproblems.quick_passes import quick_passes
from emca.subproblems.screens import MoveEstimates
from emca.subproblems.solving import solve_past_tolerance

_PART_SHARE = 0.3  # of a step's time left, so that one hard part cannot starve the others
_PART_SECONDS = 8  # less would seldom let a part finish
_LINEAR_SHARE = 0.5  # of a neighbour's limit, for its linear programs
_LINEAR_MARGIN = 1e-6  # of the cutoff, for the tolerances of the simplex method


class MilpAnswerer(Answerer):
    """Answers with the run's MILP solver, on the files of models/."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    def solve(
        self,
        subproblem: Subproblem,
        context: Context,
        limit: float = math.inf,
        callbacks: Callbacks = SILENT,
    ) -> SubproblemResult:
        context = context.with_time_limit(limit)
        if subproblem.kind == "feasibility":
            return feasibility_step.solve(subproblem, context)
        return solve_past_tolerance(_solve, subproblem, context, callbacks)

    def can_take_whole(self, instance: Instance, context: Context) -> bool:
        return is_affordable(instance, context)

    def relax(self, subproblem: Subproblem, context: Context) -> RelaxedResult:
        return solve_relaxed(formulation_of(subproblem), context)

    def neighbour_jobs(self, context: Context, seconds: float) -> JobOf:
        bounds = _LinearBounds()

        def solve(neighbour: Subproblem, worker: Context) -> SubproblemResult:
            if context.may_screen and bounds.rule_out(neighbour, worker.with_time_limit(seconds)):
                return SubproblemResult("proven")
            return worker.answer(neighbour, seconds)

        return lambda neighbour: partial(solve, neighbour)

    def estimates(self, plan: Plan, context: Context) -> MoveEstimates | None:
        return MoveEstimates(context.incumbent.instance, plan)

    def quick_passes(self, context: Context, move_count: int) -> Iterator[Pass]:
        return quick_passes(context, move_count, solve_nearby)


def _solve(subproblem: Subproblem, context: Context, callbacks: Callbacks) -> SubproblemResult:
    """Return the result of all three steps."""
    best = _best_so_far(subproblem, callbacks)
    around = subproblem.around
    if context.settings.screen and around and subproblem.sites is subproblem.required is None:
        if around.sites_in in (0, 1):
            return best.result(was_tried=_split(best, around, context))
        # The parts with one new site do not cover this step, but they often hold a good plan.
        _split(best, around._replace(sites_in=1), context.with_time_fraction(0.5))
    if context.settings.screen and subproblem.kind == "concentration":
        start_from_kernels(best, context, _solve_part)
        improve_by_windows(best, context, solve_slot=_solve_part)
    return _relax_then_solve(best, context)


def _solve_part(
    part: Subproblem, context: Context, callbacks: Callbacks = SILENT
) -> SubproblemResult:
    """Return the result of steps 2 and 3, for a part of a VLSN step or for one slot's levels."""
    return _relax_then_solve(_best_so_far(part, callbacks), context)


def _split(best: BestSoFar, around: Neighbourhood, context: Context) -> bool:
    """Step 1: return whether any part could be tried. No site enters, and then each in turn."""
    step = best.subproblem
    free = np.flatnonzero(around.current.device == NONE)
    free = free[np.argsort(step.instance.gamma[free].min(axis=1), kind="stable")]
    entering = [free[:0], *free[:, None]] if around.sites_in else [free[:0]]
    statuses = set()
    for n, site in enumerate(entering):
        if context.time_is_up or best.is_solved:
            return True
        cutoff = best.cost - cost_tolerance(best.cost) if best.plan else step.cutoff
        sites = np.union1d(around.current.sites, site)
        part = replace(step, sites=sites, required=site, cutoff=cutoff)
        share = max(_PART_SHARE, 1 / (len(entering) - n))
        limited = context.with_time_limit(max(_PART_SECONDS, share * context.seconds_left))
        found = solve_past_tolerance(_solve_part, part, limited, Callbacks(best.consider))
        statuses.add(found.status)
    if around == step.around and statuses == {"proven"}:
        best.learn(is_infeasible=True, bound=None, had_cutoff=True)  # there is nothing better
    return statuses != {"skipped"}


def _relax_then_solve(best: BestSoFar, context: Context) -> SubproblemResult:
    """Step 2: return the result of the relaxation's rounds, or else that of step 3."""
    whole = formulation_of(best.subproblem)
    # The whole model is the baseline of Section 6.2.1, and is tried however long it may take.
    if best.subproblem.kind == "whole":
        return _solve_thesis_model(best, whole, context)
    may_relax = context.settings.screen and not best.is_solved
    if may_relax and is_affordable(whole.part, context, slots=1):
        met_no_limit = Rounds(best, whole, solve_slot=_solve_part).run(context)
        # A solver that could not finish the relaxation gains nothing from the larger model.
        if not met_no_limit:
            return best.result()
    if best.is_solved or not is_affordable(whole.part, context):
        return best.result(was_tried=best.was_tried or context.time_is_up)
    return _solve_thesis_model(best, whole, context)


def _solve_thesis_model(best: BestSoFar, whole: Formulation, context: Context) -> SubproblemResult:
    """Step 3: return the result of the subproblem's model as the thesis states it."""
    cutoff = solvers_cutoff(best, context)
    outcome, plan = whole.solve(context, best.start, cutoff, best.consider, best.raise_bound)
    best.consider(plan)
    best.learn(outcome.status == "infeasible", outcome.bound)
    if plan is not None and best.cheapest is not plan:
        for violation in plan.checked(whole.instance).violations[:1]:
            fault = f"{context.answerer.name} gave a plan that breaks {violation}"
            context.log.warn(f"{fault}; numbers of very different size can do that")
    never_began = outcome.status == "limit" and outcome.solve_seconds == 0
    if never_began and best.subproblem.kind == "whole":
        context.log.remark("the time ran out before the model was translated")
    is_borderline = best.wants_any and outcome.has_point and not best.is_solved
    return best.result()._replace(is_borderline=is_borderline)


def _best_so_far(subproblem: Subproblem, callbacks: Callbacks) -> BestSoFar:
    instance = subproblem.instance
    return BestSoFar(
        subproblem,
        callbacks,
        cost_of=lambda plan: plan.cost(instance),
        is_solution=lambda plan: not plan.checked(instance).violations,
    )


@dataclass
class _GroupModel:
    lock: threading.Lock = field(default_factory=threading.Lock)
    model: Formulation | None = None
    bound: float = -math.inf


class _LinearBounds:
    """Linear programs that show that most neighbours of one plan cannot improve.

    Each is the relaxation with no assignment. A group of neighbours shares one model, which stays
    in the worker. It is solved for the group, and then with a neighbour's w fixed. Threads may
    share this object.
    """

    def __init__(self) -> None:
        self._groups: dict[tuple[int, ...], _GroupModel] = {}

    def rule_out(self, neighbour: Subproblem, context: Context) -> bool:
        """Return whether the solver proves that the neighbour has no plan within its cutoff."""
        assert neighbour.cutoff is not None
        context = context.with_time_fraction(_LINEAR_SHARE)
        cutoff = neighbour.cutoff + _LINEAR_MARGIN * abs(neighbour.cutoff)
        group = self._groups.setdefault(neighbour.added_sites(), _GroupModel())
        with group.lock:
            if group.model is None:
                whole = formulation_of(neighbour.group())
                if not is_affordable(whole.part, context, slots=1):
                    return False
                group.model = Relaxation(whole, assigns=False).formulation
                group.bound = group.model.linear_bound(context, cutoff)
        if group.bound >= cutoff:
            return True
        return group.model.linear_bound(context, cutoff, neighbour.sites) >= cutoff
