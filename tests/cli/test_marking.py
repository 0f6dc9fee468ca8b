"""`emca check` on plans that people wrote, one at a time and by the class."""

import csv
import json
from pathlib import Path

import pytest

import emca
from support.instances import FOLDER, TEACHING

OPTIMUM = 141949.4  # of the teaching instance, as HiGHS and SCIP prove in the course
NAMES = {"1": "macro", "2": "micro", "3": "pico"}


@pytest.fixture(scope="module")
def town():
    return emca.read(TEACHING).replace(device_names=list(NAMES.values()))


@pytest.fixture
def plans(cli, town):
    """The documents of greedy.json and best.json, which lie beside a.dat."""
    emca.write(town, "a.dat")
    emca.solve(town, "greedy3").save("greedy.json")
    emca.solve(town, "exact", solver="tree").save("best.json")
    return [json.loads(Path(name).read_text()) for name in ("greedy.json", "best.json")]


def save(name, document):
    Path(name).write_text(json.dumps(document))
    return name


def by_hand(document):
    stations = [{**one, "device": NAMES[one["device"]]} for one in document["stations"]]
    return {"format": 1, "stations": stations}


def rows_of(name):
    with open(name, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_class_is_marked_in_order_and_no_file_stops_the_rest(cli, plans):
    greedy, best = plans
    Path("cut.json").write_text('{"format": 1,\n "stations": [')
    odd = {"format": 1, "stations": [{"site": "\ud800\n", "device": 1, "levels": {}}]}
    files = {
        "cut.json": ("unreadable", "line 2: not valid JSON"),
        "greedy.json": ("feasible", ""),
        "missing.json": ("unreadable", "no such file"),
        save("hand.json", by_hand(best)): ("optimal", ""),
        save("boast.json", greedy | {"status": "optimal"}): ("feasible", "a plan costs 141,949.4"),
        save("cheap.json", greedy | {"cost": 1}): ("failed", "(1) cost"),
        save("none.json", {"format": 1, "status": "infeasible"}): ("no_solution", "a plan costs"),
        save("other.json", best | {"instance_hash": "0"}): ("optimal", "other data"),
        save("=odd.json", odd): ("failed", "has no site"),
    }
    status, said, _ = cli("check", "a.dat", *files, "--reference", "exact", "-o", "marks.csv")
    assert (status, "not tested" in said) == (1, False)
    rows = rows_of("marks.csv")
    assert [row["file"] for row in rows] == [name.replace("=", "'=") for name in files]
    for row, (expected, fault) in zip(rows, files.values(), strict=True):
        assert row["status"] == expected, row
        assert fault.lower() in row["fault"].lower() and bool(fault) == bool(row["fault"]), row
    assert float(rows[1]["gap"]) == pytest.approx(100 * (greedy["cost"] / OPTIMUM - 1))
    assert (float(rows[3]["cost"]), float(rows[3]["gap"])) == (OPTIMUM, 0)
    assert (rows[5]["cost"], rows[5]["gap"]) == ("", "")


def test_marks_replace_only_marks(cli, plans):
    Path("grades.csv").write_text("name,grade\n")
    for output, status in (("m.csv", 0), ("m.csv", 0), ("grades.csv", 2), ("best.json", 2)):
        assert cli("check", "a.dat", "*.json", "-o", output)[0] == status
    assert [(row["status"], row["gap"]) for row in rows_of("m.csv")] == [("feasible", "")] * 2


def test_a_claim_of_optimality_is_tested_or_said_to_be_untested(cli, plans):
    boast = save("boast.json", plans[0] | {"status": "optimal"})
    assert "not tested" not in cli("check", "a.dat", "greedy.json")[1]
    for name, tested_status in ((boast, 1), ("best.json", 0)):
        status, said, _ = cli("check", "a.dat", name)
        assert (status, "not tested" in said) == (0, True)
        status, said, _ = cli("check", "a.dat", name, "--reference", "exact")
        assert (status, "not tested" in said) == (tested_status, False)
    assert "but a plan costs 141,949.4" in cli("check", "a.dat", boast, "best.json")[1]


def test_with_no_proof_nothing_is_called_optimal(cli):
    instance = emca.generate("70_200_961")
    emca.write(instance, "a.dat")
    emca.solve(instance, "greedy3").save("a.json")
    limit = "--reference", "exact", "--reference-limit", 0.1
    assert "no optimum was proven" in cli("check", "a.dat", "a.json", *limit, "-o", "m.csv")[1]
    assert rows_of("m.csv")[0]["status"] == "feasible"


def test_a_true_claim_of_no_plan_passes_once_it_is_tested(cli, town):
    emca.write(town.replace(traffic=town.traffic * 100), "a.dat")
    save("a.json", {"format": 1, "status": "infeasible"})
    assert cli("check", "a.dat", "a.json")[0] == 1
    assert cli("check", "a.dat", "a.json", "--reference", "exact")[0] == 0


def test_a_plan_for_other_data_is_said_to_be_so(cli, plans, town):
    assert "other data" not in cli("check", "a.dat", "best.json")[1]
    for edited, expected in (({"beta": 2}, 1), ({"traffic": town.traffic / 2}, 0)):
        emca.write(town.replace(**edited), "b.dat")
        status, said, _ = cli("check", "b.dat", "best.json")
        assert (status, "made for other data" in said) == (expected, True)


def test_a_plan_with_no_assignment_fails_only_by_its_own_faults(town):
    def broken(*stations):
        solution = emca.Solution([emca.Station(*one, {1: 1, 2: 1}) for one in stations], {})
        return {violation.constraint for violation in emca.check(town, solution).violations}

    best = (1, "micro"), (4, "macro"), (6, "pico"), (7, "micro")
    assert broken(*best) == set()
    assert broken(*best, (2, "huge")) == {9}
    assert broken(*best, (5, "micro")) == {4}


def test_ties_are_broken_to_fit_when_the_assignment_is_left_out():
    instance = emca.read(FOLDER / "ties.dat")
    result = emca.solve(instance, "exact", solver="tree")
    report = emca.check(instance, emca.Solution(result.stations, {}))
    assert (report.ok, report.cost) == (True, result.cost)


@pytest.mark.parametrize(
    "command",
    [
        "export a.dat hand.json -o plan.csv",
        "plot a.dat hand.json -o map.html",
        "solve a.dat --start hand.json --method ls-fi --solver tree",
    ],
)
def test_the_other_commands_take_a_plan_written_by_hand(cli, plans, command):
    save("hand.json", by_hand(plans[1]))
    assert cli(*command.split())[0] == 0
