"""A subproblem on a user's model. The thesis's model may propose a start; the user's decides."""

import math
import time
from dataclasses import replace

from emca.engines.result import SolverResult
from emca.problem.plan import Plan
from emca.runs.context import Context
from emca.runs.incumbent import cost_tolerance
from emca.runs.statistics import StageStatistics
from emca.subproblems import on_milp
from emca.subproblems.kinds import SILENT, Callbacks, Subproblem, SubproblemResult
from emca.subproblems.model_incumbent import ModelIncumbent

_PROPOSAL_SHARE = 0.7
_LEAST_SECONDS = 5


def incumbent_of(context: Context) -> ModelIncumbent:
    assert isinstance(context.incumbent, ModelIncumbent)
    return context.incumbent


def proposing(context: Context) -> Context:
    """For work on the thesis's model, which proves nothing here and so is not counted."""
    return replace(context, model=None, statistics=StageStatistics())


def as_proposal(subproblem: Subproblem, context: Context) -> Subproblem:
    """On the thesis's model and the user's rows on z, with the cutoff in the thesis's cost."""
    incumbent, cutoff, around = incumbent_of(context), subproblem.cutoff, subproblem.around
    current = around.current if around else incumbent.best
    if cutoff is not None and current and incumbent.values_of(current) is not None:
        cutoff += current.cost(subproblem.instance) - incumbent.cost_of(current)
    return replace(subproblem, cutoff=cutoff, side_rows=incumbent.side_rows)


def solve(
    subproblem: Subproblem, context: Context, callbacks: Callbacks = SILENT
) -> SubproblemResult:
    incumbent = incumbent_of(context)
    if subproblem.kind == "vlsn-fi" and incumbent.model.has_indexed_objective:
        # (18) cannot name its first member. The best plan within the cutoff is an answer too.
        subproblem = replace(subproblem, kind="vlsn-sd")
    search = _Search(subproblem, context, callbacks)
    search.consider(subproblem.start)
    if context.settings.screen and subproblem.kind not in ("whole", "neighbour"):
        began, own = time.monotonic(), proposing(context).with_time_fraction(_PROPOSAL_SHARE)
        proposed = on_milp.solve(as_proposal(subproblem, context), own, Callbacks(search.consider))
        search.consider(proposed.plan)
        is_confirmed = proposed.plan is None or incumbent.price(proposed.plan) is not None
        is_needed_now = search.best is not None or subproblem.kind == "concentration"
        if proposed.is_final and is_confirmed and is_needed_now and incumbent.model.keeps_all:
            # All that is left is to prove it, which must not take the time of the search.
            context = context.with_time_limit(max(_LEAST_SECONDS, (time.monotonic() - began) / 2))
    if search.best is not None and subproblem.kind == "vlsn-fi":
        return SubproblemResult("proven", search.best)
    return search.decide(context)


class _Search:
    """The best plan within the cutoff that the model has accepted."""

    def __init__(self, subproblem: Subproblem, context: Context, callbacks: Callbacks) -> None:
        self._subproblem, self._callbacks = subproblem, callbacks
        self._incumbent = incumbent_of(context)
        cutoff = math.inf if subproblem.cutoff is None else subproblem.cutoff
        self._cost = cutoff + cost_tolerance(cutoff) / 2
        self.best: Plan | None = None

    def consider(self, plan: Plan | None) -> None:
        if plan is None or not self._subproblem.allows(plan):
            return
        if (cost := self._incumbent.cost_of(plan)) < self._cost or cost == self._cost == 0:
            self.best, self._cost = plan, cost
            self._callbacks.on_plan(plan)

    def decide(self, context: Context) -> SubproblemResult:
        incumbent, subproblem = self._incumbent, self._subproblem
        wants_any, sense = subproblem.kind == "vlsn-fi", incumbent.model.sense
        own = replace(
            incumbent.formulation.of(subproblem), start_values=incumbent.values_of(self.best)
        )
        has_cutoff = self.best is None and subproblem.cutoff is not None and not wants_any

        def on_point(answer: SolverResult) -> None:
            if subproblem.kind == "whole":
                incumbent.last_answer = answer
            if answer.has_point:
                self.consider(incumbent.take(answer, is_priced=not wants_any))

        def on_bound(bound: float | None) -> None:
            if bound is not None and subproblem.cutoff is None:
                self._callbacks.on_bound(sense * bound)

        cutoff = math.nextafter(self._cost, math.inf) if has_cutoff else None
        answer = own.solve(context, self.best, cutoff, None, on_bound, on_point)[0]
        on_point(answer)
        if answer.status == "unbounded":
            incumbent.remark(f"the objective of {incumbent.model.name} has no lower limit")
        if wants_any and answer.has_point and self.best is None and not context.time_is_up:
            # The point met (18) only within the solver's tolerance. The optimum decides.
            return solve(replace(subproblem, kind="vlsn-sd"), context, self._callbacks)
        bound = None if answer.bound is None or wants_any else min(sense * answer.bound, self._cost)
        if self.best is None:
            return SubproblemResult(
                "proven" if answer.status == "infeasible" else "stopped", None, bound
            )
        is_reached = bound is not None and bound >= self._cost - cost_tolerance(self._cost) - 1e-9
        is_final = wants_any or (answer.status == "optimal" and is_reached)
        return SubproblemResult(
            "proven" if is_final else "stopped", self.best, self._cost if is_final else bound
        )
