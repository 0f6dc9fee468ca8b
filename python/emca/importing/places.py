"""A sheet's rows as places, each with an id, a position and perhaps amounts."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from emca.errors import InputError
from emca.importing import numbers
from emca.importing.columns import Columns, find_columns, is_header
from emca.importing.sheets import Sheet, read_sheet, text_of
from emca.problem.reach import Floats, Ints, Mask

log = logging.getLogger("emca")
# No network spans more degrees than this, or fewer metres.
_DEGREES_OR_METRES = 5
_TOTALS = ("total", "totals", "totale", "grand total", "sum", "summe", "gesamt")


@dataclass(frozen=True)
class Reading:
    """The options that settle what a file leaves open."""

    encoding: str | None = None
    decimal: str | None = None
    units: str | None = None


@dataclass(frozen=True)
class Places:
    sheet: Sheet
    numbers: Ints  # of the lines, rows or features
    ids: tuple[str, ...]
    xy: Floats  # (east, north)
    in_degrees: bool
    amounts: Floats  # a column for each amount given; NaN where a cell is blank

    def named(self, chosen: Mask) -> str:
        return self.sheet.naming(self.numbers[chosen].tolist())

    def without(self, dropped: Mask, reason: str) -> "Places":
        """No row is dropped in silence."""
        if dropped.all():
            raise InputError(
                f"nothing is left: {reason} ({self.named(dropped)})", self.sheet.source
            )
        if dropped.any():
            log.warning(f"{self.sheet.source}: left out {self.named(dropped)}: {reason}")
        kept = np.flatnonzero(~dropped)
        return replace(
            self,
            numbers=self.numbers[kept],
            ids=tuple(self.ids[n] for n in kept),
            xy=self.xy[kept],
            amounts=self.amounts[kept],
        )


def read_places(
    given: Any, what: str, columns: Mapping[str, str], reading: Reading, swap_axes: bool
) -> Places:
    """`what` is "sites" or "traffic"; `given` is a file or a DataFrame."""
    sheet = read_sheet(
        given, f"the {what} table", partial(is_header, given=columns), reading.encoding
    )
    amount = "cost" if what == "sites" else "demand"
    found = find_columns(sheet.header, columns, amount, sheet.source, f"--{what}-column")
    if not sheet.rows:
        raise InputError("there are no rows under the header", sheet.source)

    def cells(column: int) -> list[Any]:
        return [row[column] if column < len(row) else None for _, row in sheet.rows]

    axes = [cells(column) for column in found.position]
    if len(axes) == 1:
        axes = list(
            map(list, zip(*(numbers.pair(cell, found.east_first) for cell in axes[0]), strict=True))
        )
    amounts = [cells(column) for column in found.amounts]
    mark = reading.decimal or numbers.decimal_mark(
        cell for column in axes + amounts for cell in column
    )
    if mark is None and sheet.separator in (",", None):
        mark = (
            "." if not any("," in text_of(c) for column in axes + amounts for c in column) else None
        )

    xy = np.array([[numbers.angle(cell) for cell in axis] for axis in axes]).T
    in_degrees = _in_degrees(xy, found, sheet, reading.units)
    if not in_degrees:
        xy = np.array([_numbers(sheet, axis, mark) for axis in axes]).T
    unplaced = np.any(np.isnan(xy), axis=1)
    amounts = [
        [None if skip else c for c, skip in zip(column, unplaced, strict=True)]
        for column in amounts
    ]
    values = np.array([_amounts(sheet, column, mark, amount) for column in amounts])
    # Only the last row: elsewhere, Total may well be a site's name.
    is_total = np.zeros(len(xy), dtype=bool)
    is_total[-1] = (
        next(filter(None, map(text_of, sheet.rows[-1][1]))).lower().rstrip(":") in _TOTALS
    )
    places = Places(
        sheet,
        np.array([number for number, _ in sheet.rows]),
        _ids(sheet, None if found.id is None else cells(found.id)),
        xy[:, ::-1] if swap_axes else xy,
        in_degrees,
        values.reshape(len(amounts), len(xy)).T,
    )
    log.info(_describe(sheet, found, in_degrees, amount, swap_axes))
    return places.without(unplaced, "no position").without(is_total[~unplaced], "a row of totals")


def _in_degrees(xy: Floats, found: Columns, sheet: Sheet, units: str | None) -> bool:
    known = xy[~np.isnan(xy).any(axis=1)]
    if found.in_degrees and not units:
        return True
    if units or sheet.crs or not len(known):
        return units == "degrees"
    middle = np.median(known, axis=0)
    if abs(middle).max() > 180:
        return False
    spread = np.median(abs(known - middle), axis=0).max()
    if spread > _DEGREES_OR_METRES and abs(known).max() <= 180:
        cause = "the positions could be degrees or metres; say which with --units"
        raise InputError(cause, sheet.source)
    return bool(spread <= _DEGREES_OR_METRES)


def _numbers(sheet: Sheet, cells: list[Any], mark: str | None) -> list[float]:
    values = []
    for (line, _), cell in zip(sheet.rows, cells, strict=True):
        try:
            values.append(numbers.number(cell, mark))
        except numbers.Ambiguous:
            cause = f"{cell!r} could hold a decimal or a thousands mark; settle it with --decimal"
            raise sheet.error(cause, line) from None
    return values


def _amounts(sheet: Sheet, cells: list[Any], mark: str | None, what: str) -> list[float]:
    values = _numbers(sheet, cells, mark)
    for (line, _), cell, value in zip(sheet.rows, cells, values, strict=True):
        if value < 0 or value > 1e12 or (math.isnan(value) and text_of(cell)):
            raise sheet.error(
                f"the {what} must be a number from 0 to 1e12, not {text_of(cell)!r}", line
            )
    return values


def _ids(sheet: Sheet, cells: list[Any] | None) -> tuple[str, ...]:
    """Rows with no id are counted from 1; a repeated id gets a number after it."""
    given = [text_of(cell) for cell in cells or [None] * len(sheet.rows)]
    reserved, copies = set(given), dict.fromkeys(given, 0)
    ids, renamed = [], []
    for position, ((line, _), text) in enumerate(zip(sheet.rows, given, strict=True), 1):
        copies[text] += 1
        name = text
        if not text or copies[text] > 1:
            name = f"{text} ({copies[text]})" if text else str(position)
            while name in reserved:
                name += "+"
            reserved.add(name)
            renamed.append(line)
        ids.append(name)
    if cells and renamed:
        log.warning(f"{sheet.source}: {sheet.naming(renamed)}: a blank or repeated id, so numbered")
    return tuple(ids)


def _describe(sheet: Sheet, found: Columns, in_degrees: bool, amount: str, swapped: bool) -> str:
    axes = ("longitude", "latitude") if in_degrees else ("x", "y")
    axes = axes[::-1] if swapped else axes
    names = [repr(sheet.header[column]) for column in found.position]
    if len(names) == 1:
        roles = [f"{' and '.join(axes if found.east_first else axes[::-1])} from {names[0]}"]
    else:
        roles = [f"{axis} from {name}" for axis, name in zip(axes, names, strict=True)]
    roles[-1] += f", in {'degrees' if in_degrees else 'metres'}"
    roles.append(
        "ids counted from 1" if found.id is None else f"id from {sheet.header[found.id]!r}"
    )
    if found.amounts:
        roles.append(f"{amount} from {', '.join(repr(sheet.header[n]) for n in found.amounts)}")
    return f"{sheet.source}: {len(sheet.rows):,} rows; {'; '.join(roles)}"
