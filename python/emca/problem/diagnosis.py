"""Simple proofs that an instance has no solution, each in words."""

import numpy as np

from emca.problem.checker import CAPACITY_TOLERANCE
from emca.problem.instance import Instance
from emca.problem.reach import Floats

_SHOWN = 5


def usable_capacity(instance: Instance) -> Floats:
    """The most that the checker lets a [device, level] carry; a proof must allow as much."""
    return instance.capacity + CAPACITY_TOLERANCE * np.maximum(1, instance.capacity)


def why_infeasible(instance: Instance) -> str | None:
    """A cause that proves infeasibility, or None: which does not prove the opposite."""
    for kind, ids, reach in (
        ("coverage", instance.coverage_points, instance.cover),
        ("traffic", instance.traffic_points, instance.serve),
    ):
        lost = np.flatnonzero(reach.sizes == 0)
        if lost.size:
            names = ", ".join(ids[i] for i in lost[:_SHOWN])
            more = f" and {lost.size - _SHOWN} more" if lost.size > _SHOWN else ""
            return f"no site reaches {kind} point{'s' * (lost.size > 1)} {names}{more}"

    room = usable_capacity(instance)
    for slot, traffic in zip(instance.slots, instance.traffic.sum(axis=0), strict=True):
        if traffic > len(instance.sites) * room.max():
            return (
                f"slot {slot} has {traffic:.12g} of traffic, and all the sites together have a "
                f"capacity of at most {len(instance.sites) * instance.capacity.max():.12g}"
            )

    largest = np.zeros(len(instance.traffic_points))
    np.maximum.at(largest, instance.serve.rows, room.ravel()[instance.serve.columns % room.size])
    for i, t in np.argwhere(instance.traffic > largest[:, None])[:1]:
        return (
            f"traffic point {instance.traffic_points[i]} has {instance.traffic[i, t]:.12g} of "
            f"traffic in slot {instance.slots[t]}, over the capacity of every device in reach"
        )
    return None
