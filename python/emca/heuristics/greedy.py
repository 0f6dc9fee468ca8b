"""The greedy of Section 5.1: Algorithms 2 to 6. Ties go to the first in order."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from emca.heuristics.partial_plan import PartialPlan, recover
from emca.heuristics.vlsn import restore_feasibility
from emca.problem.arrays import Ints, Mask
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.subproblems.context import Context

CRITERIA = (1, 2, 3, 4)


class Construction(NamedTuple):
    plan: Plan
    complete: bool  # False: some point is uncovered or unserved
    recoveries: Counter[int | None]  # uses of each procedure; None counts failures


def greedy(instance: Instance, start: Plan | None, context: Context, criterion: int) -> None:
    """Run one greedy as a stage."""
    context.incumbent.offer(greedy_plan(instance, criterion, context))


def greedy_plan(
    instance: Instance, criterion: int, context: Context, repair_share: float | None = None
) -> Plan:
    """Return the plan of Algorithm 2, after Algorithm 12 if that leaves a point unserved.

    The plan is partial if Algorithm 12 fails too, in its share of the time or else in all of it.
    """
    plan, complete, _ = construct(instance, criterion, lambda: context.time_is_up)
    if complete:
        return plan
    if repair_share is None:
        return restore_feasibility(instance, plan, context.until_a_plan())
    return restore_feasibility(instance, plan, context.with_budget_fraction(repair_share))


def best_greedy(
    instance: Instance, context: Context, criteria: tuple[int, ...] = CRITERIA
) -> Plan | None:
    """Return the cheapest complete plan of Algorithm 2."""
    built = (construct(instance, criterion, lambda: context.time_is_up) for criterion in criteria)
    plans = [construction.plan for construction in built if construction.complete]
    return min(plans, key=lambda plan: plan.cost(instance), default=None)


def construct(
    instance: Instance, criterion: int, out_of_time: Callable[[], bool] = lambda: False
) -> Construction:
    """Algorithm 2: return the plan that is built by one of the four criteria."""
    covering = Covering(instance)  # line 3
    is_covered = covering.cover(criterion, out_of_time)  # line 5
    covering.minimise_power()  # line 7
    network = PartialPlan(instance, covering.device, covering.level)
    recoveries: Counter[int | None] = Counter()
    complete = is_covered and _assign(network, recoveries, out_of_time)  # line 9
    if complete:
        _minimise_power(network, out_of_time)  # line 11
    return Construction(network.plan, complete, recoveries)


class Covering:
    """Stations and their time-independent levels y'."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.options = np.arange(instance.option_count).reshape(instance.shape)
        self.reach = instance.covered_by.sizes.reshape(instance.shape)[:, :, 0]
        self.device = np.full(len(instance.sites), NONE)
        self.level = np.zeros(len(instance.sites), dtype=int)
        self.times_covered = np.zeros(len(instance.coverage_points), dtype=int)
        self.newly_covered = self.reach.copy()  # [site, device], among the uncovered points

    def cover(self, criterion: int, out_of_time: Callable[[], bool]) -> bool:
        """Algorithm 3: return whether every coverage point is reached."""
        self._preliminary_control()  # line 4
        at_full_power = (self.options % self.instance.shape[2] == 0).ravel()
        chances = self.instance.cover.count(at_full_power)
        while (uncovered := np.flatnonzero(self.times_covered == 0)).size:  # lines 5 and 9
            useful = self.newly_covered > 0
            if criterion == 4:
                rarest = uncovered[chances[uncovered].argmin()]
                useful = np.isin(self.options[:, :, 0], self.instance.cover[rarest])
            candidates = self._free_or_larger(useful)
            if out_of_time() or not candidates.any():
                return False
            divisor = {2: self.reach, 3: self.newly_covered}.get(criterion, 1)
            score = np.where(candidates, self.instance.gamma / np.maximum(divisor, 1), np.inf)
            site, device = divmod(int(score.argmin()), score.shape[1])  # line 6
            self._install(site, device)  # lines 7 and 8
        return True

    def minimise_power(self) -> None:
        """Algorithm 4: widest station first, as low as coverage allows; sleep removes it."""
        sites = np.flatnonzero(self.device != NONE)  # line 3
        sleep = max(1, self.instance.shape[2] - 1)
        widest_first = np.argsort(-self.reach[sites, self.device[sites]], kind="stable")
        for j in sites[widest_first]:  # lines 4, 7 and 8
            while self.device[j] != NONE:  # line 6
                before = self._points(j)
                needed = before[self.times_covered[before] == 1]
                self.level[j] += 1  # line 11
                after = self._points(j) if self.level[j] < sleep else before[:0]
                if not np.isin(needed, after).all():  # lines 10 and 14
                    self.level[j] -= 1
                    break
                self.times_covered[before] -= 1
                self.times_covered[after] += 1
                if self.level[j] == sleep:  # lines 12 and 13
                    self.device[j] = NONE
                    self.level[j] = 0

    def _preliminary_control(self) -> None:
        """A site that alone reaches some points gets the cheapest device that reaches them all."""
        _, devices, levels = self.instance.shape
        able: dict[int, set[int]] = {}
        for reach in (self.instance.cover, self.instance.serve):
            for i in np.flatnonzero(reach.sizes <= devices * levels):
                pairs = reach[i][reach[i] % levels == 0] // levels
                if len(sites := set((pairs // devices).tolist())) == 1:
                    reaching = set((pairs % devices).tolist())
                    able.setdefault(sites.pop(), reaching).intersection_update(reaching)
        for j, choice in able.items():
            if choice:
                self._install(j, min(sorted(choice), key=self.instance.gamma[j].__getitem__))

    def _free_or_larger(self, useful: Mask) -> Mask:
        """Return the useful pairs on free sites; failing those, wider devices on chosen sites."""
        is_free = (self.device == NONE)[:, None]
        if (useful & is_free).any():
            return useful & is_free
        present = np.take_along_axis(self.reach, self.device[:, None], axis=1)
        return useful & (self.reach > present)

    def _points(self, j: int | np.integer) -> Ints:
        return self.instance.covered_by[self.options[j, self.device[j], self.level[j]]]

    def _install(self, j: int, k: int) -> None:
        was_uncovered = self.times_covered == 0
        if self.device[j] != NONE:
            self.times_covered[self._points(j)] -= 1
        self.device[j] = k
        self.times_covered[self._points(j)] += 1
        levels = self.instance.shape[2]
        for i in np.flatnonzero(was_uncovered != (self.times_covered == 0)):
            options = self.instance.cover[i]
            pairs = options[options % levels == 0] // levels
            self.newly_covered.ravel()[pairs] += -1 if was_uncovered[i] else 1


def _assign(
    network: PartialPlan, recoveries: Counter[int | None], out_of_time: Callable[[], bool]
) -> bool:
    """Algorithm 5: return whether every traffic point is served in every slot."""
    for t in network.slots:  # lines 7 and 8
        queue = network.queue[t]  # line 9
        while (waiting := queue[network.plan.server[queue, t] == NONE]).size:  # lines 10 and 17
            if out_of_time():
                return False
            i = int(waiting[0])  # line 11
            if not network.admit(i, t):  # lines 12 to 14
                procedure = recover(network, i, t)  # line 15
                recoveries[procedure] += 1
                if procedure is None:
                    queue = queue[queue != i]  # line 16
    return None not in recoveries


def _minimise_power(network: PartialPlan, out_of_time: Callable[[], bool]) -> None:
    """Algorithm 6. A station that ends up asleep all day is not built."""
    instance = network.instance
    plan = network.plan
    heard = np.bincount(instance.serve.columns, minlength=instance.option_count)
    reach = instance.covered_by.sizes + heard
    for t in network.slots:  # lines 3 and 16
        stations = plan.sites.tolist()  # line 4
        for j in sorted(stations, key=lambda j: -reach[network.option(j, t)]):  # lines 5, 8 and 9
            while plan.level[j, t] < network.sleep and not out_of_time():  # line 7
                if not network.step_down(j, t):  # lines 10 to 12
                    break
    if network.sleep:
        plan.device[(plan.level == network.sleep).all(axis=1)] = NONE
