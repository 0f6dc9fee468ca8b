"""The tree as a solver: a proof if that is quick; or else better plans first, and then a bound."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from emca.problem.arrays import Floats
from emca.tree.decomposition import bound_by_decomposition
from emca.tree.deepening import IterativeDeepening
from emca.tree.lns import improve_by_lns
from emca.tree.search import Search, SearchStatus
from emca.tree.state import SearchState

# Shares of the work left, in the order in which they are taken.
_LARGE_ROOT = 0.15
_FIRST_PROOF = 0.25
_FIRST_HEAVY_PROOF = 0.6
_FIRST_PLAN = 0.5
_LNS = 0.6
_LNS_BESIDE_A_BOUND = 0.2
_FIRST_PROOF_WORK = 12.0  # enough for most of the thesis's Groups A and B
_FIRST_HEAVY_PROOF_WORK = 60.0  # under heavy energy a node costs more
_LAST_ITERATIONS = 400  # whose solutions make a relaxation's mean
_KERNELS = 0.05, 0.01, 0.0  # the least mean z of a pair; the next is tried if one has no plan


def solve(
    state: SearchState,
    work_left: Callable[[], float],
    may_overrun: bool = False,
    wants_bound: bool = False,
    find_plans: Callable[[], None] | None = None,
) -> None:
    """Stop when no work is left; or, with `may_overrun`, only when `state.must_stop` says so.

    Without `wants_bound`, a bound is worth work only where it may prove a plan optimal.
    `find_plans` is called if no proof is in sight.
    """

    def rest() -> float:
        return math.inf if may_overrun else work_left()

    is_large = state.problem.is_large
    decomposes = is_large and wants_bound
    with Search(state.problem, state.threads, state.must_stop) as search:
        deepening = IterativeDeepening(state, search, work_left)
        if state.stop_at_first_plan or state.problem.serve_most:
            state.run_steps(deepening.depth_first(), rest())
            return
        if is_large:
            root = deepening.solve_root()
            state.run_steps(root, _LARGE_ROOT * work_left())
            steps = deepening.deepen()
        else:
            steps = deepening.steps()
            work = min(_FIRST_PROOF * work_left(), _FIRST_PROOF_WORK)
            if wants_bound and state.problem.energy_is_heavy:
                work = min(_FIRST_HEAVY_PROOF * work_left(), _FIRST_HEAVY_PROOF_WORK)
            state.run_steps(steps, work)
        if find_plans and not state.is_finished:
            find_plans()
        if state.best is None and not state.is_finished:
            _dive(state, _FIRST_PLAN * work_left())
        if decomposes:
            state.run_steps(root, rest())  # the blocks start from its multipliers
        share = _LNS_BESIDE_A_BOUND if wants_bound else _LNS
        state.run_steps(improve_by_lns(state), share * work_left())
        if decomposes and work_left() > 0 and not state.is_finished and not state.must_stop():
            bound_by_decomposition(state, search.root_multipliers(), search.work, work_left)
        state.run_steps(steps, rest())


class Relaxed(NamedTuple):
    """The root's Lagrangian relaxation, with two arrays by [site, device]."""

    bound: float
    z: Floats  # the mean of its solutions
    reduced_costs: Floats  # what building a pair adds to the bound


def relax(state: SearchState, work: float) -> Relaxed | None:
    """Return the relaxation after about so much work, or None if no plan is below the cutoff."""
    with Search(state.problem, 1, state.must_stop) as search:
        state.run_steps(IterativeDeepening(state, search, lambda: work).solve_root(), work)
        # Reduced costs go with the bound of the same multipliers, which need not be the best met.
        bound = search.bound_root(state.cutoff, _LAST_ITERATIONS)
        state.work = search.work
        if state.is_finished or bound >= state.cutoff:
            return None
        return Relaxed(bound, *search.root_devices())


def search_kernel(state: SearchState, work: float) -> None:
    """Offer the best plan among the pairs that the relaxation uses, found with so much work."""
    relaxed = relax(SearchState(state.problem, state.must_stop), work / 4)
    if relaxed is None:
        return
    for least_use in _KERNELS:
        problem = replace(state.problem, allowed=relaxed.z > least_use)
        kernel = SearchState(problem, state.must_stop, state.threads, state.cutoff)
        _solve_within(kernel, work)
        state.work += kernel.work
        if kernel.best is not None:
            state.offer(kernel.best)
        if kernel.best is not None or not kernel.is_finished:
            return


def _solve_within(state: SearchState, work: float) -> None:
    solve(state, lambda: max(0.0, work - state.work))


def _dive(state: SearchState, work: float) -> None:
    """Search depth first below the cutoff, as far as the first plan."""
    with Search(state.problem, state.threads, state.must_stop) as search:
        search.restart(state.cutoff)
        status = search.advance(state.cutoff, work, work / 4)
        if status == SearchStatus.FOUND_PLAN:
            state.offer(search.last_plan())
        elif status == SearchStatus.FINISHED:
            state.update_bound(state.cutoff)
        state.work += search.work
