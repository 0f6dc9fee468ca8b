"""The lead figure: each claim's effect and interval, ours beside the thesis's."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from emca.plots.figures import COLOURS
from emca.study.chapter6.claims import measures
from emca.study.chapter6.claims.register import CLAIMS, Claim
from emca.study.chapter6.claims.verdict_tables import Sources
from emca.study.chapter6.claims.verdicts import CONSISTENT, NOT_TESTABLE, UNDER_A_POINT, Finding
from emca.study.inference import FAILS, HOLDS, INCONCLUSIVE
from emca.study.report import Picture

# Fixed, so that one wide interval does not flatten the others, and two reports can be compared.
_SPANS = {
    measures.COST: (-15, 25),
    measures.GAIN: (-10, 50),
    measures.TIME: (-100, 100),
    measures.WINS: (-50, 100),
    measures.SOLVER: (-50, 100),
}
_COLOURS = "0.35", COLOURS[0], COLOURS[5]  # dark enough for text
_ALLOWED = "#E3F1E7"
_MARKERS = {HOLDS: "o", FAILS: "X", UNDER_A_POINT: "s", CONSISTENT: "D", INCONCLUSIVE: "o"}
_INCHES_A_ROW = 0.11  # for each source
_MARGIN_WIDTH = 0.25  # in widths of a panel


def lead_figure(sources: Sources) -> Picture:
    """Return the figure of every claim's effect. The first source is the thesis."""
    panels = {unit: [c for c in CLAIMS if c.measures[0].unit == unit] for unit in _SPANS}
    height = 2.8 + len(CLAIMS) * _INCHES_A_ROW * max(2, len(sources) - 0.5)
    figure = Figure(figsize=(9.5 + 1.1 * len(sources), height), layout="constrained")
    heights = [len(claims) for claims in panels.values()]
    grid = figure.add_gridspec(
        len(panels), 2, height_ratios=heights, width_ratios=(1, _MARGIN_WIDTH * len(sources))
    )
    colours = dict(zip(sources, _COLOURS, strict=False))
    for position, (unit, claims) in enumerate(panels.items()):
        axes = figure.add_subplot(grid[position, 0])
        margin = figure.add_subplot(grid[position, 1])
        _frame(axes, unit, claims)
        margin.set(xlim=(0, len(sources)), ylim=axes.get_ylim())
        margin.set_axis_off()
        for n, (source, found) in enumerate(sources.items()):
            shift = 0.75 * ((n + 0.5) / len(sources) - 0.5)
            if position == 0:
                heading = textwrap.fill(source, 13)
                margin.text(n, -0.7, heading, color=colours[source], size=9, weight="bold")
            for row, claim in enumerate(claims):
                _draw(axes, row + shift, found[claim.key], colours[source])
                word = found[claim.key].verdict.replace(NOT_TESTABLE, "not testable")
                weight = "bold" if word in (HOLDS, FAILS) else "normal"
                margin.text(n, row, word, color=colours[source], size=9, va="center", weight=weight)
    keys = [Line2D([], [], label=verdict, ls="", **_marker(verdict, "k")) for verdict in _MARKERS]
    keys.append(Line2D([], [], label="effect off the scale", ls="", marker=">", color="k"))
    figure.legend(
        handles=[Patch(color=_ALLOWED, label="what the claim allows"), *keys],
        loc="outside lower center",
        ncols=7,
        frameon=False,
    )
    return Picture("claims", "Each claim's effect and interval, beside the thesis's", figure)


def _frame(axes: Axes, unit: str, claims: list[Claim]) -> None:
    left, right = _SPANS[unit]
    padding = 0.02 * (right - left)
    span = left - padding, right + padding
    labels = [f"{CLAIMS.index(claim) + 1}. {claim.text}" for claim in claims]
    axes.set_yticks(range(len(claims)), labels, size=9)
    axes.set(xlim=span, ylim=(len(claims) - 0.5, -0.5), xlabel=unit)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.axvline(0, color="0.6", linewidth=0.8)
    for row, claim in enumerate(claims):
        low, high = np.clip(claim.region, *span)
        axes.barh(row, high - low, 0.88, low, color=_ALLOWED, zorder=0)


def _draw(axes: Axes, height: float, finding: Finding, colour: str) -> None:
    if finding.estimate is None:
        return
    effect, low, high = np.clip(finding.estimate[:3], *axes.get_xlim())
    axes.plot([low, high], [height, height], color=colour, linewidth=1.4)
    style = _marker(finding.verdict, colour)
    if effect != finding.estimate.effect:
        style["marker"] = ">" if effect < finding.estimate.effect else "<"
    axes.plot(effect, height, clip_on=False, **style)


def _marker(verdict: str, colour: str) -> dict[str, Any]:
    face = "white" if verdict == INCONCLUSIVE else colour
    return {"marker": _MARKERS[verdict], "markersize": 6, "color": colour, "markerfacecolor": face}
