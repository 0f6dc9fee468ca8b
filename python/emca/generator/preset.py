"""Presets: the generator's inputs, read from TOML and checked."""

import math
import reprlib
import tomllib
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from emca.errors import InputError, require_within
from emca.formats.files import read_text
from emca.formats.resources import DATA
from emca.generator.names import SIZES
from emca.problem.arrays import Floats
from emca.saving import PathLike

_NAMED = (*SIZES, "A-omega")
_ROUNDING_HOURS = 0.1  # as of seven slots of 3.43 hours


@dataclass(frozen=True, eq=False)
class Preset:
    side_m: float | None
    grid_spacing_m: float | None
    grid_on_border: bool
    max_draws: int
    frequency_mhz: float
    station_height_m: float
    mobile_height_m: float
    correction_db: float
    threshold_dbm: float
    link_gain_db: float
    site_cost: tuple[float, float]
    beta: float
    phi: float
    nominal_traffic: tuple[float, float]
    nominal_step: float
    hours: Floats
    fractions: Floats
    device_cost: Floats
    device_names: tuple[str, ...] | None
    power_dbm: Floats  # [device, level], -inf for sleep
    consumption_w: Floats
    capacity: Floats
    hot_spots_per_km2: float
    hot_spot_spread_m: float
    hot_site_share: float
    hot_traffic_share: float

    def side(self, coverage_points: int) -> float:
        """Return the side of the square area, in metres."""
        if self.side_m is not None:
            return self.side_m
        assert self.grid_spacing_m is not None
        return self.grid_spacing_m * max(1, math.sqrt(coverage_points) - self.grid_on_border)


class _Table:
    """A TOML table that names the place of each mistake, and notices keys that nobody read."""

    def __init__(self, values: Any, name: str, source: PathLike) -> None:
        self.name = name
        self.source = source
        if not isinstance(values, dict):
            raise InputError(f"[{name}] is missing, or is not a table", source)
        self.unread = dict(values)

    def fail(self, key: str, problem: str) -> NoReturn:
        raise InputError(f"[{self.name}] {key} {problem}", self.source)

    def _take(self, key: str) -> Any:
        if key not in self.unread:
            self.fail(key, "is missing")
        return self.unread.pop(key)

    def _within(self, key: str, value: Any, low: float, high: float) -> float:
        if type(value) not in (int, float) or not low <= value <= high:
            self.fail(key, f"must be a number from {low:g} to {high:g}, not {reprlib.repr(value)}")
        return float(value)

    def number(self, key: str, low: float = 0, high: float = 1e9) -> float:
        return self._within(key, self._take(key), low, high)

    def interval(self, prefix: str) -> tuple[float, float]:
        least = self.number(f"{prefix}_min")
        return least, self.number(f"{prefix}_max", least)

    def numbers(
        self, key: str, size: int | None = None, low: float = 0, high: float = 1e9
    ) -> Floats:
        values = self._take(key)
        if not isinstance(values, list) or not values or size not in (None, len(values)):
            self.fail(key, f"must be a list of {size or 'one or more'} numbers")
        return np.array([self._within(key, value, low, high) for value in values])

    def flag(self, key: str) -> bool:
        value = self._take(key)
        return value if isinstance(value, bool) else self.fail(key, "must be true or false")

    def finish(self) -> None:
        for key in self.unread:
            self.fail(key, "is not a known setting")


def load_preset(preset: PathLike) -> Preset:
    """Return a named preset, or the one in a TOML file."""
    name = next((name for name in _NAMED if name.upper() == str(preset).upper()), None)
    path = DATA / "presets" / f"{name}.toml" if name else preset
    if len(str(preset)) == 1 and not name:
        raise InputError(f"there is no preset {preset}; choose {', '.join(_NAMED)} or a .toml file")
    document = _document(path)

    document.setdefault(
        "hot_spots", dict.fromkeys(("per_km2", "spread_m", "site_share", "traffic_share"), 0)
    )
    area, radio, cost, traffic, hot = (
        _Table(document.pop(name, None), name, path)
        for name in ("area", "radio", "cost", "traffic", "hot_spots")
    )
    listed = document.pop("devices", None)
    if not isinstance(listed, list) or not listed:
        raise InputError("at least one [[devices]] table is needed", path)
    devices = [_Table(values, f"devices {n}", path) for n, values in enumerate(listed, 1)]
    if ("side_m" in area.unread) == ("grid_spacing_m" in area.unread):
        area.fail("side_m", "or grid_spacing_m is needed, but not both")
    has_side = "side_m" in area.unread
    hours = traffic.numbers("hours")
    power_dbm, consumption_w, capacity = _levels(devices, radio.flag("whole_dbm"))
    for what, count in (
        ("time slots", len(hours)),
        ("devices", len(devices)),
        ("power levels", capacity.shape[1]),
    ):
        require_within(what, count, path)

    loaded = Preset(
        side_m=area.number("side_m", 1, 1e7) if has_side else None,
        grid_spacing_m=None if has_side else area.number("grid_spacing_m", 1, 1e5),
        grid_on_border=area.flag("grid_on_border"),
        max_draws=int(area.number("max_draws", 1, 100_000)),
        frequency_mhz=radio.number("frequency_mhz", 1, 1e6),
        station_height_m=radio.number("station_height_m", 1, 1000),
        mobile_height_m=radio.number("mobile_height_m", 0, 100),
        correction_db=radio.number("correction_db", -100, 100),
        threshold_dbm=radio.number("threshold_dbm", -300, 300),
        link_gain_db=radio.number("link_gain_db", -100, 100),
        site_cost=cost.interval("site"),
        beta=cost.number("beta"),
        phi=cost.number("phi"),
        nominal_traffic=traffic.interval("nominal"),
        nominal_step=traffic.number("nominal_step", 1e-6),
        hours=hours,
        fractions=traffic.numbers("fractions", len(hours), high=1000),
        device_cost=np.array([device.number("cost") for device in devices]),
        device_names=_names(devices),
        power_dbm=power_dbm,
        consumption_w=consumption_w,
        capacity=capacity,
        hot_spots_per_km2=hot.number("per_km2", high=1000),
        hot_spot_spread_m=hot.number("spread_m", high=1e7),
        hot_site_share=hot.number("site_share", high=1),
        hot_traffic_share=hot.number("traffic_share", high=1),
    )
    for table in (area, radio, cost, traffic, hot, *devices):
        table.finish()
    for key in document:
        raise InputError(f"{key} is not a known section", path)
    _require_plausible(loaded, radio, traffic)
    return loaded


def _require_plausible(preset: Preset, radio: _Table, traffic: _Table) -> None:
    """Refuse the slips that would give an instance, but not the one that was meant."""
    total = preset.hours.sum()
    days = max(1, round(total / 24))
    if abs(total - 24 * days) > _ROUNDING_HOURS * days:
        question = "is a slot missing, or its length wrong?"
        traffic.fail("hours", f"add up to {total:g}, and a day has 24; {question}")
    if preset.frequency_mhz < 100:
        radio.fail("frequency_mhz", f"is only {preset.frequency_mhz:g}; is that in GHz?")
    if preset.threshold_dbm > 0:
        radio.fail("threshold_dbm", f"is {preset.threshold_dbm:g}; is its minus sign missing?")


def _document(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    require_within("characters in a preset", len(text), path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(
            "it is nested too deep; a preset's lists hold only numbers", path
        ) from None
    except ValueError as error:  # also for a number of thousands of digits
        raise InputError(f"not valid TOML: {error}", path) from None


def _names(devices: list[_Table]) -> tuple[str, ...] | None:
    if not any("name" in device.unread for device in devices):
        return None
    names: list[str] = []
    for number, device in enumerate(devices, 1):
        name = device.unread.pop("name", str(number))
        if not isinstance(name, str) or not name.strip() or name in names:
            device.fail("name", "must be a text in quotes that no other device has")
        names.append(name)
    return tuple(names)


def _levels(devices: list[_Table], whole_dbm: bool) -> tuple[Floats, Floats, Floats]:
    """Return the transmitted power, the consumption and the capacity, by device and level."""
    powers: list[Floats] = []
    consumptions = []
    capacities = []
    for device in devices:
        awake = device.numbers("power_dbm", len(powers[0]) - 1 if powers else None, -100, 100)
        if (np.diff(awake) > 0).any():
            device.fail("power_dbm", "must fall from full power")
        powers.append(np.append(np.floor(awake) if whole_dbm else awake, -np.inf))
        consumptions.append(device.numbers("consumption_w", len(awake) + 1))
        capacities.append(device.numbers("capacity", len(awake) + 1))
        for key, values in (("consumption_w", consumptions[-1]), ("capacity", capacities[-1])):
            if (rises := np.flatnonzero(np.diff(values) > 0)).size:
                question = "are the levels in order, from full power to sleep?"
                device.fail(key, f"rises from level {rises[0] + 1} to the next; {question}")
        if capacities[-1][-1]:
            device.fail("capacity", "must end with 0: the last level is sleep")
    return np.array(powers), np.array(consumptions), np.array(capacities)
