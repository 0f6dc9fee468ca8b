"""Tables for a paper: an instance in each row and an entry in each column; and pairs of entries."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from emca.study.comparison.grid import Grid, answered, entry_signs
from emca.study.comparison.reference import reference_word
from emca.study.inference import Estimate, Interval, paired_t
from emca.study.measures import SHIFT_SECONDS
from emca.study.report import Table, shown
from emca.subproblems.kinds import cost_tolerance

_ALPHA = 0.05


def paper_tables(frame: pd.DataFrame) -> Iterator[Table]:
    word = reference_word(frame)
    first = frame.drop_duplicates("instance")
    is_marked = ~first.reference_is_proven & first.reference.notna() & (word == "reference")
    reference = word, first.reference, is_marked
    has_plan = frame.cost.notna()
    gaps = Grid(frame, frame.above_reference)
    yield _table(gaps, "paper", f"Cost above the {word} [%]", 2, has_plan, reference)
    if (~first.reference_is_proven & first.reference.notna() & (first.best_bound > 0)).any():
        title = "Cost above the best proven lower bound [%]"
        bound = "bound", first.best_bound, is_marked
        yield _table(Grid(frame, frame.above_bound), "paper-bounds", title, 2, has_plan, bound)
    costs = Grid(frame, frame.cost)
    yield _table(costs, "paper-costs", "Cost", 1, has_plan, reference)
    is_fair = ~frame.starved.groupby(frame.instance).transform("any")
    has_finished = answered(frame) & ~frame.hit_time_limit & is_fair
    yield _table(Grid.of_times(frame), "paper-seconds", "Time [s]", 2, has_finished)
    if frame.entry.nunique() > 1:
        yield _pairs(costs, gaps, word)


def difference(these: pd.Series, those: pd.Series) -> Estimate:
    """Return the mean difference over the instances that both have, with its 95% interval."""
    differences = (these - those).dropna().to_numpy()
    if not differences.size:
        return Estimate(math.nan, math.nan, math.nan, math.nan)
    return paired_t([differences], Interval(0), _ALPHA)


def _table(
    grid: Grid,
    name: str,
    title: str,
    digits: int,
    may_win: pd.Series,
    side: tuple[str, pd.Series, pd.Series] | None = None,
) -> Table:
    """Return the grid as a table. `side` is a column's name, costs and stars; times have none."""

    def cell(mean: float, spread: float, count: float, size: float, sign: str, failure: str) -> str:
        text = failure if failure and not count else shown(mean, digits)
        text += "" if math.isnan(spread) else f" ± {shown(spread, digits)}"
        return text + (f" ({count:.0f} of {size:.0f})" if 0 < count < size else "") + sign

    instances = grid.means.index
    entries = grid.means.columns
    label = "arithmetic mean" if side else f"geometric mean, shifted by {SHIFT_SECONDS} s"
    note = "The best of each row is in bold"
    note += "." if side else ", if it finished and no run there was starved."
    note += "" if side else " A run with no answer counts at its limit."
    if len(grid.shared) < len(instances):
        label += f" of {len(grid.shared)}"
        note += " The last row covers the instances on which all its entries have a figure,"
        note += " and is not bold for an entry that has fewer figures than another."
    parts = grid.means, grid.spreads, grid.counts, grid.sizes, grid.signs(), grid.failures()
    rows = zip(*(part.to_numpy().tolist() for part in parts), strict=True)
    cells = [list(map(cell, *row)) for row in rows]
    marks = entry_signs(grid.frame)
    cells.append([shown(grid.overall[entry], digits) + marks[entry] for entry in entries])
    sides = pd.DataFrame({"instance": [*instances, label]})
    texts = sides.copy()
    if side:
        heading, costs, stars = side
        sides[heading] = [*costs, math.nan]
        starred = zip(costs, stars, strict=True)
        texts[heading] = [*(shown(cost) + ("*" if star else "") for cost, star in starred), ""]
    values = [sides, pd.DataFrame(np.vstack([grid.means, grid.overall]), columns=entries)]
    if (grid.sizes > 1).any(axis=None):
        values.append(grid.spreads.reset_index(drop=True).add_suffix(" sd"))
        note += " A cell has the mean ± the standard deviation over the seeds."
    if any(marks):
        values.append(grid.words().reset_index(drop=True).add_suffix(" marks"))
    return Table(
        name,
        title,
        [*texts, *entries],
        [[*left, *right] for left, right in zip(texts.to_numpy(), cells, strict=True)],
        note,
        is_for_paper=True,
        ends_with_mean=True,
        bold={(r, c + texts.shape[1]) for r, c in grid.best(may_win)},
        values=pd.concat(values, axis=1),
    )


def _pairs(costs: Grid, gaps: Grid, word: str) -> Table:
    has_run = (costs.failures() == "") & costs.sizes.notna()
    marks = entry_signs(costs.frame)
    words = costs.words().agg(lambda cells: " ".join(sorted(set(" ".join(cells).split()))))
    rows = []
    for first, second in combinations(has_run.columns[has_run.any()], 2):
        both = costs.complete.loc[has_run[first] & has_run[second], [first, second]]
        both = both.dropna(how="all").fillna(math.inf)
        margin = cost_tolerance(both.min(axis=1))
        wins = int((both[first] < both[second] - margin).sum())
        losses = int((both[second] < both[first] - margin).sum())
        paired = gaps.complete[[first, second]].dropna()
        counts = wins, len(both) - wins - losses, losses, len(paired)
        estimate = difference(paired[first], paired[second])[:3]
        spreads = (gaps.spread_over_seeds(entry, paired.index) for entry in (first, second))
        rows.append([first, second, *counts, *estimate, *spreads, words[first], words[second]])
    counted = ["entry", "against", "wins", "ties", "losses", "pairs"]
    header = [*counted, "mean gap less the other's", "95% interval", "significant"]
    note = (
        "An entry wins an instance with the lower cost, which is the mean over the seeds, or with "
        "the only plan. An instance on which either failed is left out. Where both have plans, "
        f"their gaps to the {word} are paired; the difference is in percentage points, and below 0 "
        "favours the entry. Its paired t interval is not corrected for the number of comparisons."
    )
    if has_seeds := bool((gaps.sizes > 1).any(axis=None)):
        header.append("sd over seeds")
        note += " The last column has each one's standard deviation over the seeds, pooled."
    texts = [
        [first + marks[first], second + marks[second], *map(str, counts), shown(effect, 2)]
        + [f"{shown(low, 2)} to {shown(high, 2)}" if math.isfinite(low) else "—"]
        + ["—" if math.isnan(effect) else "yes" if low > 0 or high < 0 else "no"]
        + ([f"{shown(mine, 2)} / {shown(theirs, 2)}"] if has_seeds else [])
        for first, second, *counts, effect, low, high, mine, theirs, _, _ in rows
    ]
    columns = [*counted, "difference", "from", "to", "entry sd", "against sd"]
    values = pd.DataFrame(rows, columns=[*columns, "entry marks", "against marks"])
    values = values.replace([math.inf, -math.inf], math.nan)
    return Table("pairs", "Each pair of entries", header, texts, note, True, values=values)
