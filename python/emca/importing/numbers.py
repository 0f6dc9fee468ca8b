"""Numbers as people write them: either decimal mark, grouped digits, units, degrees and minutes."""

import math
import re
from collections.abc import Iterable
from typing import Any

from emca.importing.sheets import text_of

_PLAIN = str.maketrans("−－．，０１２３４５６７８９", "--.,0123456789")
_DECORATION = re.compile(r"(?i)[\s'’€$£]|eur\b|mb/s|mbps|(?<=[\d ])m$")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN = {
    mark: re.compile(
        rf"[-+]?(?=\{mark}?\d)(\d*|\d{{1,3}}(\{other}\d{{2,3}})*\{other}\d{{3}})(\{mark}\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_PART = r"(\d+(?:[.,]\d+)?)\s*"
_ANGLE = re.compile(
    rf"""([NSEW]?)\s*([-+]?){_PART}[°º]?\s*(?:{_PART}['′’]\s*)?(?:{_PART}["″”]\s*)?([NSEW]?)"""
)
_PAIRS = (r"\s*;\s*", r"\s*,\s+", r"\s*,\s*", r"\s+", r"\s*/\s*")


class Ambiguous(ValueError):
    """1,234 or 1.234, with nothing to tell a decimal mark from a thousands one."""


def _bare(cell: Any) -> str:
    return _DECORATION.sub("", text_of(cell).translate(_PLAIN))


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """The mark that the cells which can be read only one way agree on."""
    marks: set[str] = set()
    for text in (_bare(cell) for cell in cells if isinstance(cell, str)):
        fitting = [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text)]
        marks.update(fitting if len(fitting) == 1 and not _EITHER_WAY.fullmatch(text) else ())
    return marks.pop() if len(marks) == 1 else None


def number(cell: Any, mark: str | None) -> float:
    """NaN if the cell holds no number."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell) if abs(cell) < 1e300 else math.nan
    text = _bare(cell)
    if mark is None and _EITHER_WAY.fullmatch(text):
        raise Ambiguous(text)
    for decimal in (",", ".") if mark == "," else (".", ","):
        if _WRITTEN[decimal].fullmatch(text):
            value = float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
            return value if math.isfinite(value) else math.nan
    return math.nan


def angle(cell: Any) -> float:
    """Degrees never reach a thousand, so a lone mark is always the decimal one."""
    match = _ANGLE.fullmatch(cell.strip().translate(_PLAIN)) if isinstance(cell, str) else None
    if match is None:
        return number(cell, ".")
    before, sign, *parts, after = match.groups("")
    degrees = sum(float(part.replace(",", ".") or 0) / 60**n for n, part in enumerate(parts))
    return -degrees if sign == "-" or before + after in ("S", "W") else degrees


def pair(cell: Any, east_first: bool) -> tuple[str, str]:
    """(east, north) from one cell; well-known text and GeoJSON always put east first."""
    text = text_of(cell)
    if inner := re.search(r"(?i)point\s*z?\s*\(([^()]*)\)|coordinates\W+\[([^\[\]]*)\]", text):
        east, north, *_ = (inner[1] or inner[2] or "").replace(",", " ").split() + ["", ""]
        return east, north
    for separator in _PAIRS:
        if len(parts := re.split(separator, text.strip("()[] "))) == 2:
            return (parts[0], parts[1]) if east_first else (parts[1], parts[0])
    return "", ""
