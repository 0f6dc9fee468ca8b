import csv
from dataclasses import replace

import numpy as np
import pytest

import emca
from emca.beyond.adaptive import subdivide
from emca.generator.names import THESIS_NAMES
from emca.heuristics.geographic import inside
from emca.study.best_known import FOLDER
from emca.tree.problem import TreeProblem
from emca.tree.solver import solve as solve_on_tree
from emca.tree.state import SearchState
from support.enumeration import optimum
from support.instances import OPTIMA, awkward, reference, small


def test_exact_agrees_with_enumeration():
    for seed in range(1000, 1100):
        instance = awkward(seed)
        result, expected = (
            emca.solve(instance, "exact", settings={"iterations": 1, "population": 2}),
            optimum(instance),
        )
        assert result.status == ("infeasible" if expected is None else "optimal"), seed
        assert result.cost == pytest.approx(expected, abs=2e-4), seed


@pytest.mark.parametrize("name", OPTIMA)
def test_reference_optima(name):
    result = emca.solve(reference(name), "exact")
    assert (result.cost, result.bound) == (OPTIMA[name], OPTIMA[name])
    assert emca.solve(reference(name), "memetic", settings={"iterations": 20}).cost == OPTIMA[name]


def test_a_load_that_just_fills_a_station_is_not_cut_off():
    tiny = reference("tiny")
    full = replace(tiny, traffic=tiny.traffic * (210 / tiny.traffic[:, 2].sum()))
    assert emca.solve(full, "exact").cost == OPTIMA["tiny"]
    assert (
        emca.solve(replace(full, traffic=full.traffic * (1 + 1e-7)), "exact").cost > OPTIMA["tiny"]
    )


def test_a_prohibitive_cost_gives_no_false_bound():
    instance = reference("huge_cost")
    assert emca.solve(instance, "exact").bound == 397.3
    for method in ("exact", "milp"):
        assert 0 < emca.solve(instance, method, solver="tree", jobs=1).trace.bound.max() <= 397.3
    hurried = SearchState(TreeProblem.whole(instance), must_stop=lambda: False, threads=1)
    solve_on_tree(hurried, work_left=lambda: max(0.0, 1e-6 - hurried.work), wants_bound=True)
    assert not hurried.is_finished
    assert 0 < hurried.bound <= 397.3


def test_exact_cut_short_has_a_bound_and_claims_no_proof():
    result = emca.solve(emca.generate("70_200_961"), "exact", time_limit=3)
    best = emca.read_solution(FOLDER / "70_200_961.json")
    assert result.status != "optimal"
    assert 0 < result.bound < best.cost


def test_memetic_repeats_for_a_seed_whatever_the_jobs():
    instance, settings = emca.generate("40_30_400_1"), {"iterations": 1, "population": 3}
    one, two = (
        emca.solve(instance, "memetic", jobs=jobs, seed=5, settings=settings) for jobs in (1, 2)
    )
    assert one.solution == two.solution


def test_memetic_needs_no_coordinates():
    instance = small(1, points=14, sites=9, side=2200)
    bare = replace(instance, site_xy=None, ctp_xy=None, ttp_xy=None)
    assert (
        emca.solve(bare, "memetic", settings={"iterations": 10}).cost
        == emca.solve(instance, "exact").cost
    )


def test_adaptive_areas_share_out_the_sites_and_are_all_easy():
    instance = emca.generate("80_220_1296")
    boxes = subdivide(instance, 300)
    sites = [inside(instance.site_xy, box) for box in boxes]
    assert sorted(np.concatenate(sites)) == list(range(220))
    assert all(
        len(own) * (len(inside(instance.ttp_xy, box)) + 1) <= 300
        for own, box in zip(sites, boxes, strict=True)
    )
    areas = [(high - low).prod() for low, high in boxes]
    assert max(areas) > 3 * min(areas)


def test_best_known_solutions_hold_for_the_regenerated_instances():
    with open(FOLDER / "index.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["instance"] for row in rows] == [
        name for names in THESIS_NAMES.values() for name in names
    ]
    for row in rows:
        instance = emca.generate(row["instance"])
        report = emca.check(instance, emca.read_solution(FOLDER / f"{row['instance']}.json"))
        assert instance.fingerprint == row["instance_hash"]
        assert report.ok
        assert float(row["bound"]) - 1e-4 <= report.cost == float(row["cost"])
        assert (row["proven"] == "True") == (report.cost - float(row["bound"]) < 1e-3)
