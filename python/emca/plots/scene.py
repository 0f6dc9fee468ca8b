"""What both kinds of map show: positions in km, a plan's cells, and its faults."""

from pathlib import Path

import numpy as np

from emca.errors import InputError, money
from emca.plots.figures import COLOURS
from emca.problem.arrays import Floats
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

_DRAWABLE_FAULTS = {1, 2, 4, 5}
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


def chosen_slots(instance: Instance, slot: str | None) -> list[int]:
    """Return the positions of the slots to draw: by default, that of the busiest."""
    if slot is None:
        return [int(instance.traffic.sum(axis=0).argmax())]
    if str(slot) in instance.slots:
        return [instance.slots.index(str(slot))]
    if slot == "all":
        return list(range(len(instance.slots)))
    raise InputError(f"there is no slot {slot}; choose from {', '.join(instance.slots)} or all")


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
        # The share of their full size at which markers leave each other room.
        self.crowding = min(1.0, 12 / (len(self.sites) + len(self.ttps)) ** 0.5)
        self.plan: Plan | None = None
        self._faults: tuple[Violation, ...] = ()
        self.times = slot_times(instance)
        self.subtitle = ""
        # Kind -> the sites that get its ring
        self.marked = {"standing": standing_devices(instance) != NONE}
        if solution is not None:
            report = check(instance, solution)
            self._faults = report.violations
            for fault in self._faults:
                if fault.constraint not in _DRAWABLE_FAULTS:
                    raise InputError(f"the solution does not fit {instance.name}: {fault}")
            self.plan = Plan.from_solution(instance, solution)
            self.radii = self._radii()
            self.title += f": {len(solution.stations)} stations, cost {money(report.cost)}"
            self.marked = changes(instance, self.plan)
            rows = describe_changes(instance, self.plan, report.energy_kwh)
            self.subtitle = "; ".join(f"{label}: {text}" for label, text in rows[1:])
        self.marked = {kind: sites for kind, sites in self.marked.items() if sites.any()}

    def _radii(self) -> Floats:
        """Return the longest link of each [device, level], since instances hold no radii."""
        radii = np.zeros(self.instance.epsilon.size)
        for reach, xy in ((self.instance.cover, self.ctps), (self.instance.serve, self.ttps)):
            sites, settings = np.divmod(reach.columns, radii.size)
            np.maximum.at(radii, settings, np.hypot(*(xy[reach.rows] - self.sites[sites]).T))
        return radii.reshape(self.instance.epsilon.shape)

    def is_asleep(self, level: int) -> bool:
        return 0 < level == self.instance.shape[2] - 1

    def faults(self, t: int) -> list[tuple[Violation, Floats]]:
        """Return the violations to mark in a slot, each with its position."""
        instance = self.instance
        faults = [fault for fault in self._faults if fault.slot == instance.slots[t]]
        places = {
            constraint: dict(zip(ids, xy, strict=True))
            for constraint, ids, xy in (
                (2, instance.coverage_points, self.ctps),
                (4, instance.sites, self.sites),
                (5, instance.traffic_points, self.ttps),
            )
            if faults
        }
        return [
            (f, places[f.constraint][str(f.site if f.constraint == 4 else f.point)]) for f in faults
        ]

    def device_label(self, k: int) -> str:
        assert self.plan is not None
        count = (self.plan.device == k).sum()
        largest = self.instance.capacity[k].max()
        return f"{count} × {self.instance.device_name(k)}, {largest:g} Mb/s"
