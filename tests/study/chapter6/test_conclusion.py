import math

import pandas as pd
import pytest
from scipy import stats

from emca.generator.names import SIZES, parse_name
from emca.study.chapter6 import conclusion, protocol, stored
from emca.study.chapter6.outcomes import ours
from emca.study.chapter6.profiles import PROFILES

PROFILE = PROFILES["scaled"]
A, B = PROFILE.instances["A"], PROFILE.instances["B"]


def study(costs_of):
    """`costs_of(n)` gives the costs of the solver and both heuristics on a group's nth instance."""
    rows = [
        {"instance": name, "method": method, "cost": cost}
        for names in (A, B)
        for n, name in enumerate(names)
        for method, cost in zip(("exact", *conclusion.METHODS), (50, *costs_of(n)), strict=True)
    ]
    known = {"status": "feasible", "solver": "cpsat", "bound": math.nan, "best_known": math.nan}
    return ours(pd.DataFrame(rows).assign(**known, stopped=0, skipped=0))


@pytest.mark.parametrize(
    ("alone", "heuristic", "lead"),
    [
        (200, 150, 25),
        (150, 200, -25),
        (80, 80, 0),
        (math.nan, 80, 100),
        (80, math.nan, -100),
        (math.nan, math.nan, 0),
    ],
)
def test_a_lead_is_a_share_of_the_dearer_plan(alone, heuristic, lead):
    outcomes = study(lambda n: (alone, heuristic, heuristic))
    assert list(conclusion.lead(outcomes, conclusion.HEURISTICS, A)) == [lead] * len(A)


@pytest.mark.parametrize(
    ("costs_of", "verdict"),
    [
        (lambda n: (100, 80 + n, 90), "holds"),
        (lambda n: (100, 110 + n, 100), "fails"),
        (lambda n: (100, 100 + (-1) ** n / 10, 100), "under one point"),
        (lambda n: (100, 100 + 20 * (-1) ** n, 100), "inconclusive"),
    ],
)
def test_each_verdict_can_be_given(costs_of, verdict):
    findings = conclusion.judge(study(costs_of))
    assert [finding.verdict for finding in findings.values()] == [verdict] * 2


def test_the_interval_is_students_at_the_corrected_level():
    outcomes = study(lambda n: (100, 80 + n, 90))
    leads = pd.Series([(20 - n + 10) / 2 for n in range(len(A))])
    interval = stats.t.interval(0.975, len(A) - 1, leads.mean(), leads.sem())
    assert conclusion.judge(outcomes)["A"].estimate[1:3] == pytest.approx(interval)
    assert "holds in Group A, with a lead of 12.8 (11.5 to 14.0)" in conclusion.in_words(outcomes)
    verdicts, runs = conclusion.tables(outcomes)
    assert verdicts.rows[0][3:] == ["10 ahead, 0 level, 0 behind", "holds"]
    assert runs.rows[0] == [A[0], "100.0", "60.0", "80.0", "15.0"]


def test_growth_sets_the_larger_half_against_the_smaller():
    larger = {"40_15_121_4001", "40_20_121_4001", "60_15_121_4001", "60_20_121_4001"}
    outcomes = study(lambda n: (100, *[70 if B[n % len(B)] in larger else 90] * 2))
    assert conclusion.growth_with_size(outcomes).effect == pytest.approx(20)


def test_the_runs_are_those_of_the_protocol():
    names = sorted(map(parse_name, SIZES["B"]), key=lambda n: (n.traffic_points * n.sites, n))
    kept = [name[:3] for n, name in enumerate(names) if n % 3 != 1]
    assert sorted(kept) == sorted(parse_name(name)[:3] for name in B)
    runs = protocol.planned(PROFILE.exhibits, PROFILE)
    assert len(runs) == 18 * 6
    limits = {"concentrated_seconds": 100, "area_seconds": 10, "neighbour_seconds": 5}
    for run in runs.values():
        assert (run.solver, run.time_limit, run.threads) == ("cpsat", 600, 1)
        assert dict(run.settings) == {**limits, "vlsn_seconds": 100, "screen": False}


def test_the_solver_is_the_best_of_the_pilot():
    pilot = pd.read_csv(stored.runs_path("pilot"))
    gaps = (100 * (pilot.cost / pilot.optimum - 1)).fillna(math.inf)
    assert gaps.groupby(pilot.solver).mean().idxmin() == PROFILE.solver
