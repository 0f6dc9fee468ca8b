"""The text form of .sol, the file in which a solver answers AMPL."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from emca.errors import InputError
from emca.problem.arrays import Floats

_KIND_BITS = 3
_HAS_BOUND_TOLERANCE = 3  # as the second option, it announces one more number
Value = TypeVar("Value")


class SolSuffix(NamedTuple):
    name: str
    kind: int  # variables, constraints, objectives or the problem, from 0
    values: dict[int, float | str]  # zeros may be left out


class SolFile(NamedTuple):
    message: str
    code: int
    values: Floats | None  # None if the solver gave none
    duals: Floats | None
    suffixes: list[SolSuffix]


def parse_sol(text: str, source: str, rows: int, columns: int) -> SolFile:
    """Return the answer to a problem of this size. Any other text raises InputError."""
    lines = _Lines(text, source)
    message = list(iter(lambda: lines.next(str.rstrip), "Options"))
    options = [lines.next(int) for _ in range(lines.next(int))]
    their_rows, dual_count, their_columns, value_count = (lines.next(int) for _ in range(4))
    # A driver that refuses its options answers before it has read the problem.
    is_ours = (their_rows, their_columns) in ((rows, columns), (0, 0))
    if not is_ours or dual_count not in (0, rows) or value_count not in (0, columns):
        sizes = f"{their_rows} rows and {their_columns} columns, and not {rows} and {columns}"
        counts = (
            f"{dual_count} duals and {value_count} values for {rows} rows and {columns} columns"
        )
        raise InputError(f"it answers another problem, with {counts if is_ours else sizes}", source)
    if options[1:2] == [_HAS_BOUND_TOLERANCE]:
        lines.next(float)
    duals = np.array([lines.next(float) for _ in range(dual_count)])
    values = np.array([lines.next(float) for _ in range(value_count)])
    code = lines.next(_result_code)
    suffixes = list(_suffixes(lines, (columns, rows, 1, 1)))
    return SolFile(
        "\n".join(message).replace("\b", "").strip(),
        code,
        values if value_count == columns else None,
        duals if dual_count else None,
        suffixes,
    )


class _Lines:
    def __init__(self, text: str, source: str) -> None:
        *self._lines, self._unfinished = text.split("\n")
        self._source = source
        self._read = 0

    @property
    def has_more(self) -> bool:
        return bool(self._unfinished) or any(map(str.strip, self._lines[self._read :][:2]))

    def next(self, convert: Callable[[str], Value]) -> Value:
        if self._read == len(self._lines):
            raise InputError("it is cut short", self._source, self._read + 1)
        self._read += 1
        try:
            return convert(self._lines[self._read - 1])
        except ValueError:
            cause = "this line is not what a .sol file has there"
            raise InputError(cause, self._source, self._read) from None


def _result_code(line: str) -> int:
    word, _, code = line.split()
    if word != "objno":
        raise ValueError
    return int(code)


def _suffixes(lines: _Lines, sizes: tuple[int, ...]) -> Iterator[SolSuffix]:
    def heading(line: str) -> tuple[int, int, int]:
        _, kind, count, _, _, table_lines = line.split()
        return int(kind) & _KIND_BITS, int(count), int(table_lines)

    def entry(line: str) -> tuple[int, float]:
        number, value = line.split()
        if not 0 <= int(number) < sizes[kind]:
            raise ValueError
        return int(number), float(value)

    while lines.has_more:
        kind, count, table_lines = lines.next(heading)
        name = lines.next(str.strip)
        table = [lines.next(str.split) for _ in range(table_lines)]
        words = {row[0]: row[1] for row in table if len(row) > 1}
        values = dict.fromkeys(range(sizes[kind]), 0.0) if words else {}
        values.update(lines.next(entry) for _ in range(count))
        yield SolSuffix(name, kind, {n: words.get(f"{v:g}", v) for n, v in values.items()})
