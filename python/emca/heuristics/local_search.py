"""Local search with ILP: Algorithm 10."""

from contextlib import closing

import numpy as np

from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.subproblems.context import Context
from emca.subproblems.kinds import Move, Subproblem
from emca.subproblems.neighbours import NeighbourOf, NeighbourSearch


def local_search(
    instance: Instance, start: Plan, context: Context, first_improvement: bool
) -> None:
    """Move to the first or to the best improving neighbour, until there is none."""
    search = NeighbourSearch(context, first_improvement)
    plan = start  # line 3
    while True:  # line 4
        neighbourhood = moves(instance, plan)  # line 5
        improving = search.improving(plan, neighbourhood, _neighbours_of(instance, plan, context))
        current = plan
        with closing(improving):
            for plan in improving:  # lines 6 to 9
                context.incumbent.offer(plan)  # line 10
                if first_improvement:
                    break
        if plan is current:  # lines 11 to 13
            return


def moves(instance: Instance, plan: Plan) -> list[Move]:
    """Return every removal, swap and addition, by the change in the sites' cheapest cost."""
    price = np.append(instance.gamma.min(axis=1), 0)  # NONE indexes the 0
    removed = np.append(NONE, plan.sites)
    added = np.append(NONE, np.flatnonzero(plan.device == NONE))
    change = (price[added] - price[removed][:, None]).ravel()
    order = np.argsort(change, kind="stable")
    out, into = np.divmod(order[order != 0], len(added))
    return list(map(Move, removed[out].tolist(), added[into].tolist()))


def _neighbours_of(instance: Instance, plan: Plan, context: Context) -> NeighbourOf:
    """Return the function that states EMCA_Concentrated for a move, with (16) and (17)."""
    around = context.settings.device_limits(plan)
    built = plan.sites

    def neighbour(move: Move, cutoff: float, start: Plan | None) -> Subproblem:
        sites = move.applied_to(built)  # line 7: w is 1 there, and 0 elsewhere
        return Subproblem("neighbour", instance, sites, sites, around, cutoff, start)  # line 8

    return neighbour
