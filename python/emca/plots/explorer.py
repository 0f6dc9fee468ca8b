"""A map to explore, with a slider for the time slot: in a notebook, or as one page."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from emca.errors import InputError
from emca.plots import layers
from emca.plots.layers import Trace, as_text
from emca.plots.page import page
from emca.plots.scene import FAULT_COLOUR, Scene, checked_arguments, is_page
from emca.problem.arrays import Floats
from emca.problem.instance import Instance
from emca.problem.solution import Solution
from emca.saving import PathLike, write_atomically

_AT_ONCE = {"mode": "immediate", "frame": {"duration": 0}, "transition": {"duration": 0}}
_NOTEBOOK_HEIGHT = 640


def explore(
    instance: Instance,
    solution: Solution | None = None,
    path: PathLike | None = None,
    slot: str | None = None,
) -> go.Figure:
    """Draw a map to explore, beside the day's traffic and power.

    Parameters
    ----------
    instance : Instance
        It must have coordinates.
    solution : Solution or Result, optional
        The plan to draw. If it fails the check, the title says so, and its faults are ringed.
    path : str or path, optional
        An `.html` file for a page that needs no network, and has a search for sites too.
    slot : str, optional
        Where the slider starts; by default at the slot with most faults, or else the busiest.

    Returns
    -------
    plotly.graph_objects.Figure
        A notebook shows it as it is.

    Raises
    ------
    InputError
        If there are no coordinates, or the solution is of another instance.
    """
    if path is not None and not is_page(path):
        raise InputError("the page's name must end in .html", path)
    instance, solution, slot = checked_arguments(instance, solution, slot)
    scene = Scene(instance, solution)
    (first,) = scene.chosen_slots(None if slot == "all" and slot not in instance.slots else slot)
    edges = np.append(0, instance.delta.cumsum())
    fixed = [*layers.background(scene), *_day(scene, edges)]
    moving = [[*layers.in_slot(scene, t), *_now(scene, edges, t)] for t in range(len(edges) - 1)]
    changed = list(range(len(fixed), len(fixed) + len(moving[first])))
    figure = go.Figure(
        fixed + moving[first],
        _layout(scene, edges, first),
        [{"name": str(t), "data": data, "traces": changed} for t, data in enumerate(moving)],
    )
    if path is not None:
        write_atomically(path, page(scene, figure, first))
    return figure.update_layout(height=_NOTEBOOK_HEIGHT)


def _day(scene: Scene, edges: Floats) -> list[Trace]:
    instance = scene.instance
    plan = scene.plan

    def bars(name: str, values: Floats, unit: str, axis: str, colour: str) -> Trace:
        return {
            "type": "bar",
            "name": name,
            "x": (edges[:-1] + instance.delta / 2).tolist(),
            "y": values.tolist(),
            "width": instance.delta.tolist(),
            "marker": {"color": colour},
            "hovertext": [
                f"slot {as_text(slot)}: {name} {value:,.2f} {unit}"
                for slot, value in zip(instance.slots, values, strict=True)
            ],
            "hoverinfo": "text",
            "showlegend": False,
            "xaxis": "x2",
            "yaxis": axis,
        }

    traces = [bars("traffic", instance.traffic.sum(axis=0), "Mb/s", "y2", "#777")]
    if plan is not None:
        devices = plan.device[plan.sites]
        power = instance.epsilon[devices[:, None], plan.level[plan.sites]].sum(axis=0) / 1000
        full = float(instance.epsilon[devices, 0].sum() / 1000)
        traces.append(bars("power", power, "kW", "y3", "#D55E00"))
        traces.append(
            {
                "type": "scatter",
                "x": [0, edges[-1]],
                "y": [full, full],
                "mode": "lines+text",
                "line": {"dash": "dash", "color": "#222"},
                "text": [f"all at full power: {full:,.1f}", ""],
                "textposition": "top right",
                "cliponaxis": False,
                "hoverinfo": "skip",
                "showlegend": False,
                "xaxis": "x2",
                "yaxis": "y3",
            }
        )
    return traces


def _now(scene: Scene, edges: Floats, t: int) -> list[Trace]:
    """Return a band over each of the day's charts, on an axis of its own that runs from 0 to 1."""
    band: Trace = {
        "type": "bar",
        "name": "slot shown",
        "x": [(edges[t] + edges[t + 1]) / 2],
        "y": [1],
        "width": [scene.instance.delta[t]],
        "marker": {"color": "rgba(240,228,66,0.25)", "line": {"color": "#222", "width": 1}},
    }
    band |= {"xaxis": "x2", "hoverinfo": "skip", "showlegend": False}
    axes = ["y4"] if scene.plan is None else ["y4", "y5"]
    return [band | {"yaxis": axis} for axis in axes]


def _layout(scene: Scene, edges: Floats, first: int) -> dict[str, Any]:
    has_power = scene.plan is not None
    steps = [
        {
            "label": f"{as_text(slot)}: {scene.times[t]}",
            "method": "animate",
            "args": [[str(t)], _AT_ONCE],
        }
        for t, slot in enumerate(scene.instance.slots)
    ]
    subtitle = f"<br><sup>{as_text('; '.join(scene.notes))}</sup>" if scene.notes else ""
    font = {"color": FAULT_COLOUR} if scene.violations else {}
    on_map = {"title": "km", "zeroline": False, "showgrid": False, "showline": True, "mirror": True}
    on_day = {"anchor": "x2", "fixedrange": True, "rangemode": "tozero"}
    return {
        "template": "plotly_white",
        "title": {"text": as_text(scene.title) + subtitle, "x": 0.01, "y": 0.98, "font": font},
        "margin": {"l": 55, "r": 35, "t": 115 if subtitle else 90, "b": 20},
        "legend": {
            "orientation": "h",
            "y": 1.01,
            "yanchor": "bottom",
            "itemsizing": "constant",
            "tracegroupgap": 0,
        },
        "dragmode": "pan",
        "hovermode": "closest",
        "xaxis": on_map | {"domain": [0, 0.66], "range": [scene.low[0], scene.high[0]]},
        "yaxis": on_map | {"scaleanchor": "x", "range": [scene.low[1], scene.high[1]]},
        "xaxis2": {
            "domain": [0.75, 1],
            "anchor": "y3" if has_power else "y2",
            "title": "hour of the day",
            "range": [0, edges[-1]],
            "fixedrange": True,
        },
        "yaxis2": on_day | {"domain": [0.53 if has_power else 0, 1], "title": "traffic, Mb/s"},
        "yaxis3": on_day | {"domain": [0, 0.47], "title": "power, kW", "visible": has_power},
        "yaxis4": on_day | {"overlaying": "y2", "range": [0, 1], "visible": False},
        "yaxis5": on_day | {"overlaying": "y3", "range": [0, 1], "visible": False},
        "sliders": [
            {"active": first, "steps": steps, "currentvalue": {"prefix": "slot "}, "pad": {"t": 40}}
        ],
    }
