"""Figures 6.2 and 6.4 to 6.13."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from emca.generator.names import parse_name
from emca.generator.preset import load_preset
from emca.study.chapter6.outcomes import Outcomes

_GREEN = "#009E73"
_YELLOW = "#F0E442"
_GREY = "#BBBBBB"
# The thesis sorts times at 1,000 and 2,000 s of its 3,600.
_QUICK = 1000 / 3600
_MODERATE = 2000 / 3600


def traffic_profile() -> Figure:
    preset = load_preset("A")
    figure = Figure(figsize=(7, 3.5), layout="constrained")
    axes = figure.add_subplot()
    edges = np.append(0, preset.hours.cumsum())
    axes.stairs(preset.fractions, edges, baseline=None, linewidth=2)
    axes.set(xticks=edges, xlim=(0, 24), ylim=(0, 1.05))
    axes.set(xlabel="hour", ylabel="fraction of nominal traffic")
    return figure


def against_solver(
    outcomes: Outcomes, methods: Sequence[str], instances: list[str], limit: float
) -> Figure:
    is_good: Callable[[str, list[str]], pd.Series]
    if outcomes.solver_gives_bounds(parse_name(instances[0]).group):
        is_good = outcomes.beats
        label = "better than the solver alone"
    else:
        is_good = outcomes.reaches_best
        label = "at the optimum"
    layers = []
    for method in methods:
        good = is_good(method, instances)
        is_quick = outcomes.of(method, instances).seconds <= _MODERATE * limit
        layers.append([good, outcomes.beats(method, instances, 10) & ~good & is_quick])
    labels = label, f"within 10% of it, in {_MODERATE * limit:.0f} s or less"
    return _stacked(methods, layers, labels, len(instances))


def times(outcomes: Outcomes, methods: Sequence[str], instances: list[str], limit: float) -> Figure:
    layers = []
    for method in methods:
        share = outcomes.of(method, instances).seconds / limit
        layers.append([share < _QUICK, share.between(_QUICK, _MODERATE), share > _MODERATE])
    labels = f"under {_QUICK * limit:.0f} s", f"up to {_MODERATE * limit:.0f} s", "longer"
    return _stacked(methods, layers, labels, len(instances))


def _stacked(
    methods: Sequence[str], layers: list[list[pd.Series]], labels: Sequence[str], total: int
) -> Figure:
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.add_subplot()
    bottom = np.zeros(len(methods))
    names = [method.replace("+", "\n+ ") for method in methods]
    for n, (label, colour) in enumerate(zip(labels, (_GREEN, _YELLOW, _GREY), strict=False)):
        counts = [int(layer[n].sum()) for layer in layers]
        bars = axes.bar(names, counts, 0.6, bottom, color=colour, edgecolor="0.3", label=label)
        axes.bar_label(bars, [str(count or "") for count in counts], label_type="center")
        bottom += counts
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(ylabel=f"instances, of {total}", ylim=(0, 1.05 * max(1, total)))
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
