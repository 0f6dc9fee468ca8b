"""`import_network`: an instance from real positions, with a preset's devices and propagation."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from emca.errors import InputError, require_within
from emca.generator.build import assemble
from emca.generator.preset import Preset, load_preset
from emca.importing import layout, systems
from emca.importing.options import ImportOptions
from emca.importing.places import Places
from emca.importing.site_rows import read_sites, site_names
from emca.importing.table import InputTable
from emca.importing.traffic_rows import read_traffic
from emca.problem.arrays import Ints
from emca.problem.diagnosis import remedy, why_infeasible
from emca.problem.instance import Instance
from emca.problem.plan import NONE, standing_devices
from emca.saving import PathLike

log = logging.getLogger("emca")
_THESIS_PRICE = 0.35
_THESIS_YEARS = 8


def import_network(
    sites: Any,
    traffic: Any = None,
    *,
    preset: PathLike = "A",
    points: int | None = None,
    demand: float | None = None,
    site_cost: float | None = None,
    grid: float | None = None,
    box: Sequence[float] | None = None,
    seed: int = 0,
    sites_columns: Mapping[str, str] | None = None,
    traffic_columns: Mapping[str, str] | None = None,
    crs: str | None = None,
    units: str | None = None,
    swap_axes: str | None = None,
    keep_outliers: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    cost_unit: str | None = None,
    demand_unit: str | None = None,
    per_slot: str = "peak",
    keep_colocated: bool = False,
    sites_layer: str | None = None,
    traffic_layer: str | None = None,
    standing: str | None = None,
    building: bool = True,
    cover: PathLike = "sites",
    growth: float = 1.0,
    electricity_price: float | None = None,
    lifetime: float | None = None,
    status: Mapping[str, str] | None = None,
    timezone: str | None = None,
    drop_unusable: bool = False,
) -> Instance:
    """Return an instance made from two tables, each a file, a DataFrame or an array.

    The logger "emca" is told which columns were read, and how much traffic.

    Parameters
    ----------
    sites : path, DataFrame or array
        The positions of the sites, and perhaps their ids, costs, statuses and devices.
    traffic : path, DataFrame or array, optional
        The users or traffic points, with their demands. By default they are drawn at random.
    preset : str or path
        The devices, the radio and the day: "A", "B", "C" or a TOML file.
    points, seed : int, optional
        The number of traffic points to merge the users into, or to draw, and the seed for that.
    demand, site_cost : float, optional
        The nominal Mb/s of a point, and the cost of a site, where the table gives none.
    grid : float, optional
        The metres between coverage points.
    box : (west, south, east, north), optional
        The only area to keep, in the coordinates of the sites.
    sites_columns, traffic_columns : dict, optional
        From a role, such as "lat" or "demand", to a header.
    crs : str, optional
        The projection of a file that states none, such as "EPSG:2154".
    units : {"degrees", "dms", "metres", "km", "feet", "miles"}, optional
        The unit of positions whose header has none.
    swap_axes : {"sites", "traffic", "both"}, optional
        The tables that have latitude and longitude the wrong way round.
    keep_outliers, keep_colocated : bool
        Whether to keep sites that lie far from the rest, and rows at one position apart.
    encoding, decimal : str, optional
        The code page of a text file, and its decimal mark.
    cost_unit, demand_unit : str, optional
        Such as "kEUR" and "GB/h", whatever the headers say.
    per_slot : {"peak", "mean"}
        How a slot's traffic follows from its hours and days.
    sites_layer, traffic_layer : str, optional
        The layer, sheet, KML folder or zipped file to read.
    standing : str, optional
        The device of a standing site that names none. With no statuses, it stands on every site.
    building : bool
        False allows only the stations that stand.
    cover : "sites", "traffic" or path
        What to cover: the rectangle around everything, the traffic points, or a file's polygons.
    growth : float
        A factor for all the traffic.
    electricity_price, lifetime : float, optional
        The price of one kWh and the years that the network runs, which give phi.
    status : dict, optional
        From a word of the list of sites to "existing", "candidate" or a device's name.
    timezone : str, optional
        The local zone, such as "Asia/Tokyo", for times in UTC.
    drop_unusable : bool
        Whether to leave out the rows that would otherwise stop the import.

    Raises
    ------
    InputError
        If a table cannot be read, or is ambiguous. The message names the option that settles it.
    """
    arguments = dict(locals())
    arguments["preset"] = load_preset(preset)
    options = ImportOptions(**arguments)
    options = replace(options, preset=_priced(options.preset, electricity_price, lifetime))
    listed = read_sites(InputTable(sites, "sites", options))
    require_within("sites", len(listed.standing), listed.places.sheet.source)
    users = None
    if traffic is not None:
        users, listed, as_read = read_traffic(InputTable(traffic, "traffic", options), listed)
    if not building:
        reason = "nothing stands there, and --no-building allows only what stands (see --standing)"
        listed = listed.only(listed.places.without(listed.standing == NONE, reason))

    instance = _with_standing(_laid_out(listed.places, users, options), listed.standing, building)
    if cause := why_infeasible(instance):
        advice = remedy(instance) if building else "allow building"
        log.warning(f"this instance has no solution: {cause}. To get one, {advice}")
    elif users and cover != "traffic":
        layout.warn_of_forced_stations(instance)
    if users:
        totals = instance.traffic.sum(axis=0)
        planned = totals.max(), np.average(totals, weights=instance.delta)
        told = "{:,.6g} Mb/s at its peak, {:,.6g} on average".format
        log.info(f"traffic read: {told(*as_read)}; in the instance: {told(*planned)}")
    return instance


def _priced(preset: Preset, price: float | None, years: float | None) -> Preset:
    """Return the preset with the phi of this price and lifetime.

    phi is the lifetime cost of one Wh a day (Section 6.1).
    """
    if price is None and years is None:
        return preset
    price = _THESIS_PRICE if price is None else price
    years = years or _THESIS_YEARS
    phi = round(price * 365 * years / 1000, 9)
    log.info(f"at {price:g} a kWh for {years:g} years, phi is {phi:g}")
    return replace(preset, phi=phi)


def _laid_out(sites: Places, users: Places | None, options: ImportOptions) -> Instance:
    """Return the instance with its sites and points placed on a plane.

    Unless the area to cover follows the sites, no site has a say in where the others land.
    """
    preset = options.preset
    area = None if options.cover in ("sites", "traffic") else layout.read_area(sites)
    around = users.xy if users and options.cover == "traffic" else sites.xy
    around = around if area is None else shapely.get_coordinates(area)
    plane = systems.choose_plane(sites.frame, around, options.crs, sites.sheet.source)
    in_metres = partial(systems.to_plane, frame=sites.frame, plane=plane)
    site_xy = in_metres(sites.xy)
    corners = site_xy
    if users:
        users = replace(users, xy=in_metres(users.xy))
        is_reached = layout.within_reach(preset, site_xy, users.xy)
        corners = np.vstack([site_xy, users.xy[is_reached]])
        users = layout.real_traffic(users, is_reached)
    if options.box is not None:
        corners = in_metres(np.reshape(options.box, (2, 2)) * (sites.frame.unit or 1.0))
    if not np.isfinite(corners).all():
        raise InputError("the box, or a position, is not on the map")

    xy, traffic = (users.xy, users.amounts) if users else layout.drawn(site_xy, corners, options)
    if area is not None:
        ctp_xy = layout.area_grid(preset, shapely.transform(area, in_metres), options.grid)
    elif options.cover == "traffic":
        ctp_xy = xy
    else:
        ctp_xy = layout.reachable_grid(preset, site_xy, corners, options.grid)
    name = Path(options.sites).stem if isinstance(options.sites, str | Path) else "imported"
    traffic = (options.growth * traffic).round(6)
    instance = assemble(name, preset, site_xy, sites.amounts[:, 0], ctp_xy, xy, traffic)
    ids = users.ids if users and any(users.ids) else instance.traffic_points
    instance = replace(instance, sites=sites.ids, site_names=site_names(sites), traffic_points=ids)
    return replace(instance, crs=plane, traffic_is_drawn=users is None)


def _with_standing(instance: Instance, stands: Ints, building: bool) -> Instance:
    """Return the instance in which the stations that stand cost nothing.

    With no building, no other device reaches anything.
    """
    is_standing = stands[:, None] == np.arange(len(instance.devices))
    instance = replace(instance, gamma=np.where(is_standing, 0.0, instance.gamma))
    if is_standing.any():
        log.info(f"stations stand on {is_standing.sum():,} of the {len(stands):,} sites")
        if (standing_devices(instance) != stands).any():
            log.warning("some device costs nothing anyway, so results may misname what is kept")
    return instance if building else instance.restricted(allowed=is_standing)
