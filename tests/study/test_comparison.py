"""Entries, the reference, and the paper's tables, against a computation by hand."""

import json
import math
import statistics
from dataclasses import replace

import pandas as pd
import pytest
from scipy import stats

import emca
from emca.study.comparison.entries import labelled, listed
from emca.study.comparison.paper import paper_tables
from emca.study.comparison.reference import add_reference, reference_note
from emca.study.record import RunRecord, failure
from emca.study.report import describe_machines
from support.enumeration import optimum
from support.instances import FOLDER, OPTIMA, small
from support.processes import CTRL_C, PATIENCE, launch

TINY, SMALL = FOLDER / "tiny.dat", small(3, points=4, sites=3)
ODD = r"_a&b $x$ <i>#1%\|"


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    entries = {
        ODD: "greedy1",
        "search": "greedy1+ls-fi@tree",
        "hc": {"method": "hc", "solver": "tree"},
    }
    names = [f"10_8_25_{n}" for n in range(1, 6)]
    return folder, emca.compare(names, folder, entries=entries, reference="exact", seeds=[0, 1])


def test_the_table_and_the_pairs_follow_from_results_csv(paper):
    runs = pd.read_csv(paper[0] / "results.csv")
    table = pd.read_csv(paper[0] / "tables/paper.csv", index_col="instance")
    best = {
        name: emca.solve(emca.generate(name), "milp", solver="tree").cost for name in runs.instance
    }
    gaps = {entry: [] for entry in runs.entry}
    for (name, entry), own in runs.groupby(["instance", "entry"], sort=False):
        gaps[entry].append(100 * (statistics.mean(own.cost) / best[name] - 1))
    assert table.optimum[:-1].to_dict() == best
    for entry, own in gaps.items():
        assert list(table[entry]) == pytest.approx([*own, statistics.mean(own)], abs=1e-9)
    assert table.index[-1] == "arithmetic mean" and max(gaps[ODD]) > 1

    for pair in pd.read_csv(paper[0] / "tables/pairs.csv").to_dict("records"):
        steps = [
            round(a - b, 9) for a, b in zip(gaps[pair["entry"]], gaps[pair["against"]], strict=True)
        ]
        counts = sum(d < 0 for d in steps), steps.count(0), sum(d > 0 for d in steps)
        assert (pair["wins"], pair["ties"], pair["losses"]) == counts
        half = stats.t.ppf(0.975, 4) * statistics.stdev(steps) / math.sqrt(5)
        middle = statistics.mean(steps)
        assert (pair["from"], pair["to"]) == pytest.approx((middle - half, middle + half))


def test_the_reference_is_stored_apart_and_unmeasured_figures_are_blank(paper):
    folder, frame = paper
    assert [len(list(folder.glob(f"{name}/*"))) for name in ("reference", "runs")] == [5, 30]
    assert frame.translate_seconds.isna().all() and (frame.cpu_seconds >= 0).all()


def test_a_label_stays_text(paper):
    latex, page = (
        (paper[0] / name).read_text("utf-8") for name in ("tables/paper.tex", "report.html")
    )
    assert r"\_a\&b \$x\$ \textless{}i\textgreater{}\#1\%\textbackslash{}\textbar{}" in latex
    assert r"\toprule" in latex and r"\textbf{" in latex
    assert "<i>" not in page and "&lt;i&gt;" in page


def test_the_figures_come_from_the_csv_alone(paper):
    drawn = emca.plot_comparison(pd.read_csv(paper[0] / "results.csv"))
    assert set(drawn) == {path.stem for path in paper[0].glob("figures/*.pdf")}
    assert all(len(axes.lines) >= 3 for figure in drawn.values() for axes in figure.axes)
    assert len(drawn["cost-and-time"].legends[0].texts) == 3
    first = drawn["cost-over-time-1"].axes[0]
    assert first.lines[-1].get_ydata()[0] == paper[1].optimum[0]


def test_seeds_missing_plans_and_an_unproven_reference():
    costs = {("x", "a"): [10, 14], ("x", "b"): [11, None], ("y", "a"): [5, 5], ("y", "b"): [4, 4]}
    rows = [(*key, cost) for key, own in costs.items() for cost in own]
    frame = pd.DataFrame(rows, columns=["instance", "entry", "cost"])
    frame = frame.assign(
        status="feasible", seconds=1.0, time_limit=9.0, optimum=[None] * 4 + [4] * 4
    ).assign(bound=math.nan, claimed=None, contradiction="", hit_time_limit=False, starved=False)
    add_reference(frame, {})
    note = reference_note(frame, None, None)
    gaps, _, _, pairs = paper_tables(frame)
    assert gaps.markdown().splitlines()[4:7] == [
        r"| x | 10.0\* | **20.00 ± 28.28** | 10.00 (1 of 2) |",
        "| y | 4.0 | 25.00 ± 0.00 | **0.00 ± 0.00** |",
        "| arithmetic mean of 1 |  | 25.00 | 0.00 |",
    ]
    assert "on 1 of 2 instances" in note and "No proof was sought" in note
    assert pairs.rows == [["a", "b", "1", "0", "1", "1", "25.00", "—", "no", "0.00 / 0.00"]]


@pytest.mark.usefixtures("no_figures")
def test_a_bound_above_the_optimum_is_caught_with_no_other_run(cli, tmp_path):
    bound = OPTIMA["tiny"] + 1
    (tmp_path / "m.py").write_text(f"def f(c, **_): return dict(status=1, mip_dual_bound={bound})")
    status, said, _ = cli(
        "compare", TINY, "--entry", "milp@m.py:f", "--reference", "exact", "-o", "x"
    )
    assert (status, f"but the optimum is {OPTIMA['tiny']}" in said) == (1, True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("hc", ("hc", "hc", "highs")),
        ("a b = vlsn.run[emca_criterion=4] @ scip", ("a b", "vlsn.run[emca_criterion=4]", "scip")),
        (
            "hc[screen=false]@highs[presolve=off]",
            ("hc[screen=false]@highs[presolve=off]", "hc[screen=false]", "highs[presolve=off]"),
        ),
        ("hc@tree=hc@tree", ("hc@tree", "hc", "tree")),
        (
            "milp@cmd:p -t=1 {mps} {sol}",
            ("milp@cmd:p -t=1 {mps} {sol}", "milp", "cmd:p -t=1 {mps} {sol}"),
        ),
    ],
)
def test_an_entry_is_parsed(text, expected):
    (entry,) = labelled(listed([text], None))
    assert (entry.label, entry.method_name, entry.solver_name) == expected


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--entry", "a=hc", "--entry", "a=milp"], "have the label 'a'"),
        (["--entry", "hc@"], "expected [LABEL=]METHOD[@SOLVER]"),
        (["--entry", "hc@tree", "--solver", "scip"], "would go unused"),
        (["--entry", "greedy.run@tree"], "a script needs a solver of AMPL's"),
        (["--entry", "greedy.run[emca_data=b.dat]"], "sets the option emca_data itself"),
        (["--entry", "hc@hihgs"], "no run worked: cannot run hihgs"),
    ],
)
def test_bad_entries(cli, words, cause):
    status, _, errors = cli("compare", TINY, *words, "-o", "x")
    assert (status, cause in errors) == (2, True), errors


@pytest.mark.usefixtures("no_figures")
def test_a_method_runs_on_each_solver_only_if_it_calls_one(tmp_path):
    def asks(instance, start, run):
        return run.solve()

    frame = emca.compare(SMALL, tmp_path, methods=["greedy3", asks], solvers="tree,glpk")
    assert list(frame.entry) == ["greedy3", "asks@tree", "asks@glpk"]
    assert list(frame.cost[1:]) == pytest.approx([optimum(SMALL)] * 2)


@pytest.mark.usefixtures("no_figures")
def test_an_edited_script_is_an_entry_and_is_checked(tmp_path):
    emca.copy_scripts(tmp_path)
    script, step = tmp_path / "scripts/milp.run", tmp_path / "scripts/steps/report.run"
    first = emca.compare(SMALL, tmp_path / "x", entries={"mine": f"{script}@scip"}).iloc[0]
    assert (first.status, first.solved_by, first.seconds > 0) == ("feasible", "scip", True)
    assert first.cost == pytest.approx(optimum(SMALL))
    step.write_text(step.read_text("utf-8").replace("for {j in BEST}", "for {j in BEST diff BEST}"))
    with pytest.raises(emca.EmcaError, match="no run worked: the checker refused"):
        emca.compare(SMALL, tmp_path / "x", entries={"mine": f"{script}@scip"})


@pytest.mark.slow
def test_an_interrupted_study_reports_what_it_has(tmp_path):
    entries = "--entry", "greedy1", "--entry", "milp", "--reference", "best"
    process = launch("compare", "50_50_625_1", *entries, "--jobs", 1, "-o", tmp_path)
    assert any("[1/2]" in line for line in process.stderr)
    process.send_signal(CTRL_C)
    process.communicate(timeout=PATIENCE)
    assert list(pd.read_csv(tmp_path / "results.csv").entry) == ["greedy1"]
    assert "interrupted after 1 of 2 runs" in (tmp_path / "tables/paper.md").read_text("utf-8")


@pytest.mark.usefixtures("no_figures")
def test_a_run_whose_solver_was_killed_is_made_again(tmp_path):
    asked = {"methods": "greedy3", "solvers": "tree"}
    path = tmp_path / "runs" / f"{emca.compare(SMALL, tmp_path, **asked).run[0]}.json"
    path.write_text(
        json.dumps(json.loads(path.read_text("utf-8")) | {"findings": {"solver_has_crashed": True}})
    )
    emca.compare(SMALL, tmp_path, **asked)
    assert not json.loads(path.read_text("utf-8"))["findings"]["solver_has_crashed"]


@pytest.mark.parametrize(("cpu_seconds", "warns"), [(4.0, True), (9.5, False), (None, False)])
def test_a_busy_machine_is_noticed(cpu_seconds, warns, monkeypatch):
    monkeypatch.undo()
    record = replace(RunRecord.parse(failure("no_solution", "", 10), ""), cpu_seconds=cpu_seconds)
    assert ("machine was busy" in describe_machines({"": record})) == warns


def test_a_table_that_cannot_be_replaced_does_not_cost_the_report(cli, monkeypatch):
    """On Windows, that may show only when it is tried."""
    words = "compare", "3_3_9_1", "--solver", "tree", "--method", "hc", "-o", "study"
    cli(*words)

    def replace_file(draft, target):
        if target.name == "results.csv":
            raise PermissionError(13, "another program holds it open")
        draft.replace(target)

    monkeypatch.setattr("emca.saving.replace_file", replace_file)
    assert cli(*words, "--seed", "0,1")[0] == 0
    assert [len(pd.read_csv(f"study/results{ending}")) for ending in (".csv", ".new.csv")] == [1, 2]
