"""The judge of every solution: (1)-(11), written from the thesis and shared with no method."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from emca.problem.instance import Instance
from emca.problem.solution import Solution

# Only what adding floats can lose.
CAPACITY_TOLERANCE = 1e-9


def rounded(cost: float) -> float:
    """Return a cost without rounding noise: to six decimals, or to twelve digits if it is small."""
    return round(cost, 6) if abs(cost) >= 1e5 else float(f"{cost:.12g}")


@dataclass(frozen=True)
class Violation:
    constraint: int  # the equation's number in Section 4.2
    message: str
    point: str | None = None
    slot: str | None = None
    site: str | None = None

    def __str__(self) -> str:
        when = "" if self.slot is None else f" in slot {self.slot}"
        return f"({self.constraint}) {_NAMES[self.constraint]}{when}: {self.message}"


@dataclass(frozen=True)
class Report:
    violations: tuple[Violation, ...]
    capex: float
    opex: float
    energy_kwh: float  # a day
    full_power_kwh: float  # a day, had the same stations never turned down

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def cost(self) -> float:
        return rounded(self.capex + self.opex)

    def __bool__(self) -> bool:
        return self.ok


_NAMES = {
    1: "cost",
    2: "coverage",
    3: "assignment",
    4: "capacity",
    5: "closest assignment",
    6: "one level",
    7: "one device",
    8: "server is on",
    9: "domain of z",
    10: "domain of x",
    11: "domain of y",
}
# Slot -> site id -> the (site, device, level) positions at which it runs.
_Schedule = dict[str, dict[str, tuple[int, int, int]]]


def check(instance: Instance, solution: Solution) -> Report:
    """Recompute the cost of a solution and list every constraint that it breaks."""
    schedule: _Schedule = {slot: {} for slot in instance.slots}
    violations = list(_read_stations(instance, solution, schedule))
    violations += [
        Violation(10, f"the assignment names slot {slot}, which the instance lacks")
        for slot in solution.assignment
        if slot not in schedule
    ]
    watt_hours = full_power = 0.0
    for t, slot in enumerate(instance.slots):
        violations += _check_slot(instance, t, schedule[slot], solution.assignment.get(slot, {}))
        for _, k, l in schedule[slot].values():
            watt_hours += float(instance.epsilon[k, l] * instance.delta[t])
            full_power += float(instance.epsilon[k, 0] * instance.delta[t])
    built = {(j, k) for stations in schedule.values() for j, k, _ in stations.values()}
    capex = math.fsum(instance.gamma[j, k] for j, k in built)
    opex = instance.beta * instance.phi * watt_hours
    stated = solution.cost
    actual = capex + opex
    tolerance = max(1e-7 * actual, 1e-4 * min(1.0, actual))
    # A file may give a cost to six decimals, however small it is.
    if stated is not None and stated != round(actual, 6) and not abs(stated - actual) <= tolerance:
        violations.append(Violation(1, f"the stated cost is {stated:.12g}, not {actual:.12g}"))
    return Report(tuple(violations), capex, opex, watt_hours / 1000, full_power / 1000)


def _read_stations(
    instance: Instance, solution: Solution, schedule: _Schedule
) -> Iterator[Violation]:
    """Fill the schedule, and yield what breaks (6), (7), (9) and (11)."""
    site_at = {site: j for j, site in enumerate(instance.sites)}
    levels = range(1, instance.shape[2] + 1)
    seen = set()
    for station in solution.stations:
        site = station.site
        if site not in site_at:
            yield Violation(9, f"the instance has no site {site}", site=site)
        elif station.device not in instance.devices:
            known = ", ".join(instance.device_names or instance.devices)
            message = f"site {site} has the unknown device {station.device}; choose from {known}"
            yield Violation(9, message, site=site)
        elif site in seen:
            yield Violation(7, f"site {site} has more than one station", site=site)
        else:
            seen.add(site)
            k = instance.devices.index(station.device)
            for slot, level in station.levels.items():
                if slot not in schedule:
                    yield Violation(11, f"site {site} names the unknown slot {slot}", site=site)
                elif level not in levels:
                    yield Violation(11, f"site {site} has no level {level}", slot=slot, site=site)
                else:
                    schedule[slot][site] = site_at[site], k, level - 1
            for slot in instance.slots:
                if slot not in station.levels:
                    yield Violation(6, f"site {site} has no power level", slot=slot, site=site)


def _check_slot(
    instance: Instance, t: int, stations: dict[str, tuple[int, int, int]], servers: dict[str, str]
) -> Iterator[Violation]:
    """Yield what breaks (2)-(5), (8) and (10)."""
    slot = instance.slots[t]
    is_on = np.zeros(instance.shape, dtype=bool)
    for option in stations.values():
        is_on[option] = True
    on = is_on.ravel()

    on_so_far = np.concatenate([[0], np.cumsum(on[instance.cover.columns])])
    for i in np.flatnonzero(np.diff(on_so_far[instance.cover.starts]) == 0):
        point = instance.coverage_points[i]
        yield Violation(2, f"no station reaches coverage point {point}", point, slot)

    heard: list[dict[str, float]] = [{} for _ in instance.traffic_points]
    entries = np.flatnonzero(on[instance.serve.columns])
    for i, j, signal in zip(
        (np.searchsorted(instance.serve.starts, entries, side="right") - 1).tolist(),
        (instance.serve.columns[entries] // instance.epsilon.size).tolist(),
        instance.quality[entries].tolist(),
        strict=True,
    ):
        heard[i][instance.sites[j]] = signal

    loads: dict[str, list[float]] = {site: [] for site in stations}
    demands = instance.traffic[:, t].tolist()
    for point, signals, demand in zip(instance.traffic_points, heard, demands, strict=True):
        site = servers.get(point)
        if site is None:
            yield Violation(3, f"traffic point {point} has no server", point, slot)
            continue
        served = f"traffic point {point} is given to site {site}"
        if site not in stations:
            yield Violation(8, f"{served}, which has no station running", point, slot, site)
            continue
        loads[site].append(demand)
        if site not in signals:
            yield Violation(3, f"{served}, which does not reach it", point, slot, site)
        elif signals[site] < max(signals.values()):
            stronger = max(signals, key=signals.__getitem__)
            yield Violation(5, f"{served}, but site {stronger} is stronger", point, slot, site)
    for point in sorted(servers.keys() - set(instance.traffic_points)):
        yield Violation(10, f"the instance has no traffic point {point}", point, slot)

    for site, (_, k, l) in stations.items():
        load = math.fsum(loads[site])
        limit = instance.capacity[k, l]
        if load > limit + CAPACITY_TOLERANCE * max(1.0, limit):
            message = f"site {site} carries {load:.12g}, over its capacity of {limit:.12g}"
            yield Violation(4, message, slot=slot, site=site)
