import json
import signal
from dataclasses import replace

import pytest

import emca
from emca.formats.resources import MODELS
from support.instances import FOLDER, TEACHING, reference
from support.processes import (
    CTRL_C,
    PATIENCE,
    all_gone,
    busy_solver,
    family,
    launch,
    posix_only,
    wait_for,
)

TINY = FOLDER / "tiny.dat"


def test_generate_solve_check_plot(cli, tmp_path):
    assert cli("generate", "8_6_25_1", "-o", "a.dat")[0] == 0
    status, summary, progress = cli("solve", "a.dat", "-o", "a.json")
    assert status == 0
    for label in ("CAPEX", "OPEX", " macro, ", "kWh per day", "over full power", "ls-fi"):
        assert label in summary
    assert "hc: " in progress
    assert "s left" in progress
    assert cli("check", "a.dat", "a.json")[0] == 0
    for extra in ([], ["a.json"], ["a.json", "--slot", "all"]):
        assert cli("plot", "a.dat", *extra, "-o", "map.png")[0] == 0
        assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_a_failed_check_names_constraint_point_and_slot(cli):
    status, said, _ = cli("check", FOLDER / "ties.dat", FOLDER / "tiny.json")
    assert status == 1
    assert "(10) domain of x in slot 1: the instance has no traffic point 7" in said


def test_infeasibility_is_explained_and_stored(cli, tmp_path):
    emca.write(reference("tiny").restricted([0]), "a.dat")
    status, said, _ = cli("solve", "a.dat", "-o", "a.json")
    stored = json.loads((tmp_path / "a.json").read_text())
    assert (status, stored["status"], stored["cost"]) == (1, "infeasible", None)
    assert "no site reaches coverage points 1" in said


def test_a_known_instance_is_recognised_by_content(cli):
    cli("generate", "20_10_121_1", "-o", "renamed.dat")
    assert (
        "(proven optimal); this plan is at +"
        in cli("solve", "renamed.dat", "--method", "greedy1")[1]
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["solve", "missing.dat"], "missing.dat: cannot read it"),
        (["solve", "missing.dat", "-o", "no/where.json"], "there is no folder no"),
        (["solve", TINY, "-o", TINY], "would overwrite an input"),
        (["solve", TINY, "-o", "."], "it is a folder"),
        (["solve", TINY, "--method", "hc+magic"], "there is no method 'magic'"),
        (["solve", TINY, "--method", "ls-fi"], "give it a start"),
        (["solve", TINY, "--time-limit", "nan"], "positive number of seconds"),
        (["solve", TINY, "--jobs", "0"], "at least 1"),
        (["solve", TINY, "--set", "theta=-1"], "theta must be a number above 0"),
        (["solve", TINY, "--set", "colour=1"], "there is no setting 'colour'"),
        (["solve", TINY, "--start", FOLDER / "ties.json"], "ties.json: not a solution of tiny"),
        (["solve", TINY, "--solver", "mosek", "--engine", "embedded"], "there is no solver"),
        (["check", TINY, TINY], "tiny.dat:1: expected a variable's name"),
        (["plot", TINY, "-o", "map.doc"], "must end in .png"),
        (["plot", TINY, "--slot", "9", "-o", "map.png"], "there is no slot 9"),
        (["generate", "4_4_4", "--preset", "D", "-o", "a.dat"], "there is no preset D"),
        (["export", TINY, "-o", "a.csv"], "a model is written as .mps or .lp"),
        (["script", "missing.run"], "missing.run: cannot read it"),
        (["reproduce", "6.99", "-o", "study"], "Chapter 6 has no '6.99'"),
    ],
)
def test_bad_input_exits_with_2(cli, words, cause):
    status, said, complaint = cli(*words)
    assert (status, said) == (2, "")
    assert cause in complaint


def test_only_maps_and_geographic_methods_need_coordinates(cli):
    emca.write(replace(reference("tiny"), site_xy=None, ctp_xy=None, ttp_xy=None), "a.dat")
    assert cli("solve", "a.dat", "--method", "greedy1")[0] == 0
    assert "geo needs coordinates" in cli("solve", "a.dat", "--method", "geo")[2]
    assert "a map needs coordinates" in cli("plot", "a.dat", "-o", "a.png")[2]


def test_a_model_too_large_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr("emca.subproblems.on_milp.size._memory", lambda: 1e9)
    with pytest.raises(
        emca.InputError, match=r"about \d+ million nonzeros.*try the method memetic"
    ):
        emca.solve(emca.generate("60_20_121_1"), "milp")


def test_doctor(cli):
    status, said, _ = cli("doctor")
    assert status == 0
    assert said.count("ok, version") >= 4
    assert "amplpy.modules install" in said


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_an_exported_model_has_the_same_optimum_elsewhere(cli, suffix):
    import pyscipopt

    assert cli("export", FOLDER / "ties.dat", "-o", f"m.{suffix}")[0] == 0
    model = pyscipopt.Model()
    model.readProblem(f"m.{suffix}")
    model.optimize()
    assert model.getObjVal() == pytest.approx(50507.2)


@pytest.mark.parametrize(
    ("old", "new", "status", "verdict"),
    [
        (
            "sum{k in K} z[j, k] <= 1;",
            "sum{k in K} z[j, k] <= if j = 4 then 0 else 1;",
            0,
            "still satisfies",
        ),
        ("y[j, k, l, t] >= 1;", "y[j, k, l, t] >= 0;", 1, "which does not keep (2)"),
        ("var z{J, K} binary", "var z{J, K} binery", 2, "my.mod:{line}: "),
    ],
)
def test_a_students_model(cli, tmp_path, old, new, status, verdict):
    text = (MODELS / "emca.mod").read_text()
    (tmp_path / "my.mod").write_text(text.replace(old, new))
    outcome = cli("solve", TEACHING, "--model", "my.mod", "--solver", "scip")
    assert outcome[0] == status
    assert verdict.format(line=text[: text.index(old)].count("\n") + 1) in outcome[1] + outcome[2]


@pytest.mark.parametrize(
    ("victim", "blow", "limit", "status"),
    [
        ("command", CTRL_C, 600, 130),
        pytest.param("command", signal.SIGTERM, 600, 130, marks=posix_only("SIGTERM to catch")),
        ("command", "kill", 600, None),
        ("solver", "kill", 600, 0),
        ("solver", "suspend", 10, 0),
    ],
)
@pytest.mark.slow
def test_the_best_plan_survives_and_no_process_does(tmp_path, victim, blow, limit, status):
    instance = emca.generate("50_50_625_1")
    emca.write(instance, tmp_path / "a.dat")
    options = "--method", "greedy3+milp", "--engine", "embedded", "--jobs", 1, "--time-limit", limit
    process = launch("solve", tmp_path / "a.dat", *options, "-o", tmp_path / "a.json")
    solver, everyone = wait_for(lambda: busy_solver(process)), family(process)
    if isinstance(blow, str):
        getattr(solver if victim == "solver" else process, blow)()
    else:
        process.send_signal(blow)
    said, complaint = process.communicate(timeout=PATIENCE)
    assert status in (None, process.returncode)
    assert "Traceback" not in complaint
    assert wait_for(lambda: all_gone(everyone))
    if status is not None:
        assert emca.check(instance, emca.read_solution(tmp_path / "a.json")).ok
        assert ("crashed" in said) == (blow == "kill")
