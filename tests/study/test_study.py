import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest

import emca
from emca.study import execution
from emca.study import run as run_module
from emca.study.measures import contradictions, shifted_geometric_mean
from emca.study.record import RunRecord
from emca.study.report import Table
from emca.study.run import Run
from emca.study.runner import _forecast, run_all
from emca.study.store import Store
from support.enumeration import optimum
from support.instances import FOLDER, small
from support.processes import (
    CTRL_C,
    KILL,
    PATIENCE,
    all_gone,
    busy_solver,
    family,
    launch,
    needs_dask,
    wait_for,
)

SMALL = small(3, points=4, sites=3)


def stored(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("runs/*.json")}


def test_compare_reports_every_run_and_keeps_names_as_text(tmp_path):
    name = "=1+1 <b>$\\x$|_"
    frame = emca.compare(
        [replace(SMALL, name=name)], tmp_path, solvers=["highs", "glpk", "nonesuch"]
    )
    assert frame.status.tolist() == ["optimal", "optimal", "unavailable"]
    assert frame.cost[:2].tolist() == pytest.approx([optimum(SMALL)] * 2)
    assert (frame.translate_seconds[:2] + frame.solve_seconds[:2] < frame.seconds[:2]).all()
    assert f"'{name}" in (tmp_path / "results.csv").read_text()
    html = (tmp_path / "report.html").read_text()
    assert ("<b>" in html, "http" in html.replace("base64", "").split("data:")[0]) == (False, False)
    assert html.count("data:image/png") == 3
    assert r"=1+1 \<b\>\$\\x\$\|\_" in (tmp_path / "tables/runs.md").read_text()
    assert (
        r"\textless{}b\textgreater{}\$\textbackslash{}x"
        in (tmp_path / "tables/runs.tex").read_text()
    )
    assert (tmp_path / "figures/performance-profiles.pdf").read_bytes().startswith(b"%PDF")
    document = json.loads((tmp_path / "runs" / f"{frame.run[0]}.json").read_text())
    assert all(document[field] for field in ("stations", "trace", "versions", "machine"))


def test_latex_wraps_long_text_and_keeps_the_note():
    latex = Table("t", "Title", ["words", "figure"], [["word " * 20, "1"]], "5% of it").latex()
    assert r"\begin{tabular}{p{16em}r}" in latex
    assert r"5\% of it" in latex


def test_contradictions_are_flagged():
    frame = pd.DataFrame(
        {
            "solver": list("abcd"),
            "status": ["feasible", "optimal", "infeasible", "no_solution"],
            "cost": [10, 12, None, None],
            "bound": [5, 12, None, 9],
        }
    ).assign(instance="x", method="milp")
    assert [text.split(",")[0] for text in contradictions(frame)] == [
        "",
        "bound 12.0",
        "infeasible",
        "",
    ]


def test_shifted_geometric_mean():
    assert shifted_geometric_mean(pd.Series([0, 30]), 10) == pytest.approx(10)


def test_any_change_is_a_new_run(tmp_path, monkeypatch):
    run = Run(SMALL, "milp", 10)
    changes = [
        {"instance": replace(SMALL, gamma=SMALL.gamma + 1)},
        {"instance": replace(SMALL, site_xy=SMALL.site_xy + 1)},
        *(
            {"method": "hc"},
            {"time_limit": 11},
            {"solver": "cbc"},
            {"engine": "ampl"},
            {"threads": 2},
        ),
        {"solver_options": {"presolve": "off"}},
        *({"seed": 1}, {"settings": {"theta": 1}}, {"power_modulation": False}, {"after": run}),
    ]
    keys = {run.key, *(replace(run, **change).key for change in changes)}
    shutil.copytree(run_module.MODELS, tmp_path, dirs_exist_ok=True)
    (tmp_path / "emca.mod").write_text("var changed;")
    monkeypatch.setattr(run_module, "MODELS", tmp_path)
    assert len(keys | {replace(run).key}) == len(changes) + 2


@pytest.mark.usefixtures("no_figures")
def test_solver_options_reach_the_solver(tmp_path):
    run = Run(SMALL, "milp", 10, engine="embedded", solver_options={"nonesuch": "1"})
    assert "nonesuch" in run_all([run], tmp_path)[run.key].remarks[0]


def test_the_forecast_counts_a_shared_limit_once():
    builder = Run(SMALL, "greedy1", 10)
    searches = [Run(SMALL, method, 10, after=builder) for method in ("ls-fi", "ls-sd")]
    assert _forecast([builder, *searches], 0, 1).endswith("at most 26 s, 1 at a time")


@pytest.mark.usefixtures("no_figures")
def test_a_damaged_or_wrong_result_is_not_served(tmp_path):
    run = Run(SMALL, "greedy1", 10)
    good = run_all([run], tmp_path)[run.key].document
    path = tmp_path / "runs" / f"{run.key}.json"
    for damage in (
        path.read_text()[:50],
        *(json.dumps(good | bad) for bad in ({"cost": 1.0}, {"stages": [3]})),
    ):
        path.write_text(damage)
        assert run_all([run], tmp_path)[run.key].cost == good["cost"]
        assert path.with_suffix(".damaged").read_text() == damage
    assert (
        Store(tmp_path).save(run, RunRecord.parse(good | {"cost": 1.0}, path)).status == "rejected"
    )


@pytest.mark.usefixtures("no_figures")
def test_a_full_disk_loses_no_finished_run(tmp_path, monkeypatch):
    runs, fsync = [Run(SMALL, "greedy1", 10, seed=seed) for seed in range(3)], os.fsync

    def fills_up(descriptor):
        if stored(tmp_path):
            raise OSError(28, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch, pytest.raises(emca.InputError, match="No space left"):
        patch.setattr(os, "fsync", fills_up)
        run_all(runs, tmp_path, jobs=1)
    before = stored(tmp_path)
    assert (len(before), len(run_all(runs, tmp_path))) == (1, 3)
    assert before.items() <= stored(tmp_path).items()


@pytest.mark.parametrize("blow", [CTRL_C, KILL])
@pytest.mark.slow
def test_the_same_command_goes_on_after_a_kill(tmp_path, blow):
    words = (
        "compare",
        FOLDER / "tiny.dat",
        "--solver",
        "highs",
        "--method",
        "greedy1",
        "--seed",
        "0,1,2,3",
    )
    process = launch(*words, "--jobs", 1, "-o", tmp_path)
    before = wait_for(lambda: stored(tmp_path))
    everyone = family(process)
    process.send_signal(blow)
    process.communicate(timeout=PATIENCE)
    assert (process.returncode == 130) == (blow == CTRL_C)
    assert wait_for(lambda: all_gone(everyone))
    assert (
        " already stored; at most "
        in launch(*words, "-o", tmp_path).communicate(timeout=PATIENCE)[1]
    )
    assert len(stored(tmp_path)) == 4
    assert before.items() <= stored(tmp_path).items()


@pytest.mark.usefixtures("no_figures")
def test_a_run_that_overruns_is_a_row(tmp_path, monkeypatch):
    monkeypatch.setattr(execution, "_STARTUP_SECONDS", -100)
    with pytest.raises(emca.EmcaError, match="no run worked"):
        emca.compare([SMALL], tmp_path, solvers=["highs"])
    assert pd.read_csv(tmp_path / "results.csv").status.tolist() == ["overran"]


def test_never_more_threads_than_cores(tmp_path):
    with pytest.raises(emca.InputError, match="need more than the 1 cores"):
        emca.compare([SMALL], tmp_path, threads=2, jobs=1)


@pytest.mark.slow
@needs_dask
def test_a_dask_cluster_survives_the_loss_of_a_worker_and_obeys_ctrl_c(tmp_path):
    pytest.importorskip("distributed")
    from distributed import Client, LocalCluster

    emca.write(SMALL, tmp_path / "a.dat")
    with LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", protocol="tcp"
    ) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads", "1"]
        command += [
            "--no-nanny",
            "--no-dashboard",
            "--host",
            "127.0.0.1",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        workers = [subprocess.Popen(command, cwd="/", stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with Client(address) as client:
                client.wait_for_workers(2, timeout=PATIENCE)
            options = "--solver", "glpk", "--seed", "0,1,2,3", "--scheduler", address
            study = launch("compare", tmp_path / "a.dat", *options, "-o", tmp_path / "study")
            wait_for(lambda: stored(tmp_path / "study") and family(workers[0]))
            workers[0].kill()
            study.communicate(timeout=PATIENCE)

            options = "--time-limit", 600, "--solver", "glpk", "--scheduler", address
            long = launch("compare", "50_50_625_1", *options, "-o", tmp_path / "long")
            busy = wait_for(lambda: busy_solver(workers[1]))
            long.send_signal(CTRL_C)
            long.communicate(timeout=PATIENCE)
            assert wait_for(lambda: all_gone([busy]))
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert study.returncode == 0
    assert pd.read_csv(tmp_path / "study/results.csv").cost.tolist() == pytest.approx(
        [optimum(SMALL)] * 4
    )
