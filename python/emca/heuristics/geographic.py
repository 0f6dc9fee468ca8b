"""Geographical decomposition: Algorithm 8."""

from collections.abc import Iterator
from contextlib import closing
from itertools import product

import numpy as np

from emca.errors import InputError
from emca.heuristics.concentration import solve_concentrated, union
from emca.heuristics.greedy.stage import best_greedy
from emca.problem.arrays import Floats, Ints
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.runs.context import Context
from emca.subproblems.kinds import Subproblem
from emca.subproblems.solving import solve_subproblems

Box = tuple[Floats, Floats]  # the lower corner is inside, the upper one outside
_MOST_AREAS = 250_000
_AREAS_SHARE = 0.5


def geographic(
    instance: Instance, start: Plan | None, context: Context, overlap: bool
) -> Plan | None:
    margin = context.settings.overlap if overlap else 0.0
    boxes = grid(instance, context.settings.area_side, margin)
    return solve_concentrated(instance, sites_chosen_in(instance, boxes, context), context)


def grid(instance: Instance, side: float, margin: float) -> list[Box]:
    """Squares on multiples of `side`, each widened by `margin`."""
    everything = np.concatenate(instance.positions("a geographic method"))
    first = np.floor(everything.min(axis=0) / side)
    last = np.maximum(first, np.ceil(everything.max(axis=0) / side) - 1)
    if (count := (last - first + 1).prod()) > _MOST_AREAS:
        cause = f"sub-areas of {side:g} m would number {count:,.0f}; set a larger area_side"
        raise InputError(cause, instance.name)
    boxes = []
    for x, y in product(*map(np.arange, first, last + 1)):
        cell = np.array([x, y])
        # The last row and column also own the far border.
        upper = np.where(cell == last, np.inf, (cell + 1) * side + margin)
        boxes.append((cell * side - margin, upper))
    return boxes


def sites_chosen_in(instance: Instance, boxes: list[Box], context: Context) -> Ints:
    """The set H, from EMCA_Restricted in each box."""
    if context.settings.is_on("fallback"):
        context.incumbent.fallback = best_greedy(instance, context.with_budget_fraction(0.4), (3,))
    site_xy = instance.positions("a geographic method")[0]
    boxes = [box for box in boxes if inside(site_xy, box).size]
    # A sub-area with no solution, or whose turn never comes, puts all its sites in H.
    chosen = [inside(site_xy, box) for box in boxes]
    areas, given = context.with_budget_fraction(_AREAS_SHARE), context.settings.area_seconds
    seconds = context.scaled(given, 100 if context.time_limit >= 7200 else 60, floor=5)
    stated: list[int] = []

    def restricted() -> Iterator[Subproblem]:
        for n, box in enumerate(boxes):
            area = sub_area(instance, box)
            if area.coverage_points or area.traffic_points:
                stated.append(n)
                start = best_greedy(area, areas) if context.settings.is_on("warm_start") else None
                yield Subproblem("area", area, start=start)
            else:
                chosen[n] = chosen[n][:0]

    solved = solve_subproblems(restricted(), areas, seconds, 0 if given else len(boxes))
    with closing(solved):
        for found, n in zip(solved, stated, strict=False):
            if found.plan is not None:
                chosen[n] = chosen[n][found.plan.sites]
    return union(chosen)


def inside(xy: Floats, box: Box) -> Ints:
    return np.flatnonzero(((box[0] <= xy) & (xy < box[1])).all(axis=1))


def sub_area(instance: Instance, box: Box) -> Instance:
    """Line 6. Points that none of the sub-area's sites can reach are left out."""
    sites, ctps, ttps = (inside(xy, box) for xy in instance.positions("a geographic method"))
    area = instance.restricted(sites, ctps, ttps)
    return area.restricted(None, np.flatnonzero(area.cover.sizes), np.flatnonzero(area.serve.sizes))
