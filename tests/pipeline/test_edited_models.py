"""Every method and script on edited models, against enumeration."""

import json
import shutil

import pytest

import emca
from emca.formats.resources import MODELS
from emca.modelling import user_model
from support.edited_models import CAPEX, EDITS, THESIS, budget, judge, without
from support.instances import FOLDER, TEACHING

pytestmark = pytest.mark.usefixtures("no_figures")
METHODS = (
    *("greedy1", "greedy3", "hc", "geo", "geo-overlap+ls-fi", "hc+ls-fi", "greedy2+ls-sd"),
    *("greedy4+vlsn-sd", "greedy3+vlsn-fi", "greedy3+vlsn-fi2", "geo-adaptive", "greedy3+ls-fi"),
)
SCRIPTS = "greedy", "concentration", "geographic", "local_search", "vlsn", "feasibility", "pipeline"
BUDGET = f"subject to Budget: {CAPEX} <="


def some(items, n, count):
    """A different few for each edit, so that all the edits together meet every one."""
    return [items[(n * count + m) % len(items)] for m in range(count)]


@pytest.mark.parametrize("n", range(len(EDITS)), ids=[edit.__name__ for edit in EDITS])
def test_each_method_honours_the_edit(tmp_path, n):
    edit = EDITS[n](n + 1)
    files = edit.write(tmp_path)
    whole = emca.solve_model(*files, jobs=1)
    assert whole.status == ("infeasible" if edit.optimum is None else "optimal")
    assert whole.objective == pytest.approx(edit.optimum)
    for method in some(METHODS, n, 2):
        run = emca.solve_model(*files, method=method, jobs=1, time_limit=600)
        judge(edit, run.solution, run.objective)
        assert run.status != "optimal" or run.objective == pytest.approx(edit.optimum)
        assert run.result.status in ("feasible", "no_solution")


@pytest.mark.parametrize("n", range(len(EDITS)), ids=[edit.__name__ for edit in EDITS])
def test_each_script_honours_the_edit(tmp_path, monkeypatch, n):
    edit = EDITS[n](n + 1)
    monkeypatch.chdir(tmp_path)
    options = {
        "emca_data": edit.write(tmp_path)[0],
        "emca_solution": "a.json",
        "emca_time_limit": 600,
    }
    for script in some((*SCRIPTS, "milp"), n, 2):
        status = emca.run_script(f"{script}.run", options, "embedded", lambda _: None)
        judge(edit, None if status else emca.read_solution("a.json"))


def test_the_ampl_engine_honours_it_too(stand_in, tmp_path):
    for edit in (budget(1), EDITS[-1](1)):
        run = emca.solve_model(
            *edit.write(tmp_path), method="greedy3+vlsn-fi", engine="ampl", jobs=1, time_limit=600
        )
        judge(edit, run.solution, run.objective)
        assert run.result.engine == "ampl"


@pytest.mark.parametrize(
    ("model", "data", "cost"),
    [
        (f"param budget; {BUDGET} budget;", "param budget := 115000;", 141949.4),
        ("var Built = sum{j in J, k in K} z[j, k]; subject to Few: Built <= 3;", "", 161814.8),
        ("set M; s.t. Must{j in M}: sum{k in K} z[j, k] = 1;", "set M := 2;", 144823.8),
    ],
)
def test_new_data_may_stand_in_a_second_file(cli, tmp_path, model, data, cost):
    (tmp_path / "my.mod").write_text(THESIS + model)
    (tmp_path / "my.dat").write_text(data)
    status, said, _ = cli(
        "solve", TEACHING, "--model", "my.mod", "--data", "my.dat", "-o", "a.json"
    )
    stored = json.loads((tmp_path / "a.json").read_text())
    assert (status, "optimal for my.mod, checked" in said) == (0, True)
    assert (stored["status"], stored["bound"], stored["cost"]) == ("feasible", None, cost)
    assert stored["model"] == {
        "file": "my.mod",
        "status": "optimal",
        "objective": cost,
        "bound": cost,
        "breaks": [],
    }


def test_extra_data_are_kept_and_never_passed_over(cli, tmp_path, caplog):
    text = TEACHING.read_text().replace("end;", "param budget := 100;\nend;")
    (tmp_path / "a.dat").write_text(text)
    place = f"a.dat:{text[: text.index('param budget')].count(chr(10)) + 1}: the model has no param 'budget'"
    (tmp_path / "my.mod").write_text(THESIS)
    for words in ([], ["--model", "my.mod"]):
        status, _, errors = cli("solve", "a.dat", *words)
        assert (status, place in errors) == (2, True)
    assert (
        cli("export", "a.dat", "-o", "a.mps")[0] == cli("compare", "a.dat", "-o", "study")[0] == 2
    )
    caplog.clear()
    emca.write(emca.read("a.dat").replace(beta=2), "b.dat")
    assert place in caplog.text
    (tmp_path / "my.mod").write_text(f"{THESIS} param budget; {BUDGET} budget;")
    assert emca.solve_model("b.dat", "my.mod").status == "infeasible"


def test_a_table_may_mix_our_columns_with_the_users_and_ids_keep_their_kind(tmp_path):
    (tmp_path / "a.dat").write_text("""
    set J := '1' 2.5; set K := 1; set L := 1; set Ic := a; set It :=; set T := 1;
    param beta := 1; param phi := 0; param delta := 1 24; param epsilon := 1 1 5;
    param capacity := 1 1 5; param gamma default 10; param p :=;
    param : site_x site_y rent := '1' 0 0 7  2.5 9 9 3; set COVER[a] := ('1',1,1) (2.5,1,1);""")
    model = THESIS.replace(
        "minimize Cost:", "param rent{J}; minimize Cost: sum{j in J} rent[j] * z[j, 1] +"
    )
    for extra, objective in (("", 13), ("s.t. Must{j in J: j = '1'}: z[j, 1] = 1;", 17)):
        (tmp_path / "my.mod").write_text(model + extra)
        assert emca.solve_model(tmp_path / "a.dat", tmp_path / "my.mod").objective == objective


@pytest.mark.parametrize("method", ["milp", "greedy3", "geo"])
def test_an_error_names_the_users_file_and_line(cli, tmp_path, method):
    (tmp_path / "my.mod").write_text(f"{THESIS}param budget;\n{BUDGET} budget;")
    status, _, errors = cli("solve", TEACHING, "--model", "my.mod", "--method", method)
    assert (
        status,
        f"my.mod:{THESIS.count(chr(10)) + 2}: " in errors,
        "no value for budget" in errors,
    ) == (2, True, True)


@pytest.mark.parametrize(
    "words", ["--solver tree", "--method exact", "--method hc+memetic", "--no-modulation"]
)
def test_what_cannot_honour_the_model_says_so(cli, tmp_path, words):
    (tmp_path / "my.mod").write_text(without("Capacity") if "exact" in words else THESIS)
    status, said, errors = cli("solve", TEACHING, "--model", "my.mod", *words.split())
    assert (status, said, "edited model" in errors) == (2, "", True)


def test_a_plan_without_5_is_kept_and_says_what_it_breaks(cli, tmp_path):
    (tmp_path / "my.mod").write_text(without("ClosestAssignment"))
    status, said, _ = cli(
        "solve", TEACHING, "--model", "my.mod", "--method", "hc+ls-fi", "-o", "a.json"
    )
    assert (status, "does not keep (5)" in said and "failed" not in said) == (0, True)
    assert json.loads((tmp_path / "a.json").read_text())["model"]["breaks"] == [5]
    assert cli("check", TEACHING, "a.json")[0] == 1
    assert (
        cli("solve", TEACHING, "--model", "my.mod", "--method", "vlsn-sd", "--start", "a.json")[0]
        == 0
    )


def test_an_edit_of_the_installed_model_counts(tmp_path, monkeypatch):
    assert user_model.UserModel.in_use(None) is None
    shutil.copytree(MODELS, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(user_model, "MODELS", tmp_path)
    (tmp_path / "emca.mod").write_text(f"# a comment\n{THESIS}".replace(" <= ", "<=\n"))
    assert user_model.UserModel.in_use(None) is None
    (tmp_path / "emca.mod").write_text(f"{THESIS}{BUDGET} 115000;")
    assert emca.solve(emca.read(TEACHING), "greedy3").report.capex <= 115000
    with pytest.raises(emca.InputError, match="edited model"):
        emca.solve(emca.read(TEACHING), solver="tree")


def test_a_comparison_is_about_the_model_and_notices_an_edit(tmp_path):
    def compared(most):
        (tmp_path / "my.mod").write_text(f"{without('ClosestAssignment')}{BUDGET} {most};")
        keywords = {"solvers": "highs", "methods": "milp,greedy3", "model": tmp_path / "my.mod"}
        return emca.compare(TEACHING, tmp_path / "study", **keywords)

    loose, tight = compared(115000), compared(1)
    assert (list(loose.status), list(tight.status)) == (["optimal", "feasible"], ["infeasible"] * 2)
    assert loose.cost[0] < 141949.4
    assert list(compared(115000).seconds) == list(loose.seconds)


def test_the_users_files_come_before_the_bundled_ones(cli, tmp_path, monkeypatch, caplog):
    cli("script", "--copy-to", "lab")
    monkeypatch.chdir(tmp_path / "lab")
    with open("scripts/steps/algorithm2.run", "a") as step:
        step.write('print "MINE";')
    shutil.copy("scripts/greedy.run", "my.run")
    assert ["MINE" in cli("script", name)[1] for name in ("my.run", "greedy.run")] == [True, True]
    assert "bundled" not in caplog.text
    monkeypatch.chdir(tmp_path)
    assert "MINE" in cli("script", "lab/my.run")[1]
    assert "MINE" not in cli("script", "greedy.run")[1]
    assert "taking the bundled greedy.run" in caplog.text


def test_the_summary_gives_the_models_status_and_objective_once(cli, tmp_path):
    thesis = (MODELS / "emca.mod").read_text(encoding="utf-8")
    (tmp_path / "my.mod").write_text(thesis.replace("minimize Cost:", "minimize Cost: 6 +"))
    status, out, _ = cli("solve", FOLDER / "tiny.dat", "--model", "my.mod", "-q")
    rows = dict(line.split(maxsplit=1) for line in out.splitlines())
    assert (status, rows["status"]) == (0, "optimal for my.mod, checked")
    assert (rows["objective"], rows["cost"], out.count("optimal")) == ("71,800.0", "71,794.0", 1)


def test_geo_adaptive_passes_over_a_point_that_need_not_be_covered(tmp_path):
    (tmp_path / "my.mod").write_text(without("Coverage"))
    instance = emca.generate("3_3_9_1")
    cover = instance.to_arrays()["cover"]
    cover[0] = False
    run = emca.solve_model(
        instance.replace(cover=cover), tmp_path / "my.mod", method="geo-adaptive"
    )
    assert run.status == "feasible"


@pytest.mark.parametrize("is_restriction", [True, False])
def test_a_run_with_no_plan_points_to_exact_where_that_takes_the_model(tmp_path, is_restriction):
    text = f"{THESIS}{BUDGET} 285000;" if is_restriction else without("Coverage")
    (tmp_path / "my.mod").write_text(text)
    run = emca.solve_model(TEACHING, tmp_path / "my.mod", method=lambda instance, start, run: None)
    assert run.status == "limit"
    assert ("--method exact" in " ".join(run.result.remarks)) == is_restriction
