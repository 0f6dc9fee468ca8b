"""CSV, with any of the usual separators."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from emca.errors import InputError
from emca.importing.headers import Header, find_header
from emca.importing.sheet import LIMITS, TITLE_ROWS, Row, Sheet, body, require_few, text_of

_SEPARATORS = ",;\t| "
_DECIMAL = re.compile(r"\d[.,]\d{3}")
_END = "\uffff"
_TOP_CHARACTERS = 1_000_000


def read_delimited(text: str, source: str, named: list[str]) -> Sheet:
    readings = [_reading(text, separator, named, source) for separator in _SEPARATORS]
    _, separator, (first, header, _) = max(readings, key=lambda reading: reading[0])
    if not header:
        raise InputError("the file is empty", source)
    lines = text.count("\n") or text.count("\r")
    if lines > LIMITS["rows"]:  # counted first, since parsing is slow
        require_few("rows", lines // 2, source)  # some files have a blank line after each
        require_few("rows", sum(1 for _ in re.finditer(r"\w[^\r\n]*", text)) - first, source)
    require_few("cells", text.count(separator), source)
    rows = body((r for r in _rows(text, separator, source) if r[0] > first), len(header), source)
    for number, cells in rows:
        if len(cells) > len(header) and any(map(text_of, cells[len(header) :])):
            cause = f"{len(cells)} cells under {len(header)} headers; is a quote missing?"
            raise InputError(cause, source, number)
    # Files that were joined together repeat their header.
    rows = [r for r in rows if text_of(r[1][0]) != header[0] or list(map(text_of, r[1])) != header]
    return Sheet(source, header, rows, separator=separator, header_number=first)


def _reading(text: str, separator: str, named: list[str], source: str) -> tuple[Any, str, Header]:
    """Return how likely this separator is, and the header that it gives."""
    top: list[Row] = []
    with suppress(InputError):  # told later, if the separator is the right one
        top.extend(islice(_rows(text[:_TOP_CHARACTERS], separator, source), TITLE_ROWS))
    header = find_header(top, named, source)
    widths = [len(cells) for number, cells in top if number > header.number and any(cells)]
    is_even = 2 * widths.count(len(header.texts)) >= len(widths)
    merit: tuple[int, ...] = header.known if is_even else 0, header.known, is_even
    merit += len(header.texts) > 1, separator != " ", len(header.texts)
    return merit, separator, header


def _rows(text: str, separator: str, source: str) -> Iterator[Row]:
    # An open quote would swallow the rest of the file, and this mark with it.
    lines = list(io.StringIO(f"{text}\n{_END}", newline=""))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise csv.Error("a quote is never closed")
            if reader.line_num > first:
                _require_one_record(lines[first - 1 : reader.line_num], separator, len(cells))
            yield first, cells
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"not valid CSV: {error}", source, first) from None


def _require_one_record(lines: list[str], separator: str, width: int) -> None:
    """Raise csv.Error if these lines are not one record.

    A cell may have line breaks. But a stray quote also runs on, as far as the next quote.
    """
    cause = "a quote is not closed on this line, and takes in the rows that follow"
    try:
        next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise csv.Error(cause) from None
    rows = (line for line in lines if line.count(separator) >= width - 1)
    if sum(len(_DECIMAL.findall(row)) > 1 for row in rows) > 1:
        raise csv.Error(cause)
