"""The lead figure: each claim's effect and interval, ours beside the thesis's."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from emca.plots.figures import COLOURS
from emca.study.chapter6.claims import measures
from emca.study.chapter6.claims.register import CLAIMS, Claim
from emca.study.chapter6.claims.verdict_tables import Sources, short_verdict
from emca.study.chapter6.claims.verdicts import Finding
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
_INCHES_A_ROW = 0.11  # for each source


def lead_figure(sources: Sources) -> Picture:
    """Return the figure of every claim's effect. Only the last source's verdict is written."""
    panels = {unit: [c for c in CLAIMS if c.measures[0].unit == unit] for unit in _SPANS}
    height = 2.8 + len(CLAIMS) * _INCHES_A_ROW * max(2, len(sources) - 0.5)
    figure = Figure(figsize=(11, height), layout="constrained")
    heights = [len(claims) for claims in panels.values()]
    grid = figure.add_gridspec(len(panels), height_ratios=heights)
    colours = dict(zip(sources, _COLOURS, strict=False))
    *_, last = sources
    for position, (unit, claims) in enumerate(panels.items()):
        axes = figure.add_subplot(grid[position])
        _frame(axes, unit, claims)
        for n, (source, found) in enumerate(sources.items()):
            shift = 0.75 * ((n + 0.5) / len(sources) - 0.5)
            for row, claim in enumerate(claims):
                _draw(axes, row + shift, found[claim.key], colours[source])
        margin = axes.secondary_yaxis("right")
        words = [short_verdict(sources[last][claim.key]) for claim in claims]
        margin.set_yticks(range(len(claims)), words, color=colours[last], size=9)
        margin.tick_params(length=0)
        margin.spines["right"].set_visible(False)
    keys = [Line2D([], [], label=name, marker="o", color=c) for name, c in colours.items()]
    keys.append(Line2D([], [], label="Off the scale", ls="", marker=">", color="k"))
    figure.legend(
        handles=[Patch(color=_ALLOWED, label="What the claim allows"), *keys],
        loc="outside lower center",
        ncols=5,
        frameon=False,
    )
    title = "The effects and their intervals, as a figure"
    return Picture("claims", title, figure, is_folded=True)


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
    marker = "o"
    if effect != finding.estimate.effect:
        marker = ">" if effect < finding.estimate.effect else "<"
    axes.plot(effect, height, marker=marker, markersize=5, color=colour, clip_on=False)
