"""The moves of Section 5.4, and the arithmetic that rules some out before any solver runs."""

from typing import NamedTuple

import numpy as np

from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.problem.reach import Ints, Reach


class Move(NamedTuple):
    removed: int  # a site, or NONE
    added: int

    def applied_to(self, sites: Ints) -> Ints:
        kept = sites[sites != self.removed]
        return kept if self.added == NONE else np.union1d(kept, [self.added])


def moves(instance: Instance, plan: Plan) -> list[Move]:
    """Every removal, swap and addition, by the change in the sites' cheapest installation cost."""
    price = np.append(instance.gamma.min(axis=1), 0)  # NONE indexes the 0
    removed = np.append(NONE, plan.sites)
    added = np.append(NONE, np.flatnonzero(plan.device == NONE))
    change = (price[added] - price[removed][:, None]).ravel()
    order = np.argsort(change, kind="stable")
    out, into = np.divmod(order[order != 0], len(added))
    return list(map(Move, removed[out].tolist(), added[into].tolist()))


class Screen:
    """Exact tests: a neighbour that fails one cannot improve on the plan."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._stations = len(plan.sites)
        self._largest_capacity = instance.capacity.max() * (1 + 1e-9) + 1e-9
        self._peak = instance.traffic.sum(axis=0).max()
        cheapest = instance.gamma + instance.energy_cost.min(axis=1).sum(axis=1)
        self._price = np.append(cheapest.min(axis=1), 0)
        self._least_cost = self._price[plan.sites].sum()
        self._stand_ins: dict[int, set[int]] = {}
        for reach in (instance.cover, instance.serve):
            self._find_stand_ins(reach, plan, instance.epsilon.size)

    def may_improve(self, move: Move, cutoff: float) -> bool:
        stand_ins = self._stand_ins.get(move.removed)
        stations = self._stations + (move.added != NONE) - (move.removed != NONE)
        return bool(
            (stand_ins is None or move.added in stand_ins)
            and stations * self._largest_capacity >= self._peak
            and self._least_cost + self._price[move.added] - self._price[move.removed] < cutoff
        )

    def _find_stand_ins(self, reach: Reach, plan: Plan, options_per_site: int) -> None:
        """For a station that alone can reach some points: the sites that could reach them all."""
        sites = reach.columns // options_per_site
        built = plan.device[sites] != NONE
        first, last = np.full(len(reach), len(plan.device)), np.full(len(reach), NONE)
        np.minimum.at(first, reach.rows[built], sites[built])
        np.maximum.at(last, reach.rows[built], sites[built])
        for i in np.flatnonzero(first == last):
            able = set(sites[reach.span(i)].tolist())
            self._stand_ins.setdefault(int(first[i]), able).intersection_update(able)
