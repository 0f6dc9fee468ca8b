"""Latitudes and longitudes as people write them: degrees, minutes, seconds and a hemisphere."""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

from emca.importing import numbers, units
from emca.importing.headers import words
from emca.importing.sheet import text_of

# O is west in Spanish, French and Italian, and east in German and Dutch.
_NAMES = "n north nord norte", "s south sud sur", "e east est este ost", "w west ouest oeste", "o"
_SIDES = {word: names[0].upper() for names in _NAMES for word in names.split()}
_NUMBER = r"\d+(?:[.,]\d+)?"
_MARKS = re.compile(r"""(?i)[°º˚⁰*'′’‘´`"″”“:]|(?<=\d)-(?=\d)|degrees?|deg|min|sec""")
_LETTERED = re.compile(rf"(\d) ?[dD] ?({_NUMBER}) ?(?:m(?: ?({_NUMBER}) ?s?)?|M ?({_NUMBER}) ?S?)?")
_DOTTED = re.compile(r"(?<![\d.])(\d{1,3})\.(\d\d)\.(\d\d(?:[.,]\d+)?)(?![\d.])")
_FRACTION_AFTER_MARK = re.compile(r"""(?<=\d)(''|["″”°'′])([.,]\d+)""")
_TOKEN = re.compile(rf"{_NUMBER}|[^\W\d]+|\S")
_SHAPE = re.compile(r"h?[-+]?n{1,3}|[-+]?n{1,3}h|nhn{1,2}")  # h: a hemisphere, n: a number
_KEYED = [
    re.compile(rf"""(?i)\b(?:{names})["']?\s*[:=]\s*["']?([-+\d.e]+)""")
    for names in ("lon|lng|long|longitude|x", "lat|latitude|y")
]
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")
_PAIRS = (
    *(r"\s*;\s*", r"\s*,\s+", r"\s*,\s*", r"\s+", r"\s*/\s*"),
    *(r"(?<=[NSEWO]),?\s*(?=\d)(?=.*[NSEWO]$)", r"(?<=[^NSEWO\s]),?\s*(?=[NSEWO])"),
)


class Angle(NamedTuple):
    value: float  # NaN if there is none; the hemisphere is not applied
    side: str = ""  # N, S, E, W or O
    in_parts: bool = False  # it had minutes


@lru_cache(maxsize=1000)
def side(text: str, among: str = "NSEWO") -> str:
    """Return the hemisphere in a text such as "West" or "SW"; "" for a blank, or else "?"."""
    parts = words(text)
    if len(parts) == 1 and re.fullmatch("[ns][ewo]", parts[0]):
        parts = list(parts[0])
    found = [_SIDES[word] for word in parts if _SIDES.get(word, "?") in among]
    if len(found) == 1 and set(parts) <= _SIDES.keys():
        return found[0]
    return "?" if text else ""


def side_in_header(header: str, among: str) -> str:
    """Return the hemisphere that ends a header, as in "Longitude (W)" and "lat_south"."""
    found = re.search(r"(?i)[a-z](?:[ _]|\W*[(\[°](?:deg\w* |°)? ?)([a-z]+)[)\]]?$", header)
    return side(found[1], among).strip("?") if found else ""


def angle(cell: Any, packed: bool = False) -> Angle:
    """Return the angle that a text states.

    Degrees never reach a thousand, so a lone mark is always the decimal one. With `packed`, a plain
    471836 or 47.1836 is 47°18'36".
    """
    text = text_of(cell)
    if not packed and _PLAIN_NUMBER.fullmatch(text):
        return Angle(float(text))
    text = text.translate(numbers.PLAIN)
    text = _FRACTION_AFTER_MARK.sub(r"\2\1", text)
    text = _LETTERED.sub(r"\1 \2 \3\4 ", _DOTTED.sub(r"\1 \2 \3", text))
    tokens = _TOKEN.findall(_MARKS.sub(" ", text))
    shape = "".join(
        "n" if token[0].isdecimal() else "h" if side(token) != "?" else token[0].upper()
        for token in tokens
    )
    if _SHAPE.fullmatch(shape):
        parts = [t.replace(",", ".") for t, kind in zip(tokens, shape, strict=True) if kind == "n"]
        letter = side(tokens[shape.index("h")]) if "h" in shape else ""
        parts = _unpacked(parts, packed, bool(letter))
        if _are_sexagesimal(parts):
            value = sum(float(part) / 60**n for n, part in enumerate(parts))
            return Angle(-value if "-" in shape else value, letter, len(parts) > 1)
    value, worth = numbers.quantity(cell, ".", units.ANGLE)
    return Angle(math.nan if packed else value * (worth if worth > 0 else 1))


def _unpacked(parts: list[str], packed: bool, has_side: bool) -> list[str]:
    """Return an angle's parts where they run together, as in 471836N, 4718.6N or 47N1836."""
    whole, point, fraction = parts[-1].partition(".")
    fraction = point + fraction
    if len(parts) == 2 and len(whole) == 4 and has_side:
        return [parts[0], whole[:2], whole[2:] + fraction]
    if len(parts) > 1 or not (packed or (has_side and len(whole) > 3)):
        return parts
    if point and len(whole) <= 3:
        digits = fraction[1:].ljust(4, "0")
        return [whole, digits[:2], f"{digits[2:4]}.{digits[4:]}0"]
    if packed or len(whole) > 5:
        whole = whole.zfill(5)
        return [whole[:-4], whole[-4:-2], whole[-2:] + fraction]
    return [whole[:-2], whole[-2:] + fraction]


def _are_sexagesimal(parts: list[str]) -> bool:
    if any("." in part for part in parts[:-1]) or (len(parts) > 1 and float(parts[0]) > 360):
        return False
    # 60 itself comes of rounding 59.99.
    return all(len(part.partition(".")[0]) <= 2 and float(part) <= 60 for part in parts[1:])


def pair(cell: Any, east_first: bool) -> tuple[str, str]:
    """Return (east, north) from one cell; well-known text and GeoJSON always put east first."""
    text = text_of(cell)
    if inner := re.search(r"(?i)point\s*z?\s*\(([^()]*)\)|coordinates\W+\[([^\[\]]*)\]", text):
        east, north, *_ = (inner[1] or inner[2] or "").replace(",", " ").split() + ["", ""]
        return east, north
    if named := [pattern.search(text) for pattern in _KEYED if "{" in text]:
        return (named[0][1], named[1][1]) if named[0] and named[1] else ("", "")
    for separator in _PAIRS:
        if len(parts := re.split(separator, text.strip("()[] "))) == 2:
            first, second = parts
            if text[-1:].isalpha() or text[:1].isalpha():
                letter = angle(first).side
                east_first = letter in "EWO" if letter else east_first
            return (first, second) if east_first else (second, first)
    return "", ""
