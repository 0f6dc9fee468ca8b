"""A bound for a network too large to search whole, by Lagrangian decomposition into blocks.

What branching gains in each block adds up, where in one tree the work would multiply. Small
blocks are soon solved, but lose more at their borders, so a few sizes are tried first.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from emca.tree.deepening import IterativeDeepening
from emca.tree.partition import Partition
from emca.tree.search import RootMultipliers, Search
from emca.tree.state import SearchState

_STATIONS_IN_A_BLOCK = (7.5, 9.5, 6, 12)  # the likeliest first
_TRIALS_SHARE = 0.25
_MORE_TO_GAIN = 0.25  # in a block that a trial left unsolved, as a share of a station's cost
_SHARING_MARGIN = 1e-9  # far above what rounding can do to the shares of a cost


class _Sum(NamedTuple):
    bound: float
    unsolved: int


def bound_by_decomposition(
    state: SearchState, root: RootMultipliers, root_work: float, work_left: Callable[[], float]
) -> None:
    """Raise the state's bound with all the work left, or until every block is solved."""
    scale = state.problem.cost_scale
    stations = state.bound / scale if state.best is None else len(state.best.sites)
    sized = (round(stations / size) for size in _STATIONS_IN_A_BLOCK)
    counts = [count for count in dict.fromkeys(sized) if count > 1]
    # A trial says nothing until the blocks' roots are solved, at about the whole root's work.
    trials = min(len(counts), int(_TRIALS_SHARE * work_left() / root_work))
    if trials < 2:
        estimate = dict.fromkeys(counts[:1], 0.0)
        counts = []
    else:
        counts = counts[:trials]
        estimate = {}
    each_trial = _TRIALS_SHARE * work_left() / max(1, trials)
    for count in counts:
        before = state.work
        trial = _sum_of_bounds(state, root, count, lambda at=before: at + each_trial - state.work)
        if trial.unsolved:
            estimate[count] = trial.bound + trial.unsolved * _MORE_TO_GAIN * scale
    for count in sorted(estimate, key=estimate.__getitem__, reverse=True):
        if _sum_of_bounds(state, root, count, work_left).unsolved:
            return


def _sum_of_bounds(
    state: SearchState, root: RootMultipliers, count: int, work_left: Callable[..., float]
) -> _Sum:
    if state.is_finished or state.must_stop():
        return _Sum(-math.inf, count)
    partition = Partition(state.problem, root, count)
    waiting = partition.smallest_first
    bounds = []
    unsolved = 0
    for done, n in enumerate(waiting):
        block = SearchState(partition.block(n), state.must_stop, state.threads, state.cutoff)
        _bound_block(state, block, work_left, 1 / (len(waiting) - done))
        if block.bound == -math.inf:
            return _Sum(-math.inf, count)
        bounds.append(block.bound)
        if not block.is_finished:
            unsolved += 1
    total = math.fsum(bounds) - _SHARING_MARGIN * math.fsum(map(abs, bounds))
    state.update_bound(total)
    return _Sum(total, unsolved)


def _bound_block(
    state: SearchState, block: SearchState, work_left: Callable[[], float], share: float
) -> None:
    block.bound = -math.inf  # shares of a cost may be negative
    work = share * work_left()
    before = state.work

    def block_work_left() -> float:
        state.work = before + block.work
        return max(0.0, work - block.work)

    with Search(block.problem, block.threads, block.must_stop) as search:
        block.run_steps(IterativeDeepening(block, search, block_work_left).steps(), work)
    state.work = before + block.work
