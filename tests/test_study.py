import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from itertools import product

import pandas as pd
import pytest

import emca
from emca.study import run as run_module
from emca.study.chapter6 import catalogue, claims, outcomes, reproduction, tables
from emca.study.comparison import contradictions, shifted_geometric_mean
from emca.study.run import Run
from emca.study.runner import run_all
from emca.study.store import Store
from support.enumeration import optimum
from support.instances import FOLDER, small
from support.processes import PATIENCE, all_gone, family, launch, wait_for

SMALL = small(3, points=4, sites=3)
THESIS = outcomes.published()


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
    assert html.count("data:image/png") == 2
    assert r"=1+1 \<b\>\$\\x\$\|\_" in (tmp_path / "tables/runs.md").read_text()
    assert (
        r"\textless{}b\textgreater{}\$\textbackslash{}x"
        in (tmp_path / "tables/runs.tex").read_text()
    )
    assert (tmp_path / "figures/performance-profiles.pdf").read_bytes().startswith(b"%PDF")
    document = json.loads((tmp_path / "runs" / f"{frame.run[0]}.json").read_text())
    assert all(document[field] for field in ("stations", "trace", "versions", "machine"))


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
        *({"seed": 1}, {"settings": {"theta": 1}}, {"power_modulation": False}, {"after": run}),
    ]
    keys = {run.key, *(replace(run, **change).key for change in changes)}
    shutil.copytree(run_module.MODELS, tmp_path, dirs_exist_ok=True)
    (tmp_path / "emca.mod").write_text("var changed;")
    monkeypatch.setattr(run_module, "MODELS", tmp_path)
    assert len(keys | {replace(run).key}) == len(changes) + 2


def test_a_damaged_or_wrong_result_is_not_served(tmp_path):
    run = Run(SMALL, "greedy1", 10)
    good = run_all([run], tmp_path)[run.key]
    path = tmp_path / "runs" / f"{run.key}.json"
    for damage in (path.read_text()[:50], json.dumps(good | {"cost": 1.0})):
        path.write_text(damage)
        assert run_all([run], tmp_path)[run.key]["cost"] == good["cost"]
        assert path.with_suffix(".damaged").read_text() == damage
    assert Store(tmp_path).save(run, good | {"cost": 1.0})["status"] == "rejected"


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


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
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
    assert process.returncode == (130 if blow == signal.SIGINT else -9)
    assert wait_for(lambda: all_gone(everyone))
    assert (
        " already stored; at most "
        in launch(*words, "-o", tmp_path).communicate(timeout=PATIENCE)[1]
    )
    assert len(stored(tmp_path)) == 4
    assert before.items() <= stored(tmp_path).items()


def test_a_run_that_overruns_is_a_row(tmp_path, monkeypatch):
    monkeypatch.setattr(run_module, "_STARTUP_SECONDS", -100)
    assert emca.compare([SMALL], tmp_path, solvers=["highs"]).status.tolist() == ["overran"]


def test_never_more_threads_than_cores(tmp_path):
    with pytest.raises(emca.InputError, match="need more than the 1 cores"):
        emca.compare([SMALL], tmp_path, threads=2, jobs=1)


def test_a_dask_cluster_survives_the_loss_of_a_worker(tmp_path):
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
            options = "--solver", "glpk", "--seed", "0,1,2,3,4,5", "--scheduler", address
            study = launch("compare", tmp_path / "a.dat", *options, "-o", tmp_path / "study")
            wait_for(lambda: stored(tmp_path / "study") and family(workers[0]))
            workers[0].kill()
            study.communicate(timeout=PATIENCE)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert study.returncode == 0
    assert pd.read_csv(tmp_path / "study/results.csv").cost.tolist() == pytest.approx(
        [optimum(SMALL)] * 6
    )


def test_the_thesis_profile_has_every_published_result_once():
    pairs = reproduction.needed(list(catalogue.EXHIBITS.values()), catalogue.PROFILES["thesis"])
    modulation = set(product(catalogue.THESIS_NAMES["A"], catalogue.MODULATION.methods))
    assert len(THESIS.runs) == 1075
    assert sorted(set(pairs) - modulation) == sorted(
        zip(THESIS.runs.instance, THESIS.runs.method, strict=True)
    )


@pytest.mark.parametrize(
    ("name", "row", "printed"),
    [
        ("table-6.4", 0, "40_30_400_1 TL 327703 282690 15.9"),
        ("table-6.4", 4, "average 17.3"),
        ("table-6.9", 0, "40_30_400_1 447113 330437 TL 0.8 16.9 -26.1 318460 1634 -2.8 12.7 -28.8"),
        ("table-6.18", 5, "max 5.5 26.6 -0.4 16.7 -0.3 0.7 18.9 -0.3"),
        ("table-6.21", 0, "40_20_121_1 632034 79 293.2 487.4 136141 758 -15.3 26.5 -78.5"),
        ("table-6.27", 1, "80_220_1296 7332693 1682 -1.1 1157.5 3581040 TL -51.7 514.1 -51.2"),
    ],
)
def test_the_published_costs_give_the_printed_rows(name, row, printed):
    names = catalogue.PROFILES["thesis"].instances_of(catalogue.EXHIBITS[name])
    assert " ".join(tables.results_table(name, THESIS, names).rows[row]).split() == printed.split()


def test_the_thesiss_count_of_wins_includes_near_misses():
    names = list(catalogue.THESIS_NAMES["A"])
    wins = [THESIS.beats_solver("geo-overlap+ls-fi", names, within).sum() for within in (0, 1)]
    assert wins == [12, 17]


def test_verdicts_on_the_published_results():
    verdicts = [claims.judge(claim, THESIS)[0] for claim in claims.CLAIMS]
    assert (verdicts[0], verdicts[5], verdicts[8]) == ("holds", "does not hold", "too few runs")


def test_reproduce_shares_runs_and_chains_searches(tmp_path, monkeypatch, cli):
    profile = catalogue.Profile({"A": [], "B": ["20_10_121_1"], "C": []}, dict.fromkeys("ABC", 2))
    monkeypatch.setitem(catalogue.PROFILES, "quick", profile)
    status, said, progress = cli(
        "reproduce", "6.3", "6.7", "6.13", "fig6.2", "fig6.14", "-o", "out"
    )
    frame = pd.read_csv(tmp_path / "out/results.csv").set_index("method")
    assert (status, list(frame.index)) == (0, ["milp", "greedy3", "greedy4", "greedy3+ls-fi"])
    assert progress.startswith("4 runs to do, 0 already stored; at most ")
    assert frame.cost["greedy3+ls-fi"] <= frame.cost["greedy3"]
    assert "too few runs" in said
    assert (
        "| D1 | L1 | 43 | 1350 | 210 | 1348 |" in (tmp_path / "out/tables/table-6.3.md").read_text()
    )
    assert (tmp_path / "out/figures/figure-6.14.png").exists()
