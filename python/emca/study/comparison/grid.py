"""One figure of the runs by instance and entry, with the marks of runs that did not go well."""

import math

import numpy as np
import pandas as pd

from emca.study.measures import ANSWERS, FAILURES, PROOFS, SHIFT_SECONDS, shifted_geometric_mean
from emca.subproblems.kinds import cost_tolerance

_MARKS = {  # by the word for it in a CSV file
    "failed": ("§", "failed, and none of its figures counts"),
    "cut": ("†", "had a stage cut short by a limit"),
    "starved": ("‡", "had under 80% of a core, so its time is too long and its cost may be high"),
}


def flags(frame: pd.DataFrame) -> pd.DataFrame:
    """Return, for each run, whether it has each mark."""
    failed = frame.status.isin(FAILURES)
    return pd.DataFrame({"failed": failed, "cut": frame.hit_time_limit, "starved": frame.starved})


def signs(flagged: pd.DataFrame) -> pd.Series:
    texts = (flagged[word].map({True: sign, False: ""}) for word, (sign, _) in _MARKS.items())
    return sum(texts, start=pd.Series("", flagged.index))


def entry_signs(frame: pd.DataFrame) -> pd.Series:
    return signs(flags(frame).groupby(frame.entry).any())


def legend(frame: pd.DataFrame) -> str:
    counts = flags(frame).sum()
    return "".join(
        f" {sign} A run {meaning} ({counts[word]} of {len(frame)} runs)."
        for word, (sign, meaning) in _MARKS.items()
        if counts[word]
    )


class Grid:
    """A cell is the mean over the seeds. It is complete if each of its runs has the figure."""

    def __init__(self, frame: pd.DataFrame, figure: pd.Series, shift: float = 0) -> None:
        self.frame = frame
        cells = self._by_cell(figure.mask(frame.status.isin(FAILURES)))
        self.means = self._laid_out(cells.mean())
        self.spreads = self._laid_out(cells.std())
        self.counts = self._laid_out(cells.count())
        self.sizes = self._laid_out(cells.size())
        self.complete = self.means.where(self.counts == self.sizes)
        # An entry with no figure at all would leave the others no instance.
        self.shared = self.complete.dropna(axis=1, how="all").dropna()
        mean = shifted_geometric_mean(self.shared, shift) if shift else self.shared.mean()
        self.overall = mean.reindex(self.means.columns)

    @classmethod
    def of_times(cls, frame: pd.DataFrame) -> "Grid":
        return cls(frame, frame.seconds.where(answered(frame), frame.time_limit), SHIFT_SECONDS)

    def signs(self) -> pd.DataFrame:
        return self._laid_out(signs(self._by_cell(flags(self.frame)).any())).fillna("")

    def words(self) -> pd.DataFrame:
        """Return the marks in words."""
        words = {ord(sign): f"{word} " for word, (sign, _) in _MARKS.items()}
        return self.signs().map(lambda text: text.translate(words).strip())

    def failures(self) -> pd.DataFrame:
        failed = self.frame.status.where(self.frame.status.isin(FAILURES))
        return self._laid_out(self._by_cell(failed).first()).fillna("")

    def best(self, may_win: pd.Series) -> list[list[int]]:
        """Return the places of each row's least, and of the least mean in a further row.

        A mean wins only if all of the entry's cells may, and no other entry has more of them.
        """
        fit = self._laid_out(self._by_cell(may_win).all()).eq(True) & self.complete.notna()
        is_whole = fit.sum() == self.complete.count().max()
        values = np.vstack([self.complete, self.overall])
        least = np.fmin.reduce(values, axis=1, keepdims=True)
        is_least = values <= least + cost_tolerance(least)
        return np.argwhere(is_least & np.vstack([fit, is_whole])).tolist()

    def _by_cell(self, values: pd.Series | pd.DataFrame) -> pd.api.typing.DataFrameGroupBy:
        return values.groupby([self.frame.instance, self.frame.entry])

    def _laid_out(self, cells: pd.Series) -> pd.DataFrame:
        frame = self.frame
        return cells.unstack().reindex(index=frame.instance.unique(), columns=frame.entry.unique())

    def spread_over_seeds(self, entry: str, instances: pd.Index) -> float:
        """Return the entry's standard deviation over the seeds, pooled over these instances."""
        return math.sqrt((self.spreads.loc[instances, entry] ** 2).mean())


def answered(frame: pd.DataFrame) -> pd.Series:
    return frame.status.isin(ANSWERS) | stands_as_claim(frame)


def stands_as_claim(frame: pd.DataFrame) -> pd.Series:
    return frame.claimed.isin(PROOFS) & (frame.contradiction == "")
