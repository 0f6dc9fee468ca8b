"""Exploratory runs: whether limits, or the order of the neighbours, give the thesis's rankings."""

import math
from dataclasses import replace
from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from emca.plots.figures import COLOURS
from emca.study.chapter6.claims import measures
from emca.study.chapter6.outcomes import Outcomes, thesis
from emca.study.inference import Estimate, Interval, paired_t
from emca.study.report import Picture, Table, shown

# In the tree's work units. None is the thesis's own limit, which the tree all but never reaches.
STEP_LIMITS = 0.003, 0.01, 0.03, 0.1, 0.3, None
SEARCH_LIMITS = 0.25, 1, 4, None
_ORDERS = {"ours": False, "plain": True}
_THESIS_VLSN = "greedy3+vlsn-sd", "greedy3+vlsn-fi", "greedy3+vlsn-fi2"
_THESIS_SEARCHES = "greedy3+ls-sd", "greedy3+ls-fi"
_CENT = 0.01
_ALPHA = 0.05
_Row = tuple[float, Estimate, Estimate]  # the share of runs that a limit stops, and two effects


def _vlsn(limit: float | None) -> list[str]:
    return [f"{method}[vlsn_seconds={limit}]" if limit else method for method in _THESIS_VLSN]


def _searches(limit: float | None, order: str) -> list[str]:
    """Return the searches with no screen, so that each neighbour is solved, as in the thesis."""
    options = ["screen=false"]
    if _ORDERS[order]:
        options.append("plain_order=true")
    if limit:
        options.append(f"search_seconds={limit}")
    return [f"{method}[{','.join(options)}]" for method in _THESIS_SEARCHES]


METHODS = (
    *(method for limit in STEP_LIMITS for method in _vlsn(limit)),
    *(method for cell in product(SEARCH_LIMITS, _ORDERS) for method in _searches(*cell)),
)


def _names(outcomes: Outcomes, *methods: str) -> list[str]:
    names = outcomes.instances("A", "greedy3", *methods)
    return [name for name in names if pd.notna(outcomes.of("greedy3").cost[name])]


def _estimate(measure: measures.Measure, outcomes: Outcomes, names: list[str]) -> Estimate:
    return paired_t([measure.values(outcomes, names).dropna().to_numpy()], Interval(0), _ALPHA)


def _cell(estimate: Estimate) -> str:
    if math.isinf(estimate.low):
        return f"{shown(estimate.effect)} (no interval)"
    return f"{shown(estimate.effect)} ({shown(estimate.low)} to {shown(estimate.high)})"


def _vlsn_row(outcomes: Outcomes, vlsn: list[str], searches: list[str]) -> _Row:
    names = _names(outcomes, *vlsn, *searches)
    greedy = outcomes.of("greedy3", names).cost
    stalled = pd.concat([outcomes.of(method, names).cost > greedy - _CENT for method in vlsn])
    gain = measures.lead_in_gain(searches, vlsn[:2])
    size = measures.lead_in_cost(vlsn[1:2], vlsn[2:])
    return 100 * stalled.mean(), _estimate(gain, outcomes, names), _estimate(size, outcomes, names)


def _search_row(outcomes: Outcomes, searches: list[str]) -> _Row:
    names = _names(outcomes, *searches)
    steepest = searches[:1]
    first = searches[1:]
    stopped = outcomes.of(steepest[0], names).hit_time_limit.eq(True).mean()
    cost = measures.lead_in_cost(first, steepest)
    time = measures.lead_in_time(first, steepest)
    return 100 * stopped, _estimate(cost, outcomes, names), _estimate(time, outcomes, names)


def exhibits(outcomes: Outcomes) -> list[Table | Picture]:
    """Return the tables and figures, from the instances that have all their runs."""
    if not (names := _names(outcomes, "exact", *METHODS)):
        return []
    outcomes = replace(outcomes, runs=outcomes.runs[outcomes.runs.instance.isin(names)])
    unlimited = _searches(None, "ours")
    steps = {
        f"{limit or 'None'}": _vlsn_row(outcomes, _vlsn(limit), unlimited) for limit in STEP_LIMITS
    }
    steps["The thesis"] = _vlsn_row(thesis(), list(_THESIS_VLSN), list(_THESIS_SEARCHES))
    searches = {
        (order, f"{limit or 'None'}"): _search_row(outcomes, _searches(limit, order))
        for order, limit in product(_ORDERS, SEARCH_LIMITS)
    }
    searches["unknown", "The thesis"] = _search_row(thesis(), list(_THESIS_SEARCHES))
    note = (
        f"Exploratory, on {len(names)} instances. Limits are in work units, and the 95% intervals "
        "are not corrected."
    )
    return [
        _figure(steps, searches),
        Table(
            "step-limits",
            "VLSN under a limit on each step",
            ("Limit", "Stalled [%]", "Lead of local search (18)", "Lead of N = 1 (19)"),
            [(limit, shown(row[0], 0), *map(_cell, row[1:])) for limit, row in steps.items()],
            f"{note} A stalled run returns the greedy's cost.",
        ),
        Table(
            "search-limits",
            "FI against SD from greedy 3, under a limit on the search",
            ("Order", "Limit", "SD stopped [%]", "FI's lead in cost (10)", "In time (14)"),
            [(*key, shown(row[0], 0), *map(_cell, row[1:])) for key, row in searches.items()],
            note,
        ),
    ]


def _figure(steps: dict[str, _Row], searches: dict[tuple[str, str], _Row]) -> Picture:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    by_order = {
        f"Order: {order}": [row for key, row in searches.items() if key[0] == order]
        for order in _ORDERS
    }
    for axes, curves, published in (
        (left, {"On the tree": list(steps.values())[:-1]}, steps["The thesis"]),
        (right, by_order, searches["unknown", "The thesis"]),
    ):
        colours = *COLOURS[: len(curves)], "k"
        for (label, rows), colour in zip(
            {**curves, "The thesis": [published]}.items(), colours, strict=True
        ):
            shares = [row[0] for row in rows]
            leads = [row[1] for row in rows]
            doubts = [min(lead.high - lead.effect, 100) for lead in leads]
            effects = [lead.effect for lead in leads]
            axes.errorbar(shares, effects, doubts, marker="o", color=colour, label=label, capsize=2)
        axes.axhline(0, color="0.6", linewidth=0.8)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
    left.set(xlabel="VLSN runs that stall [%]", ylabel="Lead of local search [points]")
    right.set(xlabel="Runs of SD that reach the limit [%]", ylabel="Lead of FI [points]")
    return Picture("limits", "What limits do to the rankings (exploratory)", figure)
