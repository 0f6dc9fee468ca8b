"""Ids and numbers as people read them, in messages and in a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 5
_MOST_ROWS = 20


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 plan" and "2 plans"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listed(noun: str, ids: Sequence[str], chosen: Iterable[int], shown: int = _SHOWN) -> str:
    """Return the chosen ids after their noun, as in "sites A, B, C and 4 more"."""
    names = [ids[n] for n in chosen]
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    nouns = f"{noun}s" if len(names) > 1 else noun
    return f"{nouns} {', '.join(names[:shown])}{more}".lstrip()


def against(load: float, capacity: float) -> tuple[str, str]:
    """Return both numbers, with as many digits as it takes to show that they differ."""
    digits = next((n for n in (6, 9, 12) if f"{load:.{n}g}" != f"{capacity:.{n}g}"), 17)
    return f"{load:.{digits}g}", f"{capacity:.{digits}g}"


def money(amount: float) -> str:
    """Return a cost to one decimal, or to seven digits if it is kept in thousands or millions."""
    return (
        f"{amount:,.1f}" if abs(amount) >= 1000 or amount == round(amount, 1) else f"{amount:.7g}"
    )


def as_html(title: str, facts: Mapping[str, object], *frames: "pd.DataFrame") -> str:
    rows = "".join(
        f"<tr><th>{escape(name)}</th>"
        f"<td>{escape(money(value) if isinstance(value, float) else str(value))}</td></tr>"
        for name, value in facts.items()
        if value is not None
    )
    shown = "".join(frame.to_html(max_rows=_MOST_ROWS) for frame in frames)
    return f"<div><strong>{escape(title)}</strong><table>{rows}</table>{shown}</div>"


def clock(hour: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(hour * 60), 60))
