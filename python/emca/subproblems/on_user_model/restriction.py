"""A subproblem on a model that only adds to emca.mod.

Each of its plans is one of the thesis's at the same cost, so what is ruled out there stays ruled
out. The converse fails: a rejected plan says nothing about dearer levels, devices or servers. So
only the user's model, with z fixed, may close a choice of devices that is still cheap enough.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import tee

from emca.problem.arrays import Ints
from emca.problem.plan import Plan
from emca.subproblems.context import Context, Job, JobOf, Pass, Results
from emca.subproblems.kinds import (
    SILENT,
    BestSoFar,
    Callbacks,
    SideRows,
    Subproblem,
    SubproblemResult,
    cost_tolerance,
)
from emca.subproblems.on_user_model.answerer import UserModelAnswerer
from emca.subproblems.screens import MoveEstimates

_CHOICES = 8  # of devices that are priced one by one, before the model gets the whole subproblem
_CLOSE = 0.01  # of a proposal's cost; in a wider gap lie too many choices to go through
_PROPOSAL_SHARE = 0.8  # of the time left, where the model may reject the proposal


class RestrictionAnswerer(UserModelAnswerer):
    """Answers as on the thesis's model with the added rows on z, and has the plan confirmed."""

    def with_devices(
        self, device: Ints, context: Context, cutoff: float | None = None
    ) -> SubproblemResult:
        """Return the result of the user's model with z fixed. `device` is a plan's."""
        incumbent = self.incumbent
        question = Subproblem("neighbour", incumbent.instance, cutoff=cutoff)
        best = BestSoFar(question, SILENT, incumbent.cost_of)
        return self._decide(best, context, SILENT, incumbent.formulation.with_devices(device))

    def as_proposal(self, subproblem: Subproblem) -> Subproblem:
        return subproblem.with_side_rows(self.incumbent.side_rows)

    def estimates(self, plan: Plan, context: Context) -> MoveEstimates | None:
        return self._proposer.estimates(plan, self.proposing(context))

    def neighbour_jobs(self, context: Context, seconds: float) -> JobOf:
        if not context.may_screen:
            return super().neighbour_jobs(context, seconds)
        proposing = self._proposer.neighbour_jobs(self.proposing(context), seconds)

        def solve(neighbour: Subproblem, propose: Job, worker: Context) -> SubproblemResult:
            proposed = propose(self.proposing(worker))
            return self._confirmed(neighbour, proposed, worker.with_time_limit(seconds))

        return lambda one: partial(solve, one, proposing(self.as_proposal(one)))

    def quick_passes(self, context: Context, move_count: int) -> Iterator[Pass]:
        for quick in self._proposer.quick_passes(self.proposing(context), move_count):
            yield quick._replace(solve=partial(self._confirmed_pass, quick))

    def _confirmed_pass(
        self, quick: Pass, neighbours: Iterable[Subproblem], context: Context, seconds: float
    ) -> Results:
        to_propose, to_confirm = tee(neighbours)
        proposals = map(self.as_proposal, to_propose)
        limit = context.limit("neighbour_seconds")  # few get this far, and they are likely to gain
        with closing(quick.solve(proposals, self.proposing(context), seconds)) as solved:
            for proposed, neighbour in zip(solved, to_confirm, strict=False):
                found = self._confirmed(neighbour, proposed, context.with_time_limit(limit))
                yield context.counted(found)

    def _confirmed(
        self, neighbour: Subproblem, proposed: SubproblemResult, context: Context
    ) -> SubproblemResult:
        """Return a neighbour's result, given the one that it has on the thesis's model."""
        if proposed.plan is None or self.incumbent.price(proposed.plan) is not None:
            return proposed
        best = BestSoFar(neighbour, SILENT, self.incumbent.cost_of)
        return self._go_through_choices(best, context, SILENT, proposed)

    def _propose_then_decide(
        self, subproblem: Subproblem, context: Context, callbacks: Callbacks
    ) -> SubproblemResult:
        if subproblem.kind == "whole" or not context.may_screen:
            return super()._propose_then_decide(subproblem, context, callbacks)
        best = BestSoFar(subproblem, callbacks, self.incumbent.cost_of)
        proposed = self._propose(self.as_proposal(subproblem), best, context)
        return self._go_through_choices(best, context, callbacks, proposed)

    def _propose(self, proposal: Subproblem, best: BestSoFar, context: Context) -> SubproblemResult:
        share = _PROPOSAL_SHARE if self.incumbent.has_other_rows else 1
        seconds = share * context.seconds_left
        hear = Callbacks(best.consider)
        return self._proposer.solve(proposal, self.proposing(context), seconds, hear)

    def _go_through_choices(
        self, best: BestSoFar, context: Context, callbacks: Callbacks, proposed: SubproblemResult
    ) -> SubproblemResult:
        """Return the result of pricing each proposal's devices, and asking for the next best."""
        proposal = self.as_proposal(best.subproblem)
        for choices_left in reversed(range(_CHOICES)):
            plan = proposed.plan
            best.consider(plan)
            best.learn(plan is None and proposed.is_final, proposed.bound, had_cutoff=True)
            if best.is_solved or plan is None or self.incumbent.price(plan) is not None:
                return best.result(was_tried=proposed.status != "skipped")
            priced = self.with_devices(plan.device, context, _to_beat(best))
            best.consider(priced.plan)
            most = _to_beat(best)
            is_far = most is not None and most > (1 + _CLOSE) * plan.cost(proposal.instance)
            if best.plan and not (is_far or proposed.is_final):
                return best.result()  # the thesis's model would have stopped here too
            if best.is_solved or is_far or not (priced.is_final and choices_left):
                break
            proposal = proposal.with_side_rows(SideRows.excluding(plan.z(proposal.instance)))
            proposal = replace(proposal, cutoff=most, start=None)
            proposed = self._propose(proposal, best, context)
        if best.is_solved or context.time_is_up:
            return best.result()
        decided = self._decide(best, context, callbacks)
        best.raise_bound(decided.bound)
        return decided._replace(bound=best.result().bound)


def _to_beat(best: BestSoFar) -> float | None:
    """Return the cutoff within which a plan would be the subproblem's best yet."""
    if best.plan is None:
        return best.subproblem.cutoff
    return math.nextafter(best.cost - cost_tolerance(best.cost), -math.inf)
