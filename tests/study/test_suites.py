"""The suites, their audit and their export."""

import json
import math
from dataclasses import replace

import pandas as pd
import pyscipopt
import pytest

import emca
from emca.problem.plan import Plan
from emca.study.measures import contradictions, primal_integral
from emca.study.run import Run, subproblem_hash
from emca.study.runner import run_all
from emca.study.store import Store
from emca.study.suites import catalogue
from emca.study.suites.recipes import stated
from emca.subproblems.kinds import Subproblem
from support.enumeration import optimum
from support.instances import small

pytestmark = pytest.mark.usefixtures("no_figures")
NO_PLAN, STEP = "neighbour-40_30_400_1-best-0for26", "vlsn-20_10_121_2-greedy3-9"


@pytest.mark.parametrize("suite", catalogue.SUITES)
def test_every_name_gives_the_published_problem_and_its_optimum(suite):
    rows = catalogue.stored_rows(suite)
    assert len({row["hash"] for row in rows}) == len(rows) >= 20
    for row, problem in zip(rows, catalogue.load(suite), strict=True):
        assert subproblem_hash(problem.subproblem) == row["hash"], problem.name
        assert catalogue.proven_optimum(problem.subproblem) == pytest.approx(problem.optimum)


def test_a_problem_that_has_changed_is_proven_anew(monkeypatch):
    row = {"problem": "whole-2_2_4_1", "optimum": "1", "hash": "another"}
    monkeypatch.setattr(catalogue, "stored_rows", lambda _: [row])
    assert catalogue.load("ladder")[0].optimum == pytest.approx(optimum(emca.generate("2_2_4_1")))


def test_compare_on_a_suite(cli, tmp_path):
    options = "--only", f"{NO_PLAN},{STEP}", "--solver", "highs,tree", "--time-limit", 200
    status, said, _ = cli("compare", "--suite", "subproblems", *options, "-o", "out")
    frame = pd.read_csv(tmp_path / "out/results.csv")
    assert (status, "primal integral" in said) == (0, True)
    assert frame.status.tolist() == ["infeasible"] * 2 + ["optimal"] * 2
    assert frame.solved_by.tolist() == ["highs", "tree"] * 2
    assert frame.cost[2:].tolist() == pytest.approx(frame.optimum[2:].tolist())
    assert frame.primal_integral[:2].isna().all()
    assert (frame.primal_integral[2:] <= frame.seconds[2:]).all()
    assert f"| {NO_PLAN} | no plan |" in (tmp_path / "out/tables/problems.md").read_text()
    # A solution file may not pass off a subproblem's optimum as the instance's.
    document = json.loads((tmp_path / f"out/runs/{frame.run[3]}.json").read_text())
    assert (document["status"], document["bound"]) == ("feasible", None)


@pytest.mark.slow
def test_the_ladder_starts_within_a_free_edition_and_outgrows_it(cli, tmp_path):
    pytest.importorskip("cplex")
    options = "--only", "whole-3_3_9_1,whole-4_3_9_1", "--solver", "cplex"
    status, said, _ = cli("compare", "--suite", "ladder", *options, "-o", "out")
    frame = pd.read_csv(tmp_path / "out/results.csv")
    assert (status, frame.status[0]) == (0, "optimal")
    if frame.status[1] != "optimal":  # a full licence
        assert (frame.status[1], pd.isna(frame.cost[1])) == ("unavailable", True)
        assert "licence of CPLEX allows 1,000 rows" in said


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["compare"], "needs an instance or a suite"),
        (["compare", "a.dat", "--suite", "ladder"], "either instances"),
        (["compare", "--suite", "ladder", "--only", "x*"], "is named like 'x*'"),
        (["compare", "--suite", "subproblems", "--only", STEP, "--method", "hc"], "no method"),
        (["export", "--suite", "stairs"], "there is no suite 'stairs'"),
        (["export"], "either an instance"),
    ],
)
def test_bad_input(cli, words, cause):
    status, _, complaint = cli(*words, "-o", "out")
    assert (status, cause in complaint) == (2, True)


def test_the_audit_needs_no_other_run():
    runs = [
        ("optimal", 12, 12, 10, "bound 12.0, but the optimum is 10.0"),
        ("infeasible", None, None, 10, "infeasible, but the optimum is 10.0"),
        ("no_solution", None, 11, 10, "bound 11.0, but the optimum is 10.0"),
        ("feasible", 9, 5, 10, "a checked plan costs 9.0, but the tree proved the optimum 10.0"),
        (
            "feasible",
            9,
            5,
            math.inf,
            "a checked plan costs 9.0, but the tree proved that there is none",
        ),
        ("optimal", 10, 10, 10, ""),
        ("infeasible", None, 50, math.inf, ""),
    ]
    frame = pd.DataFrame(runs, columns=["status", "cost", "bound", "optimum", "expected"])
    frame = frame.assign(instance=frame.index, solver="s", method="milp")
    assert list(contradictions(frame)) == frame.expected.tolist()


def test_a_plan_outside_its_subproblem_is_rejected(tmp_path):
    instance = small(3, points=4, sites=3)
    whole = Run(instance, "milp", 60, "tree")
    record = run_all([whole], tmp_path)[whole.key]
    used = Plan.from_solution(instance, emca.solve(instance, "milp", solver="tree").solution).sites
    part = replace(whole, subproblem=Subproblem("concentration", instance, used[:0]))
    assert part.key != whole.key
    assert Store(tmp_path).save(part, record).status == "rejected"


def test_primal_integral():
    assert primal_integral([], 100, 10) == 10
    assert primal_integral([(2, 200), (6, 100)], 100, 10) == 2 + 4 * 0.5
    assert primal_integral([(8, 125), (11, 100)], 100, 10) == pytest.approx(8 + 2 * 0.2)


def test_exported_problems_have_their_optima_elsewhere_and_the_key_gives_a_plan(cli, tmp_path):
    area = "area-50_30_400_1-6"
    assert cli("export", "--suite", "subproblems", "--only", f"{area},{NO_PLAN}", "-o", "x")[0] == 0
    listed = pd.read_csv(tmp_path / "x/optima.csv", index_col="problem")
    for name in (NO_PLAN, area):
        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(f"x/{name}.mps")
        assert (model.getNConss(), model.getNVars()) == (listed.rows[name], listed["columns"][name])
        model.optimize()
        assert model.getStatus() == listed.status[name]
    assert model.getObjVal() == pytest.approx(listed.optimum[area])

    key = pd.read_csv(f"x/{area}.key.csv", dtype=str, index_col="column")
    ones = key.loc[[v.name for v in model.getVars() if model.getVal(v) > 0.5]]
    stations = [
        {
            "site": site,
            "device": own.device.iloc[0],
            "levels": dict(zip(own.slot, map(int, own.level), strict=True)),
        }
        for site, own in ones[ones.variable == "y"].groupby("site")
    ]
    served = ones[ones.variable == "x"].groupby("slot")
    assignment = {slot: dict(zip(own.point, own.site, strict=True)) for slot, own in served}
    plan = {"format": 1, "status": "feasible", "stations": stations, "assignment": assignment}
    (tmp_path / "plan.json").write_text(json.dumps(plan | {"cost": listed.optimum[area]}))
    assert emca.check(stated(area).instance, emca.read_solution("plan.json")).ok


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_a_model_whose_ids_became_positions_carries_its_key(tmp_path, suffix):
    instance = replace(small(3, points=4, sites=3), sites=("7", "a\nEnd", "東" * 99))
    emca.export(instance, path := tmp_path / f"m.{suffix}")
    text = path.read_text(encoding="ascii")
    assert 'site 1 = "7"' in text and r'site 2 = "a\nEnd"' in text
    model = pyscipopt.Model()
    model.readProblem(str(path))
    model.optimize()
    assert model.getObjVal() == pytest.approx(optimum(instance))
