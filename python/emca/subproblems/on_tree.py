"""Answering a subproblem with the tree, which reads no model file."""

import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import repeat

import numpy as np

from emca.problem.arrays import Ints, Mask
from emca.problem.plan import NONE, Plan
from emca.subproblems.context import Answerer, Context, Job, JobOf, Pass, Results
from emca.subproblems.kinds import (
    SILENT,
    Callbacks,
    Neighbourhood,
    RelaxedResult,
    Subproblem,
    SubproblemResult,
    SubproblemStatus,
)
from emca.subproblems.neighbours import solve_neighbours
from emca.subproblems.quick_passes import NEAR_STATIONS, NearSites, quick_passes
from emca.subproblems.screens import MoveEstimates
from emca.subproblems.windows import by_overlap
from emca.tree import solver
from emca.tree.lns import improve_by_lns, solve_part
from emca.tree.problem import SideRow, TreeProblem
from emca.tree.state import SearchState

_ROUNDING = 1e-12  # of a sum of costs; a plan that costs exactly the cutoff is wanted
_GROUP_WORK = 0.01
_RING_STATIONS = 8  # of each site that a move changes; their levels may change
_NEARBY_SHARE = 0.1  # of a quick pass's limit, since so small a part is soon solved
_OVERLAP_SHARE = 0.45  # of the work left when no proof is in sight
_RULED_OUT = SubproblemResult("proven", work=4e-5)  # about what stating a neighbour takes


class TreeAnswerer(Answerer):
    """Answers with our own branch and bound."""

    budget_is_work = True
    first_neighbours_ahead = 1  # they are the hardest, and gain most from each other's cutoffs

    def solve(
        self,
        subproblem: Subproblem,
        context: Context,
        limit: float = math.inf,
        callbacks: Callbacks = SILENT,
    ) -> SubproblemResult:
        return solve(subproblem, context, limit, callbacks)

    def relax(self, subproblem: Subproblem, context: Context) -> RelaxedResult:
        """Return the root's Lagrangian bound, with the mean of its relaxed solutions."""
        context.log.credit_tree()
        state = SearchState(_problem(subproblem), lambda: context.time_is_up)
        relaxed = solver.relax(state, min(context.budget_left, context.time_limit))
        if relaxed is None:
            return RelaxedResult("proven", math.inf, work=state.work)
        return RelaxedResult("stopped" if context.time_is_up else "proven", *relaxed, state.work)

    def estimates(self, plan: Plan, context: Context) -> MoveEstimates | None:
        return MoveEstimates(context.incumbent.instance, plan) if _plans_first(context) else None

    def quick_passes(self, context: Context, move_count: int) -> Iterable[Pass]:
        return quick_passes(context, move_count, _solve_nearby) if _plans_first(context) else ()

    def neighbour_jobs(self, context: Context, seconds: float) -> JobOf:
        """Return jobs that first try one short search for all that add the same site."""
        alone = super().neighbour_jobs(context, seconds)
        if not context.may_screen:
            return alone
        work = min(seconds, context.budget_left, _GROUP_WORK)
        groups: dict[tuple[int, ...], _GroupSearch] = {}

        def job_of(neighbour: Subproblem) -> Job:
            if not (added := neighbour.added_sites()):
                return alone(neighbour)
            is_first = added not in groups
            if is_first:
                groups[added] = _GroupSearch(neighbour.group(), work)
            return partial(groups[added].answer, neighbour, alone(neighbour), is_first)

        return job_of


def _plans_first(context: Context) -> bool:
    sites = len(context.incumbent.instance.sites)
    return context.settings.puts_plans_first(sites, context.time_limit)


def _solve_nearby(neighbours: Iterable[Subproblem], context: Context, work: float) -> Results:
    """Yield each neighbour's result with the devices and levels of its far stations fixed."""
    near = NearSites()

    def solve(neighbour: Subproblem, worker: Context) -> SubproblemResult:
        assert neighbour.around
        state = _state(neighbour, worker, SILENT)
        free = near.of(neighbour, NEAR_STATIONS)
        ring = near.of(neighbour, _RING_STATIONS)
        solve_part(state, neighbour.around.current, free, ring, _NEARBY_SHARE * work)
        return SubproblemResult("stopped", state.best, work=state.work)

    return solve_neighbours(neighbours, context, work, lambda one: partial(solve, one))


class _GroupSearch:
    """It is made at first need, with its first member's cutoff. Later cutoffs are no higher."""

    def __init__(self, group: Subproblem, work: float) -> None:
        self._group = group
        self._work = work
        self._lock = threading.Lock()
        self._found: SubproblemResult | None = None

    def answer(
        self, member: Subproblem, solve_alone: Job, is_first: bool, context: Context
    ) -> SubproblemResult:
        """Return a member's result. Jobs run in any order, so the first stated pays the work."""
        assert member.cutoff is not None
        with self._lock:
            shared = self._found = self._found or solve(self._group, context, self._work)
        is_empty = shared.is_final and shared.plan is None
        is_ruled_out = is_empty or (shared.bound or -math.inf) > member.cutoff
        found = _RULED_OUT if is_ruled_out else solve_alone(context)
        return found._replace(work=found.work + shared.work) if is_first else found


def solve(
    subproblem: Subproblem, context: Context, work: float = math.inf, callbacks: Callbacks = SILENT
) -> SubproblemResult:
    """Return the result after at most so many work units, or when the run's time is up."""
    state = _state(subproblem, context, callbacks)
    problem = state.problem
    is_unlimited = work == math.inf

    def work_left() -> float:
        """With no limit, the tree plans as if it had the run's, and then as much again."""
        if is_unlimited:
            return context.time_limit - state.work % context.time_limit
        return max(0.0, work - state.work)

    if problem.serve_most and subproblem.around and not state.is_finished:
        _serve_all_with_the_same_devices(state, subproblem.around.current, work_left() / 4)
    find_plans = None
    if subproblem.kind == "concentration" and _plans_first(context):
        find_plans = partial(_improve_by_overlap, state, work_left)
    solver.solve(state, work_left, is_unlimited, subproblem.kind == "whole", find_plans)
    has_bound = not problem.serve_most and state.bound < problem.trivial_upper_bound
    bound = state.bound if has_bound else None
    status: SubproblemStatus = "proven" if state.is_finished else "stopped"
    return SubproblemResult(status, state.best, bound, state.work)


def _state(subproblem: Subproblem, context: Context, callbacks: Callbacks) -> SearchState:
    """Return a search's first state. It has the start, if that is a solution."""
    context.log.credit_tree()
    problem = _problem(subproblem)

    def found(plan: Plan) -> None:
        if fault := _fault(subproblem, plan):
            raise AssertionError(f"the tree gave a plan that is no solution: {fault}")
        callbacks.on_plan(plan)

    state = SearchState(
        problem,
        must_stop=lambda: context.time_is_up,
        threads=context.threads,
        cutoff=math.inf if subproblem.cutoff is None else _just_above(subproblem.cutoff),
        stop_at_first_plan=subproblem.kind == "vlsn-fi",
        on_plan=found,
    )
    if not problem.serve_most:
        state.on_bound = callbacks.on_bound
    start = subproblem.start
    if start is not None and problem.value(start) < state.cutoff and not _fault(subproblem, start):
        state.offer(start)
    return state


def _improve_by_overlap(state: SearchState, work_left: Callable[[], float]) -> None:
    """Solve stations anew that reach the same points. Macro cells do, though they lie far apart."""

    def outward_from(site: int) -> Ints:
        return np.append(site, by_overlap(state.problem.instance, site))

    state.run_steps(improve_by_lns(state, outward_from), _OVERLAP_SHARE * work_left())


def _serve_all_with_the_same_devices(state: SearchState, current: Plan, work: float) -> None:
    """(1.B) knows no costs, so of its many optima, look first for one near the greedy's plan."""
    problem = state.problem
    kept = (current.device[:, None] == NONE) | current.z(problem.instance)
    near = replace(problem, allowed=problem.allowed & kept)
    search = SearchState(
        near, state.must_stop, state.threads, problem.to_beat(1), on_plan=state.offer
    )
    solver.solve(search, lambda: max(0.0, work - search.work))
    state.work += search.work


def _just_above(cutoff: float) -> float:
    return math.nextafter(cutoff * (1 + _ROUNDING), math.inf)


def _problem(subproblem: Subproblem) -> TreeProblem:
    instance = subproblem.instance
    allowed = np.full(instance.gamma.shape, subproblem.sites is None)
    required = np.zeros(len(instance.sites), dtype=bool)
    if subproblem.sites is not None:
        allowed[subproblem.sites] = True
    if subproblem.devices is not None:
        allowed &= subproblem.devices
    if subproblem.required is not None:
        required[subproblem.required] = True
    around = subproblem.around
    rows = () if around is None else _cardinalities(around, around.current.z(instance))
    if subproblem.side_rows is not None:
        weights, limits = subproblem.side_rows
        # Half of what `SideRows.holds` allows, so that rounding upsets neither side.
        limits = limits + 5e-10 * np.maximum(1, abs(limits))
        rows += tuple(map(SideRow, weights, repeat(-math.inf), limits))
    return TreeProblem(instance, allowed, required, rows, subproblem.kind == "feasibility")


def _cardinalities(around: Neighbourhood, z_now: Mask) -> tuple[SideRow, ...]:
    """Return (14) to (17): so many of the stations must stay, and only so many may be new."""
    w_now = np.broadcast_to(around.current.device[:, None] != NONE, z_now.shape)
    stations = int(z_now.sum())
    sites = len(z_now)
    staying = (w_now, around.sites_out), (z_now, around.devices_out)
    entering = (~w_now, around.sites_in), (~z_now, around.devices_in)
    limits = [(now, max(0, stations - out), sites) for now, out in staying if out is not None]
    limits += [(new, 0, min(sites, into)) for new, into in entering if into is not None]
    return tuple(SideRow(*limit) for limit in limits)


def _fault(subproblem: Subproblem, plan: Plan) -> str | None:
    """Return what the checker finds wrong. Under (3.B), a point may go without a server."""
    if not subproblem.allows(plan):
        return "its stations break the subproblem's own limits"
    for violation in plan.checked(subproblem.instance).violations:
        is_unserved = violation.constraint == 3 and violation.site is None
        if not (subproblem.kind == "feasibility" and is_unserved):
            return str(violation)
    return None
