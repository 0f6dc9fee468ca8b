"""Closest assignment: the servers that it implies, and the overloads that it forces.

Given devices and levels, each point takes the strongest station, with ties broken to fit (4).

A station gets every point at which no other site can be as strong. If that is more than it can
carry, then no solution uses that option, and it no longer protects its neighbours, which may in
turn be overloaded. When a point is left with no option, there is no solution. When nothing more
falls, every site at its strongest remaining option is usually a solution.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from emca.problem.arrays import Floats, Ints, Mask
from emca.problem.checker import CAPACITY_TOLERANCE
from emca.problem.instance import Instance
from emca.problem.plan import Plan

_QUICK_STEPS = 20_000
_SUMMING_ERROR = 1e-12
# In entries of SERVE, over all rounds and slots: a few seconds. Those of COVER cost far less.
_MOST_WORK = 60_000_000
_COVER_ENTRIES_PER_UNIT = 8
NEVER = np.iinfo(np.int32).max


def assign_servers(instance: Instance, plan: Plan, may_give_up: bool = False) -> bool:
    """Fill in the plan's servers; return whether (2) to (5) can then hold.

    Breaking many ties is bin packing, so with `may_give_up` a hard case counts as a failure.
    """
    most_steps = _QUICK_STEPS if may_give_up else math.inf
    return all(_assign_slot(instance, plan, t, most_steps) for t in range(len(instance.slots)))


def assign_despite_faults(instance: Instance, plan: Plan) -> None:
    """Fill in the servers even of a plan that cannot work, so that the checker can say why."""
    for t in range(len(instance.slots)):
        if not _assign_slot(instance, plan, t, math.inf):
            points, sites = _strongest(instance, plan.running(instance, t))
            plan.server[points, t] = sites


def _strongest(instance: Instance, running: Mask) -> tuple[Ints, Ints]:
    """Return the pairs of a traffic point and its strongest site, with all that are tied."""
    serve = instance.serve
    heard = np.flatnonzero(running[serve.columns])
    points = serve.rows[heard]
    signal = instance.quality[heard]
    strongest = np.full(len(serve), -np.inf)
    np.maximum.at(strongest, points, signal)
    is_best = signal == strongest[points]
    return points[is_best], serve.columns[heard[is_best]] // instance.epsilon.size


def _assign_slot(instance: Instance, plan: Plan, t: int, most_steps: float) -> bool:
    running = plan.running(instance, t)
    demand = instance.traffic[:, t]
    if not (instance.cover.count(running).all() and instance.serve.count(running).all()):
        return False
    points, sites = _strongest(instance, running)
    plan.server[points, t] = sites
    is_tied = np.bincount(points)[points] > 1
    room = usable_capacity(instance)[plan.device, plan.level[:, t]]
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


def usable_capacity(instance: Instance) -> Floats:
    """Return the most that the checker lets a [device, level] carry; a proof must allow as much."""
    return instance.capacity + CAPACITY_TOLERANCE * np.maximum(1, instance.capacity)


def capacity_by_option(instance: Instance) -> Floats:
    return np.tile(usable_capacity(instance).ravel(), len(instance.sites))


def by_signal(instance: Instance) -> tuple[Ints, Ints]:
    """Return the entries of SERVE, each point's strongest first, and where each one's tie ends."""
    rows = instance.serve.rows
    order = np.lexsort((-instance.quality, rows))
    is_tied = (np.diff(instance.quality[order]) == 0) & (np.diff(rows) == 0)
    ends = np.append(np.flatnonzero(~is_tied) + 1, len(order))
    return order, ends[np.searchsorted(ends, np.arange(len(order)), "right")]


def exceeds(load: ArrayLike, room: Floats | float) -> Mask:
    return np.greater(load, room * (1 + _SUMMING_ERROR))


class Elimination(NamedTuple):
    fell_in: Ints  # [option] -> the round in which it was ruled out, or NEVER
    uncovered: Ints  # the coverage points that are left with no option
    unserved: Ints  # and the traffic points


class Overloads:
    def __init__(self, instance: Instance) -> None:
        """Prepare for an instance in which every traffic point is in some site's reach."""
        self._instance = instance
        serve = instance.serve
        self._site = serve.columns // instance.epsilon.size
        self._room = capacity_by_option(instance)
        work = len(serve.columns) + len(instance.cover.columns) // _COVER_ENTRIES_PER_UNIT
        self._rounds = 1 + _MOST_WORK // max(1, work)

    def forced(self, allowed: Mask) -> Mask:
        """Return the entries of SERVE that are stronger than every other site's allowed options."""
        instance = self._instance
        serve = self._instance.serve
        if not len(serve):
            return np.zeros(0, dtype=bool)

        def of_point(reduce: np.ufunc, values: np.ndarray) -> np.ndarray:
            return np.repeat(reduce.reduceat(values, serve.starts[:-1]), serve.sizes)

        signal = np.where(allowed[serve.columns], instance.quality, -np.inf)
        is_best = signal == of_point(np.maximum, signal)
        is_leader = self._site == of_point(np.maximum, np.where(is_best, self._site, -1))
        return is_leader & (signal > of_point(np.maximum, np.where(is_leader, -np.inf, signal)))

    def eliminate(self, traffic: Floats) -> Elimination:
        """Return the options that overloads rule out, round by round.

        It stops at a round that leaves a point with no option, or when the work is spent.
        """
        serve = self._instance.serve
        cover = self._instance.cover
        fell_in = np.full(len(self._room), NEVER)
        uncovered = unserved = np.zeros(0, dtype=np.intp)
        round_ = 0
        while self._rounds > 0 and not (uncovered.size or unserved.size):
            self._rounds -= 1
            forced = self.forced(fell_in == NEVER)
            load = np.bincount(serve.columns[forced], traffic[serve.rows[forced]], len(fell_in))
            if not (falling := exceeds(load, self._room)).any():
                break
            fell_in[falling] = round_
            round_ += 1
            uncovered, unserved = (
                np.flatnonzero(reach.count(fell_in == NEVER) == 0) for reach in (cover, serve)
            )
        return Elimination(fell_in, uncovered, unserved)

    def burden(self, option: int, found: Elimination) -> Ints:
        """Return the traffic points that ruled the option out."""
        serve = self._instance.serve
        forced = self.forced(found.fell_in >= found.fell_in[option])
        return serve.rows[forced & (serve.columns == option)]
