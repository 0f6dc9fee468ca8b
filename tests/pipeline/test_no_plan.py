"""A run that ends with no plan says why, or what was left out and what to try."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import emca
from emca.cli import solve as solve_command
from emca.cli import summary
from emca.generator.build import assemble
from emca.generator.preset import load_preset
from emca.pipeline.run import run_method
from emca.problem.attempts import strongest_plan
from emca.problem.diagnosis import why_infeasible
from emca.problem.plan import Plan
from support.enumeration import optimum
from support.instances import FOLDER, awkward, reference, small
from support.site_lists import importer

TINY = FOLDER / "tiny.dat"
LONE = (
    "id,x (m),y (m)\n"
    + "".join(f"K{n},{n % 5 * 50},{n // 5 * 55}\n" for n in range(14))
    + "LONE,4000,4000"
)


@pytest.fixture
def load(tmp_path, caplog):
    return importer(tmp_path, caplog)


def has_a_plan(instance):
    return emca.check(instance, strongest_plan(instance).to_solution(instance)).ok


def test_a_cause_is_given_only_where_enumeration_finds_no_plan():
    causes = []
    for instance in map(awkward, range(250)):
        instance = replace(instance, traffic=instance.traffic * 1.5)
        if why_infeasible(instance, thorough=False) is None and (cause := why_infeasible(instance)):
            assert optimum(instance) is None, instance.name
            causes.append(cause)
    assert len(causes) > 10


def test_on_a_map_there_is_either_a_cause_or_a_plan():
    found = [
        (bool(why_infeasible(i)), has_a_plan(i)) for i in (small(seed, 20, 3) for seed in range(60))
    ]
    assert set(found) == {(True, False), (False, True)}


def test_drawn_traffic_can_be_served(load, caplog):
    for seed in range(5):
        instance = load(LONE, seed=seed)
        assert (len(instance.traffic_points), has_a_plan(instance)) == (15, True)
    assert emca.solve(load(LONE), "greedy3").status == "feasible"
    assert has_a_plan(load(LONE, points=300))
    assert "of 300 points, where sites have room" in caplog.text


def test_given_traffic_that_cannot_be_served_is_named(load, caplog):
    users = "id,x (m),y (m),traffic\nU0,0,0,9\n" + "".join(
        f"U{n},4000,{3900 + n},{27 + (n == 8)}\n" for n in range(1, 9)
    )
    cause = "only site LONE reaches these 8 points, which need 217 Mb/s in slot 6, against 210: traffic points U1, U2"
    result = emca.solve(load(LONE, users), "memetic")
    assert cause in caplog.text
    assert (result.status, cause in result.remarks[0]) == ("infeasible", True)
    assert "add candidate sites" in result.remarks[1]


def test_sites_that_tie_are_counted_together():
    sites, points = np.array([(0.0, 0), (0, 0), (9000, 0)]), np.full((15, 2), 50.0)
    instance = assemble(
        "x", load_preset("A"), sites, np.zeros(3), points, points, np.full((15, 6), 30.0)
    )
    assert "only sites 1, 2 reach these 15 points, which need 450 Mb/s" in why_infeasible(instance)


@pytest.mark.parametrize("method", ["greedy3", "milp"])
def test_an_overload_that_closest_assignment_forces(method):
    instance = reference("infeasible")
    result = emca.solve(instance, method, time_limit=300)
    assert (result.status, result.solver) == ("infeasible", "highs" if method == "milp" else None)
    assert "only sites 1, 3 can reach traffic point 2, and in slot 3 closest" in result.remarks[0]
    claims = re.findall(
        r"must take traffic points ([\d, ]+), which need (\d+) Mb/s", result.remarks[0]
    )
    sums = [instance.traffic[np.array(ids.split(","), int) - 1, 2].sum() for ids, _ in claims]
    assert sums == [int(load) for _, load in claims] == [214, 244]


def test_with_no_proof_the_best_attempt_is_described(monkeypatch):
    monkeypatch.setattr("emca.pipeline.run.why_infeasible", lambda *_, **__: None)
    for method, fault, step in (
        ("greedy3", r"leaves traffic points? [\d, ]+ unserved in slot", "--method memetic"),
        ("memetic", r"(overloads site|leaves)", "a longer --time-limit"),
    ):
        result = emca.solve(
            reference("infeasible"), method, solver="tree", settings={"iterations": 1}
        )
        assert result.status == "no_solution"
        assert re.match(f"the best attempt {fault}", result.remarks[-2])
        assert (
            f"there may still be a plan; next, try {step}, or --method exact" in result.remarks[-1]
        )


def test_a_plan_is_known_to_exist_where_the_method_found_none(monkeypatch):
    def gives_up(instance, *_):
        return Plan.empty(instance), False, None

    monkeypatch.setattr("emca.heuristics.greedy.construct", gives_up)
    monkeypatch.setattr("emca.heuristics.greedy.restore_feasibility", lambda _, plan, __: plan)
    assert (
        "does have a plan; next, try --method memetic"
        in emca.solve(reference("tiny"), "greedy3").remarks[-1]
    )
    monkeypatch.setattr("emca.beyond.memetic.evolve", lambda *_: None)
    assert emca.solve(reference("tiny"), "memetic").status == "feasible"


def test_a_size_that_the_default_method_does_not_suit(cli, monkeypatch):
    assert "does not suit" not in cli("solve", TINY, "--time-limit", "0.2")[2]
    monkeypatch.setattr(summary, "_MOST_SITES", 2)
    warnings = cli("solve", TINY, "--time-limit", "0.2")[2]
    assert re.match("warning: the default method does not suit.*--method memetic", warnings)
    assert "does not suit" not in cli("solve", TINY, "--method", "greedy3")[2]


def test_the_time_shown_includes_reading():
    result = replace(emca.solve(reference("tiny"), "greedy3"), seconds=5.9)
    assert dict(summary.result_rows(reference("tiny"), result, 17.6))["time"].startswith(
        "23.5 s: reading 17.6 s"
    )


def test_the_time_limit_has_an_upper_end(cli):
    assert "below 1e9, not 1" in cli("solve", TINY, "--time-limit", "1e12")[2]


def test_the_plan_outlives_its_folder(cli, tmp_path, monkeypatch):
    def solve(*arguments, **options):
        shutil.rmtree(tmp_path / "d")
        return run_method(*arguments, **options)

    (tmp_path / "d").mkdir()
    monkeypatch.setattr(solve_command, "run_method", solve)
    status, _, errors = cli("solve", TINY, "--method", "greedy3", "-o", "d/a.json")
    spare = Path(re.search("d/a.json: cannot write it: .*; saved as (.*) instead", errors)[1])
    assert (status, spare.parent, cli("check", TINY, spare)[0]) == (2, tmp_path, 0)
