"""A *plan* is a `Solution` as the methods work on it: arrays by position, in place of ids."""

from dataclasses import dataclass

import numpy as np

from emca.problem.arrays import Ints, Mask
from emca.problem.checker import Report, check, rounded
from emca.problem.instance import Instance
from emca.problem.solution import Solution, Station

NONE = -1
# What a plan does at a site, where some stations stand already
KEPT = "kept"
CHANGED = "changed"
NEW = "new"
SWITCHED_OFF = "switched off"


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
        """Return the plan of a solution whose ids have passed the checker."""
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
        """Return the sites that have a station."""
        return np.flatnonzero(self.device != NONE)

    def z(self, instance: Instance) -> Mask:
        """Return whether each [site, device] is built."""
        return self.device[:, None] == np.arange(len(instance.devices))

    def copy(self) -> "Plan":
        return Plan(self.device.copy(), self.level.copy(), self.server.copy())

    def in_slots(self, slots: list[int]) -> "Plan":
        return Plan(self.device, self.level[:, slots], self.server[:, slots])

    def within(self, whole: Instance, sites: Ints) -> "Plan":
        """Return a complete plan of `whole.restricted(sites)`, as a plan of the whole."""
        plan = Plan.empty(whole)
        plan.device[sites] = self.device
        plan.level[sites] = self.level
        plan.server[:] = sites[self.server]
        return plan

    def cost(self, instance: Instance) -> float:
        sites = self.sites
        devices = self.device[sites]
        slots = np.arange(len(instance.slots))
        energy = instance.energy_cost[devices[:, None], self.level[sites], slots]
        return float(instance.gamma[sites, devices].sum() + energy.sum())

    def is_asleep(self, instance: Instance) -> Mask:
        """Return whether each [site, slot] has a station that sleeps."""
        last = instance.shape[2] - 1
        return (self.device != NONE)[:, None] & (self.level == last) & (last > 0)

    def running(self, instance: Instance, slot: int) -> Mask:
        """Return which options are in use in a slot."""
        sites = self.sites
        running = np.zeros(instance.shape, dtype=bool)
        running[sites, self.device[sites], self.level[sites, slot]] = True
        return running.ravel()

    def checked(self, instance: Instance) -> Report:
        return check(instance, self.to_solution(instance))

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


def standing_devices(instance: Instance) -> Ints:
    """Return the device that stands at each site already, or NONE.

    The data alone say what stands: it is the one device of a site that costs nothing.
    """
    is_free = instance.gamma == 0
    return np.where(is_free.sum(axis=1) == 1, is_free.argmax(axis=1), NONE)


def changes(instance: Instance, plan: Plan) -> dict[str, Mask]:
    """Return the sites that are kept, changed, new and switched off; or {} if nothing stands."""
    standing = standing_devices(instance)
    stands = standing != NONE
    runs = plan.device != NONE
    if not stands.any():
        return {}
    return {
        KEPT: stands & (plan.device == standing),
        CHANGED: stands & runs & (plan.device != standing),
        NEW: ~stands & runs,
        SWITCHED_OFF: stands & ~runs,
    }


def change_by_site(instance: Instance, plan: Plan) -> dict[int, str]:
    by_kind = changes(instance, plan).items()
    return {j: kind for kind, sites in by_kind for j in np.flatnonzero(sites).tolist()}


def daily_kwh(instance: Instance, sites: Mask, level: int) -> float:
    """Return the kWh that the standing stations among these sites draw at one level all day."""
    devices = standing_devices(instance)[sites]
    return float(
        instance.epsilon[devices[devices != NONE], level].sum() * instance.delta.sum() / 1e3
    )


def describe_changes(instance: Instance, plan: Plan, energy_kwh: float) -> list[tuple[str, str]]:
    """Return labelled sentences on what a plan changes, for the summary and the maps."""
    if not (kinds := changes(instance, plan)):
        return []
    before = daily_kwh(instance, np.ones(len(instance.sites), dtype=bool), 0)
    saved = before - energy_kwh
    word = "less" if energy_kwh <= before else "more"
    rows = [
        ("changes", ", ".join(f"{sites.sum():,} {kind}" for kind, sites in kinds.items())),
        (
            "saving",
            f"{abs(saved):,.1f} kWh per day {word} than all that stands at full power"
            + (f" ({abs(saved) / before:.1%})" if before else ""),
        ),
    ]
    if kinds[SWITCHED_OFF].any() and instance.shape[2] > 1:
        asleep = daily_kwh(instance, kinds[SWITCHED_OFF], -1)
        shown = f"{asleep:,.1f}" if asleep >= 0.1 else f"{asleep:.1g}"
        rows.append(("if asleep", f"those switched off would draw {shown} kWh per day"))
    return rows
