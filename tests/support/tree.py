"""Running the tree in tests. EMCA_SEEDS sets how many draws they take."""

import math
import os

import pytest

from emca.problem.checker import check
from emca.tree import problem as problem_module
from emca.tree.problem import TreeProblem
from emca.tree.solver import solve
from emca.tree.state import SearchState

SEEDS = int(os.environ.get("EMCA_SEEDS", 600))
PATHS = "usual", "large", "heavy energy"
whole = TreeProblem.whole


def state_for(problem, **more):
    return SearchState(problem, lambda: False, **more)


def solved(problem, work=math.inf, **more):
    """With no plan to start from, since a good one hides wrong pruning. Also, every bound given."""
    bounds = [0.0]
    state = state_for(problem, on_bound=bounds.append, **more)
    solve(state, lambda: max(0, min(work - state.work, 1e3)))
    return state, max(bounds)


def assert_finds(problem, expected, seed):
    """With no cutoff, with one just above the optimum, and with one just below it."""
    instance, cutoffs = problem.instance, [math.inf]
    if expected:
        cutoffs += [expected * (1 + 1e-8), expected * (1 - 1e-8)]
    for cutoff in cutoffs:
        state, bound = solved(problem, cutoff=cutoff, threads=1 + seed % 3)
        assert state.is_finished, seed
        if expected is None or cutoff < expected:
            assert state.best is None, seed
            continue
        assert problem.value(state.best) == pytest.approx(expected, rel=2e-9, abs=0), seed
        assert bound <= expected * (1 + 1e-12), seed
        built = state.best.z(problem.instance)
        assert not (built & ~problem.allowed).any() and built[problem.required].any(axis=1).all(), (
            seed
        )
        assert all(c.lower <= c.weights[built].sum() <= c.upper for c in problem.side_rows), seed
        violations = check(instance, state.best.to_solution(instance)).violations
        assert len(violations) == (expected if problem.serve_most else 0), seed


def force(path, monkeypatch):
    """Send every problem down one of the tree's paths, whatever its size and costs."""
    monkeypatch.setattr(problem_module, "has_heavy_energy", lambda _: path == "heavy energy")
    if path == "large":
        monkeypatch.setattr(problem_module, "_FEW_SITES", 0)
