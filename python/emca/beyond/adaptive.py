"""`geo-adaptive`: Algorithm 8 on sub-areas of similar difficulty, in place of the fixed grid."""

import numpy as np

from emca.heuristics.concentration import solve_concentrated
from emca.heuristics.geographic import Box, inside, sites_chosen_in
from emca.heuristics.greedy import construct
from emca.problem.arrays import Ints
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.subproblems.context import Context

# Traffic points times sites, the size of a sub-area's assignment: what a solver manages in seconds.
_DIFFICULTY = 300
_SITES_PER_UNSERVED_POINT = 3


def geo_adaptive(instance: Instance, start: Plan | None, context: Context) -> None:
    sites = sites_chosen_in(instance, subdivide(instance, _DIFFICULTY), context)
    solve_concentrated(instance, _joined_up(instance, sites, context), context)


def _joined_up(instance: Instance, sites: Ints, context: Context) -> Ints:
    """Add sites where the areas' plans do not meet, until the greedy finds a plan among them."""
    per_site = instance.epsilon.size
    chosen = np.isin(np.arange(len(instance.sites)), sites)
    for reach in (instance.cover, instance.serve):
        for i in np.flatnonzero(reach.count(chosen.repeat(per_site)) == 0):
            able = reach[i] // per_site
            if able.size and not chosen[able].any():
                chosen[np.bincount(able).argmax()] = True  # the nearest reaches it in most ways
    while not context.time_is_up:
        part = instance.restricted(np.flatnonzero(chosen))
        plan = construct(part, 3, lambda: context.time_is_up).plan
        more = [
            [j for j in instance.closest_sites(i) if not chosen[j]][:_SITES_PER_UNSERVED_POINT]
            for i in np.flatnonzero(np.any(plan.server == NONE, axis=1))
        ]
        if not any(more):
            break
        chosen[[j for near in more for j in near]] = True
    return np.flatnonzero(chosen)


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
        sites_below = np.searchsorted(sites, cuts)
        points_below = np.searchsorted(points, cuts)
        below = sites_below * (points_below + 1)
        above = (len(sites) - sites_below) * (len(points) - points_below + 1)
        on_axis = np.arange(2) == axis
        cut = cuts[np.maximum(below, above).argmin()]
        waiting += [(np.where(on_axis, cut, low), high), (low, np.where(on_axis, cut, high))]
    return boxes
