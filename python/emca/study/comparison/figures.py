"""A comparison's figures, drawn from its DataFrame alone."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from emca.errors import InputError
from emca.plots.figures import COLOURS, as_text
from emca.study.comparison.reference import reference_word
from emca.study.measures import PROOFS
from emca.study.report import Picture

_PANELS = 12
_PAGES = 3
_LINEAR_UP_TO = 10
_NEEDED = (
    "instance entry seed status cost seconds reference reference_is_proven above_reference trace"
)
_REFERENCE: dict[str, Any] = {"color": "0.35", "linestyle": (0, (1, 1.5)), "linewidth": 1.2}
_Styles = dict[str, dict[str, Any]]  # by entry


def plot_comparison(frame: pd.DataFrame) -> dict[str, Figure]:
    """Draw the figures of a comparison again, to edit them or to show some of its runs.

    Parameters
    ----------
    frame : pandas.DataFrame
        Rows of what `compare` returned, or of its `results.csv`. The column `entry` has the labels.

    Returns
    -------
    dict of matplotlib.figure.Figure
        By the names of the files in the study's `figures/`.

    Raises
    ------
    InputError
        If the frame has no rows, or lacks a column that `compare` gives.
    """
    for column in _NEEDED.split():
        if column not in getattr(frame, "columns", ()):
            raise InputError(f"the frame has no column {column!r}; give one that compare returned")
    if frame.empty:
        raise InputError("the frame has no rows")
    runs = frame.astype({"entry": str, "instance": str}).reset_index(drop=True)
    return {picture.name: picture.figure for picture in draw(runs)}


def draw(frame: pd.DataFrame) -> Iterator[Picture]:
    entries = list(frame.entry.unique())
    word = reference_word(frame)
    styles: _Styles = {
        entry: {
            "color": COLOURS[n % len(COLOURS)],
            "linestyle": ("-", "--", "-.", ":")[(n + n // len(COLOURS)) % 4],
            "marker": "osD^vPX"[n % 7],
            # Curves often coincide; falling widths keep each one in sight.
            "linewidth": 2.6 - 1.4 * n / max(1, len(entries) - 1),
        }
        for n, entry in enumerate(entries)
    }
    if frame.cost.notna().any():
        yield Picture("cost-and-time", "Cost against time", _cost_and_time(frame, styles, word))
    if profiles := _profiles(frame, styles, word):
        yield Picture("performance-profiles", "Performance profiles", profiles)
    names = list(frame.instance[frame.cost.notna()].unique())
    title = "Best cost over time"
    if len(names) > _PANELS * _PAGES:
        title += f", on the first {_PANELS * _PAGES} instances"
    for page, first in enumerate(range(0, len(names), _PANELS)[:_PAGES], 1):
        chosen = names[first : first + _PANELS]
        columns = min(3, len(chosen))
        rows = math.ceil(len(chosen) / columns)
        figure = _figure(styles, max(7, 3.8 * columns), 2.7 * rows + 1, rows, word)
        for n, name in enumerate(chosen, 1):
            axes = figure.add_subplot(rows, columns, n)
            _cost_over_time(axes, frame[frame.instance == name], styles)
        yield Picture(f"cost-over-time-{page}", title, figure)


def _figure(styles: _Styles, width: float, height: float, rows: int = 1, word: str = "") -> Figure:
    """Return a figure with fixed margins, since working them out takes longer than the drawing."""
    keys = {**styles, **({f"{word} ": _REFERENCE} if word else {})}
    columns = max(1, min(4, int(11 * width / (8 + max(map(len, keys))))))
    legend = 0.25 * math.ceil(len(keys) / columns)
    figure = Figure(figsize=(width, height := height + legend))
    figure.subplots_adjust(
        0.95 / width, (0.7 + legend) / height, 1 - 0.2 / width, 1 - 0.35 / height
    )
    figure.subplots_adjust(wspace=0.33, hspace=0.45 if rows > 1 else 0)
    # Matplotlib leaves out a label that begins with an underscore.
    labels = [as_text(f" {label}" if label.startswith("_") else label) for label in keys]
    lines = [Line2D([], [], **style) for style in keys.values()]
    figure.legend(lines, labels, loc="lower center", ncols=columns, frameon=False, fontsize=9)
    return figure


def _cost_and_time(frame: pd.DataFrame, styles: _Styles, word: str) -> Figure:
    styles = {name: {**style, "linestyle": ""} for name, style in styles.items()}
    figure = _figure(styles, 6.4, 4.2)
    axes = figure.subplots()
    for entry, runs in frame[frame.cost.notna()].groupby("entry", sort=False):
        style = styles[str(entry)]
        seconds = runs.seconds.clip(lower=1e-3)
        axes.plot(seconds, runs.above_reference, ms=4, alpha=0.45, mew=0, **style)
        axes.plot(seconds.mean(), runs.above_reference.mean(), ms=10, mec="k", zorder=3, **style)
    axes.axhline(0, **_REFERENCE)
    axes.set(xscale="log", xlabel="seconds", ylabel=f"cost above the {word} [%]")
    axes.set_title("each run with a plan, and in large the mean of each entry", fontsize=10)
    return figure


def _profiles(frame: pd.DataFrame, styles: _Styles, word: str) -> Figure | None:
    """Return performance profiles (Dolan and Moré, 2002), less any panel that would be empty."""
    is_proof = frame.status.isin(PROOFS)
    panels = {}
    proving = is_proof.groupby(frame.entry).any()
    if proving.sum() > 1 or proving.all():
        panels["time to a proof, as a multiple of the best"] = _to_least(frame, is_proof)
    elif frame.cost.notna().any():
        panels["time, as a multiple of the best"] = _to_least(frame, frame.cost.notna())
    if frame.cost.notna().any():
        has_none = (frame.status == "infeasible").groupby(frame.instance).transform("any")
        ratios = 1 + frame.above_reference / 100  # where no plan exists, none is missed
        panels[f"cost, as a multiple of the {word}"] = ratios[frame.reference.notna() | ~has_none]
    if not panels:
        return None
    figure = _figure(styles, 5 * len(panels), 4.2)
    for n, (label, ratios) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(1, len(panels), n)
        _profile(axes, ratios, frame.entry[ratios.index], styles)
        axes.set(xlabel=label, ylabel="share of runs", ylim=(-0.03, 1.03))
    return figure


def _to_least(frame: pd.DataFrame, counts: pd.Series) -> pd.Series:
    seconds = frame.seconds.where(counts).clip(lower=1e-3)
    return seconds / seconds.groupby([frame.instance, frame.seed]).transform("min")


def _profile(axes: Axes, ratios: pd.Series, entries: pd.Series, styles: _Styles) -> None:
    ratios = ratios.replace(math.inf, math.nan)
    end = 1 + 1.1 * max(0.01, np.max(ratios.fillna(1).to_numpy(), initial=1) - 1)
    for entry, of_entry in ratios.groupby(entries, sort=False):
        steps = np.sort(of_entry.dropna())
        shares = np.arange(len(steps) + 1) / len(of_entry)
        style: dict[str, Any] = {**styles[str(entry)], "markevery": [len(steps)], "ms": 5}
        axes.step([1, *steps, end], [*shares, shares[-1]], where="post", **style)
    if end > _LINEAR_UP_TO:
        axes.set_xscale("log")


def _cost_over_time(axes: Axes, runs: pd.DataFrame, styles: _Styles) -> None:
    for run in runs.itertuples():
        if points := json.loads(run.trace):
            seconds, costs = zip(*points, (run.seconds, points[-1][1]), strict=True)
            axes.step(seconds, costs, where="post", markevery=[-1], ms=5, **styles[run.entry])
    axes.axhline(runs.reference.iloc[0], **_REFERENCE)
    axes.locator_params(nbins=4)
    axes.set_title(as_text(runs.instance.iloc[0]), fontsize=10, y=1)
    axes.set(xlabel="seconds", ylabel="cost", xlim=(0, None))
