"""No false optimum, bound or "infeasible", whatever the sizes of the numbers."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import emca
from emca.engines.embedded import solving
from emca.engines.engine import Engine
from emca.engines.result import SolverResult
from emca.formats.resources import MODELS
from support.awkward_models import awkward_model
from support.enumeration import optimum
from support.instances import FOLDER, awkward
from support.runner import numbers, output, session

CASES = FOLDER / "numerics"
KNAPSACK = """
    param weight{i in 1..30} := 20 + (37*i*i + 11*i) mod 83; param volume{i in 1..30} := 20 + (53*i*i + 29*i) mod 79;
    param worth{i in 1..30} := weight[i] + 10 + (7*i) mod 5; var take{1..30} binary; var total = sum{i in 1..30} worth[i] * take[i];
    s.t. Weight: sum{i in 1..30} weight[i] * take[i] <= 601; s.t. Volume: sum{i in 1..30} volume[i] * take[i] <= 555;
"""  # The most that fits is worth 755.
CREW = """
    var start{J} >= 0, <= 1000; var before{J, J} binary;
    s.t. Deadline{j in J}: start[j] + 5 * sum{k in K} z[j,k] <= 8;
    s.t. Crew{i in J, j in J: i < j}: start[i] + 5 <= start[j] + 1e7 * (3 - before[i,j] - sum{k in K} (z[i,k] + z[j,k]));
    s.t. Crew2{i in J, j in J: i < j}: start[j] + 5 <= start[i] + 1e7 * (2 + before[i,j] - sum{k in K} (z[i,k] + z[j,k]));
"""


def jobs(count, big):
    """One machine does them in turn, so the last ends at the sum of their hours."""
    return f"""
        param hours{{j in 1..{count}}} := 2 + j; set PAIRS := {{i in 1..{count}, j in i+1..{count}}};
        var begin{{1..{count}}} >= 0; var earlier{{PAIRS}} binary; var finish >= 0; minimize Makespan: finish;
        s.t. Done{{j in 1..{count}}}: finish >= begin[j] + hours[j];
        s.t. One{{(i, j) in PAIRS}}: begin[i] + hours[i] <= begin[j] + {big} * (1 - earlier[i, j]);
        s.t. Other{{(i, j) in PAIRS}}: begin[j] + hours[j] <= begin[i] + {big} * earlier[i, j];
    """


def verdict(is_optimal, is_infeasible, cost, bound, best, tolerance):
    """For a minimisation. `best` is None if there is no solution."""
    if is_optimal or is_infeasible:
        is_right = is_infeasible if best is None else is_optimal and abs(cost - best) <= tolerance
        return "right" if is_right else "false"
    return "false" if best is not None and bound > best + tolerance else "doubt"


def require_no_false_claim(verdicts, solver):
    counts = Counter(verdicts.values())
    print(solver, dict(counts))
    assert not [seed for seed, word in verdicts.items() if word == "false"]
    assert counts["right"] >= 0.98 * len(verdicts)


def test_awkward_models_against_enumeration(solver_engine, pytestconfig):
    solver, verdicts, seed = solver_engine.solver.name, {}, 10_000
    while len(verdicts) < pytestconfig.getoption("--draws"):
        model = awkward_model(seed := seed + 1)
        if solver == "cpsat" and not model.is_all_integer:
            continue
        script = f"{model.text} option solver {solver}; suffix bestbound OUT; solve;"
        code, *values = numbers(f"{script} print solve_result_num, goal, goal.bestbound;")
        cost, bound = (model.sense * value for value in values)
        best = None if model.optimum is None else model.sense * model.optimum
        tolerance = 1e-6 * abs(best or 0) + 1e-4 * model.cheapest
        verdicts[seed] = verdict(code < 100, 200 <= code < 300, cost, bound, best, tolerance)
    require_no_false_claim(verdicts, solver)


def test_awkward_instances_against_enumeration(solver_engine, pytestconfig):
    solver, verdicts = solver_engine.solver.name, {}
    for seed in range(pytestconfig.getoption("--draws") // 4):
        instance, draw = awkward(seed), np.random.default_rng(seed)
        is_unlimited = (draw.random(instance.capacity.shape) < 0.6) & (instance.capacity > 0)
        capacity = np.where(is_unlimited, 10.0 ** draw.integers(3, 14), instance.capacity)
        unit = 10.0 ** draw.integers(-9, 11)
        instance = replace(
            instance,
            capacity=capacity,
            gamma=unit * instance.gamma,
            epsilon=unit * instance.epsilon,
        )
        result, best = emca.solve(instance, "milp", solver=solver, jobs=1), optimum(instance)
        claims = result.status == "optimal", result.status == "infeasible"
        verdicts[seed] = verdict(*claims, result.cost, result.bound or 0, best, 1e-7 * (best or 0))
    require_no_false_claim(verdicts, solver)


def test_a_capacity_that_stands_for_no_limit(tmp_path):
    instance = emca.read(CASES / "huge_capacity.dat")
    (tmp_path / "same.mod").write_text((MODELS / "emca.mod").read_text() + "param idle default 0;")
    assert emca.solve(instance, "milp").cost == optimum(instance) == 114
    assert emca.solve_model(instance, tmp_path / "same.mod").objective == 114
    assert numbers(
        f"model '{MODELS / 'emca.mod'}'; data '{CASES / 'huge_capacity.dat'}'; solve; print Cost;"
    ) == [114]
    start = emca.read_solution(CASES / "false_local_start.json")
    assert emca.solve(emca.read(CASES / "false_local.dat"), "ls-sd", start=start).cost == 160.8


@pytest.mark.parametrize("method", ["milp", "greedy3+ls-fi"])
def test_a_users_big_m_binds_every_method(tmp_path, method):
    """Two sites would take the crew 10 days of its 8."""
    instance = emca.generate("3_3_9_1")
    (tmp_path / "crew.mod").write_text((MODELS / "emca.mod").read_text() + CREW)
    one_site = optimum(instance, lambda choice: sum(device is not None for device in choice) == 1)
    outcome = emca.solve_model(instance, tmp_path / "crew.mod", method=method, jobs=1)
    assert outcome.objective == pytest.approx(one_site)


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc", "glpk"])
def test_textbook_cases(solver):
    use = f"option solver {solver};"
    assert numbers(
        f"{jobs(4, 1e7)} {use} solve; print Makespan, solve_result_num;"
    ) == pytest.approx([18, 0], abs=1e-12)
    budget = "var pick{1..3} binary; maximize Gain: 9 * pick[1] + 4 * pick[2] + 20 * pick[3]; s.t. Budget: 8e6 * pick[1] + 3e6 * pick[2] + 21e6 * pick[3] <= 7999997;"
    assert numbers(f"{budget} {use} solve; print Gain;") == [4]
    assert numbers(f"{KNAPSACK} maximize Profit: 1e-7 * total; {use} solve; print total;") == [755]
    cutoff = f"option {solver}_options 'cutoff=755';"
    assert numbers(f"{KNAPSACK} maximize Profit: total; {use} {cutoff} solve; print total;") == [
        755
    ]
    gap = f"option {solver}_options 'mipgap=0.05 timelim=100';"
    profit, code = numbers(
        f"{KNAPSACK} maximize Profit: total - 700; {use} {gap} solve; print Profit, solve_result_num;"
    )
    assert (profit >= 55 / 1.05, code) == (True, 0)


def test_a_big_m_beside_amounts_of_millions_is_proven():
    """Lot sizing, whose optimum grows with its unit."""
    model = """param unit; param demand{t in 1..24} := unit * (5 + (t * t * 7) mod 23);
        var make{1..24} >= 0; var stock{0..24} >= 0; var setup{1..24} binary;
        minimize Spent: sum{t in 1..24} (60 * unit * setup[t] + stock[t]); s.t. Empty: stock[0] = 0;
        s.t. Flow{t in 1..24}: stock[t - 1] + make[t] = demand[t] + stock[t];
        s.t. Link{t in 1..24}: make[t] <= 1000 * unit * setup[t];"""
    script = "for {u in {1, 1e6}} { let unit := u; solve; print Spent / u, solve_result_num; }"
    assert numbers(model + script) == pytest.approx([892, 0, 892, 0])


def test_the_point_of_a_relaxation_is_rounded_before_it_counts_as_a_start():
    script = f"{jobs(3, 1e8)} option relax_integrality 1; solve; option relax_integrality 0; solve;"
    assert numbers(f"{script} print Makespan, solve_result_num;") == pytest.approx([12, 0])


def test_scips_duals_of_rows_with_one_variable():
    model = (
        "var cake >= 0; var bread >= 0; maximize Takings: 3 * cake + 5 * bread; option solver scip;"
    )
    rows = "s.t. Shelf: bread <= 6; s.t. Oven: 2 * bread <= 12; s.t. Flour: 3 * cake + 2 * bread <= 18;"
    assert numbers(
        f"{model} {rows} solve; print Shelf + 2 * Oven, Flour, bread.rc;"
    ) == pytest.approx([3, 1, 0])


def test_a_big_m_does_not_swallow_a_row_of_fixed_variables():
    script = f"{jobs(2, 1e9)} fix begin[1] := 0; fix begin[2] := 1; fix earlier[1, 2] := 1;"
    assert numbers(f"{script} solve; print solve_result_num;") == [299]


def test_a_point_that_cannot_be_repaired_is_no_solution_and_the_row_is_named(monkeypatch):
    heard = []

    def solve(matrix, params):
        heard.append(dict(params.options))
        return SolverResult("optimal", np.array([1.0, 0.0001]), -1.0)

    monkeypatch.setattr(solving, "backend_of", lambda _: SimpleNamespace(solve=solve))
    monkeypatch.setattr(
        Engine, "solve_matrix", lambda engine, *job: solving.solve(print, engine.solver, *job[:2])
    )
    model = "var x{1..2} >= 0, <= 1; maximize o: x[1]; s.t. Share: x[1] + x[2] <= 1;"
    assert numbers(f"{model} solve; print solve_result_num;") == [150]
    assert "Share is broken by 0.0001" in session().value("solve_message")
    assert heard[-1]["primal_feasibility_tolerance"] == "1e-9"
    output(f"{model} option highs_options 'feastol=1e-3 inttol=1e-8'; solve;")
    assert session().value("solve_result_num") == 0
    assert heard[-1] == {
        "primal_feasibility_tolerance": "0.001",
        "mip_feasibility_tolerance": "1e-08",
    }


def test_every_solver_takes_the_usual_tolerances(solver_engine):
    solver = solver_engine.solver.name
    options = f"option solver {solver}, {solver}_options 'integrality=0 feastol=1e-8';"
    assert numbers(f"{KNAPSACK} maximize Profit: total; {options} solve; print total;") == [755]
