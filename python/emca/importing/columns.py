"""Which column holds what, going by its header."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from emca.errors import InputError
from emca.importing.geojson import GEOMETRY

# Role -> its names, in order of preference.
_NAMES = {
    "lat": "lat latitude latitud latitudine breite breitengrad",
    "lon": "lon lng long longitude longitud longitudine lange laenge langengrad laengengrad",
    "x": "x east easting est este ost rechtswert",
    "y": "y north northing nord norte hochwert",
    "position": "latlon latlng latlong lonlat lnglat longlat latitudelongitude "
    "longitudelatitude xy geopoint position coordinates coordinate coordonnees "
    "coordenadas koordinaten coords location wkt geometry gps",
    "id": "siteid site station name nom nome nombre",
    "cost": "cost cout costo coste kosten price prix capex",
    "demand": "demand demande demanda domanda bedarf traffic trafic traffico trafico verkehr mbps",
}
_ID_WORDS = "id", "identifier", "identifiant", "code", "codice", "codigo"
_OTHERS_CODES = {"post", "postal", "zip", "area", "insee", "commune", "operator", "operateur"}
ROLES = tuple(_NAMES)
_SLOT = re.compile(rf"(?:{_NAMES['demand'].replace(' ', '|')})?(?:t|slot|p)?(?<=[a-z])(\d+)")


@dataclass(frozen=True)
class Columns:
    """Positions in the header."""

    position: tuple[int, ...]  # (east, north), or the one column with both
    in_degrees: bool  # False: the header does not say
    east_first: bool  # in a column with both
    id: int | None
    amounts: tuple[int, ...]  # the cost; or the demand, nominal or for each slot


def words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", header))
    return re.findall(
        r"[a-z]+|\d+", "".join(c for c in spaced if not unicodedata.combining(c)).lower()
    )


def _key(header: str) -> str:
    """Without case, accents, punctuation, or a unit in brackets."""
    return "".join(words(re.sub(r"[(\[].*?[)\]]", "", header) or header))


def _matches(header: list[str], role: str) -> list[int]:
    """The columns that have one of the role's names as their header, or else as a word of it."""
    names, keys = _NAMES[role].split(), list(map(_key, header))
    if role == "id":
        return _id_column(header, keys)
    if role == "position":
        # A file often gives the position twice, so the best name decides.
        plain = [re.sub(r"2d$|wgs84$", "", key) for key in keys]
        return next(([plain.index(name)] for name in names if name in plain), [])
    whole = [n for n, key in enumerate(keys) if key in names]
    return whole or [n for n, text in enumerate(header) if set(words(text)) & set(names)]


def _id_column(header: list[str], keys: list[str]) -> list[int]:
    """The first of: "id", a header with a word such as id or code, a header such as "name"."""
    parts = [set(words(text)) for text in header]
    coded = [
        n
        for word in _ID_WORDS
        for n, own in enumerate(parts)
        if word in own and not own & _OTHERS_CODES
    ]
    named = [keys.index(name) for name in _NAMES["id"].split() if name in keys]
    return ([keys.index("id")] if "id" in keys else coded + named)[:1]


def _chosen(header: list[str], name: str) -> list[int]:
    return [n for n, text in enumerate(header) if text.casefold() == name.strip().casefold()]


def is_header(header: list[str], given: Mapping[str, str]) -> bool:
    if named := [name for name in given.values() if name]:
        return all(_chosen(header, name) for name in named)
    pairs = ((_matches(header, a), _matches(header, b)) for a, b in (("lat", "lon"), ("x", "y")))
    has_pair = any(first and second and first != second for first, second in pairs)
    return has_pair or bool(_matches(header, "position"))


def find_columns(
    header: list[str], given: Mapping[str, str], amount: str, source: str, option: str
) -> Columns:
    """`given` maps roles to headers, or to "" for none. `amount` is "cost" or "demand"."""
    listed = ", ".join(filter(None, header))[:300]
    for role, name in given.items():
        if role not in ROLES:
            raise InputError(f"{option}: there is no role {role!r}; choose from {', '.join(ROLES)}")
        if name and not _chosen(header, name):
            raise InputError(f"there is no column {name!r}, only: {listed}", source)

    def one(role: str) -> int | None:
        found = _matches(header, role)
        if role in given:
            found = _chosen(header, given[role]) if given[role] else []
        if len(found) > 1:
            rivals = " and ".join(repr(header[n]) for n in found)
            raise InputError(
                f"{rivals} could each be the {role}; settle it with {option} {role}=NAME", source
            )
        return found[0] if found else None

    numbered = ((_SLOT.fullmatch(_key(text)), n) for n, text in enumerate(header))
    slots = sorted((int(match[1]), n) for match, n in numbered if match)
    if amount == "demand" and "demand" not in given and len(slots) > 1:
        amounts = tuple(n for _, n in slots)
    else:
        amounts = () if (found := one(amount)) is None else (found,)

    if tuple(header[:2]) == GEOMETRY:
        return Columns((0, 1), False, True, one("id"), amounts)
    kinds = ("lon", "lat"), ("x", "y"), ("position",)
    for roles in [kind for kind in kinds if set(kind) & given.keys()] or kinds:
        position = tuple(n for n in map(one, roles) if n is not None)
        if len(set(position)) == len(roles):
            first_word = next(
                (w for w in words(header[position[0]]) if w[:2] in ("la", "lo", "ln", "x")), ""
            )
            east_first = first_word.startswith(("lon", "lng", "x"))
            return Columns(position, roles[0] == "lon", east_first, one("id"), amounts)
    raise InputError(
        f"no columns with a position among: {listed}; the file needs a header, and "
        f"{option} names its columns (lat=NAME and lon=NAME, x=NAME and y=NAME, or position=NAME)",
        source,
    )
