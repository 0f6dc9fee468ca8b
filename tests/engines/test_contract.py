"""One contract for every engine and solver present."""

import itertools
from dataclasses import replace
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import emca
from emca.engines.embedded import solving
from emca.engines.embedded.params import SolveParams
from emca.engines.embedded.run import generated, run
from emca.engines.engine import Engine
from emca.engines.known_solvers import KNOWN
from emca.engines.licences import ring_task
from emca.engines.solvers import LicenceError, SolverSpec, SolverUnavailable
from emca.modelling.matrix import Matrix
from emca.problem.sparse import SparsePattern
from emca.subproblems.on_milp.formulation import Formulation
from support.enumeration import optimum
from support.instances import OPTIMA, reference, small
from support.tasks import MARKET_SPLIT, knapsack, task_of

# Two knapsacks whose prices follow their sizes, so that a search passes many plans.
HARD = """\
param n; set S := 1..n; param size{s in S, r in 1..2} := 1000 + (s * s * 7919 + r * s * 104729) mod 997;
var take{S} binary;
maximize Spent: sum{s in S} (size[s, 1] + size[s, 2] + 100) * take[s];
subject to Fits{r in 1..2}: sum{s in S} size[s, r] * take[s] <= 700 * n;
"""


def test_contract(backend, tmp_path):
    task = knapsack(tmp_path)

    def solve(**changes):
        outcome = engine.solve(replace(task, **changes))
        return outcome.status, outcome.objective

    with Engine(**backend) as engine:
        best = engine.solve(task)
        assert (best.status, best.objective, best.bound) == ("optimal", 7, 7)
        assert best.values["take"] == {("b c",): 1, (3,): 1}
        assert solve(drop=("Enough",)) == ("optimal", 1)
        assert solve(drop=("Never",)) == ("optimal", 2)
        assert solve(objective="Got", fix={}) == ("optimal", 12)
        assert solve(objective=None) == ("optimal", 0)
        assert solve(fix={}, start={"take": {("a",): 1, ("b c",): 1}}, seed=3) == ("optimal", 7)
        assert solve(cutoff=7.5) == ("optimal", 7)
        assert solve(cutoff=6.9) == ("infeasible", None)
        assert solve(fix={"take": {("a",): 0, (3,): 0}}) == ("infeasible", None)

        everything = dict.fromkeys([("a",), ("b c",), (3,), ("it's",), ("e",)], 0)
        assert solve(fix={"take": everything}) == ("infeasible", None)  # AMPL's code 299
        assert solve(fix={"take": everything}, drop=("Enough",)) == ("optimal", 1)  # and 99

        (tmp_path / "more.mod").write_text("\nsubject to Bad: nothing >= 1;\n")
        with pytest.raises(emca.InputError, match="more.mod:2: .*nothing"):
            solve(models=(*task.models, tmp_path / "more.mod"))


def test_the_whole_method_reaches_the_enumerated_optimum(backend):
    instance = replace(small(3, points=4, sites=3), sites=("north", "it's; end;", "007"))
    whole, staged = (emca.solve(instance, method, **backend) for method in ("milp", "hc+ls-fi"))
    engine = "emca-ampl" if Path(backend["solver"]).is_absolute() else backend["engine"]
    assert (whole.status, whole.engine, whole.solver) == ("optimal", engine, backend["solver"])
    assert whole.cost == staged.cost == pytest.approx(optimum(instance))
    assert (staged.status, staged.bound) == ("feasible", None)


def test_the_reference_instances(solver_engine):
    engine = solver_engine
    names = (
        OPTIMA if engine.solver.name in ("cpsat", "gurobi") else ("tiny", "infeasible")
    )  # the others are slow
    instances = [(reference(name), OPTIMA[name]) for name in names]
    if engine.solver.name == "cplex":  # they are over its free edition's size
        drawn = [small(seed, points=4, sites=3) for seed in range(3)]
        instances = [(instance, optimum(instance)) for instance in drawn]
    for instance, cost in instances:
        outcome = engine.solve(Formulation(instance).task())
        assert outcome.status == ("optimal" if cost else "infeasible")
        assert outcome.objective == (pytest.approx(cost) if cost else None)


def test_options_starts_and_news(solver_engine, tmp_path, monkeypatch):
    engine = solver_engine
    name = engine.solver.name
    task, news = task_of(tmp_path, HARD, "param n := 14;"), []
    sizes = [[1000 + (s * s * 7919 + r * s * 104729) % 997 for r in (1, 2)] for s in range(1, 15)]
    choices = np.array(list(itertools.product((0, 1), repeat=14)))
    loads = choices @ sizes
    best = (loads.sum(axis=1) + 100 * choices.sum(axis=1))[(loads <= 9800).all(axis=1)].max()
    exact = engine.solve(replace(task, seed=2**31 - 1, threads=2), news.append)
    assert (exact.status, exact.objective) == ("optimal", best)
    assert all(n.bound is None or n.bound >= best - 1e-5 for n in news)
    assert any(n.has_point for n in news) == (engine.solver.name not in ("cbc", "glpk"))

    monkeypatch.setattr(engine, "solver", SolverSpec(name, {KNOWN[name].embedded["gap"]: "0.5"}))
    loose = engine.solve(task)
    assert loose.objective <= best <= loose.bound + 1e-5
    assert loose.status == "feasible" or loose.objective == best
    assert engine.solve(replace(task, start=exact.values)).objective == best

    monkeypatch.setattr(engine, "solver", SolverSpec(name, {"nonsense": "1"}))
    with pytest.raises(emca.InputError, match="nonsense"):
        engine.solve(task)


def test_a_seed_changes_the_search_and_not_the_optimum(solver_engine, tmp_path):
    task = task_of(tmp_path, HARD, "param n := 16;")
    first, second, again = (solver_engine.solve(replace(task, seed=seed)) for seed in (0, 1, 1))
    assert (first.status, first.objective) == (second.status, second.objective)
    assert (second.nodes, second.iterations) == (again.nodes, again.iterations)
    assert (first.nodes is None) == (solver_engine.solver.name == "glpk")
    if solver_engine.solver.name == "cbc":
        assert (first.nodes, first.iterations) != (second.nodes, second.iterations)


def test_a_solver_that_is_stopped_proves_nothing(solver_engine, tmp_path):
    """Its deadline has passed before it starts, so it gets the least time that there is."""
    solver = solver_engine.solver
    task = task_of(tmp_path, MARKET_SPLIT, "")
    late = solver_engine.workers.call(run, solver, task, 0.0)
    assert late.status in ("limit", "feasible")
    assert late.bound is None or late.bound <= 1e-6
    assert not late.has_point or late.objective > 0


def test_ranges_and_unbounded_models(solver_engine, tmp_path):
    engine = solver_engine
    model = """var a integer; var b integer >= 0; minimize Spent: -a - 2 * b;
        subject to Range: 1 <= a + b <= 4; subject to Floor: a >= -3; subject to No: a + b >= 5;"""
    task = task_of(tmp_path, model, "", drop=("No",))
    assert engine.solve(task).objective == -11
    assert engine.solve(replace(task, drop=())).status == "infeasible"
    endless = replace(task, drop=("No", "Floor"))
    if engine.solver.name == "cpsat":
        with pytest.raises(emca.InputError, match="limit on every variable"):
            engine.solve(endless)
    task_of(tmp_path, model.replace(" integer", ""))
    if engine.solver.name == "cpsat":
        with pytest.raises(emca.InputError, match="only integer variables"):
            engine.solve(task)
        return
    assert engine.solve_matrix(generated(task).matrix, SolveParams()).duals == pytest.approx(
        [-2, 1]
    )
    shuffled = engine.solve_matrix(generated(task).matrix, SolveParams(seed=3))
    assert shuffled.duals == pytest.approx([-2, 1])
    assert engine.solve(endless).status == "unbounded"


def test_cpsat_agrees_with_exact_arithmetic_on_awkward_coefficients(tmp_path):
    model = """set S; param size{S}; param price{S}; param room; var take{S} binary;
        maximize Spent: sum{s in S} price[s] * take[s];
        subject to Fits: sum{s in S} size[s] * take[s] <= room;"""
    random = np.random.default_rng(0)
    with Engine("embedded", "cpsat") as engine:
        for unit, margin in itertools.product((1e-3, 1, 1e5), (1e-12, -1e-5)):
            sizes, prices = (unit * random.random(8)).tolist(), (random.random(8) / unit).tolist()
            room = sum(sizes[:4]) * (1 + margin)  # four items only just fit, or only just do not
            prices[:4] = [price + 10 / unit for price in prices[:4]]
            rows = " ".join(f"{s} {sizes[s]!r} {prices[s]!r}" for s in range(8))
            data = f"param : S : size price := {rows}; param room := {room!r};"
            best = max(
                sum(itertools.compress(prices, taken))
                for taken in itertools.product((0, 1), repeat=8)
                if sum(map(Fraction, itertools.compress(sizes, taken))) <= room
            )
            outcome = engine.solve(task_of(tmp_path, model, data))
            assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(best, rel=1e-9))
        data = "param : S : size price := 1 1e30 1  2 0.3 1; param room := 1e30;"
        assert engine.solve(task_of(tmp_path, model, data)).objective in (
            1,
            2,
        )  # 1e30 + 0.3 is 1e30
        wide = "var n integer >= 0, <= 1e17; var m binary; maximize Spent: n + m; s.t. Fits: 0.1234567891 * n + m <= 1e15;"
        with pytest.raises(emca.InputError, match="64-bit"):
            engine.solve(task_of(tmp_path, wide, ""))


def test_a_linear_program_that_cbc_left_unfinished_is_not_optimal():
    """Its deadline has passed before it starts, and the program takes seconds."""
    random, size = np.random.default_rng(0), 600
    rows, columns = np.indices((size, size)).reshape(2, -1)
    pattern = SparsePattern.from_pairs(rows, columns, size)[0]
    ones = np.ones(size)
    matrix = Matrix(
        -ones, 0 * ones, ones, ones < 0, pattern, random.random(size**2), -np.inf * ones, ones
    )
    with Engine("embedded", "cbc") as engine:
        late = engine.workers.call(solving.solve, engine.solver, matrix, SolveParams(deadline=0.0))
    assert (late.status in ("limit", "feasible"), late.bound) == (True, None)


@pytest.mark.parametrize(("solver", "most"), [("cplex", 1000), ("gurobi", 2000), ("xpress", 2500)])
def test_a_free_edition_says_what_it_allows(solver, most, tmp_path):
    if not find_spec(KNOWN[solver].package):
        pytest.skip(f"needs emca[{solver}]")
    with Engine("auto", solver) as engine:
        assert engine.solve(ring_task(tmp_path, most)).objective == most / 2
        try:
            engine.solve(ring_task(tmp_path, most + 1))
        except LicenceError as error:
            assert f"{most + 1:,} rows and {most + 1:,} columns, but this licence" in str(error)
            assert list(engine.used) == [("embedded", solver)]
        else:
            pytest.skip("this is a full licence")


def test_a_missing_solver_is_refused(monkeypatch):
    with pytest.raises(emca.InputError, match="cannot run nonesuch through AMPL"):
        emca.solve(reference("tiny"), "greedy1", solver="nonesuch")
    monkeypatch.setattr("emca.engines.solvers.find_spec", lambda package: None)
    with pytest.raises(SolverUnavailable, match=r"add the extra \[gurobi\]"):
        emca.solve(reference("tiny"), "greedy1", engine="embedded", solver="gurobi")
