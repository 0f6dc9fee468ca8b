"""What a user writes in a model file takes effect, or stops the run."""

import numpy as np
import pandas as pd
import pytest

import emca
from emca.modelling.outline import Source, outline
from emca.modelling.translator import translator_of
from emca.modelling.user_model import UserModel
from support.edited_models import CAPEX, THESIS, without

COST = THESIS[THESIS.index("minimize Cost") : THESIS.index("# (2)")]
LINE = THESIS.count("\n") + 1
PARTIAL = THESIS.replace(
    "t] = 1;", "t] <= 1; s.t. Half: sum{i in It, (j, k, l) in SERVE[i]} x[i, j, k, l, 1] >= 1;"
)


def pair():
    """Two sites at 100 and 150, each with room for one of two points. Site 1 is the stronger."""
    reach = np.zeros((2, 2, 1, 2), dtype=bool)
    reach[..., 0] = True
    quality = np.where(reach, 1.0, np.nan)
    quality[:, 0, 0, 0] = 2
    return emca.Instance.from_arrays(
        gamma=[[100], [150]],
        epsilon=[[5, 1]],
        capacity=[[10, 0]],
        traffic=[[8], [8]],
        delta=[24],
        cover=reach,
        quality=quality,
        beta=0,
    )


def roomy():
    return pair().replace(capacity=[[20, 0]])


@pytest.fixture
def solved(tmp_path):
    def solve(text, instance=None, **keywords):
        (tmp_path / "my.mod").write_text(text)
        return emca.solve_model(instance or roomy(), tmp_path / "my.mod", jobs=1, **keywords)

    return solve


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("for {j in J} { fix z[j, 1] := 0; }", "fix is a command"),
        ("for {j in J} { printf 'a'; if j = 1 then drop OneDevice[j]; }", "drop is a command"),
        ("for {j in J} for {k in K} let gamma[j, k] := 0;", "let is a command"),
        ("for {j in J} { s.t. No: z[j, 1] = 0; }", "cannot be inside for"),
        ("for {j in J, k in K} check gamma[j, k] < 120;", "check fails"),
        (
            "for {j in J} { display j; for {k in K} check {t in T}: gamma[j, k] < 120; }",
            "check fails",
        ),
        ("for {j in J} if j = 1 then check j = 1; else check j = 1;", "check fails"),
        ("solve; for {j in J} check z[j, 1] = 0;", "cannot test the variables"),
        ("end; s.t. No: z[1, 1] = 0;", "after `end;`"),
    ],
)
def test_what_cannot_act_or_does_not_hold_stops_the_run(solved, text, cause):
    with pytest.raises(emca.InputError, match=rf"my\.mod:{LINE}: .*{cause}"):
        solved(THESIS + text)


def test_a_loop_may_print_and_check_and_what_follows_it_counts(solved):
    loop = "for {j in J} { printf '%s;', j; if j = 1 then check gamma[j, 1] < 120; }"
    run = solved(
        f"{THESIS.replace(COST, '')}{loop} minimize Twice: 2 * {CAPEX}; end; the rest is prose"
    )
    assert run.objective == 200
    assert "commands that print or solve are passed over" in run.result.remarks[0]


@pytest.mark.parametrize("switch", ["model;", ""])
def test_the_model_goes_on_after_its_data(solved, switch):
    text = f"param price; data; param price := 2; {switch} minimize Cost: price * {CAPEX};"
    assert solved(THESIS.replace(COST, "") + text).objective == 200


@pytest.mark.parametrize(
    "text",
    [
        "param a; data; param a := 1; model; param b; var v; Row 'alias': v <= b;",
        "set S; for {s in S} { display s; } param a; for {s in S} printf {t in S} 'x'; Row {s in S}: 0 <= a;",
        "param a; if 1 < 2 then { print 1; } else { print 2; } var v; data; var v := 1; s.t. Row: v <= 1; param b;",
    ],
)
def test_the_outline_has_what_the_translator_declares(text):
    declared = translator_of([Source("m.mod", text)]).model.entities
    assert {name: one.kind for name, one in outline(text).items()} == {
        name: entity.kind for name, entity in declared.items()
    }


@pytest.mark.parametrize(
    ("text", "is_edit"),
    [
        ("data; model; s.t. No: z[1, 1] = 0;", True),
        ("data; param beta := 2;", True),
        ("for {j in J} { fix z[j, 1] := 0; }", True),
        ("drop Capacity;", True),
        ("check beta > 1;", True),
        ("solve; display z; end;", False),
    ],
)
def test_any_statement_that_acts_is_an_edit(text, is_edit):
    assert UserModel(Source("emca.mod", THESIS + text)).is_thesis is not is_edit


@pytest.mark.parametrize("method", ["greedy3+ls-fi", "greedy3+vlsn-fi"])
@pytest.mark.parametrize(
    "text",
    [
        "minimize Cost: sum{j in J, k in K} (300 - gamma[j, k]) * z[j, k]; param k := 1; set j;",
        "minimize Cost: sum{w in J, theta in K} (300 - gamma[w, theta]) * z[w, theta];",
        "minimize Cost{n in 1..2}: sum{j in J, k in K} (300 * n - gamma[j, k]) * z[j, k];",
    ],
)
def test_a_search_takes_any_objective_that_milp_does(solved, text, method):
    assert solved(THESIS.replace(COST, "") + text, method=method).objective == 150


@pytest.mark.parametrize("method", ["milp", "greedy3+ls-fi"])
def test_a_row_with_a_tiny_coefficient_holds(solved, method):
    assert solved(f"{THESIS}s.t. Ban: 1e-10 * z[1, 1] <= 0;", method=method).objective == 150


def test_a_model_may_leave_points_unserved(solved, tmp_path):
    run = solved(PARTIAL, pair(), method="hc+ls-fi")
    assert (run.objective, [fault.constraint for fault in run.violations]) == (100, [3])
    run.save(tmp_path / "a.json")
    start = emca.read_solution(tmp_path / "a.json")
    assert solved(PARTIAL, pair(), method="ls-sd", start=start).objective == 100


def test_a_start_is_priced_with_its_points_unserved(solved):
    served = "sum{i in It, (j, k, l) in SERVE[i]} x[i, j, k, l, 1]"
    start = emca.Solution((emca.Station("1", "1", {"1": 1}),), {"1": {"1": "1"}})
    run = solved(
        PARTIAL.replace(COST, f"minimize Cost: {CAPEX} - {served};"),
        method=[lambda *_: None],
        start=start,
    )
    assert (run.objective, run.solution.assignment) == (99, start.assignment)


def test_every_cost_that_a_stage_sees_is_the_models(solved):
    seen = []

    def stage(instance, start, run):
        best = run.best
        answer = run.solve(cutoff=best.cost)
        seen.extend([best.cost, answer.solution.cost, run.evaluate(best.stations).cost])
        return answer.solution

    text = THESIS.replace(COST, "minimize Cost: 900 * z[1, 1] + 800 * z[2, 1];")
    assert solved(text, method=["greedy3", stage]).objective == 800
    assert seen == [900, 800, 900]


def test_evaluate_leaves_the_servers_to_the_model(solved):
    def stage(instance, start, run):
        stations = [emca.Station(site, "1", {"1": 1}) for site in instance.sites]
        assert run.evaluate(stations[:1]) is None
        return run.evaluate(stations)

    assert solved(without("ClosestAssignment"), pair(), method=[stage]).objective == 250


def test_data_may_be_python_values(solved):
    text = (
        THESIS.replace(COST, "")
        + """
        param base; param name symbolic; param rent{J}; param fee{J, K}; set BAN within J cross K;
        set NEAR{J} within J; set FEW; s.t. Ban{(j, k) in BAN}: z[j, k] = 0;
        minimize Cost: base + length(name) + card(FEW)
            + sum{j in J} (rent[j] + fee[j, 1] + card(NEAR[j])) * z[j, 1];"""
    )
    data = {
        "base": np.int64(1000),
        "name": "it's; end;",
        "rent": pd.Series([1, 200], index=roomy().sites),
        "fee": {(1, 1): 0, ("2", "1"): 0.5},
        "BAN": [(1, 1)],
        "NEAR": {1: [], 2: [1, 2]},
        "FEW": range(3),
    }
    assert solved(text, data=data).objective == 1000 + 10 + 3 + 200 + 0.5 + 2
    for wrong, cause in (
        ({"bsae": 1}, "no set or parameter"),
        ({"rent": [1, 2]}, "must be a dict"),
        ({"base": float("nan")}, "a number or a name"),
        ({"FEW": "abc"}, "list its members"),
    ):
        with pytest.raises(emca.InputError, match=cause):
            solved(text, data=wrong)
