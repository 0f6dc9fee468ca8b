"""A study folder that release 126aab7 wrote, by

emca compare tiny.dat --solver highs --method hc,greedy1+ls-fi --engine embedded --time-limit 60
"""

import csv
import shutil

import pytest

import emca
from support.instances import FOLDER, OPTIMA, reference

STUDY = FOLDER / "released_study"


def rows_of(folder):
    with open(folder / "results.csv", encoding="utf-8", newline="") as file:
        return {row["method"]: row for row in csv.DictReader(file)}


def test_its_runs_open_as_solutions():
    reports = [emca.check(reference("tiny"), emca.read_solution(p)) for p in STUDY.glob("runs/*")]
    assert [(report.ok, report.cost) for report in reports] == [(True, OPTIMA["tiny"])] * 2


@pytest.mark.usefixtures("no_figures")
def test_its_runs_stay_whole_and_a_search_that_the_tree_helped_is_done_again(tmp_path):
    shutil.copytree(STUDY, tmp_path, dirs_exist_ok=True)
    asked = {"solvers": ["highs"], "engine": "embedded", "time_limit": 60.0}
    emca.compare([reference("tiny")], tmp_path, methods=["hc", "greedy1+ls-fi"], **asked)

    for path in STUDY.glob("runs/*"):
        assert (tmp_path / "runs" / path.name).read_bytes() == path.read_bytes()
    old, new = rows_of(STUDY), rows_of(tmp_path)
    assert old["hc"].items() <= new["hc"].items()
    assert new["hc"]["proven"] == ""  # it was stored without an account
    search = new["greedy1+ls-fi"]
    assert search["run"] != old["greedy1+ls-fi"]["run"]
    assert (search["solved_by"], search["stopped"], search["local_optimum"]) == (
        "highs",
        "0",
        "True",
    )
    assert int(search["proven"]) > 0
