"""Coordinate reference systems, and the way from a file's to one plane in metres."""

import logging
import math
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyproj

from emca.errors import InputError
from emca.importing.sheet import Sheet
from emca.problem.arrays import Floats

log = logging.getLogger("emca")
WGS84 = "EPSG:4326"
LOCAL = "+proj=aeqd"  # true distances about the area's centre
# PROJ opens the files, and the addresses, that a definition names.
_NAMES_A_FILE = re.compile(
    r"grids?\s*=(?!@null(?![\w,./]))|(?:init|file|model)\s*=(?!epsg:\d+(?![\w./]))"
    r"|PARAMETERFILE|PROJ4_GRIDS|GEOIDMODEL|^\s*\{",
    re.IGNORECASE,
)
_MOST_DISTORTION = 0.02


@dataclass(frozen=True)
class Frame:
    """What a file's positions are measured in."""

    in_degrees: bool
    crs: str | None  # None: WGS 84, or metres in some unnamed system
    # Degrees or metres to one of the file's numbers, by which they have been multiplied.
    # None: the file names no unit, so they are in the system's own.
    unit: float | None = None

    def to_wgs84(self, xy: Floats) -> Floats:
        return xy if self.crs is None else transformed(xy / self._scale(), self.crs, WGS84)

    def adopted(self, xy: Floats, other: "Frame", source: str) -> Floats:
        """Return another file's positions in this frame.

        Metres in no named system are in the other's.
        """
        is_unnamed = any(not frame.in_degrees and frame.crs is None for frame in (self, other))
        if is_unnamed and self.in_degrees != other.in_degrees:
            cause = "one file is in degrees and the other in metres"
            raise InputError(f"{cause}; name the projection, as in --crs EPSG:32632", source)
        if is_unnamed or other == self:
            return xy
        native = transformed(other.to_wgs84(xy), WGS84, self.crs or WGS84)
        return (native * self._scale()).round(12 if self.in_degrees else 3)

    def _scale(self) -> float:
        """Return the degrees or metres in one unit of the system, if the numbers were converted."""
        if self.unit is None or self.crs is None:
            return 1
        native = _parsed(self.crs).axis_info[0].unit_conversion_factor
        native = math.degrees(native) if self.in_degrees else native
        # "Feet" in a system of US survey feet are those, which differ by two in a million.
        return self.unit if math.isclose(self.unit, native, rel_tol=1e-5) else native


@lru_cache(maxsize=20)
def _parsed(crs: str) -> pyproj.CRS:
    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.ProjError, ValueError):
        parsed = None
    if parsed is None or not (parsed.is_geographic or parsed.is_projected):
        raise InputError(f"{crs[:80]!r} is no known projection, such as EPSG:2154")
    return parsed


def is_geographic(crs: str) -> bool:
    return bool(_parsed(crs).is_geographic)


def require_self_contained(crs: str) -> None:
    if _NAMES_A_FILE.search(crs):
        raise InputError("its projection refers to another file, which is not opened")


def of_file(sheet: Sheet, option: str | None) -> str | None:
    """Return the system that the file states; `--crs` stands in for one that cannot be used."""
    if sheet.crs is None or sheet.crs.startswith(("LOCAL_CS", "ENGCRS")):
        return None
    try:
        require_self_contained(sheet.crs)
        in_degrees = is_geographic(sheet.crs)
    except InputError as error:
        if option is None:
            raise InputError(f"{error.cause}; name it with --crs", sheet.source) from None
        return option
    if option is not None and not in_degrees and _parsed(option) != _parsed(sheet.crs):
        log.warning(f"{sheet.source}: read in its own projection, not --crs")
    code = _parsed(sheet.crs).to_authority() if "[" in sheet.crs else None
    return ":".join(code) if code else sheet.crs


def transformed(xy: Floats, source: str, target: str) -> Floats:
    try:
        transformer = pyproj.Transformer.from_crs(_parsed(source), _parsed(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        other = target if source == WGS84 else source
        raise InputError(f"{other[:80]!r} cannot be related to latitude and longitude") from None
    return np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))


def to_plane(xy: Floats, frame: Frame, plane: str | None) -> Floats:
    """Return positions on the plane, in metres.

    They are rounded to the millimetre, which hides the last digits in which PROJ's versions differ.
    """
    if plane is None or (not frame.in_degrees and frame.crs in (None, plane)):
        return xy
    return transformed(frame.to_wgs84(xy), WGS84, plane).round(3)


def choose_plane(frame: Frame, around: Floats, option: str | None, source: str) -> str | None:
    """Return the sites' projection if its unit is a metre on the ground, or else a local one.

    None for metres in some unnamed system. A local one has its centre in the middle of `around`.
    """
    if not frame.in_degrees and frame.crs is None:
        return None
    # Not a mean: across the date line, that would lie on the far side of the Earth.
    lon, lat = frame.to_wgs84(np.quantile(around, 0.5, axis=0, method="lower", keepdims=True))[0]
    if not abs(lat) <= 90:
        raise InputError("its positions are not on Earth; is the projection right?", source)
    west, south, east, north = getattr(_parsed(frame.crs or WGS84).area_of_use, "bounds", [0] * 4)
    if west < east and not (west - 3 < lon < east + 3 and south - 3 < lat < north + 3):
        log.warning(f"{source}: {lat:.2f}, {lon:.2f} is far from the area of its projection")
    stated = option if frame.in_degrees else frame.crs
    if stated is not None and not is_geographic(stated) and _has_true_metres(stated, lon, lat):
        return stated
    return f"{LOCAL} +lat_0={lat:.4f} +lon_0={lon:.4f} +datum=WGS84 +units=m"


def _has_true_metres(crs: str, lon: float, lat: float) -> bool:
    steps = np.array([(0, 0), (1000, 0), (0, 1000), (600, 800)])
    centre = transformed(np.array([[lon, lat]]), WGS84, crs)
    start, *ends = transformed(centre + steps, crs, WGS84)
    lengths = [pyproj.Geod(ellps="WGS84").inv(*start, *end)[2] for end in ends]
    return all(abs(length / 1000 - 1) < _MOST_DISTORTION for length in lengths)
