"""Local search with ILP: Algorithm 10."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from emca.heuristics.context import Context
from emca.heuristics.formulation import Formulation
from emca.heuristics.neighbourhood import Move, Screen, moves
from emca.heuristics.record import slack
from emca.heuristics.subproblem import solve_subproblem
from emca.heuristics.vlsn import MODELS, device_limits
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.problem.reach import Ints

_SCREEN_SHARE = 0.25  # of a neighbour's limit


@dataclass(frozen=True)
class LocalSearch:
    first_improvement: bool
    # True only with a proof that no plan on just these sites costs less than the cutoff.
    rules_out: Callable[[Instance, Ints, float, Context], bool]

    def __call__(self, instance: Instance, start: Plan, context: Context) -> Plan:
        plan = start
        tried: set[Move] = set()
        while not context.expired and (better := self._step(instance, plan, tried, context)):
            plan = better
        return plan

    def _step(
        self, instance: Instance, plan: Plan, tried: set[Move], context: Context
    ) -> Plan | None:
        """The first or the best improving neighbour."""
        settings = context.settings
        cutoff = plan.cost(instance) - settings.theta
        seconds = context.scaled(settings.neighbour_seconds, 30, floor=8)
        best, best_cost = None, math.inf

        def solve(move: Move, own: Context) -> Plan | None:
            to_beat, sites = min(cutoff, best_cost), move.applied_to(plan.sites)
            screening = own.within(_SCREEN_SHARE * seconds)
            if own.expired or (
                settings.screen and self.rules_out(instance, sites, to_beat, screening)
            ):
                return None
            # The solver's cutoff never depends on other neighbours' answers, so nor does its own.
            neighbour = _neighbour(instance, plan, sites, context)
            return solve_subproblem(neighbour, own.within(seconds), cutoff=cutoff)

        # A move that failed on an earlier plan will probably fail again, so it waits until last.
        queue = sorted(moves(instance, plan), key=tried.__contains__)
        screen = Screen(instance, plan)
        candidates = [m for m in queue if not settings.screen or screen.may_improve(m, cutoff)]
        with closing(context.in_order(solve, candidates)) as neighbours:
            for move, neighbour in zip(candidates, neighbours, strict=False):
                if neighbour is None:
                    continue
                cost = neighbour.cost(instance)
                if cost < best_cost - slack(cost):
                    best, best_cost = neighbour, cost
                    context.record.offer(neighbour)
                if self.first_improvement:
                    tried.update(queue[: queue.index(move)])
                    break
        return best


def _neighbour(instance: Instance, plan: Plan, sites: Ints, context: Context) -> Formulation:
    """EMCA_Concentrated with w fixed, and (16)-(17). A removed site stays, to count in (16)."""
    allowed = np.zeros(instance.gamma.shape, dtype=bool)
    allowed[sites] = True
    return Formulation(
        instance,
        MODELS,
        sites=np.union1d(plan.sites, sites),
        allowed=allowed,
        required=sites,
        current=plan,
        params=device_limits(context, plan),
        drop=("SitesLeaving", "SitesEntering", "Improvement"),
    )
