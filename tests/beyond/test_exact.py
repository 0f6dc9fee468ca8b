"""`exact` on models that only add constraints. EMCA_SEEDS=6000 makes a long run of it."""

import json
import time

import pytest

import emca
from emca.beyond import pricing
from emca.subproblems.kinds import SubproblemResult
from emca.subproblems.on_user_model.restriction import RestrictionAnswerer
from support import added_rows
from support.added_rows import KINDS, restricted
from support.edited_models import CAPEX, THESIS, judge, without
from support.instances import TEACHING
from support.tree import PATHS, SEEDS, force

HALF_A_STATION = "sum{j in J, k in K} y[j, k, 1, 1] = 0.5"


def exact(edit, folder, **more):
    return emca.solve_model(*edit.write(folder), method="exact", **more)


@pytest.mark.parametrize("kind", KINDS)
def test_added_rows_agree_with_enumeration(kind, tmp_path, monkeypatch):
    for seed in range(max(1, SEEDS // 600)):
        with monkeypatch.context() as patch:
            force(PATHS[(seed + KINDS.index(kind)) % 3], patch)
            run = exact(edit := restricted(kind, seed), tmp_path)
        judge(edit, run.solution, run.objective)
        assert run.status == ("infeasible" if edit.optimum is None else "optimal"), seed
        assert run.objective == run.bound == pytest.approx(edit.optimum), seed
        assert run.result.solver.split("+")[-1] == "tree"


def test_a_price_that_is_cut_short_is_tried_again_and_proves_nothing(tmp_path, monkeypatch):
    edit = restricted(added_rows.dearer_level, 0)
    with_devices = RestrictionAnswerer.with_devices

    def ends_second_time(answerer, device, context, cutoff):
        if context.seconds_left > 1:
            return with_devices(answerer, device, context, cutoff)
        time.sleep(context.seconds_left)
        return SubproblemResult("stopped")

    monkeypatch.setattr("emca.beyond.exact._search_on_model", lambda *_: None)
    monkeypatch.setattr(pricing, "_FIRST_SECONDS", 0.01)
    monkeypatch.setattr(pricing, "_LIMIT_GROWTH", 3000)
    monkeypatch.setattr(RestrictionAnswerer, "with_devices", ends_second_time)
    run = exact(edit, tmp_path)
    assert (run.status, run.objective) == ("optimal", pytest.approx(edit.optimum))
    assert run.result.accounts[0].stopped >= 1
    assert run.result.solver == "highs+tree"

    def never_ends(*arguments):
        return SubproblemResult("stopped", with_devices(*arguments).plan)

    monkeypatch.setattr(pricing, "_FIRST_SECONDS", 1000)
    monkeypatch.setattr(RestrictionAnswerer, "with_devices", never_ends)
    run = exact(edit, tmp_path)
    assert (run.status, run.objective) == ("feasible", pytest.approx(edit.optimum))
    assert run.bound == pytest.approx(added_rows.plans(0)[1][0])
    assert run.bound < edit.optimum - 1


def test_a_solver_whose_word_is_no_proof_closes_no_choice(tmp_path):
    edit = restricted(added_rows.dearer_level, 0)
    run = exact(edit, tmp_path, solver_options={"mip_feasibility_tolerance": 0.01})
    judge(edit, run.solution, run.objective)
    assert run.status == "feasible" and run.bound < edit.optimum - 1
    assert "no proof" in " ".join(run.result.remarks)


@pytest.mark.parametrize("row", [f"{CAPEX} <= 20000", HALF_A_STATION])
def test_rows_that_leave_no_plan_are_proven_to(row, cli, tmp_path):
    edit = restricted(added_rows.on_z, 0)
    edit.model = f"{THESIS} s.t. Row: {row};"
    instance, model = edit.write(tmp_path)
    status, said, _ = cli("solve", instance, "--model", model, "--method", "exact")
    assert status == 1
    assert "infeasible for emca.mod" in said


def test_a_run_with_no_plan_yet_has_its_bound(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(RestrictionAnswerer, "with_devices", lambda *_: SubproblemResult("stopped"))
    monkeypatch.setattr("emca.beyond.exact._search_on_model", lambda *_: None)
    edit = restricted(added_rows.on_z, 0)
    edit.model = f"{THESIS} s.t. Row: {HALF_A_STATION};"
    instance, model = edit.write(tmp_path)
    said = cli("solve", instance, "--model", model, "--method", "exact")[1]
    assert "no_solution for emca.mod" in said
    assert f"bound {added_rows.plans(0)[1][0]:,.1f}" in " ".join(said.split())


def test_the_proof_is_the_models_and_not_the_thesis(cli, tmp_path):
    edit = restricted(added_rows.spare_station, 0)
    instance, model = edit.write(tmp_path)
    said = cli("solve", instance, "--model", model, "--method", "exact", "-o", "a.json")[1]
    saved = json.loads((tmp_path / "a.json").read_text())
    assert "optimal for emca.mod" in said
    assert (saved["status"], saved["bound"]) == ("feasible", None)
    assert saved["model"]["bound"] == pytest.approx(edit.optimum)


def test_any_other_edit_is_refused(cli, tmp_path):
    (tmp_path / "my.mod").write_text(without("Capacity"))
    status, _, errors = cli("solve", TEACHING, "--model", "my.mod", "--method", "exact")
    assert status == 2
    assert "Capacity" in errors


def test_a_comparison_measures_from_the_models_optimum(tmp_path):
    edit = restricted(added_rows.sleeping_station, 0)
    instance, model = edit.write(tmp_path)
    frame = emca.compare(
        instance, tmp_path / "study", model=model, entries=["hc"], reference="exact"
    )
    assert frame.optimum[0] == frame.reference[0] == pytest.approx(edit.optimum)
    assert frame.reference_is_proven[0]
    assert frame.contradiction[0] == ""
