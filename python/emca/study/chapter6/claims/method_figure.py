"""A figure to choose a method by: how far each ends from the optimum, and how long it takes."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emca.plots.figures import COLOURS
from emca.study.chapter6.catalogue import HC_TO_THE_LIMIT, methods_of
from emca.study.chapter6.outcomes import Outcomes
from emca.study.report import Picture, shown

_LEFT_OUT = "milp", HC_TO_THE_LIMIT
_LONGEST_BAR = 14  # percent; a greedy's whole gap would flatten the others


def method_figure(outcomes: Outcomes) -> Picture:
    methods = [*(m for m in methods_of("A") if m not in _LEFT_OUT), "exact"]
    figure = Figure(figsize=(9.5, 1.2 + 0.22 * len(methods)), layout="constrained")
    panels = figure.subplots(1, 4, sharey=True)
    for group, (left, right) in zip("AB", panels.reshape(2, 2), strict=True):
        names = outcomes.instances(group, "exact")
        gaps = pd.Series({m: outcomes.above(m, outcomes.best, names).mean() for m in methods})
        seconds = pd.Series({m: outcomes.of(m, names).seconds.mean() for m in methods})
        _bars(left, gaps, gaps.clip(upper=_LONGEST_BAR), COLOURS[0])
        _bars(right, seconds, seconds, COLOURS[1])
        left.set(xlabel="Above the optimum [%]")
        left.set_title(f"Group {group}, {len(names)} instances", loc="left", size=10)
        right.set(xlabel="Time [s]")
    panels[0].set_yticks(range(len(methods)), methods, size=9)
    panels[0].set_ylim(len(methods) - 0.5, -0.5)
    title = f"Each method's mean gap and time on the tree. A bar ends at {_LONGEST_BAR}%"
    return Picture("methods", title, figure)


def _bars(axes: Axes, values: pd.Series, lengths: pd.Series, colour: str) -> None:
    """A method that the group does not run has no bar."""
    bars = axes.barh(range(len(values)), lengths.astype(float).fillna(0), color=colour)
    axes.bar_label(bars, ["" if pd.isna(v) else shown(v) for v in values], padding=2, size=8)
    axes.margins(x=0.2)
    axes.set_xticks([])
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
