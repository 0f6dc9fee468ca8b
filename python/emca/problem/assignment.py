"""The servers that given devices and levels imply: the strongest, with ties broken to fit (4)."""

import math

import numpy as np

from emca.problem.arrays import Floats
from emca.problem.checker import CAPACITY_TOLERANCE
from emca.problem.instance import Instance
from emca.problem.plan import Plan

_QUICK_STEPS = 20_000


def assign_servers(instance: Instance, plan: Plan, may_give_up: bool = False) -> bool:
    """Fill in the plan's servers; return whether (2) to (5) can then hold.

    Breaking many ties is bin packing, so with `may_give_up` a hard case counts as a failure.
    """
    most_steps = _QUICK_STEPS if may_give_up else math.inf
    return all(_assign_slot(instance, plan, t, most_steps) for t in range(len(instance.slots)))


def _assign_slot(instance: Instance, plan: Plan, t: int, most_steps: float) -> bool:
    serve = instance.serve
    running = plan.running(instance, t)
    demand = instance.traffic[:, t]
    if not (instance.cover.count(running).all() and serve.count(running).all()):
        return False
    heard = np.flatnonzero(running[serve.columns])
    points = serve.rows[heard]
    signal = instance.quality[heard]
    strongest = np.full(len(serve), -np.inf)
    np.maximum.at(strongest, points, signal)
    is_best = signal == strongest[points]
    points = points[is_best]
    sites = serve.columns[heard[is_best]] // instance.epsilon.size
    plan.server[points, t] = sites
    is_tied = np.bincount(points)[points] > 1
    capacity = instance.capacity[plan.device, plan.level[:, t]]
    room = capacity + CAPACITY_TOLERANCE * np.maximum(1, capacity)
    room -= np.bincount(sites[~is_tied], demand[points[~is_tied]], len(room))
    if (room < 0).any():
        return False
    choices: dict[int, list[int]] = {}
    for point, site in zip(points[is_tied].tolist(), sites[is_tied].tolist(), strict=True):
        choices.setdefault(point, []).append(site)
    for group in _sharing_sites(choices):
        group.sort(key=lambda point: -demand[point])
        servers = _packed(
            demand[group].tolist(), [choices[point] for point in group], room, most_steps
        )
        if servers is None:
            return False
        plan.server[group, t] = servers
    return True


def _sharing_sites(choices: dict[int, list[int]]) -> list[list[int]]:
    """Return the points in groups that have no site in common, and so can be packed apart."""
    groups: list[tuple[set[int], list[int]]] = []
    for point, tied_sites in choices.items():
        joined = [group for group in groups if not group[0].isdisjoint(tied_sites)]
        groups = [group for group in groups if group[0].isdisjoint(tied_sites)]
        points = [point, *(other for _, others in joined for other in others)]
        groups.append((set(tied_sites).union(*(sites for sites, _ in joined)), points))
    return [points for _, points in groups]


def _packed(
    demands: list[float], choices: list[list[int]], room: Floats, most_steps: float
) -> list[int] | None:
    """Return a site for each demand such that all fit, or None if none was found.

    The search is depth first, and never goes on twice from the same loads.
    """
    sites = sorted(set().union(*choices))
    if sum(demands) > room[sites].sum():
        return None
    paths: list[tuple[tuple[int, ...], tuple[float, ...]]] = [((), tuple(room[sites].tolist()))]
    seen: set[tuple[int, tuple[float, ...]]] = set()
    while paths and len(seen) < most_steps:
        servers, left = paths.pop()
        if (n := len(servers)) == len(demands):
            return list(servers)
        for at in sorted(map(sites.index, choices[n]), key=left.__getitem__):
            after = (*left[:at], left[at] - demands[n], *left[at + 1 :])
            if after[at] >= 0 and (n, after) not in seen:
                seen.add((n, after))
                paths.append(((*servers, sites[at]), after))
    return None
