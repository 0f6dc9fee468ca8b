"""The coverage points and the time slots that need no work, because others imply them."""

import math

import numpy as np

from emca.problem.arrays import Ints
from emca.problem.instance import Instance


def essential_coverage_points(instance: Instance) -> Ints:
    """Return the coverage points to keep: whatever covers these covers all."""
    cover = instance.cover
    if len(cover) == 0 or cover.sizes.min() == 0:
        return np.flatnonzero(cover.sizes == 0)[:1]
    covered_by = instance.covered_by
    kept = np.ones(len(cover), dtype=bool)
    options = cover.columns.tolist()
    members = [frozenset(options[cover.span(i)]) for i in range(len(cover))]
    for i in np.argsort(cover.sizes, kind="stable").tolist():
        if kept[i]:
            # A point whose options include all of ours is reached by our rarest one too.
            others = covered_by[cover[i][covered_by.sizes[cover[i]].argmin()]]
            for other in others[kept[others]].tolist():
                if other != i and members[i] <= members[other]:
                    kept[other] = False
    return np.flatnonzero(kept)


def alike_slots(instance: Instance) -> list[list[int]]:
    """Return groups of slots with the very same traffic, the busiest group first."""
    groups: dict[bytes, list[int]] = {}
    for t in np.argsort(-instance.traffic.sum(axis=0), kind="stable").tolist():
        groups.setdefault(instance.traffic[:, t].tobytes(), []).append(t)
    return list(groups.values())


def dominates(instance: Instance, slot: int, other: int) -> bool:
    """Return whether every way of running `slot` also serves `other`."""
    return bool((instance.traffic[:, slot] >= instance.traffic[:, other]).all())


def hardest_slots(instance: Instance) -> list[int]:
    """Return the fewest slots that between them dominate all, the busiest first."""
    hardest: list[int] = []
    for slot, *_ in alike_slots(instance):
        if not any(dominates(instance, other, slot) for other in hardest):
            hardest.append(slot)
    return hardest


def aggregated_slots(instance: Instance, most: int) -> list[list[int]]:
    """Return the busiest alike slots, and then the others in at most `most` groups.

    Those go from busier to quieter. Running a whole group at its least traffic, point by point, is
    a relaxation.
    """
    busiest, *others = alike_slots(instance)
    size = max(min(2, len(others) // 2), math.ceil(len(others) / most), 1)
    parts = (others[first : first + size] for first in range(0, len(others), size))
    return [busiest, *([slot for group in part for slot in group] for part in parts)]
