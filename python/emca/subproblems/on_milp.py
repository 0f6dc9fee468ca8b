"""A subproblem on a MILP solver: bound.mod, then slot by slot, then the thesis's model.

The first two give a bound and a plan. While a gap remains, the plan's devices are cut off and they
are asked again; the third is the last resort. A VLSN step is first split by the site that enters,
into models as small as the local search's. With `screen=false`, and for the whole model, there is
only the thesis's model.
"""

import math
from dataclasses import replace

import numpy as np

from emca.engines.result import SolverResult
from emca.problem.checker import check
from emca.problem.plan import NONE, Plan
from emca.problem.reduction import alike_slots
from emca.runs.context import Context
from emca.runs.incumbent import cost_tolerance
from emca.subproblems import feasibility_step
from emca.subproblems.formulation import Formulation
from emca.subproblems.kinds import SILENT, Callbacks, Neighbourhood, Subproblem, SubproblemResult
from emca.subproblems.model_size import is_affordable, is_dense, nonzeros
from emca.subproblems.models import formulation_of
from emca.subproblems.relaxation import Relaxation
from emca.subproblems.slot_by_slot import one_slot, slot_by_slot

_PART_SHARE = 0.3  # of a step's time left, so that one hard part cannot starve the others
_PART_SECONDS = 8  # less would seldom let a part finish
_FEW_NONZEROS = 3000  # in a slot: the thesis's model is then quicker than more rounds
_FIRST_ROUNDS, _ROUNDS, _DENSE_ROUNDS = 3, 8, 40  # of the relaxation, before the thesis's model
_ROUND_SHARE, _ROUND_SECONDS = 0.25, 2  # without x, a round is of little use until it has its cuts


def solve(
    subproblem: Subproblem, context: Context, callbacks: Callbacks = SILENT
) -> SubproblemResult:
    if subproblem.kind == "feasibility":
        return feasibility_step.solve(subproblem, context)
    state = _SubproblemState(subproblem, callbacks)
    whole = formulation_of(subproblem)
    if context.settings.screen and subproblem.kind != "whole":
        if (around := subproblem.around) and subproblem.sites is subproblem.required is None:
            if around.sites_in in (0, 1):
                return state.result(was_tried=state.split(around, context))
            state.split(around._replace(sites_in=1), context.with_time_fraction(0.5))
            if state.is_solved:
                return state.result()
        # A solver that could not finish the relaxation gains nothing from the larger model.
        if is_affordable(whole.part, context, slots=1) and not state.relax(whole, context):
            return state.result()
    if state.is_solved:
        return state.result()
    # The whole model is the baseline of Section 6.2.1, and is tried however long it may take.
    if subproblem.kind == "whole" or is_affordable(whole.part, context):
        outcome = state.solve_whole(whole, context)
        if subproblem.kind == "vlsn-fi" and outcome.has_point and not state.is_solved:
            # The point met (18) only within the solver's tolerance. The optimum decides.
            return solve(replace(subproblem, kind="vlsn-sd"), context, callbacks)
    return state.result(was_tried=state.was_tried or context.time_is_up)


def _is_one_slot(subproblem: Subproblem) -> bool:
    """With given devices as well, so that a relaxation with x is no smaller than the model."""
    around = subproblem.around
    return around is not None and around.devices_in == 0 and len(subproblem.instance.slots) == 1


def _with_time_to_spare(context: Context) -> Context:
    """For the other slots, and for a solver that overruns."""
    left = context.seconds_left
    return context.with_time_limit(left - min(left / 4, 2.5 + left / 20))


class _SubproblemState:
    """The best plan and bound so far for one subproblem."""

    def __init__(self, subproblem: Subproblem, callbacks: Callbacks) -> None:
        self._subproblem, self._callbacks = subproblem, callbacks
        self._wants_any = subproblem.kind == "vlsn-fi"
        self._cutoff = math.inf if subproblem.cutoff is None else subproblem.cutoff
        self._best: Plan | None = None  # it may be over the cutoff
        self._cost, self._bound = math.inf, -math.inf
        self._is_exhausted = False  # nothing is within the cutoff
        self.was_tried = False
        self._consider(subproblem.start)

    @property
    def _found(self) -> Plan | None:
        # Solvers meet (18) only to their own tolerance.
        return self._best if self._cost <= self._cutoff + cost_tolerance(self._cutoff) / 2 else None

    @property
    def _start(self) -> Plan | None:
        """Any other plan over the cutoff would help the solver less than the cutoff does."""
        return self._best if self._best is self._subproblem.start else self._found

    @property
    def is_solved(self) -> bool:
        if self._found is None:
            return self._is_exhausted or self._bound > self._cutoff
        return self._wants_any or self._bound >= self._cost - cost_tolerance(self._cost)

    def result(self, was_tried: bool = True) -> SubproblemResult:
        bound = None if self._bound == -math.inf else min(self._bound, self._cutoff)
        if self.is_solved:
            return SubproblemResult("proven", self._found, bound)
        return SubproblemResult("stopped" if was_tried else "skipped", self._found, bound)

    def split(self, around: Neighbourhood, context: Context) -> bool:
        """Solve a VLSN step with no site entering, then with each in turn, the cheapest first.

        Return whether any part could be tried.
        """
        step, built = self._subproblem, around.current.sites
        free = np.flatnonzero(around.current.device == NONE)
        free = free[np.argsort(step.instance.gamma[free].min(axis=1), kind="stable")]
        entering = [free[:0], *free[:, None]] if around.sites_in else [free[:0]]
        statuses = []
        for n, site in enumerate(entering):
            if context.time_is_up or self.is_solved:
                return True
            to_beat = self._cost - cost_tolerance(self._cost) if self._found else step.cutoff
            part = replace(step, sites=np.union1d(built, site), required=site, cutoff=to_beat)
            share = max(_PART_SHARE, 1 / (len(entering) - n))
            own = context.with_time_limit(max(_PART_SECONDS, share * context.seconds_left))
            statuses.append(solve(part, own, Callbacks(self._consider)).status)
        if around == step.around and set(statuses) == {"proven"}:
            self._is_exhausted = self._found is None
            self._raise_bound(self._cost if self._found else None)
        return set(statuses) != {"skipped"}

    def relax(self, whole: Formulation, context: Context) -> bool:
        """Solve bound.mod and complete its plan, in rounds; return whether the time was enough."""
        subproblem, part = self._subproblem, whole.part
        if self._wants_any:
            return self._relax_for_any(whole, context)
        if nonzeros(part, slots=1) < _FEW_NONZEROS:
            return _is_one_slot(subproblem) or self._rounds(Relaxation(whole), 1, context)
        # With no site left to choose, presolve leaves little of the model without x.
        sites, required = subproblem.sites, subproblem.required
        has_its_sites = sites is not None and required is not None and len(required) == len(sites)
        if is_dense(part):
            relaxation = Relaxation(whole, False, off_peak_periods=2 if has_its_sites else 1)
            return self._rounds(relaxation, _DENSE_ROUNDS, context)
        if has_its_sites:
            self._rounds(Relaxation(whole, False), _FIRST_ROUNDS, context)
            if self.is_solved or _is_one_slot(subproblem) or context.time_is_up:
                return not context.time_is_up
        return self._rounds(Relaxation(whole), _ROUNDS, context)

    def _rounds(self, relaxation: Relaxation, rounds: int, context: Context) -> bool:
        """Each cuts off the overloads that it met, and the devices that it completed."""
        share = 1.0 if relaxation.assigns else _ROUND_SHARE
        start, cutoff = relaxation.narrow(self._start), self._solvers_cutoff(context)
        for _ in range(rounds):
            own = _with_time_to_spare(context).with_time_limit(
                max(_ROUND_SECONDS, share * context.seconds_left)
            )
            outcome, plans = self._solve_relaxed(relaxation, own, start, cutoff)
            if self.is_solved:
                return True
            is_tighter = relaxation.cut_off_overloads(plans)
            has_run_out = outcome.status in ("limit", "feasible")
            is_open = bool(plans) and not _is_one_slot(self._subproblem)
            is_known = is_open and self._complete(relaxation, plans[-1], context)
            # With x, the busiest slot's levels are the solver's, which are the best if it finished.
            if is_known and (outcome.status == "optimal" or not relaxation.assigns):
                relaxation.exclude_devices(plans[-1])
                relaxation = relaxation if is_tighter else relaxation.refined()
                is_tighter = True
            if self.is_solved or (has_run_out and share == 1) or not (is_tighter or has_run_out):
                break
            share = share if is_tighter else 1.0
            start, cutoff = None, self._cutoff_below_best()
        return not has_run_out

    def _solve_relaxed(
        self, relaxation: Relaxation, context: Context, start: Plan | None, cutoff: float | None
    ) -> tuple[SolverResult, list[Plan]]:
        """With the relaxation's plans, the best last."""
        plans: list[Plan] = []

        def on_plan(plan: Plan) -> None:
            plans.append(plan)
            self._consider(relaxation.widen(plan))

        outcome, best = relaxation.formulation.solve(context, start, cutoff, on_plan)
        if best is not None:
            on_plan(best)
        self._learn(outcome, is_below_best=cutoff is not None)
        return outcome, plans

    def solve_whole(self, whole: Formulation, context: Context) -> SolverResult:
        outcome, plan = whole.solve(
            context, self._start, self._solvers_cutoff(context), self._consider, self._raise_bound
        )
        self._consider(plan)
        self._learn(outcome)
        if plan is not None and self._best is not plan:
            for violation in check(whole.instance, plan.to_solution(whole.instance)).violations[:1]:
                cause = "numbers of very different size can do that"
                context.incumbent.warn(
                    f"{context.solver} gave a plan that breaks {violation}; {cause}"
                )
        never_began = outcome.status == "limit" and outcome.solve_seconds == 0
        if never_began and self._subproblem.kind == "whole":
            context.incumbent.remark("the time ran out before the model was translated")
        return outcome

    def _complete(self, relaxation: Relaxation, relaxed: Plan, context: Context) -> bool:
        """Find the best levels for the plan's devices; return whether every slot was solved."""
        instance, plan, are_final = self._subproblem.instance, relaxation.widen(relaxed), []

        def solve_slot(slot: Subproblem, own: Context) -> SubproblemResult:
            are_final.append((found := solve(slot, own)).is_final)
            return found

        if not relaxation.assigns and plan.sites.size:
            busiest = one_slot(instance, alike_slots(instance)[0][0], plan.in_slots([0]))
            if (found := solve_slot(busiest, context).plan) is None:
                return all(are_final)
            plan = found.in_slots([0] * len(instance.slots))
        completed = slot_by_slot(instance, plan, context, solve_slot, from_busiest=True)
        self._consider(completed)
        # A plan that the checker refused says nothing about its devices.
        return all(are_final) and (completed is None or completed.cost(instance) >= self._cost)

    def _relax_for_any(self, whole: Formulation, context: Context) -> bool:
        relaxation, own = Relaxation(whole), _with_time_to_spare(context)
        outcome, plans = self._solve_relaxed(relaxation, own, relaxation.narrow(self._start), None)
        if self.is_solved or not plans:
            return self.is_solved or outcome.status != "limit"
        plan = plans[-1]
        # Any levels that meet (18) will do: the best ones would not be the first solution.
        fixed = replace(
            whole,
            sites=np.union1d(plan.sites, (whole.current or plan).sites),
            allowed=plan.z(whole.instance),
        )
        if is_affordable(fixed.part, context):
            self._consider(fixed.solve(context)[1])
        return True

    def _solvers_cutoff(self, context: Context) -> float | None:
        """None where (18) says it, or where it would cost the solver its start."""
        if self._wants_any or self._start is not None or not context.settings.is_on("warm_start"):
            return None
        return self._cutoff_below_best()

    def _cutoff_below_best(self) -> float | None:
        if self._found is not None:
            return self._cost - cost_tolerance(self._cost) / 2
        return self._subproblem.cutoff and self._cutoff + cost_tolerance(self._cutoff) / 2

    def _consider(self, plan: Plan | None) -> None:
        subproblem, instance = self._subproblem, self._subproblem.instance
        if plan is None or (self._wants_any and self._found is not None):
            return
        if (cost := plan.cost(instance)) >= self._cost or not subproblem.allows(plan):
            return
        if check(instance, plan.to_solution(instance)).ok:
            self._best, self._cost = plan, cost
            if self._found is not None:
                self._callbacks.on_plan(plan)

    def _learn(self, outcome: SolverResult, is_below_best: bool = False) -> None:
        """The solver may not have seen the best plan, whose devices may be cut off."""
        self.was_tried = True
        self._is_exhausted |= outcome.status == "infeasible"
        if outcome.status == "infeasible" and is_below_best and self._found is not None:
            self._raise_bound(self._cost)
        elif outcome.bound is not None:
            self._raise_bound(min(outcome.bound, self._cost))

    def _raise_bound(self, bound: float | None) -> None:
        if bound is not None and bound > self._bound and not self._wants_any:
            self._bound = bound
            self._callbacks.on_bound(min(bound, self._cutoff))  # nothing is proven past a cutoff
