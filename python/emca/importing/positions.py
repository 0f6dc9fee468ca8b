"""The position of each row, in degrees or in metres."""

import re
from contextlib import suppress

import numpy as np

from emca.errors import InputError
from emca.importing import angles, numbers, systems, units
from emca.importing.headers import words
from emca.importing.places import Places
from emca.importing.sheet import GEOMETRY, INDEX
from emca.importing.systems import Frame
from emca.importing.table import InputTable
from emca.problem.arrays import Floats

_METRES = {"metres": 1.0, "km": 1000.0, "feet": 0.3048, "miles": 1609.344}
_LAYOUTS = ("lon", "lat"), ("x", "y"), ("position",)
_WIDEST_SPACING_DEGREES = 0.2  # over 20 km, which is far beyond any cell
_PACKED = re.compile(r"(?i)d+\W?mm\W?ss")
_SEXAGESIMAL = re.compile(r"(?i)(?<![a-z])(d+\W*m+\W*s+(\.s+)?|deg\W*min\W*sec)(?![a-z])")
_ANGLE = np.dtype([("value", float), ("side", "U1"), ("in_parts", bool)])
HOW_TO_NAME = "The roles are x and y in a projection; with no header, columns count from 1"


def position_columns(table: InputTable) -> dict[str, int]:
    """Return the columns of the position by role, east first; or {} if the table has none."""
    said = {roles: list(map(table.given.get, roles)) for roles in _LAYOUTS}
    named = [roles for roles, names in said.items() if any(names) and "" not in names]
    if tuple(table.sheet.header[:2]) == GEOMETRY and not named:
        table.taken["position"] = [0, 1]
        return {"x": 0, "y": 1}
    for roles in named or _LAYOUTS:
        if named or all(map(table.all, roles)):
            return {role: n for role in roles if (n := table.one(role, True)) is not None}
    return {}


def read_positions(table: InputTable, columns: dict[str, int], mark: str | None) -> Places:
    """Return all the rows as places, with no amounts yet."""
    sheet = table.sheet
    options = table.options
    headers = [sheet.header[n] for n in columns.values()]
    cells = [sheet.cells(n) for n in columns.values()]
    if "position" in columns:
        hints = (word for word in words(headers[0]) if re.match("lat|lon|lng|x$", word))
        east_first = next(hints, "").startswith(("lon", "lng", "x"))
        cells = list(map(list, zip(*(angles.pair(c, east_first) for c in cells[0]), strict=True)))
    kind, scale = _stated_unit(table, headers)
    crs = systems.of_file(sheet, options.crs)
    if crs and "lat" in columns and not systems.is_geographic(crs):
        crs = None  # it is the geometry's, and not that of these columns
    packed = options.units == "dms" or bool(_PACKED.search(headers[0]))
    read = [np.fromiter((angles.angle(cell, packed) for cell in axis), _ANGLE) for axis in cells]
    if kind is not None:
        in_degrees = kind is units.ANGLE
    elif crs is not None:
        in_degrees = systems.is_geographic(crs)
    elif options.units or packed:
        in_degrees = packed or options.units == "degrees"
    else:
        in_degrees = "lat" in columns or _look_like_degrees(table, read)

    swap = options.swap_axes in (table.what, "both")
    if in_degrees:
        if _SEXAGESIMAL.search(headers[0]) and not (options.units or packed):
            for row in np.flatnonzero(~read[0]["in_parts"] & (read[0]["value"] % 1 > 0)):
                cause = f"{cells[0][row]!r} under {headers[0]!r} could be degrees or DD.MMSS"
                raise sheet.error(f"{cause}; add --units degrees or --units dms", row)
        if set(read[0]["side"]) & set("NS") and set(read[1]["side"]) & set("EWO"):
            swap = False  # the letters tell the axes
            read.reverse()
        axes = zip(("lon", "lat"), read, (headers * 2)[:2], strict=True)
        xy = np.column_stack([_degrees(table, *axis) for axis in axes]) * (scale or 1)
        if "lon" in columns and not swap and ((xy[:, 0] > 180) & (xy[:, 0] <= 360)).mean() > 0.5:
            xy[:, 0] -= 360  # counted eastwards all the way round
    else:
        scale = scale or (None if crs else _METRES.get(options.units or ""))
        lengths = (numbers.quantities(sheet, c, mark, units.LENGTH, scale or 1) for c in cells)
        xy = np.column_stack(list(lengths))
    if crs is None and options.crs and systems.is_geographic(options.crs) == in_degrees:
        crs = options.crs
    xy = xy[:, ::-1] if swap else xy
    frame = Frame(in_degrees, crs, scale)
    places = Places(table, np.arange(len(xy)), xy, frame, sorted(columns.values()), xy[:, :0])
    if in_degrees:
        _require_on_earth(places)
    return places


def _stated_unit(table: InputTable, headers: list[str]) -> tuple[units.Kind | None, float | None]:
    """Return the unit that the headers of the position state.

    A unit on one axis holds for the other.
    """
    found = set()
    for header in headers:
        text = _SEXAGESIMAL.sub("deg", header).replace("°", " deg ")
        worths = {}
        for kind in (units.ANGLE, units.LENGTH):
            with suppress(units.UnknownUnit):
                worths[kind] = units.in_header(text, kind)
        found |= {(kind, worth) for kind, worth in worths.items() if worth}
        if len(worths) < 2 and not found and not table.options.units:
            cause = f"the header {header!r} names no unit that can be converted"
            advice = "say what the numbers are, as in --units metres or --units degrees"
            raise InputError(f"{cause}; {advice}", table.sheet.source)
    if len(found) > 1:
        raise InputError(f"{headers[0]!r} and {headers[1]!r} differ in unit", table.sheet.source)
    return found.pop() if found else (None, None)


def _look_like_degrees(table: InputTable, read: list[np.ndarray]) -> bool:
    xy = np.column_stack([axis["value"] for axis in read])
    xy = np.unique(xy[~np.isnan(xy).any(axis=1)][:10_000], axis=0)
    if not len(xy) or abs(np.median(xy, axis=0)).max() > 180:
        return False
    if table.sheet.unit == INDEX and not (table.options.swap_axes or table.options.crs):
        cause = "its rows could be (longitude, latitude), (latitude, longitude) or lengths"
        advice = f"say which with units='degrees', swap_axes={table.what!r} or units='metres'"
        raise InputError(f"{cause}; {advice}", table.sheet.source)
    if len(xy) > 1 and table.sheet.unit != "feature" and not read[0]["in_parts"].any():
        nearest = [np.partition(np.hypot(*(xy - at).T), 1)[1] for at in xy[:: 1 + len(xy) // 20]]
        low, high = np.quantile(xy, (0.1, 0.9), axis=0)
        # As degrees they would be too far apart for a network, or lie in the sea around 0, 0.
        if np.median(nearest) > _WIDEST_SPACING_DEGREES or (abs(low) < high - low).all():
            cause = "positions such as {:g}, {:g} could be".format(*xy[len(xy) // 2])
            advice = "add --units degrees, --units metres or --units km"
            raise InputError(f"{cause} degrees or lengths; {advice}", table.sheet.source)
    return True


def _degrees(table: InputTable, axis: str, read: np.ndarray, header: str) -> Floats:
    """Return the angles of "lat" or "lon", with its columns of minutes, seconds and hemisphere."""
    size = abs(read["value"])
    is_negative = np.signbit(read["value"])
    for part, per_degree in (("min", 60), ("sec", 3600)):
        # Beside decimal degrees, lat_min is something else, such as a least latitude.
        is_whole = np.mean((size * per_degree / 60).round(6) % 1 > 0) < 0.5
        is_needed = part == "sec" and bool(table.unknown)
        column = table.one(f"{axis}_{part}", is_needed) if is_whole else None
        if column is None:
            break
        values = np.array([angles.angle(text or "0").value for text in table.sheet.texts(column)])
        is_negative |= values < 0
        size = size + np.where(abs(values) <= 60, abs(values), np.nan) / per_degree
    side = read["side"]
    letters = "NS" if axis == "lat" else "EWO"
    if (column := _hemisphere_column(table, axis, letters, bool(is_negative.any()))) is not None:
        stated = [angles.side(text, letters) for text in table.sheet.texts(column)]
        side = np.where(side == "", stated, side)
    in_header = angles.side_in_header(header, letters)
    if in_header in ("S", "W") and not is_negative[size > 0].all():  # or the signs say so already
        is_negative ^= side == ""
    if "O" in {*side, in_header} and ("E" in side) == ("W" in side):
        cause = "its O could be west (oeste, ouest) or east (Ost); write W or E instead"
        raise table.sheet.error(cause, int((side == "O").argmax()))
    side = np.where(side == "O", "W" if "E" in side else "E", side)
    contradicts = (side == "?") | (is_negative & np.isin(side, ("N", "E")))
    is_negative |= np.isin(side, ("S", "W"))
    return np.where(contradicts, np.nan, np.where(is_negative, -size, size))


def _hemisphere_column(table: InputTable, axis: str, letters: str, has_signs: bool) -> int | None:
    """Return the column that holds an axis's hemisphere, if there is one.

    A column of S may mean "south" or "small", so header and cells must agree.
    """
    role = f"{axis}_hemisphere"
    listed = table.all(role)
    first_rows = range(min(100, len(table.sheet.rows)))
    doubted = listed or ([] if has_signs else table.unknown)
    for column in doubted if role not in table.given else []:
        found = {angles.side(text, letters) for text in table.sheet.texts(column, first_rows)}
        is_south_or_west = "?" not in found and found & set("SWO")
        if (listed and found == {"?"}) or (is_south_or_west and not listed):
            otherwise = f"If it is something else, add {table.flag} {role}="
            raise table.question("a column may be a hemisphere", [role], otherwise, [column])
    return table.one(role)


def _require_on_earth(places: Places) -> None:
    """Refuse a table in which most positions are impossible, since its columns must be wrong.

    A few such rows just have no position.
    """
    impossible = np.any(abs(places.xy) > (180, 90), axis=1)
    if impossible.mean() > 0.5:
        hint = "are they DDMMSS (--units dms) or metres (--units metres), or are their marks lost?"
        if (abs(places.xy[impossible]) <= (90, 180)).all():
            hint = f"the axes look swapped (--swap-axes {places.table.what})"
        cause = f"{places.quoted(int(impossible.argmax()))} is no latitude and longitude; {hint}"
        raise InputError(f"{places.named(impossible)}: {cause}", places.sheet.source)
    places.xy[impossible] = np.nan
    table = places.table
    if (places.xy % 1 == 0).sum() > 2 and not (table.options.units or (places.xy % 1 > 0).any()):
        cause = f"every position is in whole degrees, as in {places.quoted(0)}"
        raise table.question(cause, ["lat_min", "lon_min"], "If that is right, add --units degrees")
