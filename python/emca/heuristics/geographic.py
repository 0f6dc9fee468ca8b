"""Geographical decomposition: Algorithm 8."""

from collections.abc import Iterator
from contextlib import closing
from itertools import product

import numpy as np

from emca.errors import InputError
from emca.heuristics.concentration import solve_concentrated, union
from emca.heuristics.greedy import best_greedy
from emca.problem.arrays import Floats, Ints
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.subproblems.context import Context
from emca.subproblems.solving import solve_areas

Box = tuple[Floats, Floats]  # the lower corner is inside, the upper one outside
_MOST_AREAS = 250_000
_AREAS_SHARE = 0.5


def geographic(instance: Instance, start: Plan | None, context: Context, overlap: bool) -> None:
    """Solve the model on the sites that the sub-areas choose, each on its own."""
    margin = context.settings.overlap if overlap else 0.0
    boxes = grid(instance, context.settings.area_side, margin)  # line 3
    sites = sites_chosen_in(instance, boxes, context)  # lines 4 to 11
    solve_concentrated(instance, sites, context)  # lines 12 to 21, as in Algorithm 7


def grid(instance: Instance, side: float, margin: float) -> list[Box]:
    """Return squares on multiples of `side`, each widened by `margin`."""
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
    """Return the set H, from EMCA_Restricted in each box."""
    site_xy = instance.positions("a geographic method")[0]
    boxes = [box for box in boxes if inside(site_xy, box).size]
    # A sub-area with no solution, or whose turn never comes, puts all its sites in H.
    chosen = [inside(site_xy, box) for box in boxes]
    asked: list[int] = []

    def areas() -> Iterator[Instance]:
        for n, box in enumerate(boxes):  # lines 4 and 5
            area = sub_area(instance, box)  # line 6
            if area.coverage_points or area.traffic_points:
                asked.append(n)
                yield area
            else:
                chosen[n] = chosen[n][:0]

    context = context.with_budget_fraction(_AREAS_SHARE)
    with closing(solve_areas(areas(), len(boxes), context, best_greedy)) as solved:  # line 7
        for found, n in zip(solved, asked, strict=False):
            if found.plan is not None:
                chosen[n] = chosen[n][found.plan.sites]  # line 8
    return union(chosen)  # line 11


def inside(xy: Floats, box: Box) -> Ints:
    return np.flatnonzero(((box[0] <= xy) & (xy < box[1])).all(axis=1))


def sub_area(instance: Instance, box: Box) -> Instance:
    """Return what lies in the box, but for the points that none of its sites can reach."""
    sites, ctps, ttps = (inside(xy, box) for xy in instance.positions("a geographic method"))
    area = instance.restricted(sites, ctps, ttps)
    return area.restricted(None, np.flatnonzero(area.cover.sizes), np.flatnonzero(area.serve.sizes))
