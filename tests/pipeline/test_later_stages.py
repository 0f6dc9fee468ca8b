"""Whatever a later stage does, the best plan is saved; and a builder may have its idle time."""

import time
from dataclasses import replace

import pytest

import emca
from emca.engines.solvers import LicenceError
from emca.pipeline.methods import STAGES
from emca.problem.plan import Plan
from emca.subproblems import solving
from emca.subproblems.kinds import SubproblemResult
from support.instances import FOLDER, reference
from support.processes import PATIENCE, launch

TINY = FOLDER / "tiny.dat"
GREEDY_COST = 115012
STAGE_FILE = """
import os, time, emca
from concurrent.futures import ThreadPoolExecutor
os.makedirs("elsewhere", exist_ok=True)
os.chdir("elsewhere")
def chdir(instance, start, run):
    os.chdir("elsewhere")
def inner(instance, start, run):
    return emca.solve(instance, "milp", solver="nosuch")
def pool(instance, start, run):
    global notes
    notes = open("notes.txt", "w")
    notes.write("mine")
    ThreadPoolExecutor(1).submit(time.sleep, 3600)
"""


@pytest.mark.parametrize(("error", "status"), [(LicenceError("too small"), 2), (KeyError("x"), 1)])
def test_a_stage_of_ours_that_is_refused_or_raises(cli, monkeypatch, error, status):
    def fails(*_):
        raise error

    monkeypatch.setitem(STAGES, "milp", replace(STAGES["milp"], run=fails))
    outcome = cli("solve", TINY, "--method", "greedy3+milp", "--solver", "tree", "-o", "a.json")
    assert (outcome[0], "the stage milp" in outcome[1]) == (status, True)
    assert ("Traceback" in outcome[2], str(error) in outcome[2]) == (status == 1, True)
    assert emca.read_solution("a.json").cost == GREEDY_COST
    with pytest.raises(type(error)) as caught:
        emca.solve(reference("tiny"), "greedy3+milp", solver="tree")
    assert caught.value.result.cost == GREEDY_COST


@pytest.mark.parametrize(("stage", "status"), [("chdir", 0), ("inner", 1)])
def test_a_users_stage(cli, tmp_path, stage, status):
    (tmp_path / "mine.py").write_text(STAGE_FILE)
    assert cli("solve", TINY, "--method", f"greedy3+mine.py:{stage}", "-o", "a.json")[0] == status
    assert emca.read_solution(tmp_path / "a.json").cost == GREEDY_COST


def test_the_command_does_not_wait_for_a_stages_threads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(STAGE_FILE)
    process = launch("solve", TINY, "--method", "greedy3+mine.py:pool", "-o", "a.json")
    process.communicate(timeout=PATIENCE)
    assert (process.returncode, emca.read_solution("a.json").cost) == (0, GREEDY_COST)
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.fixture
def slow_solver(monkeypatch):
    """The greedies fail, and a solver needs over half the limit; return the seconds it is given."""
    instance = reference("tiny")
    plan = Plan.from_solution(instance, emca.read_solution(FOLDER / "tiny.json"))
    offered = []

    def solve(subproblem, context, callbacks=None):
        offered.append(context.seconds_left)
        return SubproblemResult("stopped", plan if context.seconds_left > 9 else None)

    def gives_up(instance, *_):
        return Plan.empty(instance), False, None

    monkeypatch.setattr("emca.heuristics.greedy.construct", gives_up)
    for module in ("heuristics.concentration", "pipeline.methods"):
        monkeypatch.setattr(f"emca.{module}.best_greedy", lambda *_: None)
    for module in ("subproblems.solving", "pipeline.outright"):
        monkeypatch.setattr(f"emca.{module}.solve_subproblem", solve)
    monkeypatch.setattr("emca.heuristics.geographic.solve_areas", lambda *_: (_ for _ in ()))
    monkeypatch.setitem(STAGES, "ls-fi", replace(STAGES["ls-fi"], run=lambda *_: None))
    return offered


@pytest.mark.parametrize("builder", ["greedy3", "hc", "geo", "milp"])
def test_a_builder_with_no_plan_has_the_time_of_the_improving_stages(slow_solver, builder):
    result = emca.solve(reference("tiny"), f"{builder}+ls-fi", time_limit=18, engine="embedded")
    assert (result.cost, [stage.name for stage in result.stages]) == (71794, [builder, "ls-fi"])


def test_concentration_goes_on_with_the_repair_that_was_cut_short(slow_solver, monkeypatch):
    solve = solving.solve_subproblem

    def counted(subproblem, context):
        context.account.add("stopped", 0.0)
        return solve(subproblem, context)

    monkeypatch.setattr(solving, "solve_subproblem", counted)
    monkeypatch.setattr("emca.heuristics.concentration.solve_concentration", lambda *_: None)
    assert emca.solve(reference("tiny"), "hc+ls-fi", time_limit=18, engine="embedded").cost == 71794


def test_it_does_not_have_the_time_of_another_builder(slow_solver):
    emca.solve(reference("tiny"), "greedy3+greedy1", time_limit=18, engine="embedded")
    assert slow_solver[0] <= 9 < slow_solver[-1]


def test_past_its_own_time_it_stops_at_its_first_plan(monkeypatch):
    plan = Plan.from_solution(reference("tiny"), emca.read_solution(FOLDER / "tiny.json"))
    seen = []

    def late(instance, start, context):
        time.sleep(0.6)
        seen.append(context.time_is_up)
        context.incumbent.offer(plan)
        seen.append(context.time_is_up)

    monkeypatch.setitem(STAGES, "milp", replace(STAGES["milp"], run=late))
    monkeypatch.setitem(STAGES, "ls-fi", replace(STAGES["ls-fi"], run=lambda *_: None))
    emca.solve(reference("tiny"), "milp" + "+ls-fi" * 119, time_limit=60, engine="embedded")
    assert seen == [False, True]


def test_one_that_divides_its_time_at_the_outset_starts_again(monkeypatch):
    offered = []

    def hopeless(instance, start, context):
        offered.append(context.seconds_left)
        time.sleep(0.6 if len(offered) == 1 else 0)

    monkeypatch.setitem(STAGES, "memetic", replace(STAGES["memetic"], run=hopeless))
    emca.solve(reference("tiny"), "memetic" + "+ls-fi" * 119, time_limit=60, solver="tree")
    assert offered[0] <= 0.5 and offered[1] > 30
