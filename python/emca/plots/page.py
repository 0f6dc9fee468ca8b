"""The map to explore as one page, whose slider and search are the browser's own controls."""

from pathlib import Path
from typing import Any

import jinja2
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from emca.plots.scene import FAULT_COLOUR, Scene


def page(scene: Scene, figure: go.Figure, first: int) -> str:
    """Return the page that shows the figure of `explore`, starting at the slot `first`."""
    instance = scene.instance
    facts = {
        "ids": instance.sites,
        "names": [scene.site_name(j) for j in range(len(instance.sites))],
        "siteXY": scene.sites.round(5).tolist(),
        "points": instance.traffic_points,
        "pointXY": scene.ttps.round(5).tolist(),
        "slots": [_slot(scene, t) for t in range(len(instance.slots))],
    }
    template = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    return (
        jinja2.Environment(autoescape=True)
        .from_string(template)
        .render(
            scene=scene,
            facts=facts,
            first=first,
            fault_colour=FAULT_COLOUR,
            figure=figure.to_json(),  # which escapes <, as a script needs
            plotly=get_plotlyjs(),
        )
    )


def _slot(scene: Scene, t: int) -> dict[str, Any]:
    states = {}
    servers = []
    if (plan := scene.plan) is not None:
        states = dict(zip(plan.sites.tolist(), scene.states(plan.sites, t), strict=True))
        servers = plan.server[:, t].tolist()
    return {
        "id": scene.instance.slots[t],
        "label": scene.slot_label(t),
        "states": states,
        "servers": servers,
        "faults": [str(fault) for fault, _ in scene.faults(t)],
    }
