"""Units in headers and cells. One that cannot be applied is refused, never dropped."""

import math
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple


class UnknownUnit(ValueError):
    """A unit that cannot be converted. The message is the unit as written."""


class Kind(NamedTuple):
    pattern: re.Pattern[str]
    worth: Callable[[re.Match[str]], float]  # in metres, degrees, money or Mb/s; NaN if unclear
    foreign: re.Pattern[str]  # units that cannot be converted, in brackets or not
    harmless: re.Pattern[str]  # what else may stand in brackets


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d])(?:{pattern})(?![^\W\d])", re.IGNORECASE)


def _tabled(table: dict[str, float], foreign: str, harmless: str) -> Kind:
    worths = list(table.values())
    pattern = _word("|".join(f"({names})" for names in table))
    return Kind(pattern, lambda m: worths[(m.lastindex or 0) - 1], _word(foreign), _word(harmless))


_METRE = r"met(?:er|re|ro|ri)[sn]?"
_METRES = {
    rf"km|kilo{_METRE}": 1000,
    rf"cm|centi{_METRE}": 0.01,
    r"(?:us[ -]*)?survey[ -]*f(?:ee|oo)?t|us[ -]*f(?:ee|oo)?t|ft[ -]*us": 1200 / 3937,
    r"f(?:ee|oo)?t": 0.3048,
    r"yds?|yards?": 0.9144,
    r"mi|miles?": 1609.344,
    rf"m|{_METRE}": 1,
}
_DEGREES = {
    r"rads?|radians?": 180 / math.pi,
    r"gons?|grads": 0.9,  # one Grad is German for a degree
    r"e6": 1e-6,
    r"e7": 1e-7,
    r"deg|degrees?|degres?|grad|gradi|grados|dd(?:\.d+)?": 1,
}
_MULTIPLES = {
    r"k|tsd|thousands?|x? ?1[ ,.']?000s?(?![ ,.']?\d)|(?<![\d,.])(?<!\d[ '])000s?": 1e3,
    r"m|mn|mio|millions?|x? ?1(?:[ ,.']?000){2}(?![ ,.']?\d)": 1e6,
    r"lakhs?": 1e5,
}
_CURRENCY = re.compile(
    r"(?i)(?:\bus)?[€$£¥₹]|(?:(?<=\b[km])|(?<![a-z]))(?:euros?|eur|usd|gbp|chf|cad|aud|jpy|cny|inr"
    r"|brl|sek|nok|dkk|pln|dollars?|kr|zł)(?![a-z])"
)
_DATA = _word(
    r"(?P<prefix>kilo|mega|giga|tera|peta|[kmgtp]i?)?[ -]?"
    r"(?P<base>bits?|bytes?|octets?|(?(prefix)b|b(?=ps|/s))|(?-i:(?<=[kKMGT])o))"
    r"(?:(?: ?/ ?| ?per ?|p|[ ·-])(?P<time>s|sec|seconds?|min|minute|h|hr|hour|d|day))?"
)
PER_USER = re.compile(r"(?i)(\b(per|par|pro|por)[ _]|/ ?)(user|subscriber|ue|utilisateur|utente)\b")
_SCALE = r"(?<![\d.:])(?:10+|0[.,]0*1|1e-?\d|10\^-?\d)(?![\d:])"
_OF_POSITIONS = (
    r"in|is|decimal|dec|zone|grid|local|positive|negative|[nsewo]|north|south|east|west|ns|ew"
    r"|(?-i:[A-Z]{3,})|[a-z]+(?= ?-?\d)"  # the last two are the names of projections
)


def _megabits_a_second(match: re.Match[str]) -> float:
    """Return a unit's worth in Mb/s. A volume counts as that of one second."""
    prefix, base, time = (part or "" for part in match.groups())
    is_bytes = base[:2].lower() in ("by", "oc", "o") or base == "B"
    if match[0].upper().endswith("BPS") and not match[0].endswith("Bps"):
        is_bytes = False
    elif len(base) == 1 and (time.isupper() or (match[0].islower() and time[:1] != "s")):
        return math.nan  # all in one case, so bits and bytes look the same
    size = (1024 if prefix[1:].lower() == "i" else 1000) ** " kmgtp".index(prefix[:1].lower())
    return size * (8 if is_bytes else 1) / 1e6 / (_seconds(match) or 1)


def _seconds(match: re.Match[str]) -> int:
    return {"": 0, "s": 1, "m": 60, "h": 3600, "d": 86400}[(match["time"] or "")[:1].lower()]


def period_of(text: str) -> int | None:
    """Return the seconds in a unit of traffic: 3600 for GB/h, 0 for GB, and None for no unit."""
    match = _DATA.search(_spaced(text))
    return _seconds(match) if match else None


LENGTH = _tabled(_METRES, "px|pixels?|inch(?:es)?|[dm]m|nmi|nautical", _OF_POSITIONS)
ANGLE = _tabled(_DEGREES, r"mas|mrad|semicircles?|arc ?sec\w*|micro ?deg\w*", _OF_POSITIONS)
MONEY = _tabled(
    _MULTIPLES,
    rf"(?:\w*/|per) ?(?:a|y|yr|year|annum|an|anno|jahr|mo|month|day)|%|{_SCALE}k?|bn|mln|cents?",
    r"in|net|total|(?-i:[A-Z]{3})",
)
DATA = Kind(
    _DATA,
    _megabits_a_second,
    _word(r"m?erl|erlangs?|percent|%|prbs?|k?pps|packets|calls|week|month|year"),
    _word(r"in|total|nominal|average|avg|mean|peak|max|busy hour|dl|downlink|\dg|h|t|slot|[ap]m"),
)
# In a cell, nothing says of which time a volume is.
RATE = DATA._replace(worth=lambda m: _megabits_a_second(m) if 0 < _seconds(m) < 86400 else math.nan)


def without_accents(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))


def _spaced(text: str, kind: Kind = DATA) -> str:
    """Return a header without a currency, and with the words of such as trafficKbps apart."""
    text = PER_USER.sub(" ", without_accents(text).replace("_", " ").replace("’", "'"))
    text = re.sub(r"(?i)^([xy]|cost|traffic|demand)(?=km$|ft$|[km](eur|usd)|[kmg]b)", r"\1 ", text)
    text = re.sub(r"(?:(?<=[a-z]{4})|(?<=^[xy])|(?<=^lat|^lon|^lng))(?=[A-Z])", " ", text)
    if kind is MONEY:
        text = _CURRENCY.sub(" ", re.sub(r"(?i)\bt(?=€|eur\b|chf\b)", "k", text))  # as in TEUR
    return text


def without_unit(header: str, kind: Kind) -> str:
    rest = kind.pattern.sub(" ", _spaced(header, kind))
    return re.sub(r"(?i)\b(in|decimal|wgs ?84)\b", " ", rest)


def in_header(header: str, kind: Kind) -> float | None:
    """Return the worth of the header's unit in metres, degrees, money or Mb/s, or None."""
    text = _spaced(header, kind)
    worths = {kind.worth(match) for match in kind.pattern.finditer(text)}
    rest = kind.pattern.sub(" ", text)
    remarks = kind.harmless.sub(" ", " ".join(re.findall(r"[(\[{]([^)\]}]*)", rest)))
    is_unclear = len(worths) > 1 or any(map(math.isnan, worths))
    if is_unclear or kind.foreign.search(rest) or re.search(rf"[^\W\d]|{_SCALE}", remarks):
        raise UnknownUnit(header)
    return worths.pop() if worths else None


@lru_cache(maxsize=1000)
def alone(text: str, kind: Kind) -> float | None:
    """Return the worth of a text that is a unit and nothing else. A plain currency has none."""
    if kind.pattern.sub("", _spaced(text, kind)).strip():
        raise UnknownUnit(text)
    return in_header(text, kind)


def is_unit(text: str) -> bool:
    """Return whether the text names a unit, be it one that can be converted or not."""
    patterns = (p for kind in (LENGTH, ANGLE, MONEY, DATA) for p in (kind.pattern, kind.foreign))
    return text.startswith("°") or any(p.search(text) for p in (_CURRENCY, *patterns))
