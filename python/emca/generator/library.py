"""The ctypes side of generator/emca_generator.h."""

import ctypes
from ctypes import POINTER, c_double, c_int32, c_int64, c_uint64, c_void_p
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emca.errors import LIMITS, InputError
from emca.formats.resources import load_library
from emca.generator.names import Name
from emca.generator.preset import Preset
from emca.problem.arrays import Floats, Ints
from emca.problem.sparse import SparsePattern

_NO_MEMORY = -1
_TOO_MANY_PAIRS = -2
_NOT_COVERED = -3
_NOT_ENOUGH_CAPACITY = -4
_POINTS_AT_ONCE = 2_000_000  # of the draws in one call, during which Ctrl-C is not heard


class Layout(NamedTuple):
    site_xy: Floats
    ttp_xy: Floats
    ctp_xy: Floats
    site_cost: Floats
    nominal_traffic: Floats


class _Radio(ctypes.Structure):
    _fields_ = (
        ("frequency_mhz", c_double),
        ("station_height_m", c_double),
        ("mobile_height_m", c_double),
        ("correction_db", c_double),
        ("link_gain_db", c_double),
        ("threshold_dbm", c_double),
        ("settings", c_int32),
        ("power_dbm", POINTER(c_double)),
    )


class _Scenario(ctypes.Structure):
    _fields_ = (
        ("sites", c_int32),
        ("traffic_points", c_int32),
        ("coverage_points", c_int32),
        ("index", c_int32),
        ("seed", c_uint64),
        ("last_draw", c_int32),
        ("grid_on_border", c_int32),
        ("side_m", c_double),
        ("site_cost_min", c_double),
        ("site_cost_max", c_double),
        ("traffic_min", c_double),
        ("traffic_max", c_double),
        ("traffic_step", c_double),
        ("peak_fraction", c_double),
        ("largest_capacity", c_double),
        ("hot_spots", c_int32),
        ("hot_spot_spread_m", c_double),
        ("hot_site_share", c_double),
        ("hot_traffic_share", c_double),
        ("first_draw", c_int32),
    )


class _Layout(ctypes.Structure):
    _fields_ = tuple((name, c_void_p) for name in Layout._fields)


@cache
def library() -> ctypes.CDLL:
    loaded = load_library("generator", "_generator")
    radio = POINTER(_Radio)
    scenario = POINTER(_Scenario)
    layout = POINTER(_Layout)
    points = [c_int32, c_void_p]
    for name, result, arguments in (
        ("emca_range_m", c_double, [radio, c_double]),
        ("emca_reach", c_int64, [radio, *points, *points, c_int64, *[c_void_p] * 3]),
        ("emca_draw", None, [scenario, c_int32, layout]),
        ("emca_generate", c_int32, [scenario, radio, layout]),
    ):
        function = getattr(loaded, name)
        function.restype = result
        function.argtypes = arguments
    return loaded


def _radio(preset: Preset) -> _Radio:
    return _Radio(
        preset.frequency_mhz,
        preset.station_height_m,
        preset.mobile_height_m,
        preset.correction_db,
        preset.link_gain_db,
        preset.threshold_dbm,
        preset.power_dbm.size,
        (c_double * preset.power_dbm.size)(*preset.power_dbm.ravel()),
    )


def ranges(preset: Preset) -> Floats:
    """Return the radius in metres of each [device, level]."""
    radio = _radio(preset)
    return np.array(
        [[library().emca_range_m(radio, power) for power in row] for row in preset.power_dbm]
    )


def reach_sizes(
    preset: Preset, site_xy: Floats, point_xy: Floats, max_pairs: int = LIMITS["coverage pairs"]
) -> Ints:
    """Return how many options reach each point."""
    return np.diff(_reach(preset, site_xy, point_xy, max_pairs, None, None))


def reach(
    preset: Preset, site_xy: Floats, point_xy: Floats, max_pairs: int = LIMITS["coverage pairs"]
) -> tuple[SparsePattern, Floats]:
    """Return which options reach each point, and with what signal."""
    pairs = int(reach_sizes(preset, site_xy, point_xy, max_pairs).sum())
    options = np.empty(pairs, dtype=np.int32)
    quality = np.empty(pairs)
    starts = _reach(preset, site_xy, point_xy, pairs, options.ctypes.data, quality.ctypes.data)
    return SparsePattern(starts, options), quality


def _reach(
    preset: Preset, site_xy: Floats, point_xy: Floats, max_pairs: int, *outputs: int | None
) -> NDArray[np.int64]:
    sites, points = (np.ascontiguousarray(xy, dtype=float) for xy in (site_xy, point_xy))
    starts = np.zeros(len(points) + 1, dtype=np.int64)
    positions = len(sites), sites.ctypes.data, len(points), points.ctypes.data
    _checked(
        library().emca_reach(_radio(preset), *positions, max_pairs, starts.ctypes.data, *outputs)
    )
    return starts


def draw(preset: Preset, name: Name, seed: int, check: bool = True) -> Layout:
    """Return random positions, costs and traffic.

    With `check`, they are the first that pass the feasibility check of Section 6.1.
    """
    side = preset.side(name.coverage_points)
    hot_spots = min(name.sites, max(1, round(preset.hot_spots_per_km2 * (side / 1000) ** 2)))
    scenario = _Scenario(
        *(name.sites, name.traffic_points, name.coverage_points, name.number, seed),
        *(preset.max_draws, preset.grid_on_border, side, *preset.site_cost),
        *(*preset.nominal_traffic, preset.nominal_step),
        *(preset.fractions.max(), preset.capacity.max()),
        hot_spots if preset.hot_spots_per_km2 else 0,
        *(preset.hot_spot_spread_m, preset.hot_site_share, preset.hot_traffic_share),
    )
    layout = Layout(
        np.empty((name.sites, 2)),
        np.empty((name.traffic_points, 2)),
        np.empty((name.coverage_points, 2)),
        np.empty(name.sites),
        np.empty(name.traffic_points),
    )
    pointers = _Layout(*(array.ctypes.data for array in layout))
    if not check:
        library().emca_draw(scenario, 1, pointers)
        return layout
    radio = _radio(preset)
    at_once = max(1, _POINTS_AT_ONCE // (name.sites + name.traffic_points + name.coverage_points))
    for first in range(1, preset.max_draws + 1, at_once):
        scenario.first_draw = first
        scenario.last_draw = min(first + at_once - 1, preset.max_draws)
        if (outcome := _checked(library().emca_generate(scenario, radio, pointers))) > 0:
            return layout
    fault = {
        _NOT_COVERED: f"leave part of the {side / 1000:.3g} km square out of reach",
        _NOT_ENOUGH_CAPACITY: "have too little capacity for the traffic",
    }[outcome]
    raise InputError(
        f"none of {preset.max_draws} draws passed the feasibility check: "
        f"{name.sites} sites {fault}; ask for more sites"
    )


def _checked(code: int) -> int:
    if code == _NO_MEMORY:
        raise MemoryError
    if code == _TOO_MANY_PAIRS:
        raise InputError(f"too many coverage pairs: the limit is {LIMITS['coverage pairs']:,}")
    return code
