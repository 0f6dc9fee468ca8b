"""Rows of traffic that are totals of other rows, and would count that traffic a second time."""

import re

import numpy as np

from emca.importing.places import Places, grouped
from emca.problem.arrays import Mask

# The manual publishes this list.
WORDS = (
    "total, totals, subtotal, sum, all, overall, aggregate, combined, totale, totaal, somme, "
    "somma, suma, Summe, gesamt, alle, tous, tutti, todos, итого, всего, 合计, 总计, 合計"
)
_ANY = WORDS.replace(", ", "|")
_OF_WHAT = "site|cell|sector|station|band|day|network"
# A whole word, or the start of one such as AllCells. A digit or _ beside it is no letter.
_WORD = re.compile(rf"(?i)(?<![^\W\d_])(?:grand)?(?:{_ANY})(?:(?:{_OF_WHAT})s?)?(?![^\W\d_])")
_ONLY_SUCH_WORDS = re.compile(rf"(?i)(?:[\W_]|grand|of|the|{_ANY}|(?:{_OF_WHAT})s?)+")
_NEARLY_ALL = 0.9  # of the other rows' traffic; a total may be rounded, or miss a few rows


def without_totals(rows: Places) -> Places:
    """Return the rows that are no totals. A total stops the import, as any unusable row does."""
    table = rows.table
    naming = [*table.all("id"), *table.all("name")]
    parts = [n for n, role in enumerate(table.roles) if role == "part"]
    columns = [*table.all("part"), *parts, *table.all("day"), *naming]
    if table.given.get("part") == "":  # then any column may tell apart the rows that add up
        columns += table.unknown
    for column in dict.fromkeys(columns):
        texts = rows.texts(column)
        counts = {text: len(_WORD.findall(text)) for text in filter(_WORD.search, set(texts))}
        if not counts:
            continue
        is_total = _beside_their_parts(rows, [counts.get(text, 0) for text in texts])
        if column in naming:
            labels = set(filter(_ONLY_SUCH_WORDS.fullmatch, counts))
            is_total |= _of_all_sites(rows, np.array([text in labels for text in texts]))
        if is_total.any():
            cell = f"{texts[is_total.argmax()][:60]!r} under {table.sheet.quoting([column])}"
            reason = f"{cell} reads as a total of other rows, whose traffic would count twice"
            rows = rows.usable(is_total, reason, "Rename such rows if they are no totals")
    return rows


def _beside_their_parts(rows: Places, counts: list[int]) -> Mask:
    """Return which rows have more such words than another row of their position or their id.

    So a site's only row may be for "All" bands, and All Saints may have cells that bear its name.
    """
    is_total = np.zeros(len(counts), dtype=bool)
    by_position = grouped(*rows.xy.T.tolist())[0]
    by_id = grouped([name or n for n, name in enumerate(rows.ids)])[0]
    for group in (by_position, by_id):
        fewest = np.full(group.max() + 1, max(counts))
        np.minimum.at(fewest, group, counts)
        is_total |= fewest[group] < counts
    return is_total


def _of_all_sites(rows: Places, is_labelled: Mask) -> Mask:
    """Return the labelled rows if they have as much traffic as the rest: a site may be Total."""
    rest = np.nansum(rows.amounts[~is_labelled])
    return is_labelled & (np.nansum(rows.amounts[is_labelled]) >= _NEARLY_ALL * rest > 0)
