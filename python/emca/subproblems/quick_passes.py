"""The passes that may find an improving neighbour before each gets its full limit.

The first lets only the stations near a move change. It may miss an improvement, so it rules
nothing out. The second solves whole neighbours, within a short limit.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from emca.problem.arrays import Ints
from emca.problem.plan import NONE
from emca.subproblems.context import Context, Pass, Results
from emca.subproblems.kinds import Subproblem
from emca.subproblems.neighbours import solve_neighbours
from emca.subproblems.windows import by_overlap

NEAR_STATIONS = 4  # of each site that a move changes; their devices may change too
_SHORT_SHARE = 1 / 8  # of a neighbour's limit
_MANY_MOVES = 2000  # more than a solver gets through in a minute


def quick_passes(
    context: Context,
    move_count: int,
    solve_nearby: Callable[[Iterable[Subproblem], Context, float], Results],
) -> Iterator[Pass]:
    limit = context.limit("neighbour_seconds")
    short = context.settings.neighbour_seconds or _SHORT_SHARE * limit
    if move_count > _MANY_MOVES:
        yield Pass(solve_nearby, short, is_for_estimated=True)
    if short < limit:
        yield Pass(solve_neighbours, short)


class NearSites:
    """Which stations are near the moves on one instance. Threads may share it."""

    def __init__(self) -> None:
        self._by_overlap: dict[int, Ints] = {}

    def of(self, neighbour: Subproblem, stations: int) -> Ints:
        """Return the sites that the move changes, and for each so many of the nearest stations."""
        assert neighbour.around and neighbour.sites is not None
        current = neighbour.around.current
        near = changed = np.setxor1d(current.sites, neighbour.sites)
        for site in changed.tolist():
            if site not in self._by_overlap:
                self._by_overlap[site] = by_overlap(neighbour.instance, site)
            others = self._by_overlap[site]
            near = np.union1d(near, others[current.device[others] != NONE][:stations])
        return near
