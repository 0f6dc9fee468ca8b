"""Costs and traffic as people write them: either decimal mark, grouped digits, any unit."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from emca.errors import InputError
from emca.importing import units
from emca.importing.sheet import BLANK, Sheet, text_of
from emca.importing.table import InputTable
from emca.problem.arrays import Floats, Ints

PLAIN = str.maketrans("−–－．，０１２３４５６７８９", "---.,0123456789")
_ONES = str.maketrans("23456789", "1" * 8)
_GROUPING = re.compile(r"[\s'’]")
_SIMPLE = re.compile(r"-?[0-9]{1,15}(\.[0-9]+)?")
_WITH_UNIT = re.compile(r"([^\d.,+-]*)([-+]?[\d.,\s'’]*(?:[eE][-+]?\d+)?)(.*)", re.DOTALL)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN = {
    mark: re.compile(
        rf"[-+]?(?=\{mark}?\d)(\d*|\d{{1,3}}(\{other}\d{{2,3}})*\{other}\d{{3}})(\{mark}\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_ADVICE = {
    "cost": "such as --cost-unit EUR or --cost-unit kEUR, for a cost that is paid once",
    "demand": "such as --demand-unit Mb/s, or --demand-unit GB for the volume of each row's time",
}


def _parts(cell: Any) -> tuple[str, str]:
    """Return a cell's digits, and what stands around them."""
    match = _WITH_UNIT.fullmatch(text_of(cell).translate(PLAIN))
    assert match is not None  # every group may be empty
    return _GROUPING.sub("", match[2]), f"{match[1]} {match[3]}".strip()


def decimal_mark(table: InputTable, columns: Iterable[int]) -> str | None:
    """Return the decimal mark on which the cells that can be read only one way agree."""
    if table.options.decimal:
        return table.options.decimal
    sheet = table.sheet
    # Which digits they are makes no difference, so a long column has only a few forms.
    joined = "\n".join(cell for n in columns for cell in sheet.cells(n) if isinstance(cell, str))
    forms = set(joined.translate(_ONES).split("\n"))
    marks: set[str] = set()
    for text, _ in map(_parts, forms):
        fitting = [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text)]
        marks.update(fitting if len(fitting) == 1 and not _EITHER_WAY.fullmatch(text) else ())
    if len(marks) == 1:
        return marks.pop()
    return "." if sheet.separator in (",", None) and "," not in joined else None


def quantity(cell: Any, mark: str | None, kind: units.Kind) -> tuple[float, float]:
    """Return the number, and the worth of the cell's unit. Each is NaN if there is none."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell) if abs(cell) < 1e300 else math.nan, math.nan
    if mark == "." and isinstance(cell, str) and _SIMPLE.fullmatch(cell):
        return float(cell), math.nan
    text, unit = _parts(cell)
    try:
        worth = units.alone(unit, kind) or math.nan
    except units.UnknownUnit:
        return math.nan, math.nan
    for decimal, grouping in (",.", ".,") if mark == "," else (".,", ",."):
        if _WRITTEN[decimal].fullmatch(text):
            value = float(text.replace(grouping, "").replace(",", "."))
            return value if math.isfinite(value) else math.nan, worth
    return math.nan, math.nan


def quantities(
    sheet: Sheet, cells: list[Any], mark: str | None, kind: units.Kind, usual: Floats | float
) -> Floats:
    """Return each row's cell as a number, times its own unit or else the usual one."""
    for row, cell in enumerate(cells if mark is None else ()):
        if isinstance(cell, str) and _EITHER_WAY.fullmatch(_parts(cell)[0]):
            cause = f"{cell!r} could hold a decimal or a thousands mark"
            raise sheet.error(f"{cause}; add --decimal . or --decimal ,", row)
    number, worth = np.fromiter((quantity(cell, mark, kind) for cell in cells), "2f8").T
    return number * np.where(np.isnan(worth), usual, worth)


def amounts(table: InputTable, role: str, at: list[int], rows: Ints, mark: str | None) -> Floats:
    """Return the "cost" or "demand" in the columns `at` by [row, column], with NaN for a blank."""
    sheet = table.sheet
    values = np.empty((len(rows), len(at)))
    kind = units.MONEY if role == "cost" else units.RATE
    for column, found, worth in zip(at, values.T, _worths(table, role, at), strict=True):
        found[:] = quantities(sheet, sheet.cells(column), mark, kind, worth)[rows]
        for row in rows[~((found >= 0) & (found <= 1e15))]:
            if not BLANK.fullmatch(text := sheet.texts(column, [row])[0]):
                raise sheet.error(f"the {role} must be a number from 0, not {text[:60]!r}", row)
        if role == "demand" and sheet.merged:  # traffic in a merged cell counts once
            found[[(sheet.rows[row][0], column) in sheet.merged for row in rows]] = 0
    return values


def _worths(table: InputTable, role: str, columns: list[int]) -> list[Floats | float]:
    """Return what a plain number is worth in each column: by the option, its row or its header."""
    sheet = table.sheet
    option = table.options.cost_unit if role == "cost" else table.options.demand_unit
    kind = units.MONEY if role == "cost" else units.DATA
    try:
        if option is not None:
            return [units.alone(option, kind) or 1.0] * len(columns)
        stated = [units.in_header(sheet.header[n], kind) for n in columns]
        # A unit that is written once holds for the columns beside it too.
        distinct = set(filter(None, stated))
        shared = distinct.pop() if len(distinct) == 1 else 1.0
        if not columns or (unit_column := table.one("unit")) is None:
            return [worth or shared for worth in stated]
        kind = units.MONEY if role == "cost" else units.RATE
        by_row = np.array([units.alone(text, kind) or 0.0 for text in sheet.texts(unit_column)])
        return [np.where(by_row > 0, by_row, worth or shared) for worth in stated]
    except units.UnknownUnit as text:
        cause = f"{str(text)[:80]!r} names no unit of {role} that can be converted"
        raise InputError(f"{cause}; name the unit, {_ADVICE[role]}", sheet.source) from None
