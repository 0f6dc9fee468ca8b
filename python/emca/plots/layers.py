"""The traces of the map to explore. Each kind of thing is one trace, so that a city stays quick."""

import html
from typing import Any

import numpy as np

from emca.plots.scene import ASLEEP_COLOUR, FAULT_COLOUR, FAULT_LABEL, RINGS, Scene, colour_of
from emca.problem.arrays import Floats, Ints
from emca.problem.plan import Plan

Trace = dict[str, Any]
_SYMBOLS = "triangle-up", "square", "diamond", "cross", "triangle-down", "x", "pentagon", "hexagon"
_CORNERS = 40
_LONGEST_NAME = 40  # a longer label would not fit on a phone
_MOST_DOTS = 5000  # with more coverage points than this, they wait in the legend


def as_text(name: str) -> str:
    """Return the text escaped.

    Plotly would follow tags in a name, and a notebook would set $...$ as mathematics.
    """
    escaped = html.escape(" ".join(name.splitlines()), quote=False)
    return escaped.replace("$", "&#36;").replace("%", "&#37;")


def _at(xy: Floats, **style: Any) -> Trace:
    """Return positions as the x and y of a trace.

    Four bytes hold a position in km to a few millimetres, and halve the page.
    """
    x, y = np.reshape(xy, (-1, 2)).T.astype(np.float32)
    return {"type": "scatter", "x": x, "y": y, "mode": "markers", "showlegend": False} | style


def _shapes(corners: Floats, **style: Any) -> Trace:
    """Return an array of [shape, corner, axis] as one line, with a gap after each shape."""
    gaps = np.full((len(corners), 1, 2), np.nan)
    return _at(np.concatenate([corners, gaps], axis=1), mode="lines", hoverinfo="skip", **style)


def _heading(scene: Scene, j: int) -> str:
    name = scene.site_name(j)
    name = name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}…"
    heading = f"<b>site {as_text(scene.instance.sites[j])}</b>"
    return f"{heading}<br>{as_text(name)}" if name else heading


def _slot(scene: Scene, t: int) -> str:
    return f"in slot {as_text(scene.instance.slots[t])}"


def background(scene: Scene) -> list[Trace]:
    free = np.arange(len(scene.sites))
    free = free if scene.plan is None else np.setdiff1d(free, scene.plan.sites)
    return [
        _at(
            scene.ctps,
            name="coverage point",
            marker={"size": 2, "color": "#bbb"},
            hoverinfo="skip",
            showlegend=True,
            visible=len(scene.ctps) <= _MOST_DOTS or "legendonly",
        ),
        _at(
            scene.sites[free],
            name="candidate site",
            marker={
                "size": max(3, 7 * scene.site_scale),
                "symbol": "x-thin",
                "line": {"width": 1, "color": "#888"},
            },
            hovertext=[f"{_heading(scene, j)}<br>no station" for j in free.tolist()],
            customdata=free.tolist(),
            hoverinfo="text",
            showlegend=True,
        ),
        *(
            _at(
                scene.sites[sites],
                name=f"{sites.sum()} {kind}",
                marker={
                    "size": max(13, 24 * scene.site_scale),
                    "color": RINGS[kind][0],
                    "symbol": RINGS[kind][2],
                },
                hoverinfo="skip",
                showlegend=True,
            )
            for kind, sites in scene.marked.items()
        ),
    ]


def in_slot(scene: Scene, t: int) -> list[Trace]:
    """Return a slot's traces from the bottom up. Every slot has the same ones.

    A marker's `customdata` is the site that a click on it chooses.
    """
    plan = scene.plan
    if plan is None:
        return [_traffic_points(scene, t)]
    built = {k: np.flatnonzero(plan.device == k) for k in np.unique(plan.device[plan.sites])}
    return [
        *(_cells(scene, plan, k, sites, t) for k, sites in built.items()),
        *(_links(scene, plan, k, t) for k in built),
        _traffic_points(scene, t),
        *(_sleepers(scene, plan, t) if scene.is_asleep.any() else ()),
        *(trace for k, sites in built.items() for trace in _stations(scene, k, sites, t)),
        *([_faults(scene, t)] if scene.violations else ()),
    ]


def _in_legend(xy: Floats, **style: Any) -> Trace:
    """Return a trace that keeps its place in the legend, which Plotly denies to an empty one."""
    return _at(np.append(xy, [np.nan, np.nan]), showlegend=True, **style)


def _sleepers(scene: Scene, plan: Plan, t: int) -> list[Trace]:
    sites = np.flatnonzero(scene.is_asleep[:, t])
    size = max(12, 22 * scene.site_scale)
    disc = {"size": size, "color": ASLEEP_COLOUR, "line": {"width": 1, "color": "white"}}
    symbols = [_SYMBOLS[k % len(_SYMBOLS)] for k in plan.device[sites]]
    device = {"size": 0.38 * size, "color": "white", "symbol": symbols}
    common = {"name": "asleep", "legendgroup": "asleep", "hoverinfo": "skip"}
    return [
        _in_legend(scene.sites[sites], marker=disc, **common),
        _at(scene.sites[sites], marker=device, **common),
    ]


def _faults(scene: Scene, t: int) -> Trace:
    faults = scene.faults(t)
    return _in_legend(
        np.array([position for _, position in faults]),
        name=FAULT_LABEL,
        marker={
            "size": [10 if fault.constraint == 2 else 28 for fault, _ in faults] + [20],
            "symbol": "circle-open",
            "color": FAULT_COLOUR,
            "opacity": 1,
            "line": {"width": 2},
        },
        hovertext=[as_text(str(fault)).replace(": ", "<br>", 1) for fault, _ in faults],
        hoverinfo="text",
    )


def _cells(scene: Scene, plan: Plan, k: int, sites: Ints, t: int) -> Trace:
    radii = scene.radii[k, plan.level[sites, t]]
    turn = np.linspace(0, 2 * np.pi, _CORNERS + 1)
    circles = scene.sites[sites, None] + radii[:, None, None] * np.c_[np.cos(turn), np.sin(turn)]
    rgb = ",".join(map(str, bytes.fromhex(colour_of(k)[1:])))
    return _shapes(
        circles[radii > 0],
        name="cells",
        legendgroup=f"device {k}",
        fill="toself",
        fillcolor=f"rgba({rgb},0.06)",
        line={"width": 0.8, "color": f"rgba({rgb},0.45)"},
    )


def _links(scene: Scene, plan: Plan, k: int, t: int) -> Trace:
    servers = plan.server[:, t]
    ends = np.stack([scene.ttps, scene.sites[servers]], axis=1)[plan.device[servers] == k]
    line = {"width": 1.2 * max(0.4, scene.crowding), "color": colour_of(k)}
    return _shapes(ends, name="links", legendgroup=f"device {k}", line=line)


def _traffic_points(scene: Scene, t: int) -> Trace:
    instance = scene.instance
    traffic = instance.traffic[:, t]
    texts = [
        f"traffic point {as_text(name)}<br>{amount:g} Mb/s {_slot(scene, t)}"
        for name, amount in zip(instance.traffic_points, traffic.tolist(), strict=True)
    ]
    if scene.plan is not None:
        servers = (as_text(instance.sites[j]) for j in scene.plan.server[:, t])
        texts = [f"{text}<br>from site {site}" for text, site in zip(texts, servers, strict=True)]
    share = traffic / (instance.traffic.max(initial=0) or 1)
    sizes = (2 + 7 * max(0.35, scene.crowding) * np.sqrt(share)).astype(np.float32)
    marker = {"size": sizes, "color": "#222", "opacity": 1, "line": {"width": 0}}
    return _at(
        scene.ttps,
        name="traffic point",
        marker=marker,
        customdata=None if scene.plan is None else scene.plan.server[:, t].tolist(),
        hovertext=texts,
        hoverinfo="text",
        showlegend=True,
    )


def _stations(scene: Scene, k: int, sites: Ints, t: int) -> list[Trace]:
    texts = [
        "<br>".join([_heading(scene, j), *map(as_text, state), _slot(scene, t)])
        for j, state in zip(sites, scene.states(sites, t), strict=True)
    ]
    marker = {
        "size": max(8, 14 * scene.site_scale),
        "symbol": _SYMBOLS[k % len(_SYMBOLS)],
        "color": colour_of(k),
        "line": {"width": 1, "color": "black"},
    }
    awake = sites[~scene.is_asleep[sites, t]]
    common = {"name": as_text(scene.device_label(k)), "legendgroup": f"device {k}"}
    return [
        _in_legend(scene.sites[awake], marker=marker, hoverinfo="skip", **common),
        # Of markers under the pointer the smallest answers, which a station must be.
        _at(
            scene.sites[sites],
            marker={"size": 1, "color": colour_of(k), "opacity": 0},
            customdata=sites.tolist(),
            hovertext=texts,
            hoverinfo="text",
            **common,
        ),
    ]
