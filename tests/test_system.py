"""What differs by system. `make check-windows` runs this under Wine."""

import os
import subprocess
import sys

import pandas as pd
import pytest

import emca
from emca.engines import solvers
from emca.engines.known_solvers import OPEN_SOLVERS
from support.instances import FOLDER, OPTIMA
from support.processes import (
    CTRL_C,
    IS_WINDOWS,
    KILL,
    PATIENCE,
    all_gone,
    busy_solver,
    family,
    launch,
    wait_for,
)

STAGE = "def stage(instance, start, run):\r\n    return run.solve(cutoff=start.cost).solution\r\n"
on_windows = pytest.mark.skipif(not IS_WINDOWS, reason="only Windows locks a file that is open")


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A folder with spaces and accents, which is also the temporary one, and CRLF files in it."""
    (folder := tmp_path / "Zoë's été 東").mkdir()
    (folder / "a.dat").write_bytes((FOLDER / "tiny.dat").read_bytes().replace(b"\n", b"\r\n"))
    (folder / "mine.py").write_bytes(STAGE.encode())
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    return folder


@pytest.mark.parametrize("solver", [*OPEN_SOLVERS, "tree"] if IS_WINDOWS else ["glpk"])
def test_a_stage_named_by_its_whole_path_on_each_solver(cli, home, solver):
    emca.write(emca.generate("8_6_25_1").in_slots([0]), home / "b.dat")
    method = f"greedy3+{home / 'mine.py'}:stage"
    status, said, _ = cli("solve", home / "b.dat", "--method", method, "--solver", solver)
    best = emca.solve(emca.read(home / "b.dat"), "exact").cost
    assert (status, f"{best:,.1f}" in said, f"with {solver}" in said) == (0, True, True)


def test_export_and_scripts_in_such_a_folder(cli, home):
    for suffix in ("mps", "lp"):
        assert cli("export", home / "a.dat", "-o", home / f"a.{suffix}")[0] == 0
    emca.copy_scripts(home)
    for path in (*home.rglob("*.run"), *home.rglob("*.mod")):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    options = "-O", f"emca_data={home / 'a.dat'}", "-O", f"emca_solution={home / 'a.json'}"
    assert cli("script", home / "scripts/milp.run", *options)[0] == 0
    assert emca.read_solution(home / "a.json").cost == OPTIMA["tiny"]


def test_a_pipe_that_is_not_utf8(home):
    (home / "a.dat").rename(home / "東é.dat")
    command = [sys.executable, "-m", "emca", "solve", home / "東é.dat", "--method", "greedy3"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, env=environment, capture_output=True)
    assert (done.returncode, b"\\u6771\xe9" in done.stdout) == (0, True)


@on_windows
def test_a_file_that_another_program_holds_open_loses_nothing(cli, tmp_path):
    words = "compare", FOLDER / "tiny.dat", "--solver", "tree", "--method", "hc", "-o", tmp_path
    cli(*words)
    before = (tmp_path / "results.csv").read_bytes()
    with open(tmp_path / "results.csv"):
        status, _, errors = cli(*words, "--seed", "0,1")
    assert (status, "holds it open; the new one is" in errors) == (0, True)
    assert (tmp_path / "results.csv").read_bytes() == before
    assert len(pd.read_csv(tmp_path / "results.new.csv")) == 2


@pytest.mark.skipif(not IS_WINDOWS, reason="elsewhere, the tests of solve and compare cover this")
@pytest.mark.parametrize("blow", [CTRL_C, KILL])
def test_a_study_ends_at_a_blow_leaves_no_worker_and_resumes(tmp_path, blow):
    words = "compare", "50_50_625_1", "--entry", "greedy3", "--entry", "milp", "-o", tmp_path
    process = launch(*words, "--time-limit", 20)
    wait_for(lambda: list(tmp_path.glob("runs/*.json")) and busy_solver(process))
    everyone = family(process)
    process.send_signal(blow)
    process.communicate(timeout=PATIENCE)
    assert (process.returncode == 130) == (blow == CTRL_C)
    assert wait_for(lambda: all_gone(everyone))
    assert "1 already stored" in launch(*words, "--time-limit", 20).communicate(timeout=PATIENCE)[1]
    assert pd.read_csv(tmp_path / "results.csv").seconds.max() < 25


def test_a_solver_with_no_wheel_is_unavailable_and_says_why(cli, monkeypatch):
    monkeypatch.setattr(solvers, "find_spec", lambda name: name != "ortools")
    status, _, errors = cli("solve", FOLDER / "tiny.dat", "--solver", "cbc")
    assert (status, "ortools is not installed, and may have no wheel" in errors) == (2, True)
