"""A *plan* is a `Solution` as the methods work on it: arrays by position, in place of ids."""

from dataclasses import dataclass

import numpy as np

from emca.problem.arrays import Ints, Mask
from emca.problem.checker import rounded
from emca.problem.instance import Instance
from emca.problem.solution import Solution, Station

NONE = -1


@dataclass(frozen=True, eq=False)
class Plan:
    device: Ints  # [site], NONE where there is no station
    level: Ints  # [site, slot], from 0; means nothing where there is no station
    server: Ints  # [traffic point, slot] -> site, NONE while unserved

    @classmethod
    def empty(cls, instance: Instance) -> "Plan":
        slots = len(instance.slots)
        return cls(
            np.full(len(instance.sites), NONE),
            np.zeros((len(instance.sites), slots), dtype=int),
            np.full((len(instance.traffic_points), slots), NONE),
        )

    @classmethod
    def from_solution(cls, instance: Instance, solution: Solution) -> "Plan":
        """The plan of a solution whose ids have passed the checker."""
        plan = cls.empty(instance)
        site_at = {site: j for j, site in enumerate(instance.sites)}
        for station in solution.stations:
            j = site_at[station.site]
            plan.device[j] = instance.devices.index(station.device)
            plan.level[j] = [station.levels[slot] - 1 for slot in instance.slots]
        for t, slot in enumerate(instance.slots):
            servers = solution.assignment.get(slot, {})
            plan.server[:, t] = [
                site_at[servers[point]] if point in servers else NONE
                for point in instance.traffic_points
            ]
        return plan

    @property
    def sites(self) -> Ints:
        """The sites that have a station."""
        return np.flatnonzero(self.device != NONE)

    def z(self, instance: Instance) -> Mask:
        """Whether each [site, device] is built."""
        return self.device[:, None] == np.arange(len(instance.devices))

    def copy(self) -> "Plan":
        return Plan(self.device.copy(), self.level.copy(), self.server.copy())

    def in_slots(self, slots: list[int]) -> "Plan":
        return Plan(self.device, self.level[:, slots], self.server[:, slots])

    def within(self, whole: Instance, sites: Ints) -> "Plan":
        """A complete plan of `whole.restricted(sites)`, as a plan of the whole."""
        plan = Plan.empty(whole)
        plan.device[sites], plan.level[sites] = self.device, self.level
        plan.server[:] = sites[self.server]
        return plan

    def cost(self, instance: Instance) -> float:
        sites = self.sites
        devices = self.device[sites]
        slots = np.arange(len(instance.slots))
        energy = instance.energy_cost[devices[:, None], self.level[sites], slots]
        return float(instance.gamma[sites, devices].sum() + energy.sum())

    def is_asleep(self, instance: Instance) -> Mask:
        """By site and slot."""
        last = instance.shape[2] - 1
        return (self.device != NONE)[:, None] & (self.level == last) & (last > 0)

    def running(self, instance: Instance, slot: int) -> Mask:
        """Which options are in use in a slot."""
        sites = self.sites
        running = np.zeros(instance.shape, dtype=bool)
        running[sites, self.device[sites], self.level[sites, slot]] = True
        return running.ravel()

    def to_solution(self, instance: Instance) -> Solution:
        stations = tuple(
            Station(
                instance.sites[j],
                instance.devices[self.device[j]],
                dict(zip(instance.slots, (self.level[j] + 1).tolist(), strict=True)),
            )
            for j in self.sites
        )
        assignment = {
            slot: {
                point: instance.sites[j]
                for point, j in zip(instance.traffic_points, servers, strict=True)
                if j != NONE
            }
            for slot, servers in zip(instance.slots, self.server.T.tolist(), strict=True)
        }
        return Solution(stations, assignment, rounded(self.cost(instance)))
