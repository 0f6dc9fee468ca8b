"""Users' options give no false status, a stop gets its real cause, and no plan is lost."""

import json
import os
import signal
import subprocess
import sys
import time
from importlib.util import find_spec

import pytest

import emca
from emca.engines.known_solvers import KNOWN
from support.instances import FOLDER, TEACHING
from support.processes import (
    CTRL_C,
    IS_WINDOWS,
    PATIENCE,
    busy_solver,
    launch,
    posix_only,
    wait_for,
)


@pytest.fixture
def solve(cli):
    def run(solver, option, method="milp"):
        if not find_spec(KNOWN[solver].package if solver in KNOWN else "emca"):
            pytest.skip(f"needs emca[{solver}]")
        return cli(
            "solve", TEACHING, "--method", method, "--solver", solver, "--solver-option", option
        )

    return run


@pytest.mark.parametrize(
    ("solver", "option"), [("glpk", "tol_obj=0.1"), ("cplex", "mip.tolerances.objdifference=50000")]
)
def test_a_tolerance_proves_nothing(solve, solver, option):
    status, said, _ = solve(solver, option, "greedy3+milp")
    assert (status, "feasible, checked" in said, "\nbound" in said) == (0, True, False)
    assert f"under {option} the solver's word is no proof" in said


@pytest.mark.parametrize(
    ("solver", "name"),
    [("gurobi", "Cutoff"), ("cplex", "mip.tolerances.uppercutoff"), ("xpress", "mipabscutoff")],
)
def test_a_cutoff_is_not_infeasibility(solve, solver, name):
    status, said, _ = solve(solver, f"{name}=100000")
    assert (status, "no_solution" in said, f"no plan below the cutoff {name}=100000" in said) == (
        1,
        True,
        True,
    )


def test_a_safe_option_keeps_the_proof(solve):
    assert "optimal, checked" in solve("highs", "presolve=off")[1]


@pytest.mark.parametrize(
    ("solver", "option"),
    [
        *(("glpk", "mip_gap=-1"), ("glpk", "br_tech=9"), ("highs", "mip_rel_gap=-1")),
        *(("scip", "limits/gap=-1"), ("cbc", "ratioGap=x"), ("cpsat", "relative_gap_limit=x")),
        *(
            ("gurobi", "MIPGap=-1"),
            ("cplex", "mip.tolerances.mipgap=-1"),
            ("xpress", "miprelstop=x"),
        ),
    ],
)
def test_a_refused_value_is_a_usage_error(solve, solver, option):
    status, _, errors = solve(solver, option)
    assert (status, option in errors) == (2, True)


def test_a_gap_is_named_as_the_cause(solve):
    said = solve("scip", "limits/gap=0.5")[1]
    assert ("at the gap that limits/gap=0.5 allows" in said, "time limit" in said) == (True, False)


def test_numerical_trouble_is_not_blamed_on_the_clock(cli):
    instance = emca.read(TEACHING)
    instance.capacity[0, :-1] = 1e9
    emca.write(instance, "a.dat")
    said = cli("solve", "a.dat", "--method", "milp", "--solver", "glpk")[1]
    assert "optimal, checked" in said or "very different size" in said
    assert "a time limit" not in said


def test_a_failed_solver_is_the_first_line(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def f(c, **_): raise OSError('no disk')")
    status, said, _ = cli("solve", TEACHING, "--solver", "mine.py:f", "--jobs", 1, "-o", "a.json")
    assert (status, said.split()[0], "failed in 5 of 5 solves" in said) == (1, "FAILED", True)
    assert emca.read_solution("a.json").stations


def test_a_stored_plan_and_its_proof_survive(cli, tmp_path):
    cli("solve", TEACHING, "--method", "exact", "-o", "a.json")
    stored = (tmp_path / "a.json").read_bytes()
    for words, status in (([FOLDER / "infeasible.dat"], 1), ([TEACHING, "--start", "a.json"], 0)):
        outcome = cli("solve", *words, "--method", "greedy3", "-o", "a.json")
        assert (outcome[0], "is left as it is" in outcome[1]) == (status, True)
        assert (tmp_path / "a.json").read_bytes() == stored


def test_an_instance_and_a_protected_file_are_refused_and_a_mode_is_kept(cli, tmp_path):
    for name, content, mode in (("b.txt", TEACHING.read_text(), 0o644), ("c.json", "{}", 0o444)):
        (tmp_path / name).write_text(content)
        (tmp_path / name).chmod(mode)
        assert cli("solve", TEACHING, "-o", name)[:2] == (2, "")
        assert (tmp_path / name).read_text() == content
    (tmp_path / "c.json").chmod(0o600)
    cli("solve", TEACHING, "--method", "greedy3", "-o", "c.json")
    assert (tmp_path / "c.json").stat().st_mode & 0o777 == (0o666 if IS_WINDOWS else 0o600)


@pytest.mark.parametrize("blows", [[CTRL_C] * 8, [getattr(signal, "SIGHUP", CTRL_C)]])
@pytest.mark.slow
def test_the_plan_survives_repeated_interrupts_and_a_hangup(tmp_path, blows):
    emca.write(emca.generate("50_50_625_1"), tmp_path / "a.dat")
    options = "--method", "greedy3+milp", "--jobs", 1, "--time-limit", 600
    process = launch("solve", tmp_path / "a.dat", *options, "-o", tmp_path / "a.json")
    wait_for(lambda: busy_solver(process))
    for blow in blows:
        process.send_signal(blow)
        time.sleep(0.005)
    process.communicate(timeout=PATIENCE)
    assert json.loads((tmp_path / "a.json").read_text())["status"] == "feasible"


@posix_only("way to start a program with its output closed")
def test_a_closed_output_gives_no_traceback(tmp_path):
    command = [
        sys.executable,
        "-m",
        "emca",
        "solve",
        TEACHING,
        "--method",
        "greedy3",
        "-o",
        "a.json",
    ]
    done = subprocess.run(
        command, cwd=tmp_path, stderr=subprocess.PIPE, preexec_fn=lambda: os.close(1)
    )
    assert (done.returncode, b"Traceback" in done.stderr, (tmp_path / "a.json").exists()) == (
        0,
        False,
        True,
    )


@posix_only("shell script")
def test_a_claim_of_infeasibility_after_a_plan_is_called_false(cli, tmp_path):
    (tmp_path / "no.sh").write_text('#!/bin/sh\necho =infeas= > "$2"\n')
    (tmp_path / "no.sh").chmod(0o755)
    asked = "--method", "greedy3+milp", "--solver", "cmd:./no.sh {mps} {sol}"
    said = cli("solve", FOLDER / "tiny.dat", *asked)[1]
    assert "claims that there is no plan, which is false" in said


def test_the_solvers_log_goes_to_standard_error(cli, capsys):
    asked = "solve", FOLDER / "tiny.dat", "--method", "milp", "--engine", "embedded", "--log"
    status, said, errors = cli(*asked)
    assert (status, "Solving report" in errors, "Solving report" in said) == (0, True, False)
    assert " s left" not in errors
    assert cli(*asked, "--solver", "tree")[0] == 2
    emca.solve(emca.read(FOLDER / "tiny.dat"), "milp", engine="embedded", log=True)
    assert "Solving report" in capsys.readouterr().err
