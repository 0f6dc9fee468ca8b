import shutil
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import emca
from emca.engines.engine import Engine
from emca.heuristics.geographic import grid, inside, sites_chosen_in
from emca.heuristics.greedy import CRITERIA, Covering, construct
from emca.pipeline.methods import STAGES
from emca.problem.plan import NONE, Plan
from emca.subproblems.on_milp import formulation
from emca.subproblems.settings import Settings
from support.contexts import context_for
from support.enumeration import optimum
from support.instances import FOLDER, OPTIMA, RECOVERY_SEEDS, awkward, crowded, reference, small

QUICK = {"engine": "embedded", "solver": "scip", "time_limit": 3600}


def sites_of(result):
    return {station.site for station in result.solution.stations}


@pytest.mark.parametrize("name", STAGES)
def test_every_stage_gives_a_checked_plan(name):
    instance = small(4, spread=True)
    method = f"greedy1+{name}" if STAGES[name].needs_start else name
    result = emca.solve(instance, method, settings={"iterations": 3}, **QUICK)
    assert emca.check(instance, result.solution).ok
    assert result.cost >= optimum(instance) - 1e-6
    assert (result.status == "optimal") == (name in ("milp", "exact"))
    assert list(result.trace.columns) == ["seconds", "stage", "cost", "bound"]
    assert result.trace.cost.dropna().is_monotonic_decreasing


def test_a_complete_greedy_plan_is_feasible_on_any_data():
    outcomes = Counter()
    for seed in range(300):
        instance = awkward(seed)
        plan, complete, _ = construct(instance, CRITERIA[seed % 4])
        assert emca.check(instance, plan.to_solution(instance)).ok == complete, seed
        outcomes[complete] += 1
    assert outcomes[True] > 80


@pytest.mark.parametrize("criterion", CRITERIA)
def test_a_choice_follows_its_criterion(criterion):
    instance, chosen = emca.generate("10_30_100_1"), []
    covering = Covering(instance)
    install = covering._install
    covering._install = lambda j, k: (chosen.append((j, k)), install(j, k))
    assert covering.cover(criterion, lambda: False)

    reach = {
        (j, k): {i for i in range(100) if (j * 3 + k) * 4 in instance.cover[i]}
        for j, k in np.ndindex(30, 3)
    }
    uncovered = set(range(100)) - reach[chosen[0]]
    rarest = min(sorted(uncovered), key=lambda i: sum(i in points for points in reach.values()))
    useful = [pair for pair in reach if pair[0] != chosen[0][0] and reach[pair] & uncovered]
    score = {
        1: lambda pair: instance.gamma[pair],
        2: lambda pair: instance.gamma[pair] / len(reach[pair]),
        3: lambda pair: instance.gamma[pair] / len(reach[pair] & uncovered),
        4: lambda pair: instance.gamma[pair] if rarest in reach[pair] else np.inf,
    }[criterion]
    assert chosen[1] == min(useful, key=score)


def test_the_preliminary_control_takes_a_site_that_alone_reaches_a_point():
    covering = Covering(reference("tiny").restricted([0, 2]))
    covering._preliminary_control()
    assert covering.device.tolist() == [NONE, 0]


@pytest.mark.parametrize("procedure", [1, 2, 3, 4, 5, 6])
def test_each_recovery_procedure_has_an_instance_that_needs_it(procedure):
    built = construct(crowded(RECOVERY_SEEDS[procedure]), 3)
    assert built.complete
    assert built.recoveries[procedure] > 0


def test_a_greedy_that_fails_goes_to_algorithm_12():
    instance = crowded(RECOVERY_SEEDS[None])
    assert not construct(instance, 3).complete
    result = emca.solve(instance, "greedy3", **QUICK)
    assert (result.status, result.engine) == ("feasible", "embedded")


@pytest.mark.parametrize("method", ["greedy3", "hc+ls-fi", "geo"])
def test_a_heuristic_never_claims_infeasibility(method, monkeypatch):
    monkeypatch.setattr("emca.pipeline.run.why_infeasible", lambda *_, **__: None)
    result = emca.solve(reference("infeasible"), method, **QUICK | {"time_limit": 2})
    assert (result.status, result.cost, result.solution) == ("no_solution", None, None)


@pytest.mark.parametrize("seed", range(3))
def test_concentration_is_the_optimum_on_the_greedy_sites(seed):
    instance = small(seed, spread=seed == 1)
    chosen = np.unique(np.concatenate([construct(instance, n).plan.sites for n in CRITERIA]))
    assert emca.solve(instance, "hc", **QUICK).cost == pytest.approx(
        optimum(instance.restricted(chosen))
    )


def test_sub_areas_share_out_the_points_and_overlap_widens_them():
    instance = emca.generate("70_200_961")
    apart, widened = grid(instance, 1000, 0), grid(instance, 1000, 500)
    assert len(apart) == 36
    assert sorted(np.concatenate([inside(instance.ctp_xy, box) for box in apart])) == list(
        range(961)
    )
    assert [corner.tolist() for corner in widened[7]] == [[500, 500], [2500, 2500]]


@pytest.mark.parametrize(("search", "seed"), [("ls-fi", 5), ("ls-sd", 0), ("vlsn-sd", 6)])
def test_neither_screening_nor_jobs_change_the_outcome(search, seed):
    instance = small(seed, points=7, sites=5, spread=seed == 5)
    plain, screened, parallel = (
        emca.solve(instance, f"greedy1+{search}", jobs=jobs, settings={"screen": screen}, **QUICK)
        for screen, jobs in ((False, 1), (True, 1), (True, 2))
    )
    assert plain.cost < plain.stages[0].cost
    assert (plain.cost, sites_of(plain)) == (screened.cost, sites_of(screened))
    assert parallel.solution == screened.solution


@pytest.mark.parametrize("search", ["ls-sd", "vlsn-sd"])
def test_as_published_a_step_that_runs_out_is_not_tried_again(search):
    instance, short = emca.generate("20_20_100"), {"neighbour_seconds": 1e-4, "vlsn_seconds": 1e-4}
    published, retried = (
        emca.solve(instance, f"greedy1+{search}", solver="tree", settings=short | more)
        for more in ({"screen": False}, {"screen": False, "retry": True})
    )
    assert published.cost == published.stages[0].cost > retried.cost
    assert (published.accounts[1].local_optimum, retried.accounts[1].local_optimum) == (False, True)


def test_as_published_the_solver_gets_no_start_and_no_cutoff(monkeypatch):
    tasks, solve = [], Engine.solve
    monkeypatch.setattr(Engine, "solve", lambda *given: tasks.append(given[1]) or solve(*given))
    instance, method = small(0, points=5, sites=4), "geo+hc+vlsn-sd+ls-sd"
    emca.solve(instance, method, settings={"screen": False}, **QUICK)
    assert len(tasks) > 4 and all(task.start is task.cutoff is None for task in tasks)
    emca.solve(instance, method, settings={"screen": False, "warm_start": True}, **QUICK)
    assert any(task.start for task in tasks) and any(task.cutoff for task in tasks)


@pytest.mark.parametrize("method", ["hc", "geo"])
def test_as_published_no_greedy_plan_stands_in_for_the_solvers(method):
    instance, short = small(0, points=5, sites=4), {"concentrated_seconds": 1e-9}
    usual, published = (
        emca.solve(instance, method, engine="embedded", settings=short | {"screen": screen})
        for screen in (True, False)
    )
    assert (usual.status, published.status) == ("feasible", "no_solution")


def test_a_search_keeps_to_its_own_limit_and_order():
    instance = emca.generate("40_30_400_1")
    usual, limited, plain = (
        emca.solve(instance, f"greedy3+ls-fi{options}", solver="tree")
        for options in ("", "[search_seconds=0.005]", "[plain_order=true]")
    )
    assert limited.stages[1].hit_time_limit and limited.cost > usual.cost
    assert plain.accounts[1].local_optimum and plain.accounts[1].work > usual.accounts[1].work


def test_a_sub_area_whose_turn_never_comes_puts_all_its_sites_in_h():
    instance = emca.generate("40_30_400_1")
    context = context_for(instance)
    boxes = grid(instance, 2000, 0)
    assert len(sites_chosen_in(instance, boxes, context)) < len(instance.sites)
    assert len(sites_chosen_in(instance, boxes, context.with_budget(0))) == len(instance.sites)


def test_the_limits_on_change_hold():
    instance = small(0, points=7, sites=5)
    start = emca.solve(instance, "greedy1")
    same_sites = emca.solve(
        instance, "vlsn-sd", start=start.solution, settings={"sites_in": 0, "sites_out": 0}, **QUICK
    )
    frozen = emca.solve(
        instance,
        "ls-fi",
        start=start.solution,
        settings={"devices_in": 0, "devices_out": 0},
        **QUICK,
    )
    assert sites_of(same_sites) == sites_of(start)
    assert frozen.cost == start.cost


def test_defaults_are_the_thesiss():
    instance, settings = reference("tiny"), Settings()
    context = context_for(instance)
    assert (settings.area_side, settings.overlap) == (1000, 500)
    assert settings.improving_cost(70_000) == 70_000 - 0.1
    assert context.limit("vlsn_seconds") == 600
    assert replace(context, time_limit=360).limit("vlsn_seconds") == 60
    assert replace(context, time_limit=6).limit("vlsn_seconds") == 20
    for stations, half in ((1, 1), (5, 2)):
        plan = Plan.empty(instance)
        plan.device[:stations] = 0
        assert settings.device_limits(plan)[1:] == (None, None, half, half)


@pytest.mark.parametrize("method", ["greedy1", "milp", "geo", "memetic", "ls-sd"])
def test_a_start_is_never_made_worse(method):
    start = emca.read_solution(FOLDER / "ties.json")
    assert emca.solve(reference("ties"), method, start=start, time_limit=0.5).cost == OPTIMA["ties"]


@pytest.mark.parametrize("method", ["hc+ls-fi", "memetic", "exact", "milp"])
def test_without_modulation_everything_runs_at_full_power(method):
    instance = small(2)
    result = emca.solve(
        instance, method, power_modulation=False, settings={"iterations": 5}, **QUICK
    )
    assert {level for station in result.solution.stations for level in station.levels.values()} == {
        1
    }
    assert (result.status, result.bound) == ("feasible", None)
    assert result.cost > optimum(instance)
    assert result.cost == pytest.approx(optimum(instance.without_modulation()))


def test_an_edit_to_the_model_changes_the_next_run(tmp_path, monkeypatch):
    shutil.copytree(formulation.MODELS, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(formulation, "MODELS", tmp_path)
    instance = small(2)
    site = min(sites_of(emca.solve(instance, "milp", **QUICK)))
    with open(tmp_path / "emca.mod", "a") as model:
        model.write(f"subject to Barred{{k in K}}: z[{site}, k] = 0;")
    assert site not in sites_of(emca.solve(instance, "milp", **QUICK))
