"""The headers that give a column its role, and which row of a file is the header."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from emca.importing import times, units
from emca.importing.sheet import Row, require_few, text_of

# The manual publishes this list.
NAMES = {
    "lat": "lat, latitude, lat d, latitud, latitudine, Breite, Breitengrad, широта, 纬度, "
    "緯度, 위도",
    "lon": "lon, lng, long, longitude, lon d, longitud, longitudine, Länge, Längengrad, долгота, "
    "经度, 経度, 경도",
    "x": "x, easting, east, Est, Rechtswert",
    "y": "y, northing, north, Nord, Hochwert",
    "position": "position, location, coordinates, coordonnées, lat lon, lat lng, lon lat, "
    "geo point, geo point 2d, geometry, geom, WKT",
    "lat_min": "lat min, latitude min, lat m",
    "lat_sec": "lat sec, latitude sec, lat s",
    "lat_hemisphere": "lat hemisphere, lat NS, NS",
    "lon_min": "lon min, longitude min, lon m",
    "lon_sec": "lon sec, longitude sec, lon s",
    "lon_hemisphere": "lon hemisphere, lon EW, EW",
    "id": "id, site, site id, site code, code site, station, station id, eNodeB, eNodeB id",
    "name": "name, site name, station name, eNodeB name, nom, nome, nombre, название",
    "cost": "cost, site cost, price, capex, coût, costo, coste, Kosten",
    "status": "status, site status, statut, stato, estado",
    "device": "device, device type, equipment",
    "demand": "demand, traffic, Mbps, demande, demanda, domanda, trafic, traffico, Verkehr",
    "unit": "unit, demand unit, traffic unit, cost unit",
    "users": "users, subscribers",
    "time": "time, start time, begin time, timestamp, datetime, hour, slot, period, heure, ora, "
    "hora, Stunde, Uhrzeit",
    "day": "day, date, weekday, jour, giorno, fecha, Datum",
    "part": "cell, cell id, cell name, sector, sector id, band, carrier",
}
KINDS = {
    "lat": units.ANGLE,
    "lon": units.ANGLE,
    "x": units.LENGTH,
    "y": units.LENGTH,
    "cost": units.MONEY,
    "demand": units.DATA,
}
TAKES_UNIT = {*KINDS, "position", "time", "day"}
_BAND_OR_YEAR = re.compile(r"\D*([3-9]\d\d|\d{4})\D*")
_LONGEST_HEADER = 100


def words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", units.without_accents(text))
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


def key(text: str) -> str:
    """Return the text without case, accents, spaces and punctuation."""
    return "".join(words(text))


def without_brackets(header: str) -> str:
    return re.sub(r"[(\[][^()\[\]]*[)\]]", "", header).strip()


_ROLES = {key(name): role for role, names in NAMES.items() for name in names.split(", ")}
_MEASURED = re.compile("|".join(name for name, role in _ROLES.items() if role in KINDS))
_DEMAND = re.compile(rf"(?i)^(?:{NAMES['demand'].replace(', ', '|')})(?![a-z])")


@lru_cache(maxsize=50_000)
def role_of(header: str) -> str | None:
    """Return the role whose list has this whole header, apart from a unit."""
    if len(header) > _LONGEST_HEADER or not re.fullmatch(r'[^{"]*[^\W\d][^{"]*"?', header):
        return None
    header = re.sub(r"['′]$|\(min\)", " min", re.sub(r"""(''|["″])$|\(sec\)""", " sec", header))
    bare = without_brackets(re.sub(r"°[NSEW]$", "", header))
    if (role := _ROLES.get(key(bare))) in TAKES_UNIT or (role := _ROLES.get(key(header))):
        return role
    role = _ROLES[found[0]] if (found := _MEASURED.match(key(header))) else None
    rest = without_brackets(units.without_unit(header, KINDS[role])) if role else ""
    return role if _ROLES.get(key(rest)) == role else None


def timed_columns(header: list[str], stem: str = "") -> dict[int, times.Moment]:
    """Return the columns that are named by their times, as are 08:00, h08 and traffic_8."""
    found = {}
    for column, text in enumerate(header):
        if text.startswith(stem) and len(text) <= _LONGEST_HEADER:
            label = units.without_unit(text.removeprefix(stem), units.DATA)
            label = re.sub(r"[()\[\]]", " ", _DEMAND.sub("", label))
            if moment := times.moment(label.strip(" .-")):
                found[column] = moment
    # Headers such as 800 and 2024 are bands and years, unless they follow 0000.
    if not any("0000" in header[column] for column in found):
        found = {n: at for n, at in found.items() if not _BAND_OR_YEAR.fullmatch(header[n])}
    return found if 1 < len(found) == len(set(found.values())) else {}


class Header(NamedTuple):
    number: int
    texts: list[str]
    known: int  # how many of them have a role


def find_header(top: Iterable[Row], named: Iterable[str], source: str) -> Header:
    """Return the one of the first rows that names most roles.

    A narrow row is a title, and a row with decimals is data.
    """
    rows = [(number, list(map(text_of, cells))) for number, cells in top]
    widths = [sum(map(bool, texts)) for _, texts in rows]
    require_few("columns", max(widths, default=0), source)
    wanted = {name.strip().casefold() for name in named if name and not name.isdecimal()}
    best = Header(0, [], -1)
    for (number, texts), width in zip(rows, widths, strict=True):
        known = sum(bool(text.casefold() in wanted or role_of(text)) for text in set(texts))
        known = 0 if any(re.fullmatch(r"-?\d+[.,]\d{3,}", text) for text in texts) else known
        if known > best.known and (known > 1 or 2 * width > max(widths)):
            best = Header(number, texts, known)
    return best
