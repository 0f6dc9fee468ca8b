"""Rounds of the relaxation bound.mod on one subproblem.

A round gives a bound and a choice of devices, which is completed to a plan slot by slot. While a
gap remains, that choice and the overloads that it showed are cut off, and the next round begins.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from emca.engines.result import SolverResult
from emca.problem.plan import Plan
from emca.problem.reduction import alike_slots
from emca.subproblems.context import Context
from emca.subproblems.kinds import BestSoFar, Subproblem, SubproblemResult
from emca.subproblems.on_milp.formulation import Formulation
from emca.subproblems.on_milp.relaxation import Relaxation
from emca.subproblems.on_milp.size import is_affordable, is_dense, nonzeros
from emca.subproblems.solving import one_slot, slot_by_slot

_FEW_NONZEROS = 3000  # in a slot: the thesis's model is then quicker than more rounds
_FIRST_ROUNDS = 3  # without x, where the sites are given
_ROUNDS = 8
_DENSE_ROUNDS = 40
# Without x, a round is of little use until it has its cuts, so it gets only this much.
_ROUND_SHARE = 0.25
_ROUND_SECONDS = 2


def solvers_cutoff(best: BestSoFar, context: Context) -> float | None:
    """Return a first solve's cutoff: None where (18) says it, or where the start would be lost."""
    if best.wants_any or best.start is not None or not context.settings.is_on("warm_start"):
        return None
    return best.solvers_cutoff


class Rounds:
    """What they find and prove goes to `best`. `solve_slot` finds the levels in one slot."""

    def __init__(
        self,
        best: BestSoFar,
        whole: Formulation,
        solve_slot: Callable[[Subproblem, Context], SubproblemResult],
    ) -> None:
        self._best = best
        self._whole = whole
        self._solve_slot = solve_slot
        # With one slot and given devices, there is nothing to complete, and a relaxation with x is
        # no smaller than the model.
        around = best.subproblem.around
        has_its_devices = around is not None and around.devices_in == 0
        self._is_one_slot = has_its_devices and len(whole.instance.slots) == 1

    def run(self, context: Context) -> bool:
        """Return whether the rounds that suit the model met no limit, of time or of the gap."""
        best = self._best
        whole = self._whole
        if best.wants_any:
            return self._look_for_any(context)
        if nonzeros(whole.part, slots=1) < _FEW_NONZEROS:
            return self._is_one_slot or self._repeat(Relaxation(whole), 1, context)
        # With no site left to choose, presolve leaves little of the model without x.
        sites = best.subproblem.sites
        required = best.subproblem.required
        has_its_sites = sites is not None and required is not None and len(required) == len(sites)
        if is_dense(whole.part):
            periods = 2 if has_its_sites else 1
            relaxation = Relaxation(whole, assigns=False, off_peak_periods=periods)
            return self._repeat(relaxation, _DENSE_ROUNDS, context)
        if has_its_sites:
            self._repeat(Relaxation(whole, assigns=False), _FIRST_ROUNDS, context)
            if best.is_solved or self._is_one_slot or context.time_is_up:
                return not context.time_is_up
        return self._repeat(Relaxation(whole), _ROUNDS, context)

    def _repeat(self, relaxation: Relaxation, rounds: int, context: Context) -> bool:
        """Return whether the last of at most so many rounds met no limit."""
        best = self._best
        share = 1.0 if relaxation.assigns else _ROUND_SHARE
        start = relaxation.narrow(best.start)
        cutoff = solvers_cutoff(best, context)
        for _ in range(rounds):
            seconds = max(_ROUND_SECONDS, share * context.seconds_left)
            limited = _with_time_to_spare(context).with_time_limit(seconds)
            outcome, plans = self._solve(relaxation, limited, start, cutoff)
            if best.is_solved:
                return True
            is_tighter = relaxation.cut_off_overloads(plans)
            has_run_out = outcome.status in ("limit", "feasible")
            is_open = bool(plans) and not self._is_one_slot
            is_known = is_open and self._complete(relaxation, plans[-1], context)
            if relaxation.assigns and self._is_within_gap(outcome.bound):
                best.has_ended_at_gap = not (has_run_out or context.time_is_up)
                return False
            # With x, the busiest slot's levels are the solver's, which are the best if it finished.
            if is_known and (outcome.status == "optimal" or not relaxation.assigns):
                relaxation.exclude_devices(plans[-1])
                relaxation = relaxation if is_tighter else relaxation.refined()
                is_tighter = True
            if best.is_solved or (has_run_out and share == 1) or not (is_tighter or has_run_out):
                break
            share = share if is_tighter else 1.0
            start = None
            cutoff = best.solvers_cutoff
        return not has_run_out

    def _is_within_gap(self, bound: float | None) -> bool:
        best = self._best
        if best.plan is None or bound is None or best.is_solved:
            return False
        return best.cost - bound < best.subproblem.gap * best.cost

    def _solve(
        self, relaxation: Relaxation, context: Context, start: Plan | None, cutoff: float | None
    ) -> tuple[SolverResult, list[Plan]]:
        """Return the solver's result, and the relaxation's plans with the best last."""
        plans: list[Plan] = []

        def on_plan(plan: Plan) -> None:
            plans.append(plan)
            self._best.consider(relaxation.widen(plan))

        outcome, last = relaxation.formulation.solve(context, start, cutoff, on_plan)
        if last is not None:
            on_plan(last)
        self._best.learn(outcome.status == "infeasible", outcome.bound, cutoff is not None)
        return outcome, plans

    def _complete(self, relaxation: Relaxation, relaxed: Plan, context: Context) -> bool:
        """Return whether the best levels for the plan's devices were found in every slot."""
        instance = self._whole.instance
        plan = relaxation.widen(relaxed)
        are_final = []

        def solve_slot(slot: Subproblem, limited: Context) -> SubproblemResult:
            found = self._solve_slot(slot, limited)
            are_final.append(found.is_final)
            return found

        if not relaxation.assigns and plan.sites.size:
            busiest = one_slot(instance, alike_slots(instance)[0][0], plan.in_slots([0]))
            if (found := solve_slot(busiest, context).plan) is None:
                return all(are_final)
            plan = found.in_slots([0] * len(instance.slots))
        completed = slot_by_slot(instance, plan, context, solve_slot, from_busiest=True)
        self._best.consider(completed)
        # A plan that the checker refused says nothing about its devices.
        was_refused = completed is not None and completed.cost(instance) < self._best.cost
        return all(are_final) and not was_refused

    def _look_for_any(self, context: Context) -> bool:
        """Return whether the time was enough for the one round that EMCA_VLSN_FI gets."""
        best = self._best
        whole = self._whole
        relaxation = Relaxation(whole)
        start = relaxation.narrow(best.start)
        outcome, plans = self._solve(relaxation, _with_time_to_spare(context), start, None)
        if best.is_solved or not plans:
            return best.is_solved or outcome.status != "limit"
        plan = plans[-1]
        # Any levels that meet (18) will do: the best ones would not be the first solution.
        sites = np.union1d(plan.sites, (whole.current or plan).sites)
        fixed = replace(whole, sites=sites, allowed=plan.z(whole.instance))
        if is_affordable(fixed.part, context):
            best.consider(fixed.solve(context)[1])
        return True


def _with_time_to_spare(context: Context) -> Context:
    """Return a context that leaves time for the other slots, and for a solver that overruns."""
    left = context.seconds_left
    return context.with_time_limit(left - min(left / 4, 2.5 + left / 20))
