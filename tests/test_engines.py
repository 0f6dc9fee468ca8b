"""One contract for every engine and solver present."""

import importlib.util
import inspect
from dataclasses import replace
from pathlib import Path

import pytest

import emca
from emca.engines.ampl_drivers import DRIVERS, status_of
from emca.engines.engine import EMBEDDED_SOLVERS, Engine
from emca.engines.task import Task
from support.enumeration import optimum
from support.instances import OPTIMA, reference, small

MODEL = """\
set S; param size{S}; param price{S};
var take{S} binary;
minimize Spent: 1 + sum{s in S} price[s] * take[s];
maximize Got: sum{s in S} size[s] * take[s];
subject to Enough: sum{s in S} size[s] * take[s] >= 7;
subject to Never{s in S: price[s] < 2}: take[s] = 0;
"""
DATA = "param : S : size price := a 5 4  'b c' 4 4  3 3 2  'it''s' 9 1  e 9 1.5;"


@pytest.fixture
def task(tmp_path):
    (tmp_path / "m.mod").write_text(MODEL)
    return Task((tmp_path / "m.mod",), DATA, "Spent", fix={"take": {("a",): 0}}, time_limit=60)


def test_contract(backend, task):
    def solve(**changes):
        outcome = engine.solve(replace(task, **changes))
        return outcome.status, outcome.objective

    with Engine(**backend) as engine:
        best = engine.solve(task)
        assert (best.status, best.objective, best.bound) == ("optimal", 7, 7)
        assert best.values["take"] == {("b c",): 1, (3,): 1}
        assert solve(drop={"Enough": None}) == ("optimal", 1)
        assert solve(drop={"Never": frozenset({("e",)})}) == ("optimal", 2.5)
        assert solve(drop={"Never": frozenset({("it's",)})}) == ("optimal", 2)
        assert solve(objective="Got", fix={}) == ("optimal", 12)
        assert solve(objective=None) == ("optimal", 0)
        assert solve(fix={}, start={"take": {("a",): 1, ("b c",): 1}}, seed=3) == ("optimal", 7)
        assert solve(cutoff=7.5) == ("optimal", 7)
        assert solve(cutoff=6.9) == ("infeasible", None)
        assert solve(fix={"take": {("a",): 0, (3,): 0}}) == ("infeasible", None)

        relaxed = engine.solve(replace(task, fix={}, relax_integrality=True, duals=True))
        assert relaxed.objective == pytest.approx(1 + 2 + 4 * 4 / 5)
        assert relaxed.duals["Enough"][()] == pytest.approx(4 / 5)

        everything = dict.fromkeys([("a",), ("b c",), (3,), ("it's",), ("e",)], 0)
        assert solve(fix={"take": everything}) == ("infeasible", None)  # AMPL's code 299
        assert solve(fix={"take": everything}, drop={"Enough": None}) == ("optimal", 1)  # and 99


def test_a_mistake_in_a_model_gets_its_own_file_and_line(backend, task, tmp_path):
    (tmp_path / "more.mod").write_text("\nsubject to Bad: nothing >= 1;\n")
    with Engine(**backend) as engine, pytest.raises(emca.InputError, match="more.mod:2: .*nothing"):
        engine.solve(replace(task, models=(*task.models, tmp_path / "more.mod")))


def test_the_whole_method_reaches_the_enumerated_optimum(backend):
    instance = replace(small(3, points=4, sites=3), sites=("north", "it's; end;", "007"))
    whole, staged = (emca.solve(instance, method, **backend) for method in ("milp", "hc+ls-fi"))
    assert (whole.status, whole.engine, whole.solver) == ("optimal", *backend.values())
    assert whole.cost == staged.cost == pytest.approx(optimum(instance))
    assert (staged.status, staged.bound) == ("feasible", None)


@pytest.mark.parametrize("solver", EMBEDDED_SOLVERS)
@pytest.mark.parametrize("name", OPTIMA)
def test_milp_on_the_reference_instances(name, solver):
    result = emca.solve(
        reference(name), "milp", engine="embedded", solver=solver, time_limit=300, jobs=1
    )
    assert (result.status, result.cost) == (
        "optimal" if OPTIMA[name] else "infeasible",
        OPTIMA[name],
    )


@pytest.mark.parametrize("solver", EMBEDDED_SOLVERS)
def test_an_unknown_solver_option_is_refused(solver, task):
    with (
        Engine("embedded", solver, {"nonsense": 1}) as engine,
        pytest.raises(emca.InputError, match="nonsense"),
    ):
        engine.solve(task)


def test_a_loose_gap_is_no_proof():
    result = emca.solve(
        reference("tiny"), "milp", engine="embedded", solver_options={"mip_rel_gap": 0.9}
    )
    assert result.status == "feasible"
    assert result.bound < OPTIMA["tiny"] <= result.cost


@pytest.mark.parametrize("solver", DRIVERS)
def test_each_driver_gets_options_that_it_knows(stand_in, task, solver):
    with Engine("ampl", solver) as engine:
        assert engine.solve(replace(task, seed=1, cutoff=8, threads=2)).status == "optimal"


def test_options_pass_through_and_other_solvers_prove_nothing(
    stand_in, task, tmp_path, monkeypatch
):
    monkeypatch.setenv("STAND_IN_LOG", str(tmp_path / "log"))
    with Engine("ampl", "gurobi", {"mipfocus": 1}) as engine:
        engine.solve(task)
    with Engine("auto", "other", {"effort": 2}) as engine:
        outcome = engine.solve(task)
    gurobi, other = (tmp_path / "log").read_text().splitlines()
    assert gurobi.endswith("mipfocus=1")
    assert (other, outcome.status, outcome.bound) == ("other effort=2", "feasible", None)


@pytest.mark.parametrize("code", [450, 470, 500])
def test_the_variables_of_a_failed_solve_are_ignored(stand_in, monkeypatch, code):
    monkeypatch.setenv("STAND_IN_CODE", str(code))
    result = emca.solve(small(3, points=4, sites=3), "milp", engine="ampl")
    assert (result.status, result.cost, result.bound) == ("no_solution", None, None)


def test_result_codes():
    codes = [-1, 0, 99, 150, 299, 350, 402, 449, 450, 472, 550]
    expected = (
        "failed optimal optimal feasible infeasible unbounded feasible feasible limit limit failed"
    )
    assert list(map(status_of, codes)) == expected.split()


def test_auto_leaves_ampl_when_the_licence_is_too_small(stand_in, monkeypatch):
    instance = small(3, points=4, sites=3)
    assert emca.solve(instance, "milp").engine == "ampl"
    monkeypatch.setenv("STAND_IN_SIZE_LIMIT", "20")
    assert emca.solve(instance, "milp").engine == "embedded"
    with pytest.raises(emca.EmcaError, match="demo licence"):
        emca.solve(instance, "milp", engine="ampl")


def test_a_missing_solver_is_refused():
    with pytest.raises(emca.InputError, match="cannot run nonesuch through AMPL"):
        emca.solve(reference("tiny"), "greedy1", solver="nonesuch")


def test_the_stand_in_has_the_signatures_of_amplpy():
    import amplpy

    path = Path(__file__).parent / "stand_in" / "amplpy" / "__init__.py"
    spec = importlib.util.spec_from_file_location("stand_in", path)
    stand_in = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(stand_in)
    for name in ("AMPL", "AMPLException", "ErrorHandler", "OutputHandler"):
        for method, function in vars(getattr(stand_in, name)).items():
            if not method.startswith("_"):
                real = getattr(getattr(amplpy, name), method)
                assert list(inspect.signature(function).parameters) == list(
                    inspect.signature(real).parameters
                )
    assert callable(amplpy.DataFrame.to_list)
    assert callable(amplpy.Objective.minimization)
