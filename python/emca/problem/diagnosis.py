"""Proofs that an instance has no solution, each in words and about as few sites as may be."""

from collections import defaultdict

import numpy as np

from emca.errors import against, listed
from emca.problem.arrays import Ints
from emca.problem.assignment import Elimination, Overloads, exceeds, usable_capacity
from emca.problem.instance import Instance
from emca.problem.reduction import hardest_slots

REMEDY = "add candidate sites there, lower the traffic, or allow larger devices"
_LARGEST_GROUP = 6  # of sites that are alone in reaching some points
_SITES_EXPLAINED = 3
_POINTS_SHOWN = 10


def why_infeasible(instance: Instance, thorough: bool = True) -> str | None:
    """Return a cause that proves infeasibility, or None, which does not prove the opposite."""
    proofs = [_out_of_reach, _too_much_in_all, _too_much_at_a_point]
    if thorough:
        proofs += [_crowded, _forced]
    causes = (proof(instance) for proof in proofs)
    return next(filter(None, causes), None)


def remedy(instance: Instance) -> str:
    """Return what would help an instance that has no solution."""
    if (instance.traffic > usable_capacity(instance).max()).any():
        return (
            "split the traffic of such a point over several positions, lower it, or allow larger "
            "devices; more sites cannot help, since one station serves all of a point's traffic"
        )
    return REMEDY


def _out_of_reach(instance: Instance) -> str | None:
    for kind, ids, reach in (
        ("coverage point", instance.coverage_points, instance.cover),
        ("traffic point", instance.traffic_points, instance.serve),
    ):
        if (lost := np.flatnonzero(reach.sizes == 0)).size:
            return f"no site reaches {listed(kind, ids, lost)}"
    return None


def _too_much_in_all(instance: Instance) -> str | None:
    room = len(instance.sites) * usable_capacity(instance).max()
    for slot, traffic in zip(instance.slots, instance.traffic.sum(axis=0), strict=True):
        if exceeds(traffic, room):
            return (
                f"slot {slot} has {traffic:.12g} of traffic, and all the sites together have a "
                f"capacity of at most {len(instance.sites) * instance.capacity.max():.12g}"
            )
    return None


def _too_much_at_a_point(instance: Instance) -> str | None:
    room = usable_capacity(instance).ravel()
    serve = instance.serve
    largest = np.zeros(len(serve))
    np.maximum.at(largest, serve.rows, room[serve.columns % room.size])
    heavy = np.flatnonzero(instance.traffic.max(axis=1) > largest)
    if not heavy.size:
        return None
    i = heavy[0]
    t = instance.traffic[i].argmax()
    others = listed("point", instance.traffic_points, heavy[1:])
    return (
        f"traffic point {instance.traffic_points[i]} has {instance.traffic[i, t]:.12g} of traffic "
        f"in slot {instance.slots[t]}, over the capacity of every device in reach"
        + (f"; likewise {others}" if heavy.size > 1 else "")
    )


def _crowded(instance: Instance) -> str | None:
    """Return a cause if some points need more than the few sites that reach them can carry."""
    serve = instance.serve
    settings = instance.epsilon.size
    points_of: dict[frozenset[int], list[int]] = defaultdict(list)
    for i in np.flatnonzero(serve.sizes <= _LARGEST_GROUP * settings).tolist():
        if len(sites := frozenset((serve[i] // settings).tolist())) <= _LARGEST_GROUP:
            points_of[sites].append(i)
    groups_from: dict[int, list[frozenset[int]]] = defaultdict(list)
    for sites in points_of:
        groups_from[min(sites)].append(sites)

    causes = []
    blamed: set[int] = set()
    room = usable_capacity(instance).max()
    for sites in sorted(points_of, key=len):
        inner = (group for j in sites for group in groups_from[j] if group <= sites)
        points = sorted(i for group in inner for i in points_of[group])
        loads = instance.traffic[points].sum(axis=0)
        if exceeds(loads.max(), len(sites) * room) and not sites & blamed:
            blamed |= sites
            causes.append((sites, points, int(loads.argmax())))
    if not causes:
        return None
    sites, points, t = causes[0]
    load, limit = against(instance.traffic[points, t].sum(), len(sites) * instance.capacity.max())
    elsewhere = listed("site", instance.sites, sorted(blamed - sites))
    return (
        f"only {listed('site', instance.sites, sorted(sites), _LARGEST_GROUP)} "
        f"{'reaches' if len(sites) == 1 else 'reach'} these {len(points):,} points, which need "
        f"{load} Mb/s in slot {instance.slots[t]}, against {limit}: "
        f"{listed('traffic point', instance.traffic_points, points, _POINTS_SHOWN)}"
        + (f"; likewise at {elsewhere}" if len(causes) > 1 else "")
    )


def _forced(instance: Instance) -> str | None:
    overloads = Overloads(instance)
    for t in hardest_slots(instance):
        found = overloads.eliminate(instance.traffic[:, t])
        lost = [
            (reach.sizes[i], f"{kind} point {ids[i]}", reach[i])
            for kind, ids, reach, points in (
                ("traffic", instance.traffic_points, instance.serve, found.unserved),
                ("coverage", instance.coverage_points, instance.cover, found.uncovered),
            )
            for i in points
        ]
        if lost:
            _, point, options = min(lost, key=lambda item: item[0])
            sites = np.unique(options // instance.epsilon.size)
            reasons = [
                _why_overloaded(instance, overloads, found, options, j, t)
                for j in sites[:_SITES_EXPLAINED]
            ]
            if len(sites) > _SITES_EXPLAINED:
                reasons.append("and so on")
            return (
                f"only {listed('site', instance.sites, sites)} can reach {point}, and in slot "
                f"{instance.slots[t]} closest assignment overloads any station there that does: "
                + "; ".join(reasons)
            )
    return None


def _why_overloaded(
    instance: Instance,
    overloads: Overloads,
    found: Elimination,
    options: Ints,
    site: int,
    t: int,
) -> str:
    """Return why even the best of a site's options is overloaded.

    The best is the largest, and then the last to be ruled out.
    """
    settings = instance.epsilon.size
    capacity = instance.capacity.ravel()
    option = max(
        options[options // settings == site].tolist(),
        key=lambda option: (capacity[option % settings], found.fell_in[option], option),
    )
    points = overloads.burden(option, found)
    load, limit = against(instance.traffic[points, t].sum(), capacity[option % settings])
    k, l = divmod(option % settings, instance.shape[2])
    return (
        f"site {instance.sites[site]}, even with device {instance.devices[k]} at level {l + 1}, "
        f"must take {listed('traffic point', instance.traffic_points, points, _POINTS_SHOWN)}, "
        f"which need {load} Mb/s, against {limit}"
    )
