"""The rules of docs/protocol.md, on data with known answers."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import emca
import power
from emca.generator.names import THESIS_NAMES
from emca.study import schedulers
from emca.study.chapter6 import outcomes, protocol, stored
from emca.study.chapter6.claims import explanations, verdicts
from emca.study.chapter6.claims.register import CLAIMS
from emca.study.chapter6.profiles import PROFILES
from emca.study.chapter6.published import Published
from emca.study.inference import Interval, crossed_t, welch_t
from emca.study.record import RunRecord, failure
from publish_chapter6 import fold

THESIS = outcomes.thesis()
CLAIM = {claim.key: claim for claim in CLAIMS}
FRESH = PROFILES["fresh"]


def with_lead(points):
    """The pilot, with FI so many points cheaper than SD from greedy 1."""
    frame = stored.read("tree").set_index(["method", "instance"]).sort_index()
    steepest = frame.loc["greedy1+ls-sd"]
    frame.loc["greedy1+ls-sd", "cost"] = 1.1 * steepest.best_known.to_numpy()
    frame.loc["greedy1+ls-fi", "cost"] = (1.1 - points / 100) * steepest.best_known.to_numpy()
    return outcomes.ours(frame.reset_index(), on_tree=True, is_confirmatory=True)


def test_false_verdicts_stay_within_five_percent_of_the_studies():
    assert max(power.false_verdicts(80).values()) <= 0.05


def test_the_power_is_as_planned():
    found = power.simulated_verdicts(lambda _, seen: seen, 40, seed=1)
    assert (found != "inconclusive").mean().min() >= 0.8
    assert (found[["greedy-3-4", "overlap"]] == "holds").all(axis=None)
    assert (found["fi-cheaper-3"] == "fails").all()


@pytest.mark.parametrize(
    ("mean", "spread", "verdict"),
    [(0, 0.5, "under one point"), (0, 3, "inconclusive"), (0.5, 0.1, "holds"), (-1, 0.5, "fails")],
)
def test_the_margin_gives_a_verdict_only_where_there_is_none(mean, spread, verdict):
    found = with_lead(mean + spread * np.resize([-1, 1], 20))
    assert verdicts.judge(CLAIM["fi-cheaper-1"], found).verdict == verdict
    pilot = verdicts.judge(CLAIM["fi-cheaper-1"], replace(found, is_confirmatory=False))
    assert pilot.verdict == verdict.replace("under one point", "inconclusive")


def test_a_verdict_must_stand_whatever_the_missing_runs_would_have_given():
    points = np.array([-4.0, *[2.0] * 17, math.nan, math.nan])
    found = with_lead(points)
    assert verdicts.judge(CLAIM["fi-cheaper-1"], found).verdict == "inconclusive"
    pilot = replace(found, is_confirmatory=False)
    assert verdicts.judge(CLAIM["fi-cheaper-1"], pilot).verdict == "holds"


def test_all_pairs_of_two_samples_give_welchs_interval_for_a_difference():
    these, those = np.random.default_rng(0).normal(size=(2, 9))
    crossed = crossed_t([these[:, None] - those[:4]], Interval(0), 0.05)
    assert crossed == pytest.approx(welch_t([these, those[:4]], Interval(0), 0.05))


def test_claims_about_cplex_are_consistent_at_most_or_say_why_they_stay_open():
    pilot = outcomes.ours(stored.read("tree"), on_tree=True, is_confirmatory=True)
    found = {n: verdicts.judge(c, pilot) for n, c in enumerate(CLAIMS, 1) if c.needs_solver}
    assert [n for n, f in found.items() if f.verdict == "consistent"] == [3, 5, 17, 23, 28]
    assert sum(f.verdict == verdicts.NOT_TESTABLE and bool(f.detail) for f in found.values()) == 9
    # Our geographic plans are all optimal there, and CPLEX has the best cost on a few instances.
    names = list(THESIS_NAMES["B"])
    is_beaten = THESIS.of("milp", names).cost > THESIS.best[names] + 0.01
    assert found[28].estimate.effect == pytest.approx(100 * is_beaten.mean())
    runs = pilot.runs.assign(cost=pilot.runs.cost.mask(pilot.runs.method == "hc+ls-fi", 1e9))
    assert verdicts.judge(CLAIM["hc-wins-b"], replace(pilot, runs=runs)).verdict == "inconclusive"


def test_the_study_has_unused_instances_and_no_retry_or_fallback():
    counts = {group: len(names) for group, names in FRESH.instances.items()}
    assert counts == {"A": 300, "B": 120, "C": 12}
    others = {name for names in THESIS_NAMES.values() for name in names}
    others |= set(PROFILES["limits"].instances["A"])
    assert all(others.isdisjoint(names) for names in FRESH.instances.values())
    run = protocol.thesis_run(emca.generate("20_10_121_1"), "geo-overlap+ls-fi", FRESH)
    assert run.settings == run.after.settings == {"retry": False, "fallback": False}


@pytest.mark.usefixtures("no_figures")
def test_verdicts_come_only_with_the_last_run(tmp_path, monkeypatch, cli):
    names = {"B": ["20_10_121_1", "20_10_121_2"]}
    monkeypatch.setitem(PROFILES, "fresh", replace(FRESH, instances=names))
    assert cli("reproduce", "--profile", "fresh", "--per-size", "1", "-o", "out")[0] == 0
    assert not [*Path("out").glob("findings.csv"), *Path("out").glob("tables/verdicts.*")]
    assert "Claim" in cli("reproduce", "--profile", "fresh", "-o", "out")[1]
    assert len(pd.read_csv("out/findings.csv")) == len(CLAIMS)
    monkeypatch.setattr(stored, "FOLDER", tmp_path)
    fold("out", "fresh", PROFILES["fresh"].narrowed(None, 1))
    assert Published().fresh is None
    fold("out", "fresh", PROFILES["fresh"])
    assert Published().fresh.is_confirmatory


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(("crashes", "status"), [(1, "feasible"), (2, "crashed")])
def test_a_crashed_builder_and_its_search_are_made_once_more(
    tmp_path, monkeypatch, crashes, status
):
    real = schedulers.execute
    left = [crashes]

    def crashing(pool, run, *given, **named):
        if run.method != "hc" or not left[0]:
            return real(pool, run, *given, **named)
        left[0] -= 1
        return RunRecord.parse(failure("crashed", "killed") | {"run": run.description}, run.key)

    def statuses():
        frame = emca.reproduce(tmp_path, profile="fresh", groups="B", per_size=1)
        return frame.set_index("method").status[["hc", "hc+ls-fi"]].tolist()

    monkeypatch.setattr(schedulers, "execute", crashing)
    instances = {"B": ["20_10_121_1", "20_10_121_2"]}
    monkeypatch.setitem(PROFILES, "fresh", replace(FRESH, instances=instances))
    assert statuses() == [status] * 2
    assert "killed" in "".join(path.read_text() for path in tmp_path.glob("earlier/*"))
    assert statuses() == ["feasible"] * 2


def test_the_exploratory_tables_count_stalled_runs_beside_the_thesiss():
    names, methods = (
        PROFILES["limits"].instances["A"][:3],
        ("exact", "greedy3", *explanations.METHODS),
    )
    frame = pd.DataFrame(
        [(name, m) for name in names for m in methods], columns=["instance", "method"]
    )
    is_stalled = frame.method.str.contains("=0.003") | (frame.method == "greedy3")
    cost = np.where(is_stalled, 150, 100 + np.arange(len(frame)) % 5)
    frame = frame.assign(cost=cost, status="feasible", best_known=math.nan, bound=0.0, seconds=1.0)
    _, steps, searches = explanations.exhibits(outcomes.ours(frame, on_tree=True))
    assert [row[1] for row in steps.rows] == ["100", *["0"] * 5, "33"]
    assert len(searches.rows) == 9


@pytest.mark.parametrize("name", ["fresh", "limits"])
def test_a_sample_of_the_stored_runs_repeats_to_the_cent(name):
    quick = stored.read(name).query("seconds < 0.5 and proven > 1 and method != 'exact'")
    for run in quick.sample(5, random_state=0).itertuples():
        instance, method = emca.generate(run.instance), run.method
        settings = dict(FRESH.settings)
        if method == "hc-tl":
            method, settings["concentrated_seconds"] = "hc", 3600
        result = emca.solve(instance, method, solver="tree", time_limit=3600, settings=settings)
        assert result.cost == pytest.approx(run.cost, abs=0.005), (run.instance, run.method)
