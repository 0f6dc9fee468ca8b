"""What both kinds of map show: positions in km, a plan's cells, and its faults."""

from collections import Counter
from pathlib import Path

import numpy as np

from emca.errors import InputError, counted, listed, money
from emca.plots.figures import COLOURS
from emca.problem.arrays import Floats, Ints
from emca.problem.check import completed
from emca.problem.checker import Violation, check
from emca.problem.instance import Instance, slot_times, validated
from emca.problem.plan import (
    CHANGED,
    KEPT,
    NEW,
    NONE,
    SWITCHED_OFF,
    Plan,
    changes,
    describe_changes,
    standing_devices,
)
from emca.problem.solution import Solution, as_solution
from emca.problem.validation import identifier
from emca.saving import PathLike

ASLEEP_COLOUR = "#332288"
FAULT_COLOUR = "#D00000"
FAULT_LABEL = "fails the check here"
# Kind -> its ring's colour, and its shape in Matplotlib and in Plotly
RINGS = {
    "standing": ("#555555", "o", "circle-open"),
    KEPT: ("#555555", "o", "circle-open"),
    CHANGED: ("#CC79A7", "D", "diamond-open"),
    NEW: ("#D55E00", "s", "square-open"),
    SWITCHED_OFF: ("#999999", "v", "triangle-down-open"),
}


def colour_of(device: int) -> str:
    return COLOURS[device % len(COLOURS)]


def is_page(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (".html", ".htm")


def checked_arguments(
    instance: Instance, solution: Solution | None, slot: object
) -> tuple[Instance, Solution | None, str | None]:
    instance = validated(instance)
    solution = None if solution is None else completed(instance, as_solution(solution))
    return instance, solution, None if slot is None else identifier(slot, "slot")


class Scene:
    def __init__(self, instance: Instance, solution: Solution | None) -> None:
        self.instance = instance
        self.title = instance.name
        if instance.traffic_is_drawn:
            self.title += ", on random traffic"
        positions = instance.positions("a map")
        everything = np.concatenate(positions)
        # Projected coordinates are large numbers, so those maps count from their corner.
        origin = everything.min(axis=0)
        origin *= (origin < 0).any() or (origin > np.ptp(everything, axis=0)).any()
        self.sites, self.ctps, self.ttps = ((xy - origin) / 1000 for xy in positions)
        low, high = (np.array([everything.min(axis=0), everything.max(axis=0)]) - origin) / 1000
        margin = 0.05 * (high - low).max() or 1
        self.low = low - margin
        self.high = high + margin
        width, height = self.high - self.low
        self.aspect = min(1.3, max(0.4, height / width))
        # The share of their full size at which markers leave each other room.
        self.crowding = min(1.0, 12 / (len(self.sites) + len(self.ttps)) ** 0.5)
        self.site_scale = min(1.0, 8 / len(self.sites) ** 0.5)
        self.plan: Plan | None = None
        self.violations: tuple[Violation, ...] = ()
        self.times = slot_times(instance)
        self.notes: list[str] = []  # the lines under the title
        # Kind -> the sites that get its ring
        self.marked = {"standing": standing_devices(instance) != NONE}
        self.is_asleep = np.zeros((len(self.sites), len(instance.slots)), dtype=bool)
        if solution is not None:
            self._add_plan(solution)
        self.marked = {kind: sites for kind, sites in self.marked.items() if sites.any()}

    def _add_plan(self, solution: Solution) -> None:
        instance = self.instance
        report = check(instance, solution)
        self.violations = report.violations
        for fault in self.violations:
            has_a_link = fault.constraint in (3, 8) and fault.site in instance.sites
            if fault.constraint not in (1, 2, 4, 5) and not has_a_link:
                raise InputError(f"the solution does not fit {instance.name}: {fault}")
        self.plan = Plan.from_solution(instance, solution)
        self.is_asleep = self.plan.is_asleep(instance)
        self.radii = self._radii()
        self.marked = changes(instance, self.plan)
        if report.ok:
            stations = counted(len(solution.stations), "station")
            self.title += f": {stations}, cost {money(report.cost)}"
            rows = describe_changes(instance, self.plan, report.energy_kwh)
            self.notes = [f"{label}: {text}" for label, text in rows[1:]]
        else:
            # Its cost and its saving would flatter it, so neither is shown.
            self.title += ": this plan fails the check"
            slots = list(dict.fromkeys(f.slot for f in self.violations if f.slot is not None))
            where = f", in {listed('slot', slots, range(len(slots)))}" if slots else ""
            self.notes = [counted(len(self.violations), "violation") + where]
            self.notes += [str(fault) for fault in self.violations if fault.slot is None]

    def chosen_slots(self, slot: str | None) -> list[int]:
        """Return the positions of the slots to draw.

        The default is the slot with the most violations, and of those the busiest.
        """
        slots = self.instance.slots
        if slot is None:
            faults = Counter(fault.slot for fault in self.violations)
            traffic = self.instance.traffic.sum(axis=0)
            return [max(range(len(slots)), key=lambda t: (faults[slots[t]], traffic[t]))]
        if slot in slots:
            return [slots.index(slot)]
        if slot == "all":
            return list(range(len(slots)))
        raise InputError(f"there is no slot {slot}; choose from {', '.join(slots)} or all")

    def _radii(self) -> Floats:
        """Return the longest link of each [device, level], since instances hold no radii."""
        radii = np.zeros(self.instance.epsilon.size)
        for reach, xy in ((self.instance.cover, self.ctps), (self.instance.serve, self.ttps)):
            sites, settings = np.divmod(reach.columns, radii.size)
            np.maximum.at(radii, settings, np.hypot(*(xy[reach.rows] - self.sites[sites]).T))
        return radii.reshape(self.instance.epsilon.shape)

    def faults(self, t: int) -> list[tuple[Violation, Floats]]:
        """Return the violations to mark in a slot, each with its position."""
        instance = self.instance
        faults = [fault for fault in self.violations if fault.slot == instance.slots[t]]
        if not faults:
            return []
        ctps = dict(zip(instance.coverage_points, self.ctps, strict=True))
        sites = dict(zip(instance.sites, self.sites, strict=True))
        ttps = dict(zip(instance.traffic_points, self.ttps, strict=True))
        places = {2: ctps, 4: sites}
        return [(f, places.get(f.constraint, ttps)[str(f.point or f.site)]) for f in faults]

    def slot_label(self, t: int) -> str:
        instance = self.instance
        traffic = instance.traffic[:, t].sum()
        label = f"slot {instance.slots[t]}: {self.times[t]}, {traffic:,.0f} Mb/s"
        sleepers = self.is_asleep[:, t].sum()
        return f"{label}, {sleepers} asleep" if sleepers else label

    def site_name(self, j: int) -> str:
        """Return the name that a site has beside its id, or nothing."""
        return (self.instance.site_names or {}).get(self.instance.sites[j], "")

    def loads(self, t: int) -> Floats:
        assert self.plan is not None
        loads = np.bincount(self.plan.server[:, t], self.instance.traffic[:, t], len(self.sites))
        return loads.astype(float)

    def states(self, sites: Ints, t: int) -> list[list[str]]:
        """Return the device, the power and the load of each of these stations, in words."""
        assert self.plan is not None
        instance = self.instance
        loads = self.loads(t)
        return [
            [
                instance.device_name(k),
                f"level {l + 1}{' (asleep)' if self.is_asleep[j, t] else ''}, "
                f"{instance.epsilon[k, l]:g} W",
                f"load {loads[j]:g} of {instance.capacity[k, l]:g} Mb/s",
            ]
            for j, k, l in zip(
                sites, self.plan.device[sites], self.plan.level[sites, t], strict=True
            )
        ]

    def device_label(self, k: int) -> str:
        assert self.plan is not None
        count = (self.plan.device == k).sum()
        largest = self.instance.capacity[k].max()
        return f"{count} × {self.instance.device_name(k)}, {largest:g} Mb/s"
