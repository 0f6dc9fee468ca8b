"""The layouts of `display` (AMPL book, 12.1 and 12.2): lists, two-way tables and slices."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, zip_longest
from typing import Any, NamedTuple

from emca.formats.ampl_data import Key, Member
from emca.modelling.evaluation.text import Numbers, as_data
from emca.modelling.state.members import Members, display_order
from emca.modelling.state.model import Model

_WHOLE_PART = re.compile(r"-?\d+(?=\.\d*$|$|[.e].*\d$)|(?=\.$)")


class Column(NamedTuple):
    label: str
    cells: dict[Key, Member]
    orders: Sequence[Members | None]  # for each subscript, its ordered set
    is_set: bool = False


def _aligned(texts: Sequence[str]) -> list[str]:
    """Return the texts padded so that numbers line up on their points, and strings on the left."""
    heads = [found.end() if (found := _WHOLE_PART.match(text)) else None for text in texts]
    point = max((head for head in heads if head is not None), default=0)
    padded = [
        text if head is None else " " * (point - max(head, 1)) + text
        for text, head in zip(texts, heads, strict=True)
    ]
    return _left(padded)


def _left(texts: Sequence[str]) -> list[str]:
    width = max(map(len, texts), default=0)
    return [text.ljust(width) for text in texts]


def _labels(keys: Sequence[Key]) -> list[str]:
    columns = [_left(list(map(as_data, labels))) for labels in zip(*keys, strict=True)]
    return list(map(" ".join, zip(*columns, strict=True)))


def _lines(lines: Sequence[str]) -> str:
    return "".join(f"{line.rstrip()}\n" for line in lines)


class TableFormat:
    def __init__(self, model: Model) -> None:
        self._numbers = Numbers(model, "display")
        self._option = lambda name: model.number(name) or 0
        self._width = self._option("display_width") or math.inf
        self._gutter = " " * int(min(max(1, self._option("gutter_width")), 100))

    def text(self, group: list[Column]) -> str:
        """Return the text of a set, or of columns that have the same number of subscripts."""
        first = group[0]
        if first.is_set:
            return self._set(first)
        if not first.orders:
            scalars = [(c.label, value) for c in group for value in c.cells.values()]
            return "".join(f"{name} = {self._numbers.text(v)}\n" for name, v in scalars) + "\n"
        if not (keys := sorted_keys(group)):
            return "".join(f"{column.label}; #empty\n\n" for column in group)
        ranks = [_ranking(order) for order in first.orders]
        if self._option("omit_zero_rows"):
            keys = [key for key in keys if not self._are_zero([c.cells.get(key) for c in group])]
        if len(group) > 1:
            return self._side_by_side(group, keys)
        if len(ranks) > 1 and len(keys) > self._option("display_1col"):
            return self._slices(first, ranks)
        return self._list(first, keys)

    def _are_zero(self, values: Sequence[Member | None]) -> bool:
        return all(
            v is None or (not isinstance(v, str) and not self._numbers.rounded(v)) for v in values
        )

    def _cells(self, values: Sequence[Member | None]) -> list[str]:
        return _aligned(["." if value is None else self._numbers.text(value) for value in values])

    def _packed(self, cells: Sequence[str]) -> list[str]:
        """Return the cells as lines with as many columns as fit, filled downwards."""
        cells = _left(cells)
        gap = len(self._gutter)
        across = max(1, int(min(len(cells), (self._width + gap) / (len(cells[0]) + gap))))
        down = math.ceil(len(cells) / across)
        return [self._gutter.join(cells[row::down]) for row in range(down)]

    def _set(self, column: Column) -> str:
        words = [
            ",".join(map(as_data, key)).join("()" if key[1:] else ("", "")) for key in column.cells
        ]
        head = f"set {column.label} :="
        if not words:
            return f"{head} ; # empty\n\n"
        if len(words) <= self._option("display_set_1col"):
            return "\n".join([head, *words]) + ";\n\n"
        if len(line := " ".join([head, *words])) < self._width:
            return f"{line};\n\n"
        return _lines([head, *self._packed(words)]).rstrip() + ";\n\n"

    def _list(self, column: Column, keys: list[Key]) -> str:
        values = self._cells([column.cells[key] for key in keys])
        labels = _labels(keys)
        if len(column.orders) > 1:
            lines = map(self._gutter.join, zip(labels, values, strict=True))
            return _lines([f"{column.label} :=", *lines, ";", ""])
        is_long = len(keys) > self._option("display_1col")
        rows = [
            f"{label.rstrip().rjust(len(label))}{' ' if is_long else '  '}{value}"
            for label, value in zip(labels, values, strict=True)
        ]
        return _lines(
            [f"{column.label} [*] :=", *(self._packed(rows) if is_long and rows else rows), ";", ""]
        )

    def _side_by_side(self, group: list[Column], keys: list[Key]) -> str:
        columns = [(c.label, self._cells([c.cells.get(key) for key in keys])) for c in group]
        return self._table(_labels(keys), columns, math.inf) + ";\n\n"

    def _slices(self, column: Column, ranks: list[Callable[[Member], Any]]) -> str:
        """Return a column as a series of two-way tables.

        The two subscripts that give the fewest tables run down and across.
        """
        size = len(ranks)
        cells = column.cells

        def template(key: Key, pair: tuple[int, ...]) -> Key:
            return tuple([label for place, label in enumerate(key) if place not in pair])

        pairs = reversed(list(combinations(range(size), 2)))
        pair = min(pairs, key=lambda pair: len({template(key, pair) for key in cells}))
        slices: dict[Key, dict[Key, Member]] = {}
        others = [place for place in range(size) if place not in pair]
        for key in sorted(cells, key=lambda key: [ranks[place](key[place]) for place in others]):
            slices.setdefault(template(key, pair), {})[key[pair[0]], key[pair[1]]] = cells[key]
        tables = []
        for fixed, table in slices.items():
            labels = iter(map(as_data, fixed))
            head = ",".join("*" if place in pair else next(labels) for place in range(size))
            if body := self._two_way(table, [ranks[place] for place in pair]):
                tables.append(f" [{head}]{body}")
        return column.label + "\n".join(tables) + ";\n\n"

    def _two_way(self, cells: dict[Key, Member], ranks: list[Callable[[Member], Any]]) -> str:
        labels = [sorted({key[n] for key in cells}, key=ranks[n]) for n in (0, 1)]
        down, across = labels
        is_transposed = len(down) - len(across) < self._option("display_transpose")
        if is_transposed:
            across, down = labels
            cells = {key[::-1]: v for key, v in cells.items()}
        if self._option("omit_zero_rows"):
            down = [r for r in down if not self._are_zero([cells.get((r, c)) for c in across])]
        if self._option("omit_zero_cols"):
            across = [c for c in across if not self._are_zero([cells.get((r, c)) for r in down])]
        if not down or not across:
            return ""
        columns = [(as_data(c), self._cells([cells.get((r, c)) for r in down])) for c in across]
        most = self._option("display_max_2d_cols") or math.inf
        table = self._table(_labels([(r,) for r in down]), columns, most)
        return f" (tr)\n{table}" if is_transposed else f"\n{table}"

    def _table(self, labels: list[str], columns: list[tuple[str, list[str]]], most: float) -> str:
        """Return the text of a table, cut into several if it is too wide.

        Long headings are abbreviated if that gives fewer pieces.
        """
        labels = _left([":", *labels])
        legend = []
        short = [
            (f"${n}" if len(name) > 8 else name, cells)
            for n, (name, cells) in enumerate(columns, 1)
        ]
        if len(list(self._cut(labels, short, most))) < len(list(self._cut(labels, columns, most))):
            pairs = zip(short, columns, strict=True)
            legend = [f"# {new[0]} = {old[0]}" for new, old in pairs if new != old]
            columns = short
        tables = []
        for part in self._cut(labels, columns, most):
            lines = ["".join(row) for row in zip_longest(labels, *part, fillvalue="")]
            tables.append(_lines([f"{lines[0]}{self._gutter}:=", *lines[1:]]))
        return _lines(legend) + "\n".join(tables)

    def _cut(
        self, labels: list[str], columns: list[tuple[str, list[str]]], most: float
    ) -> Iterator[list[list[str]]]:
        part: list[list[str]] = []
        for name, cells in columns:
            width = max(len(name) + 1, len(cells[0]) + len(self._gutter) if cells else 0)
            texts = [f" {name.center(width - 1)}"]
            texts += [f" {cell.center(width - 1)}" for cell in cells]
            used = len(labels[0]) + sum(len(other[0]) for other in part)
            if part and (used + width + len(self._gutter) + 2 > self._width or len(part) >= most):
                yield part
                part = []
            part.append(texts)
        yield part


def sorted_keys(group: Sequence[Column]) -> list[Key]:
    """Return the columns' subscripts: in the order of an ordered set, and otherwise sorted."""
    keys = list(dict.fromkeys(key for column in group for key in column.cells))
    for place, order in reversed(list(enumerate(group[0].orders))):
        labels = sorted({key[place] for key in keys}, key=_ranking(order))
        ranks = {label: rank for rank, label in enumerate(labels)}
        keys.sort(key=lambda key: ranks[key[place]])  # noqa: B023
    return keys


def _ranking(order: Members | None) -> Callable[[Member], Any]:
    positions = order.positions if order else {}
    return lambda label: (positions.get((label,), math.inf), display_order(label))
