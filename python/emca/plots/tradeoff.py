"""The figure of the trade-off between building and energy."""

from itertools import pairwise

import pandas as pd
from matplotlib.figure import Figure

from emca.plots.figures import COLOURS, as_text


def tradeoff_figure(frame: pd.DataFrame, name: str) -> Figure:
    figure = Figure(figsize=(6.8, 4.6), layout="constrained")
    axes = figure.subplots()
    rows = list(frame.itertuples())
    for left, right in pairwise(rows):
        ends = (left.capex, right.capex), (left.energy_kwh_per_year, right.energy_kwh_per_year)
        axes.plot(*ends, "-" if left.next_is_proven else ":", color="0.6", zorder=1)
    for is_proven, plans in frame.groupby("proven"):
        label, fill = ("proven", COLOURS[0]) if is_proven else ("not proven", "white")
        places = plans.capex, plans.energy_kwh_per_year
        axes.plot(*places, "o", mec=COLOURS[0], mfc=fill, label=label)
    for row in (row for row in rows if row.role):
        side = -1 if row is rows[-1] and len(rows) > 1 else 1
        place = (row.capex, row.energy_kwh_per_year)
        align = "left" if side > 0 else "right"
        axes.annotate(
            row.role,
            place,
            (7 * side, 7 if side > 0 else -14),
            textcoords="offset points",
            ha=align,
        )
    axes.set(xlabel="cost of building", ylabel="energy [kWh a year]", title=as_text(name))
    axes.xaxis.set_major_formatter("{x:,.0f}" if frame.capex.max() >= 100 else "{x:g}")
    axes.yaxis.set_major_formatter(
        "{x:,.0f}" if frame.energy_kwh_per_year.max() >= 100 else "{x:g}"
    )
    axes.locator_params(nbins=6)
    axes.margins(0.08)
    axes.legend(frameon=False)
    return figure
