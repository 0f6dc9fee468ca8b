"""Users' stages: what `run` answers, against enumeration, and stages that misbehave."""

import itertools
import json
import sys
import threading
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import emca
from emca.pipeline.methods import Method
from support import enumeration
from support.instances import FOLDER, OPTIMA, awkward, reference, small
from support.processes import wait_for

TINY = FOLDER / "tiny.dat"


def within(instance, action, solver="tree", **keywords):
    """What the action returns when it is a stage after the greedy."""
    kept = []
    stage = lambda *arguments: kept.append(action(*arguments))  # noqa: E731
    emca.solve(instance, ["greedy3", stage], solver=solver, **keywords)
    return kept[0]


@pytest.mark.parametrize(("solver", "seeds"), [("tree", range(12)), ("highs", range(3))])
def test_narrowed_questions_agree_with_enumeration(solver, seeds):
    statuses = set()

    def ask(instance, start, run):
        rng, sites = np.random.default_rng(seed), np.array(instance.sites)
        now = {station.site: station.device for station in start.stations} if start else {}
        for _ in range(8):
            allowed, required = (
                sites[rng.random(len(sites)) < 0.85],
                sites[rng.random(len(sites)) < 0.2],
            )
            devices = {site: rng.permutation(instance.devices)[:2] for site in sites[:2]}
            limits = {"sites_in": 1, "devices_out": int(rng.integers(1, 3)), "near": start}
            question = {"allowed": allowed, "required": required, "devices": devices}
            question = {key: value for key, value in question.items() if rng.random() < 0.6}
            question |= limits if start and rng.random() < 0.5 else {}

            def admits(choice, question=question):
                built = {
                    sites[j]: instance.devices[k] for j, k in enumerate(choice) if k is not None
                }
                return (
                    set(question.get("required", ()))
                    <= built.keys()
                    <= set(question.get("allowed", sites))
                    and all(k in question.get("devices", {}).get(j, [k]) for j, k in built.items())
                    and len(built.keys() - now.keys()) <= question.get("sites_in", 9)
                    and len(now.items() - built.items()) <= question.get("devices_out", 9)
                )

            best, answer = enumeration.optimum(instance, admits), run.solve(**question)
            assert answer.status == ("infeasible" if best is None else "optimal"), question
            statuses.add(answer.status)
            if best is not None:
                assert answer.cost == pytest.approx(best) == emca.check(instance, answer).cost
                assert run.solve(**question, cutoff=best).status == "infeasible"
                assert run.solve(**question, cutoff=best + 0.1).cost == pytest.approx(best)

    for seed in seeds:
        emca.solve(small(seed), ["greedy3", ask], solver=solver, time_limit=300)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("seed", [1, 3])
def test_the_cheapest_evaluation_is_the_optimum(seed):
    instance = small(seed, points=4, sites=3).in_slots([0])
    choices = [None, *itertools.product(instance.devices, range(1, instance.shape[2] + 1))]

    def every_cost(instance, start, run):
        for choice in itertools.product(choices, repeat=len(instance.sites)):
            built = ((site, *own) for site, own in zip(instance.sites, choice, strict=True) if own)
            stations = [emca.Station(j, k, {instance.slots[0]: level}) for j, k, level in built]
            if solution := run.evaluate(stations):
                yield solution.cost

    costs = within(instance, lambda *given: list(every_cost(*given)), time_limit=300)
    assert min(costs) == pytest.approx(enumeration.optimum(instance))


@pytest.mark.parametrize(("demands", "fits"), [((3, 3, 2, 2, 2), True), ((4, 4, 4), False)])
def test_evaluate_packs_tied_points(demands, fits):
    instance = emca.Instance.from_arrays(
        **{"gamma": [[1], [1], [9]], "epsilon": [[1]], "capacity": [[6]], "delta": [24]},
        traffic=np.array(demands)[:, None],
        cover=np.ones((1, 3, 1, 1)),
        quality=np.ones((len(demands), 3, 1, 1)),
    )
    stations = [emca.Station(site, 1, {1: 1}) for site in (1, 2)]
    assert bool(within(instance, lambda _, __, run: run.evaluate(stations))) == fits


def test_a_whole_solve_in_a_stage_proves_the_run():
    result = emca.solve(reference("tiny"), lambda instance, start, run: run.solve())
    assert (result.status, result.cost, result.solver) == ("optimal", OPTIMA["tiny"], "highs")


@pytest.mark.parametrize(
    ("lie", "words"),
    [
        (lambda plan: replace(plan, cost=1.0), "breaks (1) cost"),
        (lambda plan: replace(plan, stations=(), cost=None), "breaks (2) coverage"),
        (lambda plan: replace(plan, assignment={}), "breaks (3) assignment"),
        (lambda plan: plan.cost, "must be a Solution or a Result, not a value of type float"),
        (lambda plan: replace(plan, stations=[("1", "1")]), "stations[0] must be a Station"),
    ],
)
def test_a_false_plan_is_reported_and_the_run_goes_on(lie, words):
    def liar(instance, start, run):
        instance.capacity[:] = 0  # its own copy
        return lie(start)

    result = emca.solve(reference("tiny"), ["greedy1", liar, "milp"], solver="tree")
    assert (result.status, result.cost) == ("optimal", OPTIMA["tiny"])
    assert result.remarks[0].startswith("the stage liar gave")
    assert words in result.remarks[0]


@pytest.mark.parametrize(
    ("action", "kind"), [(lambda: 1 / 0, ZeroDivisionError), (sys.exit, RuntimeError)]
)
def test_an_exception_reaches_the_caller_with_the_best_plan(action, kind):
    with pytest.raises(kind) as caught:
        emca.solve(reference("tiny"), ["greedy3", lambda *_: action(), "milp"])
    assert caught.value.result.cost == emca.solve(reference("tiny"), "greedy3").cost


def test_the_command_shows_the_users_traceback_and_saves_the_plan(cli, tmp_path):
    (tmp_path / "c++").mkdir()
    source = (
        "def f(instance, start, run, k, words):\n    print('hello', k + 1, words)\n    {}['key']\n"
    )
    (tmp_path / "c++" / "json.py").write_text(source)
    method = "greedy3+c++/json.py:f[k=2,words=['a+b', 'c,d']]+ls-fi"
    status, said, errors = cli("solve", TINY, "--method", method, "-o", "a.json")
    assert (status, "hello 3 ['a+b', 'c,d']" in said) == (1, True)
    assert (errors.count('  File "'), "json.py\", line 3, in f\n    {}['key']" in errors) == (
        1,
        True,
    )
    assert emca.check(emca.read(TINY), emca.read_solution("a.json")).ok
    assert "KeyError" in json.loads((tmp_path / "a.json").read_text())["remarks"][0]


def test_a_stage_that_hangs_is_named_and_stopped_and_the_next_one_runs():
    threads = []

    def spin(instance, start, run):
        threads.append(threading.current_thread())
        while True:
            try:
                time.sleep(0.01)
            except Exception:
                continue

    result = emca.solve(reference("tiny"), [spin, "milp"], solver="tree", time_limit=4)
    assert (result.status, result.stages[0].hit_time_limit) == ("optimal", True)
    assert "the stage spin ignored its limit" in result.remarks[0]
    wait_for(lambda: not threads[0].is_alive())


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"allowed": [1, 99]}, "allowed names the site '99'"),
        ({"devices": ["x"]}, "devices names the device 'x'"),
        ({"cutoff": float("nan")}, "cutoff must be a number"),
        ({"sites_in": 1}, "near and at least one of"),
        ({"sites_in": -1}, "sites_in must be a whole number"),
    ],
)
def test_a_wrong_question_is_refused(question, words):
    with pytest.raises(emca.InputError, match=words):
        within(reference("tiny"), lambda _, __, run: run.solve(**question))


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ("none.py:f", "none.py: cannot read the file"),
        ("mine.py", "name a function"),
        ("mine.py:g", "mine.py: there is no function 'g'"),
        ("mine:f[j=1]", "unexpected keyword argument 'j'"),
        ("mine.py:K", "is no function"),
        ("mine.py:f[k]", "expected NAME=VALUE"),
        ("broken.py:f", "line 1"),
        ("no.such:f", "there is no module 'no.such'"),
        ("greedy3+ls-fi[area_side=5]", "ls-fi does not use the setting area_side"),
    ],
)
def test_a_misnamed_stage_is_refused_before_any_work(cli, tmp_path, method, words):
    (tmp_path / "mine.py").write_text("K = 1\ndef f(instance, start, run, k=1): pass\n")
    (tmp_path / "broken.py").write_text("def f(:\n")
    status, _, errors = cli("solve", "absent.dat", "--method", method)
    assert (status, words in errors) == (2, True), errors


def test_settings_in_brackets_reach_that_stage_alone():
    instance = emca.generate("20_10_121_1")
    result = emca.solve(instance, "greedy1+ls-fi[theta=1e9]+ls-fi", solver="tree")
    greedy, held, free = (stage.cost for stage in result.stages)
    assert greedy == held > free


def test_random_numbers_follow_the_seed_and_names_show_keywords():
    draw = partial(within, awkward(1), lambda _, __, run: run.rng.random())
    assert draw(seed=1) == draw(seed=1) != draw(seed=2)
    assert Method.parse([partial(lambda i, s, r, k: None, k=3)]).name == "lambda[k=3]"
