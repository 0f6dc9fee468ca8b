"""The options of an import, as one checked record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from emca.errors import InputError
from emca.generator.preset import Preset
from emca.saving import PathLike

CHOICES = {
    "decimal": (".", ","),
    "units": ("degrees", "dms", "metres", "km", "feet", "miles"),
    "per_slot": ("peak", "mean"),
    "swap_axes": ("sites", "traffic", "both"),
}
_LEAST = {"points": 1, "grid": 0.001, "growth": 1e-6, "lifetime": 1e-6}
_LEAST |= dict.fromkeys(("demand", "site_cost", "seed", "electricity_price"), 0)


@dataclass(frozen=True)
class ImportOptions:
    """The arguments of `import_network`, which describes them, with the preset loaded."""

    sites: Any
    traffic: Any
    preset: Preset
    points: int | None
    demand: float | None
    site_cost: float | None
    grid: float | None
    box: Sequence[float] | None
    seed: int
    sites_columns: Mapping[str, str] | None
    traffic_columns: Mapping[str, str] | None
    crs: str | None
    units: str | None
    swap_axes: str | None
    keep_outliers: bool
    encoding: str | None
    decimal: str | None
    cost_unit: str | None
    demand_unit: str | None
    per_slot: str
    keep_colocated: bool
    sites_layer: str | None
    traffic_layer: str | None
    standing: str | None
    building: bool
    cover: PathLike
    growth: float
    electricity_price: float | None
    lifetime: float | None
    status: Mapping[str, str] | None
    timezone: str | None
    drop_unusable: bool

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name in _LEAST and value is not None and not _LEAST[name] <= value < 1e12:
                raise InputError(
                    f"{name} must be a number from {_LEAST[name]:g} to 1e12, not {value}"
                )
            if name in CHOICES and value not in (None, *CHOICES[name]):
                raise InputError(f"{name} must be one of {CHOICES[name]}, not {value!r}")
        box = self.box
        if box is not None and (len(box) != 4 or not (box[0] < box[2] and box[1] < box[3])):
            raise InputError(
                "the box must be WEST,SOUTH,EAST,NORTH, in the coordinates of the sites"
            )
        if self.cover == "traffic" and (self.traffic is None or self.grid):
            raise InputError("--cover traffic covers the points of --traffic, and takes no --grid")
        if self.traffic is None and (self.demand is not None or not self.building):
            raise InputError("--demand and --no-building need real traffic; give it with --traffic")
