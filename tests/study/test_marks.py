"""Crashes, time-outs, starved runs and ties are planted in stored runs, and read from the tables."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import emca
from emca.study.comparison.wording import answer
from emca.study.execution import execute
from emca.study.inference import Interval, paired_t, welch_t
from emca.study.record import RunRecord

NAMES = ["3_3_9_1", "3_3_9_2"]
LABELS = ["fine", "broken", "cut", "None"]  # the last is starved
ENTRIES = {label: f"greedy3+ls-fi[theta=0.{n}]@tree" for n, label in enumerate(LABELS, 1)}


def plant(document):
    if "0.2]" in document["method"]:
        return document | {"traceback": "KeyError", "seconds": 0.001}
    if "0.3]" in document["method"]:
        first, *others = document["stages"]
        return document | {"stages": [first | {"hit_time_limit": True}, *others], "seconds": 0.002}
    if "0.4]" in document["method"]:
        return document | {"seconds": 9.0, "cpu_seconds": 3.0}
    return document | {"seconds": 1.0, "cpu_seconds": 1.0}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    def planted(pool, run, *others, **keywords):
        record = execute(pool, run, *others, **keywords)
        return RunRecord.parse(plant(record.document), "")

    folder = tmp_path_factory.mktemp("marks")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("emca.study.schedulers.execute", planted)
        patch.setattr("emca.study.report.rendered", lambda *_: b"")
        patch.setattr("emca.study.record._LEAST_CPU_SHARE", 0.8)
        frame = emca.compare(NAMES, folder, entries=ENTRIES, time_limit=20, jobs=1)
    return folder, frame


@pytest.mark.parametrize(
    "name", ["summary", "paper", "paper-costs", "paper-seconds", "effort", "runs"]
)
def test_each_table_has_the_marks_and_the_conditions(study, name):
    markdown, latex = ((study[0] / f"tables/{name}.{e}").read_text("utf-8") for e in ("md", "tex"))
    assert all(sign in markdown.partition("|\n\n")[0] for sign in "§†‡")
    body, _, rest = latex.partition(r"\end{tabular}")
    assert all(sign in body for sign in (r"^\S", r"^\dagger", r"^\ddagger"))
    caption = rest.partition(r"\caption")[2]
    assert all(w in caption for w in ("greedy3+ls-fi", "20 s", "proven optimum", "screens on"))


def test_a_crashed_run_wins_nothing_and_a_cut_one_is_not_fastest(study):
    tables = study[0] / "tables"
    gaps = pd.read_csv(tables / "paper.csv")
    assert gaps.broken.isna().all()
    assert [gaps[f"{label} marks"][0] for label in LABELS[1:]] == ["failed", "cut", "starved"]
    assert "broken" not in (tables / "pairs.csv").read_text("utf-8")
    assert "| crashed§ |" in (tables / "paper.md").read_text("utf-8")
    assert "**" not in (tables / "paper-seconds.md").read_text("utf-8")
    summary = pd.read_csv(tables / "summary.csv")
    assert summary["above optimum [%]"][0] == gaps.fine.iloc[-1]
    assert list(summary.failed) == [0, 2, 0, 0]
    page = (study[0] / "report.html").read_text("utf-8")
    assert "</h1>\n<p>fine, cut, None tie for the lowest cost" in page


def test_profiles_count_only_the_runs_that_finished(study):
    times, costs, with_cut = emca.plot_comparison(study[0])["performance-profiles"].axes
    shares = [[line.get_ydata()[-1] for line in axes.lines] for axes in (times, costs, with_cut)]
    assert shares == [[1, 0, 0, 1], [1, 0, 0, 1], [1, 0, 1, 1]]


@pytest.mark.usefixtures("no_figures")
def test_a_starved_run_is_made_again_and_a_cut_one_is_not(study, tmp_path, monkeypatch):
    monkeypatch.setattr("emca.study.record._LEAST_CPU_SHARE", 0.8)
    (tmp_path / "runs").mkdir()
    for path in study[0].glob("runs/*"):
        (tmp_path / "runs" / path.name).write_bytes(path.read_bytes())
    entries = {label: ENTRIES[label] for label in ("cut", "None")}
    frame = emca.compare(NAMES[0], tmp_path, entries=entries, time_limit=20, reference="best")
    assert (frame.seconds[0], frame.seconds[1] != 9) == (0.002, True)
    assert [json.loads(path.read_text())["seconds"] for path in tmp_path.glob("earlier/*")] == [9]


@pytest.mark.parametrize(
    ("theirs", "words"),
    [
        ([3, 4, 5], "leads b by 2.00 percentage points. Its lead over b is not significant"),
        ([3, 4.1, 4.9], "leads b by 2.00 percentage points. Its lead over every ranked entry is"),
        ([0, 0, None], "Not ranked, for failed runs or fewer plans: b"),
    ],
)
def test_the_answer_names_the_best_and_tests_its_lead(theirs, words):
    frame = pd.DataFrame({"instance": [*"xyz"] * 2, "above_reference": [1.0, 2, 3, *theirs]})
    frame = frame.assign(entry=[*"aaabbb"], status="feasible", hit_time_limit=False, starved=False)
    assert words in answer(frame.assign(reference=1, reference_is_proven=True))


@pytest.mark.usefixtures("no_figures")
def test_with_no_proof_the_gaps_are_to_the_best_plan_and_to_the_bound(tmp_path, monkeypatch):
    def unproven(pool, run, *others, **keywords):
        document = dict(execute(pool, run, *others, **keywords).document)
        weaker = {"status": "feasible", "bound": 25000.0} if run.is_reference else {}
        return RunRecord.parse(document | weaker, "")

    monkeypatch.setattr("emca.study.schedulers.execute", unproven)
    emca.compare("3_3_9_1", tmp_path, entries="greedy3@tree")
    gaps = (pd.read_csv(tmp_path / f"tables/{name}.csv") for name in ("paper", "paper-bounds"))
    expected = [100 * (57428 / cost - 1) for cost in (27620.4, 25000)]
    assert [table.iloc[0, 2] for table in gaps] == pytest.approx(expected)
    assert "no proof within its limit of 30 s" in (tmp_path / "tables/paper.tex").read_text("utf-8")


def test_ties_are_no_evidence_and_a_constant_group_is_no_cause_for_a_warning():
    assert paired_t([np.zeros(6)], Interval(0), 0.05) == (0, -np.inf, np.inf, 1)
    with warnings.catch_warnings(action="error"):
        found = welch_t([np.array([1.0, 2, 6]), np.ones(4)], Interval(0), 0.05)
    assert found.p == pytest.approx(stats.ttest_1samp([1, 2, 6], 1).pvalue)
