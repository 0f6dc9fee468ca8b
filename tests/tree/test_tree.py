"""The tree against enumeration and against a solver. EMCA_SEEDS=100000 makes a long run of it."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import emca
from emca.engines.engine import Engine
from emca.problem.plan import NONE, Plan
from emca.study.best_known import FOLDER
from emca.subproblems.on_milp.formulation import Formulation
from emca.tree import problem as problem_module
from emca.tree.decomposition import bound_by_decomposition
from emca.tree.deepening import IterativeDeepening
from emca.tree.lns import improve_by_lns
from emca.tree.partition import Partition
from emca.tree.problem import SideRow, TreeProblem
from emca.tree.search import Search
from support.enumeration import fewest_unserved, optimum
from support.instances import among_dear_sites, extreme, reference, small
from support.tree import PATHS, SEEDS, assert_finds, force, solved, state_for, whole


@pytest.mark.parametrize("path", PATHS)
def test_the_whole_problem_agrees_with_enumeration(path, monkeypatch):
    force(path, monkeypatch)
    kinds = Counter()
    for seed in range(path == "large", SEEDS, 2):
        instance = extreme(seed) if seed % 21 else small(seed, 6, 3, spread=seed % 42 == 0)
        expected = optimum(instance)
        kinds[expected is None] += 1
        assert_finds(whole(instance), expected, seed)
    assert min(kinds[True], kinds[False]) > SEEDS / 20


def test_over_64_sites_agree_with_enumeration():
    feasible = 0
    for seed in range(SEEDS // 10):
        if expected := optimum(instance := extreme(seed)):
            feasible += 1
            assert_finds(whole(among_dear_sites(instance, seed, 1.001 * expected)), expected, seed)
    assert feasible > SEEDS / 40


@pytest.mark.parametrize(
    ("serve_most", "path"), [(False, "usual"), (False, "heavy energy"), (True, "usual")]
)
def test_limits_on_stations_agree_with_enumeration(serve_most, path, monkeypatch):
    force(path, monkeypatch)
    values = set()
    for seed in range(SEEDS // (6 if serve_most else 2)):
        instance, random = extreme(seed), np.random.default_rng([seed, 3])
        shape, draw = instance.gamma.shape, random.integers
        limits = tuple(
            SideRow(random.random(shape) < 0.5, int(draw(2)), int(draw(1, 3)))
            for _ in range(draw(5))
        )
        allowed, required = random.random(shape) < 0.85, random.random(shape[0]) < 0.15

        def admits(choice, allowed=allowed, required=required, limits=limits):
            built = [(j, k) for j, k in enumerate(choice) if k is not None]
            return (
                all(allowed[pair] for pair in built)
                and all(choice[j] is not None for j in np.flatnonzero(required))
                and all(t.lower <= sum(t.weights[p] for p in built) <= t.upper for t in limits)
            )

        values.add(expected := (fewest_unserved if serve_most else optimum)(instance, admits))
        assert_finds(TreeProblem(instance, allowed, required, limits, serve_most), expected, seed)
    assert None in values
    assert len(values) > 5


@pytest.mark.parametrize("seed", [0, 1])
def test_deep_trees_agree_with_a_solver_on_bound_mod(seed, monkeypatch):
    """With every slot in full, bound.mod is the whole problem."""
    instance = small(seed, points=14, sites=9, side=2200, spread=seed % 2)
    task = Formulation(instance, ("bound.mod",), extra_data="set FULL := 1 2;").task()
    with Engine("embedded", "scip") as engine:
        full = engine.solve(task)
        relaxed = engine.solve(replace(task, data=task.data.rpartition("set FULL")[0]))
    for path in ("usual", "heavy energy"):
        force(path, monkeypatch)
        assert_finds(whole(replace(instance)), full.objective, seed)
    assert relaxed.objective <= full.objective + 1e-6


@pytest.mark.parametrize("name", ["40_30_400_1", "70_40_900_3", "30_10_121_1"])
def test_published_optima_come_out_with_no_start(name):
    instance = emca.generate(name)
    state, _ = solved(whole(instance))
    assert state.best.cost(instance) == pytest.approx(
        emca.read_solution(FOLDER / f"{name}.json").cost
    )


def test_heavy_energy_is_proven_with_little_work():
    """With the quiet slots aggregated, 60 work units leave a gap of 16%."""
    instance = replace(emca.generate("40_30_400_1"), beta=100.0)
    state, _ = solved(whole(instance), work=10)
    assert state.is_finished
    assert state.best.cost(instance) == pytest.approx(9_853_556, abs=1)


@pytest.mark.parametrize(("name", "cost"), [("idle_ties", 42.0), ("huge_cost", 397.3)])
def test_awkward_cases_take_next_to_no_work(name, cost):
    state, bound = solved(whole(instance := reference(name)), work=0.1)
    assert state.is_finished
    assert state.best.cost(instance) == pytest.approx(cost)
    assert bound <= cost


def test_an_overloaded_station_sheds_its_largest_points_at_once():
    instance = emca.generate("60_20_121_1")
    allowed = np.zeros(instance.gamma.shape, bool)
    allowed[0, 0] = True
    alone = instance.restricted(coverage_points=[]).without_modulation()
    state, _ = solved(TreeProblem(alone, allowed, allowed[:, 0], serve_most=True), work=0.1)
    reached = np.unique(alone.serve.rows[alone.serve.columns == 0])
    fitting = (np.sort(alone.traffic[reached], axis=0).cumsum(axis=0) <= alone.capacity[0, 0]).sum()
    assert state.is_finished
    assert (state.best.server != NONE).sum() == fitting < alone.traffic.size - 100


def test_threads_change_nothing_even_when_the_work_runs_out():
    instance = emca.generate("50_30_400_1")
    one, three = (solved(whole(instance), work=0.4, threads=threads)[0] for threads in (1, 3))
    assert not one.is_finished
    assert (one.work, one.bound) == (three.work, three.bound)
    assert one.best.to_solution(instance) == three.best.to_solution(instance)


def root_of(problem, work=0.2):
    state = state_for(problem)
    with Search(problem, 1, state.must_stop) as search:
        state.run_steps(IterativeDeepening(state, search, lambda: 9).solve_root(), work)
        return state, search.root_multipliers()


def test_blocks_never_bound_above_the_optimum(monkeypatch):
    monkeypatch.setattr(problem_module, "_FEW_SITES", 0)
    tight = 0
    for seed in range(SEEDS // 4):
        instance = extreme(seed)
        problem, expected = whole(instance), optimum(instance)
        if not expected:
            continue
        partition, total = Partition(problem, root_of(problem)[1], 2 + seed % 2), 0
        for n in partition.smallest_first:
            own = state_for(partition.block(n), cutoff=10 * expected, bound=-math.inf)
            with Search(own.problem, 1, own.must_stop) as search:
                own.run_steps(IterativeDeepening(own, search, lambda: 9).steps(), 0.05)
            total += own.bound
        assert total <= expected * (1 + 1e-9), seed
        tight += total > 0.9 * expected
    assert tight > SEEDS / 20


def test_blocks_raise_the_roots_bound():
    instance = emca.generate("70_200_961")
    best = Plan.from_solution(instance, emca.read_solution(FOLDER / "70_200_961.json"))
    state, multipliers = root_of(whole(instance), work=1)
    state.offer(best)
    root = state.bound
    bound_by_decomposition(state, multipliers, 0.5, lambda: max(0, 6 - state.work))
    assert root < state.bound < best.cost(instance)


def test_lns_improves_a_greedy_plan_and_keeps_it_feasible():
    instance = emca.generate("70_40_900_1")
    start = Plan.from_solution(instance, emca.solve(instance, "greedy3", solver="tree").solution)
    plans = []
    state = state_for(whole(instance), on_plan=plans.append)
    state.offer(start)
    state.run_steps(improve_by_lns(state), 0.5)
    assert state.best.cost(instance) < 0.95 * start.cost(instance)
    assert all(emca.check(instance, plan.to_solution(instance)).ok for plan in plans)
    assert (state.best.server != NONE).all()
