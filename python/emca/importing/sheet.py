"""A table of cells, each row with its place in the file, and the limits on its size."""

import re
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, SupportsIndex

from emca.errors import InputError, listed

FILE_BYTES = 100_000_000
LIMITS = {"rows": 1_000_000, "columns": 20_000, "cells": 50_000_000, "levels of nesting": 100}
TITLE_ROWS = 50
GEOMETRY = "geometry x", "geometry y"
INDEX = "array row"  # counted from 0
BLANK = re.compile(r"(?i)|[-–—]+|nil|null|none|nan|n/?a|n\.a\.|/0|#n/a|#[a-z/0]+[!?]")

Row = tuple[int, Sequence[Any]]
Choose = Callable[[list[str], str], str]  # one of the layers' names, for this source


@dataclass(frozen=True)
class Sheet:
    source: str
    header: list[str]
    rows: list[Row]
    unit: str = "line"  # what the rows' numbers count
    separator: str | None = None
    crs: str | None = None  # as the file states it, and not yet trusted
    header_number: int | None = None  # if the header was one of the rows
    polygons: Sequence[Any] = ()  # of all its features
    merged: Container[tuple[int, int]] = ()  # (row number, column) of a merged cell's copies

    @property
    def has_header(self) -> bool:
        """Whether the header is the file's own, and was not made up."""
        return not (self.rows and self.rows[0][0] == self.header_number)

    def cells(self, column: int, rows: Iterable[int] | None = None) -> list[Any]:
        chosen = self.rows if rows is None else map(self.rows.__getitem__, rows)
        return [cells[column] if column < len(cells) else None for _, cells in chosen]

    def texts(self, column: int, rows: Iterable[int] | None = None) -> list[str]:
        return list(map(text_of, self.cells(column, rows)))

    def error(self, cause: str, row: SupportsIndex) -> InputError:
        number = self.rows[row][0]
        if self.unit == "line":
            return InputError(cause, self.source, number)
        return InputError(f"{self.unit} {number}: {cause}", self.source)

    def naming(self, rows: Iterable[int]) -> str:
        """Return the rows' places in the file, as in "lines 4, 7 and 20 more"."""
        numbers = list(dict.fromkeys(str(self.rows[row][0]) for row in rows))
        return listed(self.unit, numbers, range(len(numbers)), 10)

    def quoting(self, columns: Iterable[int]) -> str:
        names = [repr(self.header[column][:60]) for column in columns]
        return ", ".join(names if len(names) <= 20 else [*names[:3], "...", names[-1]])


def text_of(cell: Any) -> str:
    if type(cell) is str and "\r" not in cell:
        return cell.strip()
    if cell is None or (isinstance(cell, float) and cell != cell):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).replace("\r\n", "\n").replace("\r", "\n").strip()


def require_few(what: str, count: int, source: str) -> None:
    if count > LIMITS[what]:
        raise InputError(f"too many {what}: the limit is {LIMITS[what]:,}", source)


def body(rows: Iterable[Row], columns: int, source: str) -> list[Row]:
    """Return the rows that are not blank."""
    require_few("columns", columns, source)
    most = min(LIMITS["rows"], LIMITS["cells"] // max(1, columns))
    filled = list(islice((row for row in rows if any(map(text_of, row[1]))), most + 1))
    require_few("rows", len(filled), source)
    require_few("cells", len(filled) * columns, source)
    return filled
