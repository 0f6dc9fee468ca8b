"""No stale run is served, and a folder repeats itself."""

import json
import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import emca
from emca.study.run import Run
from support.instances import FOLDER, small

pytestmark = pytest.mark.usefixtures("no_figures")
TINY = FOLDER / "tiny.dat"
STAGE = """import switch, os
os.environ["WAS_LOADED"] = "yes"
def f(instance, start, run):
    open("notes.txt", "w").write("an output")
    if os.path.exists(".env"): open(".env").read()
    if switch.SEARCH: return run.solve().solution
"""
SOLVER = """def f(c, **given):
    return {"status": int(open("status.txt").read())}
"""


def test_an_edited_import_makes_the_run_again_and_a_moved_folder_repeats(
    cli, tmp_path, monkeypatch
):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("WAS_LOADED", "no")
    for name in ("lab", "work/study", "elsewhere"):
        (tmp_path / name).mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "work")
    Path("../lab/mine.py").write_text(STAGE)
    Path("study/README.md").write_text("my own")
    Path(".env").write_text("a key")
    shutil.copy(TINY, "a.dat")

    def compared(search=None):
        if search is not None:
            Path("../lab/switch.py").write_text(f"SEARCH = {search}")
        entries = {"mine": "greedy3+../lab/mine.py:f@tree"}
        return emca.compare(["3_3_9_1", "a.dat"], "study", entries=entries, reference="best")

    assert compared(False).cost[0] == 57428
    edited = compared(True)
    assert edited.cost[0] == 27620.4
    assert list(compared().seconds) == list(edited.seconds)
    assert Path("study/README.md").read_text() == "my own"
    assert "lacks the file .env" in Path("study/repeat/README.md").read_text()
    assert "highspy==" in Path("study/requirements.txt").read_text()
    stored = b"".join(path.read_bytes() for path in Path("study").rglob("*") if path.is_file())
    assert (bytes(tmp_path) in stored, b"a key" in stored) == (False, False)

    shutil.move("study", tmp_path / "elsewhere/moved")
    monkeypatch.chdir(tmp_path / "elsewhere")
    for name in ("lab", "work"):
        shutil.rmtree(tmp_path / name)
    os.environ["WAS_LOADED"] = "no"
    status, _, errors = cli("compare", "--repeat", "moved", "-o", "again")
    assert (status, "switch.py" in errors, Path("again").exists()) == (2, True, False)
    assert os.environ["WAS_LOADED"] == "no"
    status, said, _ = cli("compare", "--repeat", "moved", "--yes", "-o", "again")
    assert (status, "2 of 2 runs gave the same cost" in said) == (0, True)
    results = Path("moved/repeat/study.json")
    results.write_text(results.read_text().replace("27620.4", "27620.39"))
    status, said, _ = cli("compare", "--repeat", "moved", "--yes", "-o", "again")
    assert (status, "mine, seed 0: 27620.39 then, 27620.40 now (+0.01" in said) == (1, True)


def test_a_file_that_a_solver_or_a_script_reads_is_noted(cli):
    Path("mine.py").write_text(SOLVER)
    Path("status.txt").write_text("2")
    Path("my.run").write_text("param n; data ('sett' & 'ing.dat');")
    Path("setting.dat").write_text("param n := 3;")
    entries = "--entry", "milp@mine.py:f", "--entry", "my.run@glpk"
    cli("compare", TINY, *entries, "--reference", "best", "--engine", "embedded", "-o", "x")
    noted = [sorted(json.loads(path.read_text())["files"]) for path in Path("x").glob("runs/*")]
    assert sorted(noted) == [["my.run", "setting.dat"], ["status.txt"]]


def test_settings_a_preset_counts_and_logs(cli):
    asked = "--solver", "highs", "--set", "screen=false", "--preset", "B", "--engine", "embedded"
    assert cli("compare", "3_3_9_1", *asked, "--logs", "--reference", "best", "-o", "x")[0] == 0
    (path,) = Path("x").glob("runs/*.json")
    run = json.loads(path.read_text())
    assert run["instance_hash"] == emca.generate("3_3_9_1", "B").fingerprint
    assert f"Nodes {run['nodes']} " in " ".join(path.with_suffix(".log").read_text().split())
    assert "milp[screen=false] (no screens)" in Path("x/tables/paper.md").read_text(
        "utf-8"
    ).replace("\\", "")
    assert "--preset B --logs --set screen=false" in Path("x/README.md").read_text()
    assert "leave out the seed" in cli("compare", "--repeat", "x", "--seed", 1, "-o", "y")[2]


def test_a_licence_or_a_hidden_file_in_a_command_is_not_copied(cli):
    for name in ("my.LIC", ".env", "options.txt"):
        Path(name).write_text(f"the content of {name}")
    solver = f"cmd:'{sys.executable}' -c pass my.LIC .env options.txt {{mps}} {{sol}}"
    cli("compare", TINY, "--solver", solver, "--reference", "best", "-o", "x")
    assert [path.name for path in Path("x/repeat/files").iterdir()] == ["options.txt"]
    assert "lacks the file .env; the file my.LIC" in Path("x/README.md").read_text()


def test_the_readmes_command_keeps_an_entry_off_the_default_solvers(cli):
    cli("compare", TINY, "--method", "greedy1", "--entry", "greedy2", "-o", "x")
    command = "--entry greedy2=greedy2@highs --method greedy1 --solver highs,cbc,"
    assert command in Path("x/README.md").read_text()


def test_the_readme_gives_no_command_that_would_drop_an_entrys_settings(tmp_path):
    entries = {"bare": {"method": "greedy1", "settings": {"screen": False}}}
    emca.compare(TINY, tmp_path, entries=entries, reference="best")
    readme = (tmp_path / "README.md").read_text()
    assert ("made in Python" in readme, "--entry" in readme) == (True, False)


def test_only_a_run_that_a_seed_now_permutes_has_a_new_key():
    run = Run(small(3, points=4, sites=3), "milp", 10)
    asked = [("cbc", 0), ("cbc", 1), ("highs", 1)]
    described = (replace(run, solver=solver, seed=seed).description for solver, seed in asked)
    assert ["order" in one for one in described] == [False, True, False]
