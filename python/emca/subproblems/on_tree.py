"""Answering a subproblem with the tree, which reads no model file."""

import math
from dataclasses import replace

import numpy as np

from emca.problem.arrays import Mask
from emca.problem.checker import check
from emca.problem.plan import NONE, Plan
from emca.runs.context import Context
from emca.runs.statistics import SubproblemStatus
from emca.subproblems.kinds import SILENT, Callbacks, Neighbourhood, Subproblem, SubproblemResult
from emca.tree import solver
from emca.tree.problem import CardinalityConstraint, TreeProblem
from emca.tree.state import SearchState

_ROUNDING = 1e-12  # of a sum of costs; a plan that costs exactly the cutoff is wanted


def solve(
    subproblem: Subproblem, context: Context, work: float = math.inf, callbacks: Callbacks = SILENT
) -> SubproblemResult:
    """Stops after so many work units, or when the run's own time is up."""
    context.incumbent.tree_has_run = True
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
    is_unlimited = work == math.inf

    def work_left() -> float:
        """With no limit, the tree plans as if it had the run's, and then as much again."""
        if is_unlimited:
            return context.time_limit - state.work % context.time_limit
        return max(0.0, work - state.work)

    if problem.serve_most and subproblem.around and not state.is_finished:
        _serve_all_with_the_same_devices(state, subproblem.around.current, work_left() / 4)
    solver.solve(state, work_left, may_overrun=is_unlimited, wants_bound=subproblem.kind == "whole")
    has_bound = not problem.serve_most and state.bound < problem.trivial_upper_bound
    bound = state.bound if has_bound else None
    status: SubproblemStatus = "proven" if state.is_finished else "stopped"
    return SubproblemResult(status, state.best, bound, state.work)


def _serve_all_with_the_same_devices(state: SearchState, current: Plan, work: float) -> None:
    """(1.B) knows no costs, so of its many optima, look first for one near the greedy's plan."""
    problem = state.problem
    kept = (current.device[:, None] == NONE) | current.z(problem.instance)
    near = replace(problem, allowed=problem.allowed & kept)
    own = SearchState(near, state.must_stop, state.threads, problem.to_beat(1), on_plan=state.offer)
    solver.solve(own, lambda: max(0.0, work - own.work))
    state.work += own.work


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
    cardinalities = () if around is None else _cardinalities(around, around.current.z(instance))
    return TreeProblem(instance, allowed, required, cardinalities, subproblem.kind == "feasibility")


def _cardinalities(around: Neighbourhood, z_now: Mask) -> tuple[CardinalityConstraint, ...]:
    """(14) to (17): so many of the present stations must stay, and only so many may be new."""
    w_now = np.broadcast_to(around.current.device[:, None] != NONE, z_now.shape)
    stations, sites = int(z_now.sum()), len(z_now)
    staying = (w_now, around.sites_out), (z_now, around.devices_out)
    entering = (~w_now, around.sites_in), (~z_now, around.devices_in)
    limits = [(now, max(0, stations - out), sites) for now, out in staying if out is not None]
    limits += [(new, 0, min(sites, into)) for new, into in entering if into is not None]
    return tuple(CardinalityConstraint(*limit) for limit in limits)


def _fault(subproblem: Subproblem, plan: Plan) -> str | None:
    """The checker's word on a plan. Under (3.B), a point may go without a server."""
    if not subproblem.allows(plan):
        return "its stations break the subproblem's own limits"
    for violation in check(subproblem.instance, plan.to_solution(subproblem.instance)).violations:
        is_unserved = violation.constraint == 3 and violation.site is None
        if not (subproblem.kind == "feasibility" and is_unserved):
            return str(violation)
    return None
