"""The ampl engine through the real amplpy, which starts stand_in/ampl.py. That is not AMPL."""

import os
import re
import threading
from dataclasses import replace

import psutil
import pytest

import emca
from emca.engines.ampl_drivers import require_no_usage_error, status_of
from emca.engines.engine import Engine
from emca.engines.known_solvers import AMPL_SOLVERS
from emca.engines.licences import allowance
from emca.engines.solvers import LicenceError, SolverSpec, SolverUnavailable, ampl_may_exist
from emca.engines.task import Printed
from support.instances import OPTIMA, reference
from support.tasks import knapsack


@pytest.fixture
def task(stand_in, tmp_path):
    return knapsack(tmp_path)


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.setenv("STAND_IN_LOG", str(tmp_path / "log"))
    return lambda: (tmp_path / "log").read_text().splitlines()


@pytest.mark.parametrize(
    "solvers", [list(AMPL_SOLVERS), ["cplex", "gurobi", "xpress"]], ids=["new", "old"]
)
def test_each_driver_gets_options_that_it_knows(task, monkeypatch, solvers):
    if len(solvers) < len(AMPL_SOLVERS):
        monkeypatch.setenv("STAND_IN_OLD", "1")
    with Engine("ampl") as engine:
        for engine.solver in map(SolverSpec, solvers):
            outcome = engine.solve(replace(task, seed=1, cutoff=8, threads=2))
            assert (outcome.status, outcome.objective) == ("optimal", 7), outcome.message


def test_options_pass_through_and_other_solvers_prove_nothing(task, log):
    with Engine("ampl", SolverSpec.parse("gurobi", {"mipfocus": 1})) as engine:
        engine.solve(task)
        engine.solver = SolverSpec("gurobi", {"nonsense": "1"})
        with pytest.raises(emca.InputError, match='Unknown option "nonsense"'):
            engine.solve(task)
    assert log()[0].endswith("mipfocus=1")
    result = emca.solve(reference("tiny"), "milp", engine="ampl", solver="other[effort=2]")
    assert (log()[-1], result.status, result.bound) == ("other effort=2", "feasible", None)
    assert (result.claim.status, result.cost) == ("optimal", OPTIMA["tiny"])


def test_a_key_of_ours_that_is_refused_is_dropped_once(task, log):
    """HiGHS's driver had no seed until 2025."""
    with Engine("ampl", "highs") as engine:
        first, second = (engine.solve(replace(task, seed=3)) for _ in range(2))
    assert (first.status, second.status, first.warning) == (
        "optimal",
        "optimal",
        "this highs takes no seed",
    )
    assert ["seed=3" in line for line in log()] == [True, False, False]


def test_without_its_gap_a_driver_proves_nothing(task, monkeypatch, caplog):
    monkeypatch.setenv("STAND_IN_REFUSES", "mip_rel_gap")
    with Engine("ampl", "highs") as engine:
        outcome = engine.solve(task)
        assert (outcome.status, outcome.objective, outcome.bound) == ("feasible", 7, None)
        assert engine.solve(replace(task, cutoff=6)).status == "limit"
    with Engine("auto", "highs") as engine:
        assert (engine.solve(task).status, list(engine.used)) == (
            "optimal",
            [("embedded", "highs")],
        )
    assert "refuses the option mip_rel_gap" in caplog.text


def test_mp_options_are_the_users_too(stand_in, monkeypatch):
    monkeypatch.setenv("mp_options", "allowableGap=1e9")
    result = emca.solve(reference("tiny"), "milp", engine="ampl", solver="cbc")
    assert (result.status, result.bound) == ("feasible", None)


def test_a_start_gives_every_variable_a_value_and_highs_its_duals(task, log, tmp_path):
    with Engine("ampl", "highs") as engine:
        engine.solve(replace(task, fix={}, start={"take": {("a",): 1, ("b c",): 1}}))
    assert (tmp_path / "log.starts").read_text() == "5 values, 3 duals"


def test_cbc_has_a_point_only_if_its_message_says_so(task, monkeypatch):
    monkeypatch.setenv("STAND_IN_NO_VALUES", "1")
    with Engine("ampl", "cbc") as engine:
        assert engine.solve(task).status == "limit"


def test_a_solvers_own_program_is_not_taken_for_its_driver(task, stand_in):
    (stand_in / "highs").write_text("#!/bin/sh\necho Running HiGHS under MIT licence terms\n")
    with Engine("auto", "highs") as engine:
        assert engine.choose() == "embedded"
    with Engine("ampl", "highs") as engine:
        assert (engine.choose(), bool(engine.solver.why_unproven())) == ("ampl", True)
    require_no_usage_error("highs", "Running HiGHS under MIT licence terms")


def test_a_point_from_ampl_is_tested_against_a_users_rows(task, monkeypatch):
    monkeypatch.setenv("STAND_IN_WRONG", "1")
    with Engine("ampl", "gurobi") as engine:
        outcome = engine.solve(replace(task, fix={}, narrows=True))
    assert (outcome.status, outcome.bound) == ("limit", None)
    assert "Never['it''s'] is broken by 1" in outcome.warning


def test_the_solver_gets_what_generation_leaves_less_a_reserve(task, log, monkeypatch):
    monkeypatch.setenv("STAND_IN_GENERATION", "1")
    with Engine("ampl") as engine:
        assert engine.solve(replace(task, time_limit=40)).status == "optimal"
    assert float(re.search(r"timelim=(\S+)", log()[0])[1]) <= 0.95 * (40 - 1) - 1


def test_cbc_proves_nothing_once_its_time_is_up(task, monkeypatch):
    monkeypatch.setenv("STAND_IN_LATE", "1")
    with Engine("ampl", "cbc") as engine:
        late = engine.solve(task)
        assert (late.status, late.objective, late.bound) == ("feasible", 7, None)
        assert engine.solve(replace(task, cutoff=6)).status == "limit"
    monkeypatch.setenv("STAND_IN_CODE", "200")
    with Engine("ampl", "cbc") as engine:
        assert engine.solve(task).status == "limit"


@pytest.mark.parametrize(("name", "value"), [("CODE", "470"), ("EXIT", "3")])
def test_the_variables_of_a_failed_solve_are_ignored(task, monkeypatch, name, value):
    monkeypatch.setenv(f"STAND_IN_{name}", value)
    with Engine("ampl") as engine:
        outcome = engine.solve(task)
    assert (outcome.has_point, outcome.bound) == (False, 7 if name == "CODE" else None)
    assert ("AMPL's exit code 768" in outcome.message) == outcome.has_crashed == (name == "EXIT")


def test_result_codes():
    codes = [-1, 0, 99, 100, 299, 350, 402, 449, 450, 472, 550]
    expected = (
        "failed optimal optimal feasible infeasible unbounded feasible feasible limit limit failed"
    )
    assert list(map(status_of, codes)) == expected.split()
    assert status_of(500, "Call failed: 'Cbc_solve(lp())' with code 1") == "limit"
    assert status_of(150) == "limit"  # its point has failed a test
    assert status_of(413, "Gurobi 9.5.2: time limit without a feasible solution") == "limit"


def test_auto_leaves_ampl_when_the_licence_is_too_small(task, monkeypatch):
    monkeypatch.setenv("STAND_IN_SIZE_LIMIT", "4")
    larger = replace(task, fix={})
    with Engine("auto", "scip") as engine:
        assert (engine.solve(task).objective, list(engine.used)) == (7, [("ampl", "scip")])
        assert engine.solve(larger).objective == 7
        assert ("embedded", "scip") in engine.used
    with Engine("auto", "mosek") as engine:
        with pytest.raises(LicenceError, match="too large for AMPL's demo licence"):
            engine.solve(larger)
        assert allowance(engine).startswith("the licence allows 4 variables")


def test_ampl_ends_with_its_worker(task, tmp_path, monkeypatch):
    """amplpy gives AMPL a process group of its own, which a signal to the worker's misses."""
    note = tmp_path / "pid"
    monkeypatch.setenv("STAND_IN_HANG", str(note))

    class WhenSolving(threading.Event):
        def is_set(self):
            return note.exists() and bool(note.read_text())

    with Engine("ampl") as engine:
        stopped = engine.solve(task, cancel=WhenSolving())
    assert (stopped.status, stopped.solve_seconds > 0) == ("limit", True)
    for _ in range(300):
        try:
            if psutil.Process(int(note.read_text())).status() == psutil.STATUS_ZOMBIE:
                return
        except psutil.NoSuchProcess:
            return
        threading.Event().wait(0.1)
    pytest.fail("AMPL is still running")


def test_a_script_passes_on_warnings_and_is_not_left_in_silence(stand_in, tmp_path, monkeypatch):
    def run(engine, text):
        (tmp_path / "s.run").write_text(text)
        return engine.run_script(str(tmp_path / "s.run"), {"solver": "highs"}, heard.append)

    heard = []
    with Engine("ampl") as engine:
        run(engine, "var x >= 0; minimize c: x; s.t. r: x >= 1; fix x := 0; solve; print 'on';")
        assert Printed("presolve: a constraint cannot hold", True) in heard
        assert Printed("on\n") in heard
        with pytest.raises(emca.InputError, match=r"s\.run:2: .*nothing"):
            run(engine, "\nprint nothing;")
        assert run(engine, "exit 3;") == 3
    monkeypatch.setenv("STAND_IN_EXIT", "1")
    with Engine("ampl") as engine, pytest.raises(emca.EmcaError, match="left the .*exit code 256"):
        run(engine, "var x >= 0; minimize c: x; solve; print 'never';")
    assert Printed("never\n") not in heard


def test_where_ampl_is_sought(stand_in, tmp_path, monkeypatch):
    monkeypatch.setenv("EMCA_AMPL", str(tmp_path))
    with pytest.raises(emca.InputError, match=f"{tmp_path}: EMCA_AMPL names this folder"):
        Engine().choose()
    monkeypatch.delenv("EMCA_AMPL")
    if ampl_may_exist():
        pytest.skip("AMPL is installed")
    with pytest.raises(SolverUnavailable, match="on PATH or among amplpy's modules.*EMCA_AMPL"):
        Engine("ampl").choose()
    monkeypatch.setenv("PATH", str(stand_in), prepend=os.pathsep)
    with Engine() as engine:
        assert engine.choose() == "ampl"
