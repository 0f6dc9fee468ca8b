"""The traces of the map to explore. Each kind of thing is one trace, so that a city stays quick."""

import html
from typing import Any

import numpy as np

from emca.plots.scene import RINGS, Scene, colour_of
from emca.problem.arrays import Floats, Ints
from emca.problem.plan import Plan

Trace = dict[str, Any]
_SYMBOLS = "triangle-up", "square", "diamond", "cross", "triangle-down", "x", "pentagon", "hexagon"
_CORNERS = 40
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
                "size": max(3, 7 * scene.crowding),
                "symbol": "x-thin",
                "line": {"width": 1, "color": "#888"},
            },
            hovertext=[f"site {as_text(scene.instance.sites[j])}<br>no station" for j in free],
            hoverinfo="text",
            showlegend=True,
        ),
        *(
            _at(
                scene.sites[sites],
                name=f"{sites.sum()} {kind}",
                marker={
                    "size": max(13, 24 * scene.crowding),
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
    """Return a slot's traces from the bottom up. Every slot has the same ones."""
    plan = scene.plan
    if plan is None:
        return [_traffic_points(scene, t)]
    built = {k: np.flatnonzero(plan.device == k) for k in np.unique(plan.device[plan.sites])}
    faults = scene.faults(t)
    return [
        *(_cells(scene, plan, k, sites, t) for k, sites in built.items()),
        *(_links(scene, plan, k, t) for k in built),
        _traffic_points(scene, t),
        *(trace for k, sites in built.items() for trace in _stations(scene, plan, k, sites, t)),
        _at(
            np.array([position for _, position in faults]),
            name="fault",
            marker={"size": 20, "symbol": "circle-open", "color": "red", "line": {"width": 2}},
            hovertext=[as_text(str(fault)) for fault, _ in faults],
            hoverinfo="text",
        ),
    ]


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
    line = {"width": 1.2, "color": colour_of(k)}
    return _shapes(ends, name="links", legendgroup=f"device {k}", line=line)


def _traffic_points(scene: Scene, t: int) -> Trace:
    instance = scene.instance
    traffic = instance.traffic[:, t]
    texts = [
        f"traffic point {as_text(name)}<br>{amount:g} Mb/s"
        for name, amount in zip(instance.traffic_points, traffic.tolist(), strict=True)
    ]
    if scene.plan is not None:
        servers = (as_text(instance.sites[j]) for j in scene.plan.server[:, t])
        texts = [f"{text}, from site {site}" for text, site in zip(texts, servers, strict=True)]
    share = traffic / (instance.traffic.max(initial=0) or 1)
    sizes = (2 + 7 * max(0.35, scene.crowding) * np.sqrt(share)).astype(np.float32)
    marker = {"size": sizes, "color": "#222", "opacity": 1, "line": {"width": 0}}
    return _at(
        scene.ttps,
        name="traffic point",
        marker=marker,
        hovertext=texts,
        hoverinfo="text",
        showlegend=True,
    )


def _stations(scene: Scene, plan: Plan, k: int, sites: Ints, t: int) -> list[Trace]:
    instance = scene.instance
    levels = plan.level[sites, t].tolist()
    loads = np.bincount(plan.server[:, t], instance.traffic[:, t], len(instance.sites))
    texts = [
        f"<b>site {as_text(instance.sites[j])}</b><br>{as_text(instance.device_name(k))}"
        f"<br>level {l + 1}{' (asleep)' if scene.is_asleep(l) else ''}, "
        f"{instance.epsilon[k, l]:g} W"
        f"<br>load {loads[j]:g} of {instance.capacity[k, l]:g} Mb/s"
        for j, l in zip(sites, levels, strict=True)
    ]
    symbol = _SYMBOLS[k % len(_SYMBOLS)]
    marker = {
        "size": max(8, 14 * scene.crowding),
        "symbol": [f"{symbol}-open" if scene.is_asleep(l) else symbol for l in levels],
        "color": colour_of(k),
        "line": {"width": 1, "color": "black"},
    }
    common = {"name": as_text(scene.device_label(k)), "legendgroup": f"device {k}"}
    return [
        _at(scene.sites[sites], marker=marker, hoverinfo="skip", showlegend=True, **common),
        # Of markers under the pointer the smallest answers, which a station must be.
        _at(
            scene.sites[sites],
            marker={"size": 1, "color": colour_of(k), "opacity": 0},
            hovertext=texts,
            hoverinfo="text",
            **common,
        ),
    ]
