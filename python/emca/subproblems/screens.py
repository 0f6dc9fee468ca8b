"""Arithmetic on a plan's neighbours, before any solver hears of them.

The filter is exact, and rules neighbours out. The estimates are not, and only put them in order.
"""

import math
from typing import NamedTuple

import numpy as np

from emca.problem.arrays import Floats, Ints, Mask
from emca.problem.assignment import assign_servers, capacity_by_option, usable_capacity
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.problem.reduction import alike_slots
from emca.problem.sparse import SparsePattern
from emca.subproblems.kinds import Subproblem, cost_tolerance

_MOST_WORK = 5e7  # stations times entries: about a second
_PENALTY = 0.02  # of what a station costs


class NeighbourFilter:
    """Exact tests: a neighbour that fails one has no plan within its cutoff."""

    def __init__(self) -> None:
        self._data: _FilterData | None = None

    def rules_out(self, subproblem: Subproblem, near: Plan | None = None) -> bool:
        """Return whether it fails a test. `near` stands in for a missing current plan."""
        sites = subproblem.sites
        required = subproblem.required
        cutoff = subproblem.cutoff
        current = subproblem.around.current if subproblem.around else near
        if current is None or sites is None:
            return False
        if self._data is None or self._data.plan is not current:
            self._data = _FilterData(subproblem.instance, current)
        most = math.inf if cutoff is None else cutoff + cost_tolerance(cutoff)
        return not self._data.may_cost(sites, sites[:0] if required is None else required, most)


class _FilterData:
    """What all the neighbours of one plan share."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.plan = plan
        self._built = set(plan.sites.tolist())
        self._largest_capacity = usable_capacity(instance).max()
        self._peak = instance.traffic.sum(axis=0).max()
        self._price = (instance.gamma + instance.energy_cost.min(axis=1).sum(axis=1)).min(axis=1)
        self._replacements: dict[int, set[int]] = {}
        for reach in (instance.cover, instance.serve):
            self._find_replacements(reach, instance.epsilon.size)

    def may_cost(self, sites: Ints, required: Ints, most: float) -> bool:
        """Return whether stations at these sites, with the required ones, could cost so little."""
        chosen = set(sites.tolist())
        if len(added := chosen - self._built) <= 1:
            for removed in self._built - chosen:
                if removed in self._replacements and not added & self._replacements[removed]:
                    return False
        return bool(
            len(sites) * self._largest_capacity >= self._peak
            and self._price[required].sum() <= most
        )

    def _find_replacements(self, reach: SparsePattern, options_per_site: int) -> None:
        """For a station that alone can reach some points: the sites that could reach them all."""
        sites = reach.columns // options_per_site
        built = self.plan.device[sites] != NONE
        first = np.full(len(reach), len(self.plan.device))
        last = np.full(len(reach), NONE)
        np.minimum.at(first, reach.rows[built], sites[built])
        np.maximum.at(last, reach.rows[built], sites[built])
        for i in np.flatnonzero(first == last):
            able = set(sites[reach.span(i)].tolist())
            self._replacements.setdefault(int(first[i]), able).intersection_update(able)


class _Estimate(NamedTuple):
    score: float  # the saving, less a penalty for each fault
    faults: int  # unreached points and overloaded stations
    option: int  # of the new station, or NONE


class MoveEstimates:
    """What each move would save if the other stations simply carried on.

    It tries every removal in the busiest slot, and every swap that mends some of its faults.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance = instance
        self._plan = plan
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
        """Return whether the move saves something, and leaves the busiest slot with no fault."""
        return bool(self.score(move) > 0 and not self._estimates[move].faults)

    def start(self, move: tuple[int, int]) -> Plan | None:
        """Return the plan after a sure move. A slot that no longer works runs as the busiest."""
        if not self.is_sure(move):
            return None
        removed, added = move
        instance = self._instance
        plan = self._plan.copy()
        if added != NONE:
            _, device, level = np.unravel_index(self._estimates[move].option, instance.shape)
            sleeps = plan.is_asleep(instance)[removed]
            plan.device[added] = device
            plan.level[added] = np.where(sleeps, plan.level[removed], level)
            plan.level[added, self._busiest] = level
        plan.device[removed] = NONE
        for t in range(len(instance.slots)):
            tries = (plan.in_slots([like]) for like in (t, self._busiest))
            slot = instance.in_slots([t])
            working = (one for one in tries if assign_servers(slot, one, may_give_up=True))
            if (working_plan := next(working, None)) is None:
                return None
            plan.level[:, [t]] = working_plan.level
            plan.server[:, [t]] = working_plan.server
        return plan

    def _try_removing(self, site: int, cost: Floats) -> None:
        instance = self._instance
        settings = self._instance.epsilon.size
        running = self._plan.running(instance, self._busiest)
        present = site * settings + running[site * settings :].argmax()
        running[present] = False
        faults, new_faults = self._faults(running)
        self._estimates[site, NONE] = _Estimate(
            cost[present] - self._penalty * faults, faults, NONE
        )
        score = cost[present] - cost - self._penalty * new_faults
        is_sure = (new_faults == 0) & (score > 0)
        is_free = np.repeat(self._plan.device == NONE, settings)
        options = np.flatnonzero(is_free & (new_faults < faults))
        # A site's best option is written last.
        for option in options[np.lexsort((score[options], is_sure[options]))].tolist():
            estimate = _Estimate(score[option], new_faults[option], option)
            self._estimates[site, option // settings] = estimate

    def _faults(self, running: Mask) -> tuple[int, Ints]:
        """Return how many points are unreached or stations overloaded: now, and by option added."""
        instance = self._instance
        serve = self._instance.serve
        traffic = instance.traffic[:, self._busiest]
        options = instance.option_count
        faults = 0
        mended = np.zeros(options, dtype=int)
        for reach in (instance.cover, serve):
            lost = np.flatnonzero(reach.count(running) == 0)
            faults += len(lost)
            for point in lost:
                mended[reach[point]] += 1
        heard = np.flatnonzero(running[serve.columns])
        heard = heard[np.argsort(instance.quality[heard], kind="stable")]
        signal = np.full(len(serve), -np.inf)
        server = np.full(len(serve), options)
        signal[serve.rows[heard]] = instance.quality[heard]  # the last, and strongest, stays
        server[serve.rows[heard]] = serve.columns[heard]
        taking = np.flatnonzero(instance.quality > signal[serve.rows])
        takers = serve.columns[taking]
        points = serve.rows[taking]
        room = capacity_by_option(instance)
        excess = np.bincount(server, traffic, options + 1)[:options] - room
        for station in np.flatnonzero(excess > 0):
            its_traffic = np.where(server[points] == station, traffic[points], 0)
            taken = np.bincount(takers, its_traffic, options)
            faults += 1
            mended[taken >= excess[station]] += 1
        new_faults = faults - mended
        new_faults[np.bincount(takers, traffic[points], options) > room] += 1
        return faults, new_faults
