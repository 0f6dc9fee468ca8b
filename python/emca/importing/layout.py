"""The points of an instance: traffic that is read, merged or drawn, and the grid to cover."""

import logging
import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from emca.errors import InputError, require_within
from emca.generator import library
from emca.generator.names import Name
from emca.generator.preset import Preset
from emca.importing import systems
from emca.importing.options import ImportOptions
from emca.importing.places import Places
from emca.importing.sheets import SheetQuery, read_sheet
from emca.importing.systems import Frame
from emca.problem.arrays import Floats, Mask
from emca.problem.instance import Instance
from emca.problem.sparse import SparsePattern

log = logging.getLogger("emca")
_MERGE_ROUNDS = 25
_MOST_MERGE_WORK = 2_000_000_000
_POINTS_PER_KM2 = 2  # about Group A's density
_DRAWS_PER_POINT = 10
_EASY_LOAD = 2 / 3
_MOST_SAMPLED = 5000


def _strongest(preset: Preset) -> Preset:
    return replace(preset, power_dbm=preset.power_dbm.max(keepdims=True))


def within_reach(preset: Preset, site_xy: Floats, xy: Floats) -> Mask:
    return library.reach_sizes(_strongest(preset), site_xy, xy) > 0


def drawn(site_xy: Floats, corners: Floats, options: ImportOptions) -> tuple[Floats, Floats]:
    """Return the positions and traffic of the C generator's points, where they can be served."""
    preset = options.preset
    extent = np.ptp(corners, axis=0)
    usual = min(len(site_xy), math.ceil(_POINTS_PER_KM2 * extent.prod() / 1e6))
    count = options.points or max(1, usual)
    require_within("traffic points", count)
    side = float(max(1, *extent))
    name = Name(_DRAWS_PER_POINT * count, len(site_xy), 1)
    draw = library.draw(replace(preset, side_m=side), name, options.seed, check=False)
    xy = (corners.min(axis=0) + draw.ttp_xy / side * extent).round(3)
    if not within_reach(preset, site_xy, xy).any():  # a few sites, far apart
        xy = site_xy[np.arange(len(xy)) % len(site_xy)]
    by_slot = np.outer(draw.nominal_traffic, preset.fractions).round(6)
    kept = _servable(preset, site_xy, xy, by_slot.max(axis=1), count)
    log.info(f"no traffic is given: drew {len(kept):,} of {count:,} points, where sites have room")
    return xy[kept], by_slot[kept]


def _servable(preset: Preset, site_xy: Floats, xy: Floats, peak: Floats, count: int) -> list[int]:
    """Return the first traffic points for which their nearest site still has room.

    So there is always a plan: the strongest device on every site, at full power all day.
    """
    capacity = preset.capacity[preset.power_dbm == preset.power_dbm.max()].max()
    sites, signal = library.reach(_strongest(preset), site_xy, xy)
    reached = np.flatnonzero(sites.sizes).tolist()

    def filled(*shares: float) -> list[int]:
        load = np.zeros(len(site_xy))
        kept: set[int] = set()
        for share in shares:
            for i in reached:
                if len(kept) < count and i not in kept:
                    nearest = sites[i][signal[sites.span(i)].argmax()]
                    if load[nearest] + peak[i] <= share * capacity:
                        load[nearest] += peak[i]
                        kept.add(i)
        return sorted(kept)

    # Where points must be turned away, sites filled to the brim would leave a greedy no way out.
    first = filled(1)
    return first if first == reached[:count] else max(filled(_EASY_LOAD, 1), first, key=len)


def real_traffic(users: Places, is_reached: Mask) -> Places:
    """Return a file's points, merged if --points says so."""
    options = users.table.options
    if not is_reached.any():
        cause = "no site reaches any of its points; are the files of one city, and in one unit?"
        advice = "If one has its axes swapped, add --swap-axes sites or --swap-axes traffic"
        raise InputError(f"{cause} {advice}", users.sheet.source)
    users = _merged(users, is_reached, options.points, options.seed) if options.points else users
    require_within("traffic points", len(users.xy), f"{users.sheet.source} (--points merges them)")
    return users


def _merged(users: Places, is_reached: Mask, count: int, seed: int) -> Places:
    """Return the users merged into fewer points by k-means.

    A user whom no site reaches stays apart, or merging would hide that.
    """
    from scipy.cluster.vq import kmeans2  # slow to import

    distinct = np.unique(users.xy[is_reached], axis=0)
    centres = np.random.default_rng(seed).choice(distinct, min(count, len(distinct)), False)
    rounds = min(_MERGE_ROUNDS, _MOST_MERGE_WORK // (len(centres) * len(users.xy)))
    if not rounds:
        raise InputError(f"merging {len(users.xy):,} users into {count:,} points is too much work")
    group = len(centres) + np.arange(len(users.xy))
    with warnings.catch_warnings(action="ignore"):  # of a centre that has lost all its users
        centres, group[is_reached] = kmeans2(users.xy[is_reached], centres, rounds)
    # A point stands at its middle user, who is known to be within reach, which a mean is not.
    order = np.lexsort((np.hypot(*(users.xy - centres.take(group, 0, mode="clip")).T), group))
    groups, firsts = np.unique(group[order], return_index=True)
    traffic = np.column_stack([np.bincount(group, slot)[groups] for slot in users.amounts.T])
    log.info(f"merged {len(group):,} users into {len(groups):,} traffic points")
    return replace(users.only(order[firsts]), amounts=traffic.astype(float), ids=())


def read_area(sites: Places) -> Any:
    """Return the area to cover as an array of polygons, in the coordinates of the sites."""
    path = sites.table.options.cover
    sheet = read_sheet(path, SheetQuery("cover", [], sites.table.options.encoding, None))
    if not sheet.polygons:
        raise InputError("it has no polygon; --cover takes sites, traffic or polygons", path)
    crs = systems.of_file(sheet, None)
    is_small = bool(abs(shapely.total_bounds(sheet.polygons)).max() <= 180)
    frame = Frame(systems.is_geographic(crs) if crs else is_small, crs)
    return shapely.transform(sheet.polygons, lambda xy: sites.frame.adopted(xy, frame, str(path)))


def area_grid(preset: Preset, polygons: Any, spacing: float | None) -> Floats:
    xy = _grid(preset, shapely.get_coordinates(polygons), spacing)
    inside = np.unique(shapely.STRtree(shapely.points(xy)).query(polygons, "intersects")[1])
    if not len(inside):
        raise InputError("no coverage point lies in the polygon; try a smaller --grid")
    return xy[inside]


def reachable_grid(preset: Preset, sites: Floats, corners: Floats, spacing: float | None) -> Floats:
    xy = _grid(preset, corners, spacing)
    if not (reached := within_reach(preset, sites, xy)).all():
        log.warning(f"left out {(~reached).sum():,} coverage points that no site can reach")
    return xy[reached]


def _grid(preset: Preset, corners: Floats, spacing: float | None) -> Floats:
    """Return the centres of square cells, over the rectangle around the corners."""
    spacing = spacing or preset.grid_spacing_m or preset.side(1) / 10
    extent = np.ptp(corners, axis=0)
    counts = np.maximum(1, np.ceil(extent / spacing))
    require_within("coverage points", int(counts.prod()), "the grid (see --grid and --box)")
    steps = np.indices(counts.astype(int)).reshape(2, -1).T - (counts - 1) / 2
    log.info("coverage points {:g} m apart, over {:.1f} x {:.1f} km".format(spacing, *extent / 1e3))
    return ((corners.min(axis=0) + corners.max(axis=0)) / 2 + spacing * steps).round(3)


def warn_of_forced_stations(instance: Instance) -> None:
    """Warn if coverage needs more than twice as many stations as the traffic is known to."""
    forced = _stations_needed(instance, instance.cover)
    by_capacity = instance.traffic.sum(axis=0).max() / (instance.capacity.max() or math.inf)
    if forced >= 2 * max(1, _stations_needed(instance, instance.serve), math.ceil(by_capacity)):
        advice = "to cover less, use --cover traffic, or --cover with a file of polygons"
        log.warning(f"coverage alone forces at least {forced:,} stations; {advice}")


def _stations_needed(instance: Instance, reach: SparsePattern) -> int:
    """Return a lower bound on the stations: a count of points of which no two share a site."""
    taken = np.zeros(len(instance.sites), dtype=bool)
    count = 0
    for point in np.argsort(reach.sizes, kind="stable")[:: 1 + len(reach) // _MOST_SAMPLED]:
        sites = reach[point] // instance.epsilon.size
        if sites.size and not taken[sites].any():
            taken[sites] = True
            count += 1
    return count
