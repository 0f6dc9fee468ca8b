"""From the files' coordinates to one plane in metres and back, and the checks on the way."""

from dataclasses import replace

import numpy as np
import pyproj

from emca.errors import InputError
from emca.importing.places import Places
from emca.problem.reach import Floats

_LOCAL = "+proj=aeqd"  # true distances about the area's centre
_NEVER_AN_OUTLIER_M = 20_000
_OUTLIER_SPREADS = 10
_MOST_DISTORTION = 0.02


def came_in_degrees(crs: str | None) -> bool:
    return crs is not None and crs.startswith(_LOCAL)


def _transformer(crs: str) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{crs!r} is no known projection; give one such as EPSG:2154") from None


def to_plane(lon_lat: Floats, crs: str) -> Floats:
    """To the millimetre, which hides the last digits in which PROJ's versions differ."""
    return np.column_stack(_transformer(crs).transform(*lon_lat.T)).round(3)


def to_degrees(xy: Floats, crs: str) -> Floats:
    return np.column_stack(
        _transformer(crs).transform(xy[:, 0], xy[:, 1], direction="INVERSE")
    ).round(7)


def choose_crs(sites: Places, given: str | None) -> str | None:
    """The plane of the instance; None for metres in some unnamed system."""
    if sites.in_degrees:
        _require_on_earth(sites, "sites")
    if given is None:
        if not sites.in_degrees:
            return None
        # A site that exists: across the date line, a mean would lie on the far side of the Earth.
        lon, lat = np.quantile(sites.xy, 0.5, axis=0, method="lower")
        return f"{_LOCAL} +lat_0={lat:.4f} +lon_0={lon:.4f} +datum=WGS84 +units=m"
    centre = np.median(sites.xy, axis=0, keepdims=True)
    centre = to_plane(centre, given) if sites.in_degrees else centre
    ends = to_degrees(centre + [[0, 0], [700, 700]], given)
    length = pyproj.Geod(ellps="WGS84").inv(*ends[0], *ends[1])[2]
    if not abs(length / np.hypot(700, 700) - 1) < _MOST_DISTORTION:
        cause = f"a unit of {given} is not a metre on the ground here; export the file in degrees"
        raise InputError(cause, sites.sheet.source)
    return given


def projected(places: Places, crs: str | None, what: str, keep_outliers: bool) -> Places:
    """The places in metres, without those far from all the rest."""

    def plane(xy: Floats) -> Floats:
        return to_plane(xy, crs) if crs and places.in_degrees else xy

    if places.in_degrees:
        _require_on_earth(places, what)
    in_metres = replace(places, xy=plane(places.xy))
    centre = np.quantile(in_metres.xy, 0.5, axis=0, method="lower")
    distance = np.hypot(*(in_metres.xy - centre).T)
    limit = max(_NEVER_AN_OUTLIER_M, _OUTLIER_SPREADS * np.quantile(distance, 0.6, method="lower"))
    far = ~np.isfinite(distance) | ((distance > limit) & (not keep_outliers))
    swapped = far & (np.hypot(*(plane(places.xy[:, ::-1]) - centre).T) <= limit)
    in_metres = in_metres.without(swapped, "the axes look swapped")
    reason = f"more than {limit / 1000:.0f} km from the rest (--keep-outliers keeps them)"
    return in_metres.without(far[~swapped], reason)


def require_overlap(
    sites: Places, traffic: Places, as_given: Places, crs: str | None, reach_m: float
) -> None:
    low, high = sites.xy.min(axis=0) - reach_m, sites.xy.max(axis=0) + reach_m

    def meets(xy: Floats) -> bool:
        return bool(((low <= xy) & (xy <= high)).all(axis=1).any())

    if not meets(traffic.xy):
        swapped = as_given.xy[:, ::-1]
        swapped = to_plane(swapped, crs) if crs and as_given.in_degrees else swapped
        hint = (
            "they would with the axes swapped (--swap-axes)"
            if meets(swapped)
            else "are they of one city?"
        )
        everything = traffic.named(np.ones(len(traffic.xy), dtype=bool))
        cause = f"{everything} do not overlap the sites of {sites.sheet.source}; {hint}"
        raise InputError(cause, traffic.sheet.source)


def _require_on_earth(places: Places, what: str) -> None:
    """A few impossible rows are outliers; most of them mean that the columns are wrong."""
    impossible = np.any(abs(places.xy) > (180, 90), axis=1)
    if impossible.mean() > 0.5:
        fits_swapped = (abs(places.xy[impossible]) <= (90, 180)).all()
        hint = (
            f"the axes look swapped (--swap-axes {what})"
            if fits_swapped
            else "are they metres (--units)?"
        )
        cause = f"{places.named(impossible)}: these are no latitude and longitude; {hint}"
        raise InputError(cause, places.sheet.source)
