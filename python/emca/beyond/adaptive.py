"""`geo-adaptive`: Algorithm 8 on sub-areas of similar difficulty, in place of the fixed grid."""

import numpy as np

from emca.heuristics.context import Context
from emca.heuristics.geographic import Box, decompose, inside
from emca.problem.instance import Instance
from emca.problem.plan import Plan

# Traffic points times sites, the size of a sub-area's assignment: what a solver manages in seconds.
_DIFFICULTY = 300


def geo_adaptive(instance: Instance, start: Plan | None, context: Context) -> Plan | None:
    # No overlap: fewer chosen sites leave a last model that the solver can make progress on.
    return decompose(instance, subdivide(instance, _DIFFICULTY), context)


def subdivide(instance: Instance, most_difficulty: float) -> list[Box]:
    """Cut boxes across their longer side, where the halves are equally hard, until all are easy."""
    site_xy, ctp_xy, ttp_xy = instance.positions("geo-adaptive")
    everything = np.concatenate([site_xy, ctp_xy, ttp_xy])
    waiting: list[Box] = [(everything.min(axis=0), np.nextafter(everything.max(axis=0), np.inf))]
    boxes = []
    while waiting:
        low, high = box = waiting.pop()
        axis = int((high - low).argmax())
        sites, points = (np.sort(xy[inside(xy, box), axis]) for xy in (site_xy, ttp_xy))
        places = np.unique(np.concatenate([sites, points]))
        if len(sites) * (len(points) + 1) <= most_difficulty or len(places) < 2:
            boxes.append(box)
            continue
        cuts = (places[:-1] + places[1:]) / 2
        sites_below, points_below = np.searchsorted(sites, cuts), np.searchsorted(points, cuts)
        below = sites_below * (points_below + 1)
        above = (len(sites) - sites_below) * (len(points) - points_below + 1)
        on_axis = np.arange(2) == axis
        cut = cuts[np.maximum(below, above).argmin()]
        waiting += [(np.where(on_axis, cut, low), high), (low, np.where(on_axis, cut, high))]
    return boxes
