"""Models that only add to emca.mod: what counts as one, and their answers against enumeration."""

import numpy as np
import pytest

import emca
from emca.modelling.outline import Source
from emca.modelling.user_model import UserModel
from emca.subproblems.on_user_model import restriction
from support.added_rows import KINDS, on_y, restricted, spare_station, variables_of
from support.edited_models import CAPEX, THESIS, judge, without
from support.instances import RECOVERY_SEEDS, TEACHING, crowded

NAMES = [kind.__name__ for kind in KINDS]


@pytest.mark.parametrize(
    ("model", "data", "cause"),
    [
        (f"{THESIS} var more >= 0; Row: more <= {CAPEX}; maximize Other: more;", "", None),
        (f"param n; {THESIS} check n > 0; for {{j in J}} display j; data; param n := 1;", "", None),
        (f"{THESIS} param cover; var v <= cover; param l;", "data; param cover := 1; end;", None),
        (without("Capacity"), "", "lacks Capacity"),
        (THESIS.replace("z{J, K} binary", "z{J, K} >= 0"), "", "changes z"),
        (THESIS.replace("param beta", "var beta"), "", "changes beta"),
        (THESIS.replace("minimize", "maximize"), "", "changes Cost"),
        (THESIS.replace("minimize", "minimize None: 0; minimize"), "", "objective is None"),
        (f"param l := 1; {THESIS}", "", "declares l before"),
        (f"{THESIS} var gift binary, obj Cost -1;", "", "gift is declared by columns"),
        (f"{THESIS} drop Capacity;", "", "command drop"),
        (f"{THESIS} fix z[1, 1] := 0.5;", "", "command fix"),
        (f"{THESIS} for {{j in J}} {{ let gamma[j, 1] := 0; }}", "", "command let"),
        (f"{THESIS} redeclare var z{{J, K}} >= 0;", "", "command redeclare"),
        (f"{THESIS} minimize Other: 0; objective Other;", "", "command objective"),
        (f"{THESIS} option relax_integrality 1;", "", "command option"),
        (f"{THESIS} model more.mod;", "", "command model"),
        (THESIS, "update data beta; param beta := 2;", "command update"),
    ],
    ids=lambda value: f"{value}"[-30:],
)
def test_what_counts_as_a_restriction(model, data, cause):
    why = UserModel(Source("my.mod", model), (Source("my.dat", data),)).why_no_restriction
    assert why is None if cause is None else cause in why


@pytest.mark.parametrize("data", ["param beta := 0;", "param gamma := 1 1 0;", "set SERVE[1] := ;"])
def test_data_cannot_override_the_instances(tmp_path, data):
    (tmp_path / "my.mod").write_text(THESIS)
    (tmp_path / "my.dat").write_text(data)
    with pytest.raises(emca.InputError, match="already has data"):
        emca.solve_model(TEACHING, tmp_path / "my.mod", data=tmp_path / "my.dat", method="hc")


def check_questions(edit, folder, seed):
    costs, z = edit.legal
    is_built = z.any(axis=2)
    asked = []

    def ask(instance, start, run):
        rng = np.random.default_rng(seed)
        sites = np.array(instance.sites)
        for share, has_cutoff in ((0, False), (0.3, False), (0.3, True)):
            allowed = rng.random(len(sites)) >= share
            required = allowed & (rng.random(len(sites)) < share)
            fits = ~is_built[:, ~allowed].any(axis=1) & is_built[:, required].all(axis=1)
            least = costs[fits][0] if fits.any() else None
            question = {"allowed": sites[allowed], "required": sites[required]}
            if has_cutoff and least:
                assert run.solve(**question, cutoff=least - 0.01).status == "infeasible"
                question["cutoff"] = least + 0.01
            answer = run.solve(**question)
            assert answer.status == ("optimal" if least else "infeasible")
            assert answer.cost == pytest.approx(least)
            assert not answer or edit.holds(answer.solution)
            asked.append(question)

    emca.solve_model(*edit.write(folder), method=ask, jobs=1, time_limit=600)
    assert len(asked) == 3


@pytest.mark.parametrize("n", range(len(KINDS)), ids=NAMES)
def test_subproblems_agree_with_enumeration(tmp_path, n):
    check_questions(restricted(KINDS[n], 1 + n % 3), tmp_path, n)


def test_the_model_takes_over_when_the_choices_run_out(tmp_path, monkeypatch):
    monkeypatch.setattr(restriction, "_CHOICES", 1)
    check_questions(restricted(on_y, 3), tmp_path, 0)


@pytest.mark.parametrize("n", range(len(KINDS)), ids=NAMES)
def test_a_search_ends_at_a_true_local_optimum(tmp_path, n):
    edit = restricted(KINDS[n], 1 + (n + 1) % 3)
    method = ("hc+ls-fi", "greedy1+ls-sd", "greedy2+vlsn-fi", "greedy4+ls-fi")[n % 4]
    settings = {"devices_in": 4, "devices_out": 4}
    run = emca.solve_model(
        *edit.write(tmp_path), method=method, jobs=1, time_limit=600, settings=settings
    )
    judge(edit, run.solution, run.objective)
    assert run.result.accounts[-1].local_optimum
    costs, z = edit.legal
    change = z.sum(axis=2) - variables_of(edit.instance, run.solution)[0].sum(axis=1)
    is_near = ((change > 0).sum(axis=1) <= 1) & ((change < 0).sum(axis=1) <= 1)
    assert not (costs[is_near & change.any(axis=1)] < run.objective - 0.1).any()


def test_a_row_on_z_has_the_models_own_tolerance(tmp_path):
    edit = restricted(spare_station, 2)
    count = edit.legal[1][0].sum()
    edit.model = f"{THESIS} Row: sum{{j in J, k in K}} z[j, k] / 3 >= {count / 3 + 3e-8};"
    check_questions(edit, tmp_path, 0)


def test_only_a_restriction_is_screened(tmp_path):
    screened = []
    for model in (THESIS, THESIS.replace("minimize Cost:", "minimize Cost: 1 +")):
        (tmp_path / "my.mod").write_text(f"{model} Few: sum{{j in J, k in K}} z[j, k] <= 9;")
        run = emca.solve_model(TEACHING, tmp_path / "my.mod", method="greedy3+ls-sd", jobs=1)
        screened.append(run.result.accounts[-1].screened > 0)
    assert screened == [True, False]


def test_a_rejected_plan_that_serves_every_point_gets_no_feasibility_step(tmp_path):
    instance = crowded(RECOVERY_SEEDS[None])
    unedited = emca.solve(instance, "greedy3", jobs=1)
    (tmp_path / "my.mod").write_text(f"{THESIS} Budget: {CAPEX} <= 0;")
    edited = emca.solve_model(instance, tmp_path / "my.mod", method="greedy3", jobs=1).result
    assert edited.accounts[0].proven == unedited.accounts[0].proven > 0
