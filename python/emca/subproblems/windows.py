"""A few sites of a plan as a small instance of their own, while the other stations carry on.

Each plan of such a *window* gives a plan of the whole. The converse is false, so a window proves
nothing.
"""

from dataclasses import replace

import numpy as np

from emca.problem.arrays import Ints, Mask
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.problem.reduction import alike_slots
from emca.problem.sparse import SparsePattern
from emca.subproblems.kinds import SideRows, Subproblem


class Window:
    """The free sites, the held stations that compete with them, and the points of both.

    The whole instance has one slot, and the plan is a solution of it.
    """

    def __init__(self, whole: Instance, plan: Plan, free: Ints) -> None:
        self._plan = plan
        serve = whole.serve
        site_of = np.arange(whole.option_count) // whole.epsilon.size
        is_free = np.isin(site_of, free)
        is_held = plan.running(whole, 0) & ~is_free
        may_serve, self._points = _contest(whole, plan, is_free, is_held)
        held = np.unique(serve.columns[may_serve & is_held[serve.columns]])
        self.sites = np.union1d(free, site_of[held])
        # A coverage point of its own, which nothing else reaches, holds a station as it runs.
        uncovered = np.flatnonzero(whole.cover.count(is_held) == 0)
        cover = whole.cover.select(uncovered, np.where(is_free, np.arange(len(is_free)), NONE))[0]
        rows = np.append(cover.rows, len(cover) + np.arange(len(held)))
        height = len(cover) + len(held)
        pruned = replace(
            whole,
            coverage_points=tuple(map(str, range(height))),
            ctp_xy=None,
            cover=SparsePattern.from_pairs(rows, np.append(cover.columns, held), height)[0],
            serve=SparsePattern.from_pairs(
                serve.rows[may_serve], serve.columns[may_serve], len(serve)
            )[0],
            quality=whole.quality[may_serve],
        )
        self.instance = pruned.restricted(self.sites, traffic_points=self._points)
        servers = np.searchsorted(self.sites, plan.server[self._points])
        self.start = Plan(plan.device[self.sites], plan.level[self.sites], servers)

    def part_of(self, subproblem: Subproblem) -> Subproblem:
        """Return the window's subproblem: the same sites, devices and side rows, but no more."""
        sites = self.sites

        def inside(chosen: Ints | None) -> Ints | None:
            return None if chosen is None else np.flatnonzero(np.isin(sites, chosen))

        if (rows := subproblem.side_rows) is not None:
            outside = self._plan.copy()
            outside.device[sites] = NONE
            rows = SideRows(rows.coefficients[:, sites], -rows.excess(outside))
        return Subproblem(
            "concentration",
            self.instance,
            inside(subproblem.sites),
            inside(subproblem.required),
            devices=None if subproblem.devices is None else subproblem.devices[sites],
            side_rows=rows,
        )

    def merged(self, found: Plan) -> Plan:
        """Return the plan of the whole, with this one in the window."""
        plan = self._plan.copy()
        plan.device[self.sites] = found.device
        plan.level[self.sites] = found.level
        plan.server[self._points] = self.sites[found.server]
        return plan


def _contest(whole: Instance, plan: Plan, is_free: Mask, is_held: Mask) -> tuple[Mask, Ints]:
    """Return the entries of SERVE that a window needs, and their traffic points.

    By (5), no option serves a point at which a held station is stronger.
    """
    serve = whole.serve
    sites = serve.columns // whole.epsilon.size
    servers = plan.server[serve.rows, 0]
    held = is_held[serve.columns]
    strongest = np.full(len(serve), -np.inf)
    np.maximum.at(strongest, serve.rows[held], whole.quality[held])
    may_serve = (held | is_free[serve.columns]) & (whole.quality >= strongest[serve.rows])
    is_contested = np.isin(serve.rows, serve.rows[may_serve & ~held])
    may_serve &= is_contested
    # The rivals' other points stay with them, and take up their capacity.
    may_serve |= held & (sites == servers) & np.isin(sites, sites[may_serve]) & ~is_contested
    return may_serve, np.unique(serve.rows[may_serve])


def busiest_day(instance: Instance) -> Instance:
    """Return the instance with its busiest slot alone, which lasts all day."""
    return replace(
        instance.in_slots(alike_slots(instance)[0][:1]),
        delta=instance.delta.sum(keepdims=True),
    )


def by_overlap(instance: Instance, site: int) -> Ints:
    """Return the other sites that reach some of this site's points, those that reach most first."""
    settings = instance.epsilon.size
    shared = np.zeros(len(instance.sites))
    for reach in (instance.cover, instance.serve):
        sites = reach.columns // settings
        weight = np.bincount(reach.rows[sites == site], minlength=len(reach))
        shared += np.bincount(sites, weight[reach.rows], len(shared))
    shared[site] = 0
    return np.argsort(-shared, kind="stable")[: np.count_nonzero(shared)]
