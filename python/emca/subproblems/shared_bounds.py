"""One short search of the tree for all the neighbours that add the same site.

Leaving the choice of the station to remove to the search hardly makes it longer, and most
neighbours cannot improve. So one bound usually does for the whole group.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from emca.problem.plan import NONE
from emca.runs.context import Context
from emca.subproblems import on_tree
from emca.subproblems.kinds import Subproblem, SubproblemResult

_GROUP_WORK = 0.01
_RULED_OUT = SubproblemResult("proven", work=4e-5)  # about what stating a neighbour takes
_Job = Callable[[Context], SubproblemResult]


class _Group:
    """It is searched at first need, with the cutoff of its first member."""

    def __init__(self, together: Subproblem) -> None:
        self._together, self._lock = together, threading.Lock()
        self._found: SubproblemResult | None = None

    def searched(self, context: Context, work: float) -> SubproblemResult:
        with self._lock:
            self._found = self._found or on_tree.solve(self._together, context, work)
            return self._found


class SharedBounds:
    """For the neighbours of one plan, whose cutoffs never rise."""

    def __init__(self) -> None:
        self._groups: dict[int, _Group] = {}

    def job(self, neighbour: Subproblem, work: float) -> _Job | None:
        """None if it has no group. Jobs may run in any order, so the first is charged the work."""
        around, sites = neighbour.around, neighbour.sites
        if around is None or sites is None or neighbour.cutoff is None:
            return None
        added = sites[around.current.device[sites] == NONE]
        if len(added) != 1 or len(sites) < len(around.current.sites):
            return None
        if is_first := (site := int(added[0])) not in self._groups:
            every, one_out = np.union1d(around.current.sites, added), around._replace(sites_out=1)
            together = replace(neighbour, sites=every, required=added, around=one_out)
            self._groups[site] = _Group(together)
        group, cutoff = self._groups[site], neighbour.cutoff

        def solve(context: Context) -> SubproblemResult:
            shared = group.searched(context, min(work, _GROUP_WORK))
            is_empty = shared.is_final and shared.plan is None
            is_ruled_out = is_empty or (shared.bound or -math.inf) > cutoff
            own = _RULED_OUT if is_ruled_out else on_tree.solve(neighbour, context, work)
            return own._replace(work=own.work + is_first * shared.work)

        return solve
