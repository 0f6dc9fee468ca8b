"""Users' code in a comparison: it travels, and it is part of a run's key."""

import json
import subprocess
import sys

import pytest
from scipy.optimize import milp

import emca
from support.instances import FOLDER, OPTIMA
from support.processes import needs_dask

pytestmark = pytest.mark.usefixtures("no_figures")
TINY = FOLDER / "tiny.dat"
STAGE = "def f(instance, start, run):\n    return run.solve(required={})\n"
NOTEBOOK = """
import functools, numpy as np
from emca.engines.user_function import LiveFunction
WORDS, WEIGHTS = {"a", "b", "c", "d"}, np.arange(3)
class Search:
    def step(self): return WEIGHTS
@functools.cache
def helper(n): return helper(n - 1) if n else Search().step()
def f(instance, start, run): return [helper(1) for word in WORDS]
print(LiveFunction(f).digest)
"""


@pytest.mark.parametrize("method", ["mine.py:f", "mine:f", "package.inner:f"])
def test_an_edit_makes_the_runs_again(tmp_path, monkeypatch, method):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "package").mkdir()

    def compared(required):
        for path in ("mine.py", "package/inner.py"):
            (tmp_path / path).write_text(STAGE.format(required))
        return emca.compare(TINY, "study", methods=method, solvers="tree").iloc[0]

    first, edited, again = compared("None"), compared("instance.sites"), compared("None")
    assert OPTIMA["tiny"] == first.cost < edited.cost
    assert (again.run, again.seconds) == (first.run, first.seconds)


def test_the_digest_of_a_function_in_memory_outlasts_its_process_but_not_an_edit():
    def digest(source):
        return subprocess.check_output([sys.executable, "-c", source])

    edits = [("arange(3)", "arange(4)"), ("return WEIGHTS", "return -WEIGHTS"), ("n - 1", "n - 2")]
    original = digest(NOTEBOOK)
    assert digest(f"\n\n# a comment\n{NOTEBOOK}") == original
    assert original not in {digest(NOTEBOOK.replace(*edit)) for edit in edits}


@pytest.mark.parametrize(
    "on_cluster", [False, pytest.param(True, marks=[needs_dask, pytest.mark.slow])]
)
def test_functions_in_memory_run_side_by_side(tmp_path, on_cluster):
    def stage(sites):
        return lambda instance, start, run: run.solve(required=instance.sites[:sites])

    keywords = {"methods": [stage(0), stage(9)], "solvers": ["tree", milp], "jobs": 2}
    if on_cluster:
        distributed = pytest.importorskip("distributed")
        local = {"processes": False, "host": "127.0.0.1", "dashboard_address": None}
        with distributed.LocalCluster(n_workers=2, protocol="tcp", **local) as cluster:
            frame = emca.compare(TINY, tmp_path, scheduler=cluster.scheduler_address, **keywords)
    else:
        frame = emca.compare(TINY, tmp_path, **keywords)
    assert list(frame.method) == ["lambda"] * 2 + ["lambda (2)"] * 2
    assert list(frame.solved_by) == ["tree", "function milp"] * 2
    assert OPTIMA["tiny"] == frame.cost[0] == frame.cost[1] < frame.cost[2] == frame.cost[3]


def test_a_lying_solver_is_a_contradiction_and_a_raising_stage_a_crash(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def no(c, **_): return {'status': 2}\ndef f(*_): 1 / 0\n")
    status, said, _ = cli(
        "compare", TINY, "--solver", "highs[presolve=off,threads=1],mine.py:no", "-o", "a"
    )
    assert (status, "mine.py:no says infeasible, but highs[presolve=off,threads=1]" in said) == (
        1,
        True,
    )
    assert "not called" not in said
    _, said, errors = cli(
        "compare", TINY, "--solver", "tree", "--method", "greedy3+mine.py:f", "-o", "b"
    )
    assert ("no run worked" in errors, 'mine.py", line 2, in f' in errors) == (True, True)


def test_a_report_says_when_it_mixes_versions(tmp_path):
    def report(methods):
        emca.compare(TINY, tmp_path, methods=methods, solvers="tree")
        return (tmp_path / "report.html").read_text()

    assert "versions of emca" not in report("greedy1")
    (stored,) = (tmp_path / "runs").iterdir()
    stored.write_text(json.dumps(json.loads(stored.read_text()) | {"source_hash": "earlier"}))
    assert "1 by earlier" in report("greedy1,greedy2")
