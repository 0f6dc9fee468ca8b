"""A comparison's figures, drawn from its DataFrame alone."""

import io
import json
import math
import os
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from emca.errors import InputError
from emca.formats.files import read_text
from emca.plots.figures import COLOURS, as_text
from emca.saving import PathLike
from emca.study.comparison.grid import Grid
from emca.study.comparison.reference import reference_word
from emca.study.measures import FAILURES, PROOFS, SHIFT_SECONDS
from emca.study.report import Picture

_PANELS = 12
_PAGES = 3
_LINEAR_UP_TO = 10
_NEEDED = (
    "instance entry seed status cost seconds reference reference_is_proven above_reference trace"
    " hit_time_limit"
)
_REFERENCE: dict[str, Any] = {"color": "0.35", "linestyle": (0, (1, 1.5)), "linewidth": 1.2}
_Styles = dict[str, dict[str, Any]]  # by entry


def plot_comparison(frame: pd.DataFrame | PathLike) -> dict[str, Figure]:
    """Draw the figures of a comparison again, to edit them or to show some of its runs.

    Parameters
    ----------
    frame : pandas.DataFrame, str or path
        Rows of what `compare` returned or of its `results.csv`; or that file, or its folder. The
        column `entry` has the labels.

    Returns
    -------
    dict of matplotlib.figure.Figure
        By the names of the files in the study's `figures/`.

    Raises
    ------
    InputError
        If the frame has no rows, or lacks a column that `compare` gives.
    """
    if isinstance(frame, (str, os.PathLike)):
        frame = _read_results(frame)
    for column in _NEEDED.split():
        if column not in getattr(frame, "columns", ()):
            raise InputError(f"the frame has no column {column!r}; give one that compare returned")
    if frame.empty:
        raise InputError("the frame has no rows")
    labels = {
        name: frame[name].map(lambda label: "None" if pd.isna(label) else str(label))
        for name in ("entry", "instance")
    }
    runs = frame.assign(**labels).reset_index(drop=True)
    return {picture.name: picture.figure for picture in draw(runs)}


def _read_results(path: PathLike) -> pd.DataFrame:
    """Return the rows of a study's results.csv, whose labels stay text."""
    path = os.path.join(path, "results.csv") if os.path.isdir(path) else path
    labels = dict.fromkeys(("entry", "instance"), lambda text: re.sub(r"^'(?=\s*[-=+@])", "", text))
    try:
        return pd.read_csv(io.StringIO(read_text(path)), converters=labels)
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(f"it is no table of results: {error}", path) from None


def draw(frame: pd.DataFrame) -> Iterator[Picture]:
    failed = frame.status.isin(FAILURES)
    frame = frame.assign(cost=frame.cost.mask(failed), trace=frame.trace.mask(failed, "[]"))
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
    frame = frame.assign(seconds=frame.seconds.where(frame.cost.notna()).clip(lower=1e-3))
    gaps = Grid(frame, frame.above_reference)
    times = Grid(frame, frame.seconds, SHIFT_SECONDS)
    for entry, runs in frame[frame.cost.notna()].groupby("entry", sort=False):
        style = styles[str(entry)]
        for was_cut, some in runs.groupby("hit_time_limit"):
            fill = "none" if was_cut else style["color"]
            axes.plot(some.seconds, some.above_reference, ms=4, alpha=0.6, mfc=fill, **style)
        axes.plot(times.overall[entry], gaps.overall[entry], ms=10, mec="k", zorder=3, **style)
    axes.axhline(0, **_REFERENCE)
    _logarithmic(axes)
    axes.set(xlabel="seconds", ylabel=f"cost above the {word} [%]")
    title = "each run with a plan, hollow if a limit cut it; in large, each entry's mean"
    axes.set_title(title, fontsize=10)
    return figure


def _profiles(frame: pd.DataFrame, styles: _Styles, word: str) -> Figure | None:
    """Return performance profiles (Dolan and Moré, 2002), less any panel that would be empty."""
    is_proof = frame.status.isin(PROOFS)
    has_finished = frame.cost.notna() & ~frame.hit_time_limit
    panels = {}
    proving = is_proof.groupby(frame.entry).any()
    if proving.sum() > 1 or proving.all():
        panels["time to a proof, as a multiple of the best"] = _to_least(frame, is_proof)
    elif frame.cost.notna().any():
        panels["time, as a multiple of the best"] = _to_least(frame, has_finished)
    if frame.cost.notna().any():
        has_none = (frame.status == "infeasible").groupby(frame.instance).transform("any")
        ratios = 1 + frame.above_reference / 100  # where no plan exists, none is missed
        ratios = ratios[frame.reference.notna() | ~has_none].where(frame.cost.notna())
        panels[f"cost, as a multiple of the {word}"] = ratios.where(has_finished)
        if (frame.cost.notna() & ~has_finished).any():
            panels["the same, with the runs that a limit cut"] = ratios
    if not panels:
        return None
    figure = _figure(styles, 5 * len(panels), 4.2)
    for n, (label, ratios) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(1, len(panels), n)
        _profile(axes, ratios, frame.entry[ratios.index], styles)
        axes.set(
            xlabel=label,
            ylabel="share of runs" if "limit" in label else "share of runs, finished",
            ylim=(-0.03, 1.03),
        )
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
        _logarithmic(axes)


def _logarithmic(axes: Axes) -> None:
    """Label the ticks in plain numbers, and so few that they cannot collide."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    steps = (1,) if high > 1000 * low else (1, 2, 5)
    axes.xaxis.set_major_locator(LogLocator(subs=steps) if high > 6 * low else MaxNLocator(5))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def _cost_over_time(axes: Axes, runs: pd.DataFrame, styles: _Styles) -> None:
    for run in runs.itertuples():
        if points := json.loads(run.trace):
            seconds, costs = zip(*points, (run.seconds, points[-1][1]), strict=True)
            axes.step(seconds, costs, where="post", markevery=[-1], ms=5, **styles[run.entry])
    axes.axhline(runs.reference.iloc[0], **_REFERENCE)
    axes.locator_params(nbins=4)
    axes.set_title(as_text(runs.instance.iloc[0]), fontsize=10, y=1)
    axes.set(xlabel="seconds", ylabel="cost", xlim=(0, None))
