"""The solver that a run names does its work, and the run accounts for every subproblem."""

import json
import subprocess
import sys
from dataclasses import asdict

import pytest

import emca
from emca.engines.workers import WorkerPool
from emca.formats.resources import MODELS
from emca.pipeline.methods import STAGES, Stage
from emca.subproblems import on_tree
from emca.subproblems.kinds import SubproblemResult
from support.enumeration import optimum
from support.instances import RECOVERY_SEEDS, TEACHING, crowded, small

TREE = {"solver": "tree", "time_limit": 3600}
HIGHS = {"solver": "highs", "engine": "embedded", "time_limit": 3600, "jobs": 1}
SEARCHES = [name for name, stage in STAGES.items() if stage.needs_start]

_EVERY_THESIS_STAGE = """
import sys
import emca
builders = "greedy1+greedy2+greedy3+greedy4+hc+geo+geo-overlap"
method = f"{builders}+ls-fi+ls-sd+vlsn-sd+vlsn-fi+vlsn-fi2+milp"
result = emca.solve(emca.read(sys.argv[1]), method, engine="embedded", time_limit=3600, jobs=1)
assert (len(result.stages), result.solver) == (13, "highs")
print([name for name in sys.modules if name.startswith(("emca.tree", "emca.beyond.anneal"))])
"""


def test_no_thesis_method_on_a_milp_solver_loads_the_c_search(tmp_path):
    emca.write(small(0, points=5), path := tmp_path / "small.dat")
    command = [sys.executable, "-c", _EVERY_THESIS_STAGE, path]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.parametrize("modulation", [True, False])
@pytest.mark.parametrize("name", STAGES)
def test_the_tree_runs_every_stage_with_no_other_solver(name, modulation, monkeypatch):
    monkeypatch.delattr(WorkerPool, "call")
    instance = small(4, spread=True)
    method = f"greedy1+{name}" if name in SEARCHES else name
    settings = {"iterations": 3}
    result = emca.solve(instance, method, settings=settings, power_modulation=modulation, **TREE)
    assert result.cost >= optimum(instance) - 1e-6
    assert (result.status == "optimal") == (modulation and name in ("milp", "exact"))
    assert result.solver == (None if name.startswith("greedy") else "tree")
    assert result.accounts[-1].local_optimum is (name in SEARCHES or None)


def test_algorithm_12_runs_on_the_tree():
    result = emca.solve(crowded(RECOVERY_SEEDS[None]), "greedy3", **TREE)
    assert (result.status, result.solver) == ("feasible", "tree")


def test_exact_is_credited_to_the_tree_whatever_solver_is_named():
    assert emca.solve(small(0), "exact", **HIGHS).solver == "tree"


@pytest.mark.parametrize("method", ["hc+ls-sd", "geo-overlap+ls-fi", "greedy3+vlsn-sd"])
def test_a_tree_run_that_uses_up_its_work_is_the_same_for_any_jobs(method, monkeypatch):
    monkeypatch.setattr(Stage, "work_budget", lambda *_: 0.02)
    instance = emca.generate("40_30_400_1", seed=7)
    one, three = (emca.solve(instance, method, jobs=jobs, **TREE) for jobs in (1, 3))
    assert (one.solution, one.accounts) == (three.solution, three.accounts)
    assert (one.stages[-1].hit_time_limit, one.accounts[-1].local_optimum) == (True, False)

    builder, search = method.split("+")
    built = emca.solve(instance, builder, **TREE)
    resumed = emca.solve(instance, search, start=built.solution, **TREE)
    assert (resumed.solution, built.accounts + resumed.accounts) == (one.solution, one.accounts)


@pytest.mark.parametrize("search", ["ls-fi", "ls-sd", "vlsn-sd"])
def test_a_search_whose_step_timed_out_goes_on(search, monkeypatch):
    instance, solve = small(0, sites=5), on_tree.solve
    unhurried = emca.solve(instance, f"greedy1+{search}", **TREE)

    def slow(subproblem, context, limit, *rest):
        if limit < 5:
            return SubproblemResult("stopped", work=limit)
        return solve(subproblem, context, limit, *rest)

    monkeypatch.setattr(on_tree, "solve", slow)
    settings = {"neighbour_seconds": 1, "vlsn_seconds": 1}
    result = emca.solve(instance, f"greedy1+{search}", settings=settings, **TREE)
    assert result.cost == unhurried.cost < result.stages[0].cost
    assert result.accounts[-1].stopped > 0
    assert result.accounts[-1].local_optimum


@pytest.mark.parametrize("search", ["ls-fi", "vlsn-sd"])
def test_a_search_that_skips_subproblems_claims_no_local_optimum(search, monkeypatch):
    monkeypatch.setattr("emca.subproblems.on_milp.size._SECONDS_PER_NONZERO", 1e9)
    result = emca.solve(small(0, sites=5), f"greedy1+{search}", **HIGHS)
    account = result.accounts[-1]
    assert (account.local_optimum, account.proven, result.solver) == (False, 0, None)
    assert account.skipped > 0


def test_the_summary_and_the_file_give_each_stages_account(cli, tmp_path):
    status, out, _ = cli("solve", TEACHING, "--solver", "tree", "-q", "-o", "plan.json")
    stored = json.loads((tmp_path / "plan.json").read_text())
    result = emca.solve(emca.read(TEACHING), solver="tree")
    assert (status, stored["solver"], stored["engine"]) == (0, "tree", "built-in")
    for stage, account in zip(stored["stages"], result.accounts, strict=True):
        assert asdict(account).items() <= stage.items()
    assert f"{account.screened} screened, {account.proven} proven; a local optimum" in out
    assert "--solver tree" not in out


def test_the_summary_mentions_the_tree_when_a_limit_cuts_a_solver_short(cli):
    limit = "concentrated_seconds=1e-9"
    _, out, _ = cli("solve", TEACHING, "--method", "hc", "--set", limit, "-q")
    assert "1 stopped at a limit" in out
    assert "--solver tree" in out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--engine", "ampl"], "does not read .mod files"),
        (["--model", MODELS / "emca.mod"], "does not read .mod files"),
        (["--solver-option", "presolve=off"], "takes no options"),
    ],
)
def test_the_tree_refuses_what_only_a_milp_solver_can_do(cli, words, cause):
    status, _, errors = cli("solve", TEACHING, "--solver", "tree", "-q", *words)
    assert status == 2
    assert cause in errors
