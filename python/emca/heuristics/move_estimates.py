"""What each move of the local search would save if the other stations simply carried on."""

import math
from typing import NamedTuple

import numpy as np

from emca.problem.arrays import Floats, Ints, Mask
from emca.problem.assignment import assign_servers
from emca.problem.instance import Instance
from emca.problem.overloads import capacity_by_option
from emca.problem.plan import NONE, Plan
from emca.problem.reduction import alike_slots

_MOST_WORK = 5e7  # stations times entries: about a second
_PENALTY = 0.02  # of what a station costs


class _Estimate(NamedTuple):
    score: float  # the saving, less a penalty for each fault
    faults: int  # unreached points and overloaded stations
    option: int  # of the new station, or NONE


class MoveEstimates:
    """Tries every removal in the busiest slot, and every swap that mends some of its faults."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance, self._plan = instance, plan
        self._busiest = alike_slots(instance)[0][0]
        self._estimates: dict[tuple[int, int], _Estimate] = {}  # by (removed, added)
        self._penalty = _PENALTY * plan.cost(instance) / max(1, len(plan.sites))
        size = len(instance.serve.columns) + len(instance.cover.columns) // 8
        if len(plan.sites) * size <= _MOST_WORK:
            all_day = instance.gamma[:, :, None] + instance.energy_cost.sum(axis=2)
            for site in plan.sites.tolist():
                self._try_removing(site, all_day.ravel())

    def __contains__(self, move: tuple[int, int]) -> bool:
        return move in self._estimates

    def score(self, move: tuple[int, int]) -> float:
        return self._estimates[move].score if move in self._estimates else -math.inf

    def is_sure(self, move: tuple[int, int]) -> bool:
        """Whether the move saves something, and leaves the busiest slot without a fault."""
        return bool(self.score(move) > 0 and not self._estimates[move].faults)

    def start(self, move: tuple[int, int]) -> Plan | None:
        """The plan after a sure move. A slot that no longer works runs as the busiest does."""
        if not self.is_sure(move):
            return None
        (removed, added), instance, plan = move, self._instance, self._plan.copy()
        if added != NONE:
            _, device, level = np.unravel_index(self._estimates[move].option, instance.shape)
            sleeps = plan.is_asleep(instance)[removed]
            plan.device[added], plan.level[added] = (
                device,
                np.where(sleeps, plan.level[removed], level),
            )
            plan.level[added, self._busiest] = level
        plan.device[removed] = NONE
        for t in range(len(instance.slots)):
            tries = (plan.in_slots([like]) for like in (t, self._busiest))
            slot = instance.in_slots([t])
            working = (one for one in tries if assign_servers(slot, one, may_give_up=True))
            if (own := next(working, None)) is None:
                return None
            plan.level[:, [t]], plan.server[:, [t]] = own.level, own.server
        return plan

    def _try_removing(self, site: int, cost: Floats) -> None:
        instance, settings = self._instance, self._instance.epsilon.size
        running = self._plan.running(instance, self._busiest)
        own = site * settings + running[site * settings :].argmax()
        running[own] = False
        faults, new_faults = self._faults(running)
        self._estimates[site, NONE] = _Estimate(cost[own] - self._penalty * faults, faults, NONE)
        score = cost[own] - cost - self._penalty * new_faults
        is_sure = (new_faults == 0) & (score > 0)
        is_free = np.repeat(self._plan.device == NONE, settings)
        options = np.flatnonzero(is_free & (new_faults < faults))
        # A site's best option is written last.
        for option in options[np.lexsort((score[options], is_sure[options]))].tolist():
            estimate = _Estimate(score[option], new_faults[option], option)
            self._estimates[site, option // settings] = estimate

    def _faults(self, running: Mask) -> tuple[int, Ints]:
        """Unreached points and overloaded stations: now, and with each option added."""
        instance, serve = self._instance, self._instance.serve
        traffic, options = instance.traffic[:, self._busiest], instance.option_count
        faults, mended = 0, np.zeros(options, dtype=int)
        for reach in (instance.cover, serve):
            lost = np.flatnonzero(reach.count(running) == 0)
            faults += len(lost)
            for point in lost:
                mended[reach[point]] += 1
        heard = np.flatnonzero(running[serve.columns])
        heard = heard[np.argsort(instance.quality[heard], kind="stable")]
        signal, server = np.full(len(serve), -np.inf), np.full(len(serve), options)
        signal[serve.rows[heard]] = instance.quality[heard]  # the last, and strongest, stays
        server[serve.rows[heard]] = serve.columns[heard]
        taking = np.flatnonzero(instance.quality > signal[serve.rows])
        takers, points = serve.columns[taking], serve.rows[taking]
        room = capacity_by_option(instance)
        excess = np.bincount(server, traffic, options + 1)[:options] - room
        for station in np.flatnonzero(excess > 0):
            taken = np.bincount(takers, traffic[points] * (server[points] == station), options)
            faults, mended = faults + 1, mended + (taken >= excess[station])
        return faults, faults - mended + (np.bincount(takers, traffic[points], options) > room)
