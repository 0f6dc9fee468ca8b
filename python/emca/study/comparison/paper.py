"""Tables for a paper: an instance in each row and an entry in each column; and pairs of entries."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from emca.study.comparison.reference import reference_word
from emca.study.inference import Interval, paired_t
from emca.study.measures import ANSWERS, SHIFT_SECONDS, shifted_geometric_mean
from emca.study.report import Table, shown
from emca.subproblems.kinds import cost_tolerance

_ALPHA = 0.05


def paper_tables(frame: pd.DataFrame, about_reference: str) -> Iterator[Table]:
    word = reference_word(frame)
    gaps = _Grid(frame, frame.above_reference, 2, "arithmetic mean", pd.Series.mean)
    yield gaps.table("paper", f"Cost above the {word} [%]", about_reference, shows_reference=True)
    costs = _Grid(frame, frame.cost, 1, "arithmetic mean", pd.Series.mean)
    yield costs.table("paper-costs", "Cost", about_reference, shows_reference=True)
    seconds = frame.seconds.where(
        frame.status.isin(ANSWERS) | frame.seconds.isna(), frame.time_limit
    )
    mean = f"geometric mean, shifted by {SHIFT_SECONDS} s"
    times = _Grid(frame, seconds, 2, mean, lambda row: shifted_geometric_mean(row, SHIFT_SECONDS))
    yield times.table("paper-seconds", "Time [s]", "A run with no answer counts at its limit.")
    if frame.entry.nunique() > 1:
        yield _pairs(costs.complete, gaps.complete, word)


class _Grid:
    """One figure of the runs, by instance and entry, over the seeds."""

    def __init__(
        self,
        frame: pd.DataFrame,
        figure: pd.Series,
        digits: int,
        kind_of_mean: str,
        mean: Callable[[pd.Series], float],
    ) -> None:
        self._frame = frame
        self._digits = digits
        self._kind_of_mean = kind_of_mean
        order = {"index": frame.instance.unique(), "columns": frame.entry.unique()}
        cells = figure.groupby([frame.instance, frame.entry])
        self._means, self._spreads, self._counts, self._sizes = (
            cells.agg(name).unstack().reindex(**order) for name in ("mean", "std", "count", "size")
        )
        self.complete = self._means.where(self._counts == self._sizes)
        self._shared = self.complete.dropna(axis=1, how="all").dropna()
        self._last_row = (
            self._shared.apply(mean).reindex(order["columns"]) if self._shared.size else None
        )

    def table(self, name: str, title: str, note: str, shows_reference: bool = False) -> Table:
        instances = self._means.index
        entries = self._means.columns
        last = pd.Series(math.nan, entries) if self._last_row is None else self._last_row
        label = self._kind_of_mean
        if len(self._shared) < len(instances):
            label += f" of {len(self._shared)}"
            note += " The last row covers the instances on which the entries all have a figure."
        parts = (
            table.to_numpy().tolist()
            for table in (self._means, self._spreads, self._counts, self._sizes)
        )
        cells = [list(map(self._cell, *row)) for row in zip(*parts, strict=True)]
        cells.append([shown(value, self._digits) for value in last])
        sides = pd.DataFrame({"instance": [*instances, label]})
        texts = sides.copy()
        if shows_reference:
            first = self._frame.drop_duplicates("instance")
            word = reference_word(self._frame)
            sides[word] = [*first.reference, math.nan]
            is_marked = ~first.reference_is_proven & first.reference.notna() & (word == "reference")
            marks = zip(first.reference, is_marked, strict=True)
            texts[word] = [*(shown(cost) + ("*" if mark else "") for cost, mark in marks), ""]
        values = pd.DataFrame(np.vstack([self._means, last]), columns=entries)
        if has_seeds := bool((self._sizes > 1).any(axis=None)):
            spreads = self._spreads.reset_index(drop=True).add_suffix(" sd")
            values = pd.concat([values, spreads], axis=1)
        note += " The best of each row is in bold."
        if has_seeds:
            note += " A cell has the mean ± the standard deviation over the seeds."
        return Table(
            name,
            title,
            [*texts, *entries],
            [[*left, *right] for left, right in zip(texts.to_numpy(), cells, strict=True)],
            note,
            is_for_paper=True,
            ends_with_mean=True,
            bold={(r, c + texts.shape[1]) for r, c in _least(np.vstack([self.complete, last]))},
            values=pd.concat([sides, values], axis=1),
        )

    def _cell(self, mean: float, spread: float, count: float, size: float) -> str:
        text = shown(mean, self._digits)
        text += "" if math.isnan(spread) else f" ± {shown(spread, self._digits)}"
        return text + (f" ({count:.0f} of {size:.0f})" if 0 < count < size else "")


def _least(values: np.ndarray) -> list[list[int]]:
    least = np.fmin.reduce(values, axis=1, keepdims=True)
    return np.argwhere(values <= least + cost_tolerance(least)).tolist()


def _pairs(costs: pd.DataFrame, gaps: pd.DataFrame, word: str) -> Table:
    rows = []
    for first, second in combinations(costs.columns, 2):
        both = costs[[first, second]].dropna(how="all").fillna(math.inf)
        margin = cost_tolerance(both.min(axis=1))
        wins, losses = (
            int((both[a] < both[b] - margin).sum()) for a, b in ((first, second), (second, first))
        )
        differences = (gaps[first] - gaps[second]).dropna().to_numpy()
        estimate = [math.nan] * 3
        if differences.size:
            estimate = list(paired_t([differences], Interval(0), _ALPHA)[:3])
        counts = wins, len(both) - wins - losses, losses, len(differences)
        rows.append([first, second, *counts, *estimate])
    header = ["entry", "against", "wins", "ties", "losses", "pairs", "difference", "from", "to"]
    note = (
        "An entry wins an instance with the lower cost, which is the mean over the seeds, or with "
        f"the only plan. The difference is the mean of its gap to the {word} less the other's, in "
        f"percentage points, where both have plans. It has a {1 - _ALPHA:.0%} paired t interval, "
        "which is not corrected for the number of comparisons."
    )
    texts = [[*map(str, row[:6]), *(shown(value, 2) for value in row[6:])] for row in rows]
    values = pd.DataFrame(rows, columns=header).replace([math.inf, -math.inf], math.nan)
    return Table("pairs", "Each pair of entries", header, texts, note, True, values=values)
