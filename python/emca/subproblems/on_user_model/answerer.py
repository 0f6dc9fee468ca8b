"""A subproblem on a user's model. The thesis's model may propose a start; the user's decides."""

import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import tee

from emca.engines.result import SolverResult
from emca.problem.instance import Instance
from emca.subproblems.context import Answerer, Context, Pass, Results
from emca.subproblems.kinds import (
    SILENT,
    BestSoFar,
    Callbacks,
    RelaxedResult,
    Subproblem,
    SubproblemResult,
    cost_tolerance,
)
from emca.subproblems.neighbours import solve_neighbours
from emca.subproblems.on_milp.answerer import MilpAnswerer
from emca.subproblems.on_milp.linear_program import solve_relaxed
from emca.subproblems.on_user_model.formulation import UserFormulation
from emca.subproblems.on_user_model.incumbent import ModelIncumbent
from emca.subproblems.run_log import StageAccount
from emca.subproblems.solving import solve_past_tolerance, solve_subproblem

_PROPOSAL_SHARE = 0.7


class UserModelAnswerer(Answerer):
    """Answers with the run's MILP solver, on the user's model."""

    def __init__(self, proposer: MilpAnswerer, incumbent: ModelIncumbent) -> None:
        self.engine = proposer.engine
        self.model = incumbent.model
        self.incumbent = incumbent
        self._proposer = proposer

    def solve(
        self,
        subproblem: Subproblem,
        context: Context,
        limit: float = math.inf,
        callbacks: Callbacks = SILENT,
    ) -> SubproblemResult:
        # A sub-area and a step of Algorithm 12 only propose: sites, and a plan.
        if subproblem.kind in ("area", "feasibility"):
            return self._proposer.solve(subproblem, context, limit, callbacks)
        if subproblem.kind == "vlsn-fi" and self.incumbent.model.has_indexed_objective:
            # (18) cannot name its first member. The best plan within the cutoff is an answer too.
            subproblem = replace(subproblem, kind="vlsn-sd")
        context = context.with_time_limit(limit)
        return solve_past_tolerance(self._propose_then_decide, subproblem, context, callbacks)

    def relax(self, subproblem: Subproblem, context: Context) -> RelaxedResult:
        return solve_relaxed(self.incumbent.formulation.of(subproblem), context)

    def can_take_whole(self, instance: Instance, context: Context) -> bool:
        return self._proposer.can_take_whole(instance, context)

    def quick_passes(self, context: Context, move_count: int) -> Iterator[Pass]:
        yield Pass(self._solve_proposed, context.limit("neighbour_seconds"))

    def proposing(self, context: Context) -> Context:
        """Return a context for the thesis's model, which proves nothing here and is not counted."""
        return replace(context, answerer=self._proposer, account=StageAccount())

    def as_proposal(self, subproblem: Subproblem) -> Subproblem:
        """Return it with the user's rows on z, and with the cutoff in the thesis's cost."""
        incumbent = self.incumbent
        cutoff = subproblem.cutoff
        current = subproblem.around.current if subproblem.around else incumbent.best
        if cutoff is not None and current and incumbent.values_of(current) is not None:
            cutoff += current.cost(subproblem.instance) - incumbent.cost_of(current)
        return replace(subproblem, cutoff=cutoff).with_side_rows(incumbent.side_rows)

    def _solve_proposed(
        self, neighbours: Iterable[Subproblem], context: Context, seconds: float
    ) -> Results:
        """Yield the model's answer where the thesis's finds a plan. The others stay undecided."""
        to_propose, to_decide = tee(neighbours)
        proposals = map(self.as_proposal, to_propose)
        with closing(solve_neighbours(proposals, self.proposing(context), seconds)) as solved:
            for proposed, neighbour in zip(solved, to_decide, strict=False):
                if proposed.plan is None:
                    yield SubproblemResult("skipped")
                else:
                    started = replace(neighbour, start=proposed.plan)
                    yield solve_subproblem(started, context.with_time_limit(seconds))

    def _propose_then_decide(
        self, subproblem: Subproblem, context: Context, callbacks: Callbacks
    ) -> SubproblemResult:
        incumbent = self.incumbent
        best = BestSoFar(subproblem, callbacks, incumbent.cost_of)
        if context.settings.screen and subproblem.kind not in ("whole", "neighbour"):
            proposal = self.as_proposal(subproblem)
            seconds = _PROPOSAL_SHARE * context.seconds_left
            hear = Callbacks(best.consider)
            proposed = self._proposer.solve(proposal, self.proposing(context), seconds, hear)
            best.consider(proposed.plan)
        if best.wants_any and best.plan is not None:
            return SubproblemResult("proven", best.plan)
        return self._decide(best, context, callbacks)

    def _decide(
        self,
        best: BestSoFar,
        context: Context,
        callbacks: Callbacks,
        formulation: UserFormulation | None = None,
    ) -> SubproblemResult:
        """Return the result of the user's model, by default in the subproblem's own formulation."""
        incumbent = self.incumbent
        subproblem = best.subproblem
        sense = incumbent.model.sense

        def on_point(answer: SolverResult) -> None:
            if subproblem.kind == "whole":
                incumbent.take_whole_answer(answer)
            if answer.has_point:
                best.consider(incumbent.take(answer, is_priced=not best.wants_any))

        def on_bound(bound: float | None) -> None:
            if bound is not None and subproblem.cutoff is None:
                callbacks.on_bound(sense * bound)

        formulation = formulation or incumbent.formulation.of(subproblem)
        formulation = replace(formulation, start_values=incumbent.values_of(best.plan))
        has_cutoff = best.plan is None and subproblem.cutoff is not None and not best.wants_any
        cutoff = math.nextafter(best.most_cost, math.inf) if has_cutoff else None
        answer = formulation.solve(context, best.plan, cutoff, None, on_bound, on_point)[0]
        on_point(answer)
        if answer.status == "unbounded":
            context.log.remark(f"the objective of {incumbent.model.name} has no lower limit")
        return _result(best, answer, sense)


def _result(best: BestSoFar, answer: SolverResult, sense: float) -> SubproblemResult:
    bound = None
    if answer.bound is not None and not best.wants_any:
        bound = min(sense * answer.bound, best.cost, best.most_cost)
    if best.plan is None and answer.status == "infeasible":
        return SubproblemResult("proven", None, bound)
    if best.plan is None:
        is_borderline = best.wants_any and answer.has_point
        return SubproblemResult("stopped", None, bound, is_borderline=is_borderline)
    is_reached = bound is not None and bound >= best.cost - cost_tolerance(best.cost) - 1e-9
    if best.wants_any or (answer.status == "optimal" and is_reached):
        return SubproblemResult("proven", best.plan, best.cost)
    return SubproblemResult("stopped", best.plan, bound)
