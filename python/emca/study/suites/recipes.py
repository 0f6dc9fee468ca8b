"""From a problem's name to the subproblem that a heuristic would state.

A name is `KIND-INSTANCE[-DETAIL]`. Nothing here calls a solver, so a name means the same problem on
any machine: a current plan is the greedy's, or the instance's stored optimum.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from emca.formats.solution_json import read_solution
from emca.generator.build import generate
from emca.heuristics.concentration import union
from emca.heuristics.geographic import grid, inside, sub_area
from emca.heuristics.greedy import CRITERIA, construct
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.study import best_known
from emca.subproblems.kinds import Move, Neighbourhood, Subproblem
from emca.subproblems.settings import Settings

_THETA = 0.1  # in (18)


def stated(name: str) -> Subproblem:
    """Return the problem with this name, which its instance takes too."""
    kind, instance_name, *details = name.split("-")
    subproblem = _KINDS[kind](generate(instance_name), *details)
    return replace(subproblem, instance=replace(subproblem.instance, name=name))


def _concentration(instance: Instance) -> Subproblem:
    """Return the subproblem of Algorithm 7, on the sites that any of the four greedies chose."""
    sites = union(construct(instance, criterion).plan.sites for criterion in CRITERIA)
    return Subproblem("concentration", instance, sites)


def _area(instance: Instance, number: str, overlap: str = "") -> Subproblem:
    """Return a subproblem of Algorithm 8: the n-th square with a site, with or without overlap."""
    settings = Settings()
    site_xy = instance.positions("a sub-area")[0]
    boxes = grid(instance, settings.area_side, settings.overlap if overlap else 0.0)
    boxes = [box for box in boxes if inside(site_xy, box).size]
    return Subproblem("area", sub_area(instance, boxes[int(number) - 1]))


def _neighbour(instance: Instance, origin: str, move: str) -> Subproblem:
    """Return a neighbour of Algorithm 10: `3for7` opens site 3 and closes 7, and 0 is no site."""
    around, cutoff = _around(instance, origin)
    added, removed = (_site(instance, site) for site in move.split("for"))
    sites = Move(removed, added).applied_to(around.current.sites)
    return Subproblem("neighbour", instance, sites, sites, around, cutoff)


def _vlsn(instance: Instance, origin: str, entering: str = "") -> Subproblem:
    """Return a steepest step of Algorithm 11, or the part of it in which a given site enters."""
    around, cutoff = _around(instance, origin)
    step = Subproblem(
        "vlsn-sd", instance, None, None, around._replace(sites_out=1, sites_in=1), cutoff
    )
    if not entering:
        return step
    site = np.array([_site(instance, entering)])
    return replace(step, sites=np.union1d(around.current.sites, site), required=site)


def _around(instance: Instance, origin: str) -> tuple[Neighbourhood, float]:
    """Return (16) and (17) about the plan `greedyN` or `best`, and the right side of (18)."""
    if origin == "best":
        solution = read_solution(best_known.FOLDER / f"{instance.name}.json")
        plan = Plan.from_solution(instance, solution)
    else:
        plan = construct(instance, int(origin.removeprefix("greedy"))).plan
    half = max(1, len(plan.sites) // 2)
    cutoff = round(plan.cost(instance) - _THETA, 6)  # a sum's last digits depend on the machine
    return Neighbourhood(plan, devices_out=half, devices_in=half), cutoff


def _site(instance: Instance, site: str) -> int:
    return NONE if site == "0" else instance.sites.index(site)


_KINDS: dict[str, Callable[..., Subproblem]] = {
    "whole": partial(Subproblem, "whole"),
    "set": _concentration,
    "area": _area,
    "neighbour": _neighbour,
    "vlsn": _vlsn,
}
