"""The statistics on data with known answers, and the register on the thesis's own tables."""

import math
from dataclasses import replace

import numpy as np
import pytest

from emca.generator.names import THESIS_NAMES
from emca.study.chapter6 import outcomes
from emca.study.chapter6.claims import verdict_tables, verdicts
from emca.study.chapter6.claims.register import CLAIMS
from emca.study.inference import Estimate, Interval, binomial, paired_t, welch_t

THESIS = outcomes.thesis()
CLAIM = {claim.key: claim for claim in CLAIMS}
# Student (1908): hours of sleep gained with two drugs, by ten patients.
SLEEP = (
    np.array([1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]),
    np.array([0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]),
)


def judged(key, runs=THESIS.runs, **changes):
    return verdicts.judge(CLAIM[key], replace(THESIS, runs=runs, **changes))


def with_cost(method, cost, instances=None):
    """The thesis's runs, with other costs for one method."""
    runs = THESIS.runs.copy()
    rows = (runs.method == method) & runs.instance.isin(instances or runs.instance)
    runs.loc[rows, "cost"] = runs.instance[rows].map(cost)
    return runs


def test_the_estimates_are_the_textbooks():
    paired = paired_t([SLEEP[0] - SLEEP[1]], Interval(0), 0.05)
    assert paired == pytest.approx((1.58, 0.7001142, 2.4598858, 0.002833), abs=1e-6)
    assert welch_t(SLEEP, Interval(0), 0.05) == pytest.approx(
        (1.58, -0.20548, 3.36548, 0.07939), abs=1e-5
    )
    assert welch_t(SLEEP, Interval(1.58), 0.05) == pytest.approx(
        (1.58, -0.20548, 3.36548, 1), abs=1e-5
    )
    seven_to_three = binomial([np.array([1] * 7 + [0] * 3)], Interval(50), 0.05)
    assert seven_to_three == pytest.approx((70, 34.755, 93.326, 352 / 1024), abs=1e-3)
    assert seven_to_three.verdict(Interval(50)) == "inconclusive"


@pytest.mark.parametrize(
    ("low", "high", "region", "verdict"),
    [
        (1, 3, Interval(0), "holds"),
        (-1, 3, Interval(0), "inconclusive"),
        (-3, -1, Interval(0), "fails"),
        (0, 0, Interval(0), "fails"),
        (-0.5, 0.5, Interval(-1, 1), "holds"),
        (-5, 5, Interval(-1, 1), "inconclusive"),
        (2, 3, Interval(-1, 1), "fails"),
        (-math.inf, math.inf, Interval(high=1), "inconclusive"),
    ],
)
def test_a_verdict_needs_the_whole_interval(low, high, region, verdict):
    assert Estimate(0, low, high, 1).verdict(region) == verdict


def test_equal_values_count_only_if_there_are_enough():
    found = [paired_t([np.zeros(n)], Interval(-1, 1), 0.001) for n in (1, 3, 10, 11)]
    assert [e.verdict(Interval(-1, 1)) for e in found] == ["inconclusive"] * 3 + ["holds"]


def test_noise_gives_no_verdict_and_a_planted_effect_is_found():
    random, steepest = np.random.default_rng(0), THESIS.of("greedy1+ls-sd").cost

    def finding(lead):
        points = random.normal(lead, 3, len(steepest))
        cost = steepest - points / 100 * THESIS.of("milp").cost[steepest.index]
        found = judged("fi-cheaper-1", with_cost("greedy1+ls-fi", cost))
        assert found.estimate.effect == pytest.approx(points.mean())
        assert (found.estimate.p < 0.05) == (found.verdict != "inconclusive")
        return found.verdict

    # Without the correction, about two of these would be verdicts.
    assert {finding(0) for _ in range(40)} == {"inconclusive"}
    assert (finding(5), finding(-5)) == ("holds", "fails")


def test_the_thesiss_tables_can_test_every_claim():
    found = verdicts.judge_all(THESIS)
    assert len(found) == len(CLAIMS)
    assert {f.verdict for f in found.values()} == {"holds", "fails", "inconclusive"}
    assert [found[key].verdict for key in ("greedy-3-4", "geo-most-wins", "ls-gain-b")] == [
        "holds",
        "inconclusive",
        "fails",
    ]


def test_the_effects_are_those_of_the_printed_averages():
    # The "average" rows of %UB in Table 6.6, and in Tables 6.22 and 6.23.
    greedy_1_2 = [35.9, 50.8, 33.8, 21.2, 32.2, 38.6, 52.9, 22.5, 36.2, 40.5]
    greedy_3_4 = [23.7, 35.8, 22.7, 17.7, 28.0, 25.8, 28.7, 24.8, 18.9, 30.6]
    geo, overlap = [1.3, 13.6, -3.1, 4.3, 17.1], [-3.6, 0.2, 3.7, -2.5, 7.5]
    for key, worse, better in (("greedy-3-4", greedy_1_2, greedy_3_4), ("overlap", geo, overlap)):
        assert judged(key).estimate.effect == pytest.approx(
            np.mean(worse) - np.mean(better), abs=0.05
        )


@pytest.mark.parametrize(
    ("key", "printed"),
    [
        ("ls-wins-b", 56),
        ("hc-wins-a", 15),
        ("hc-wins-b", 57),
        ("geo-wins-a", 17),
        ("geo-wins-b", 58),
    ],
)
def test_the_thesiss_counts_of_wins_include_near_misses(key, printed):
    found = judged(key)
    assert f"{printed} wins with near misses" in found.detail
    assert found.estimate.effect < 100 * printed / found.instances


def test_one_exception_refutes_a_claim_about_every_instance():
    assert judged("greedy-loses").verdict == "holds"
    found = judged(
        "greedy-loses", with_cost("greedy2", 0.99 * THESIS.of("milp").cost, ["40_30_400_1"])
    )
    assert (found.verdict, "refuted by 1 of 20" in found.detail) == ("fails", True)
    table = verdict_tables.verdicts({"Ours": dict.fromkeys(CLAIM, found)}, {})
    assert table.rows[2][-1].endswith("but untrue of 1 of 20")


def test_the_best_must_beat_every_rival():
    runs = with_cost("geo-overlap+ls-fi", 0.9 * THESIS.best)
    assert judged("geo-cheapest-a", runs).verdict == "holds"
    runs.loc[runs.method == "greedy4+ls-fi", "cost"] *= 0.5
    found = judged("geo-cheapest-a", runs)
    assert (found.verdict, found.detail.split(";")[0]) == ("fails", "against greedy4+ls-fi")


def test_a_claim_needs_every_size_and_takes_as_many_of_each():
    runs, names = THESIS.runs, THESIS_NAMES["B"]
    assert judged("ls-gain-b", runs[runs.instance.isin(names[:55])]).verdict == "not run"
    assert judged("ls-gain-b", runs[runs.instance.isin(names[:57])]).instances == 24
    assert judged("ls-gain-b", runs[runs.method != "greedy4"]).verdict == "not run"


def test_dropping_many_runs_without_a_plan_gives_no_verdict():
    failing = with_cost("greedy3", lambda _: math.nan, THESIS_NAMES["A"][:3])
    found = judged("greedy-3-4", failing)
    assert (found.verdict, "3 left out" in found.detail) == ("inconclusive", True)


@pytest.mark.parametrize(
    ("factor", "is_testable"), [(1, False), (1.05, True), (2.4, False), (math.nan, False)]
)
def test_claims_about_cplex_need_a_solver_about_as_close_to_the_best(factor, is_testable):
    runs = with_cost("milp", factor * THESIS.best)
    assert (judged("hc-wins-a", runs).verdict != "not testable with this solver") == is_testable
    assert judged("greedy-3-4", runs).verdict == "holds"


def test_the_tree_never_stands_in_for_cplex():
    assert judged("hc-wins-a", on_tree=True).verdict == "not testable with this solver"
