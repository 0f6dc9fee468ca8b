"""The trade-off's points, against every design of a tiny instance."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import ConvexHull

import emca
from support.enumeration import optimum
from support.instances import small


def corners(instance):
    """(CAPEX, kWh) at the lower left corners of the hull of all designs, each at least energy."""
    for_energy, points = instance.replace(gamma=0 * instance.gamma, beta=1, phi=1), []
    for choice in product([None, *range(len(instance.devices))], repeat=len(instance.sites)):
        if (
            energy := optimum(for_energy, lambda own, choice=choice: tuple(own) == choice)
        ) is not None:
            capex = sum(instance.gamma[j, k] for j, k in enumerate(choice) if k is not None)
            points.append((capex, energy / 1000))
    low, high = np.min(points, axis=0), 2 * np.max(points, axis=0)
    frame = np.array([*points, (low[0], high[1]), high, (high[0], low[1])])
    return sorted(points[n] for n in ConvexHull(frame).vertices if n < len(points))


def test_every_corner_is_found_and_proven():
    counts = []
    for seed in range(8):
        instance, random = small(seed, points=3, sites=3), np.random.default_rng(seed)
        # Few prices, so that designs tie; and dear devices that are frugal, so that they conflict.
        gamma = 1000 * random.integers(1, 4, instance.gamma.shape) * (1, 3, 9)
        if optimum(instance := instance.replace(gamma=gamma).in_slots([0])) is None:
            continue
        frame = emca.tradeoff(instance, jobs=1)
        np.testing.assert_allclose(frame[["capex", "energy_kwh_per_day"]], corners(instance))
        assert frame.proven.all() and frame.next_is_proven.all()
        assert frame.cost.min() == pytest.approx(optimum(instance))
        counts.append(len(frame))
    assert max(counts) > 2


def test_the_command_stores_checked_plans_and_says_what_joint_planning_saves(cli):
    emca.write(instance := emca.generate("8_6_25_2"), "a.dat")
    status, said, _ = cli("tradeoff", "a.dat", "-o", ".")
    table = pd.read_csv("tradeoff.csv")
    reports = [emca.check(instance, emca.read_solution(path)) for path in table.solution]
    assert (status, all(reports), [own.capex for own in reports]) == (0, True, list(table.capex))
    assert f"joint planning saves {reports[0].cost - 52808:,.1f} and" in said
    assert not emca.tradeoff(instance, method="hc").proven.any()


@pytest.mark.parametrize(("seconds_needed", "is_proven"), [(200, True), (2000, False)])
def test_unproven_points_are_tried_again_in_the_time_left(seconds_needed, is_proven, monkeypatch):
    limits = []

    def slow_to_prove(*arguments, time_limit, **options):
        limits.append(time_limit)
        result = emca.solve(*arguments, time_limit=time_limit, **options)
        return result if time_limit > seconds_needed else replace(result, status="feasible")

    monkeypatch.setattr("emca.study.tradeoff.solve", slow_to_prove)
    frame = emca.tradeoff(emca.generate("8_6_25_2"), method="milp", time_limit=1000, jobs=1)
    assert len(frame) > 1
    assert set(frame.proven) == {is_proven}
    assert limits[0] == 100 < max(limits) < 1000


def test_a_method_with_no_bounds_is_not_tried_again():
    weights = []

    def noting(instance, start, run):
        weights.append((instance.gamma.sum(), instance.beta))

    emca.tradeoff(emca.generate("8_6_25_2"), method=["greedy3", noting], jobs=1)
    assert len(set(weights)) == len(weights) > 2


def test_a_plan_that_is_best_on_both_counts_is_proven_though_energy_has_no_price():
    instance = small(0, points=3, sites=3).in_slots([0])
    frame = emca.tradeoff(instance.replace(gamma=0 * instance.gamma, beta=0), jobs=1)
    assert (len(frame), frame.proven.all(), frame.next_is_proven.all()) == (1, True, True)


@pytest.mark.usefixtures("no_figures")
def test_results_on_drawn_traffic_say_so(cli, monkeypatch):
    monkeypatch.setattr("emca.study.tradeoff_folder.rendered", lambda *_: b"")
    emca.write(replace(emca.generate("3_3_9_1"), traffic_is_drawn=True), "a.dat")
    assert "drawn at random" in cli("tradeoff", "a.dat", "--jobs", 1, "-o", "a")[1]
    assert "drawn at random" in cli("compare", "a.dat", "--entry", "greedy3@tree", "-o", "b")[1]


def test_the_plans_found_before_an_error_are_saved(tmp_path, monkeypatch):
    def fails_later(instance, start, run):
        if instance.beta == 0:
            raise KeyError("a slip")

    monkeypatch.setattr("emca.study.tradeoff_folder.rendered", lambda *_: b"")
    instance = emca.generate("3_3_9_1")
    with pytest.raises(KeyError):
        emca.tradeoff(instance, tmp_path, method=["greedy3", fails_later], jobs=1)
    assert emca.check(instance, emca.read_solution(tmp_path / "plans" / "point-1.json")).ok


def test_ctrl_c_saves_the_plans_and_shows_in_the_exit_status(cli, tmp_path, monkeypatch):
    def interrupted(search):
        raise KeyboardInterrupt

    monkeypatch.setattr("emca.study.tradeoff_folder.rendered", lambda *_: b"")
    monkeypatch.setattr("emca.study.tradeoff._Search._close_edges", interrupted)
    emca.write(emca.generate("3_3_9_1"), "a.dat")
    assert cli("tradeoff", "a.dat", "--jobs", 1, "-o", "a")[0] == 130
    assert (tmp_path / "a/plans/point-1.json").exists()
