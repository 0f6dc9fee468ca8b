"""Every kind of subproblem, on HiGHS and on the tree."""

import logging
import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import emca
from emca.engines.engine import Engine
from emca.heuristics.greedy import construct
from emca.heuristics.local_search import local_search, moves
from emca.problem.assignment import assign_servers
from emca.problem.plan import Plan
from emca.study.chapter6.profiles import PROFILES
from emca.subproblems.incumbent import Incumbent
from emca.subproblems.kinds import Neighbourhood, Subproblem, served
from emca.subproblems.neighbours import solve_neighbours
from emca.subproblems.on_milp import rounds
from emca.subproblems.on_milp.relaxation import OverloadCuts
from emca.subproblems.run_log import RunLog
from emca.subproblems.screens import MoveEstimates, NeighbourFilter
from emca.subproblems.settings import Settings
from emca.subproblems.solving import slot_by_slot, solve_subproblem
from support.contexts import context_for
from support.enumeration import optimum
from support.instances import RECOVERY_SEEDS, awkward, crowded, small

INSTANCES = {
    "drawn": lambda: small(0, sites=5),
    "moving traffic": lambda: small(5, sites=5, spread=True),
    "no modulation": lambda: small(6, sites=5).without_modulation(),
    "no geometry": lambda: next(i for i in map(awkward, range(99)) if is_roomy(i)),
}


def is_roomy(instance):
    plan, complete, _ = construct(instance, 1)
    return complete and 1 < len(plan.sites) < len(instance.sites) and len(instance.slots) > 2


@pytest.fixture(scope="module")
def highs():
    with Engine("embedded", "highs") as engine:
        yield engine


def cost_of(found, instance):
    assert found.is_final
    return math.inf if found.plan is None else found.plan.cost(instance)


def step(kind, instance, plan, sites=1):
    settings = Settings()
    around = settings.site_limits(settings.device_limits(plan), sites)
    cutoff = settings.improving_cost(plan.cost(instance))
    return Subproblem(kind, instance, around=around, cutoff=cutoff, start=plan)


def neighbours(instance, plan):
    settings = Settings()
    around = settings.device_limits(plan)
    cutoff = settings.improving_cost(plan.cost(instance))
    site_lists = (move.applied_to(plan.sites) for move in moves(instance, plan))
    return [Subproblem("neighbour", instance, sites, sites, around, cutoff) for sites in site_lists]


@pytest.mark.parametrize("name", INSTANCES)
def test_the_tree_and_highs_agree_on_every_least_cost(name, highs):
    instance = INSTANCES[name]()
    plan = construct(instance, 1).plan
    area = instance.restricted(plan.sites, None, np.arange(len(instance.traffic_points) // 2))
    for subproblem in (
        Subproblem("whole", instance),
        Subproblem("area", area),
        Subproblem("concentration", instance, plan.sites, start=plan),
        Subproblem("concentration", instance, required=np.array([0, 1])),
        replace(neighbours(instance, plan)[-1], cutoff=None),
        step("vlsn-sd", instance, plan),
        step("vlsn-sd", instance, plan, sites=2),
    ):
        part = subproblem.instance
        contexts = [context_for(part), context_for(part, highs, screen=False)]
        if subproblem.kind != "whole":  # which has no screen
            contexts.append(context_for(part, highs))
        found = [solve_subproblem(subproblem, context) for context in contexts]
        costs = [cost_of(one, part) for one in found]
        assert costs == pytest.approx([costs[1]] * len(costs), rel=1e-8), subproblem.kind
        assert all(subproblem.allows(one.plan) for one in found if one.plan)


@pytest.mark.parametrize("name", INSTANCES)
def test_a_first_improvement_exists_just_when_the_best_step_improves(name, highs):
    instance = INSTANCES[name]()
    best = solve_subproblem(Subproblem("whole", instance), context_for(instance)).plan
    for plan in (construct(instance, 1).plan, best):
        first = step("vlsn-fi", instance, plan)
        steepest = solve_subproblem(replace(first, kind="vlsn-sd"), context_for(instance)).plan
        for engine in (None, highs):
            found = solve_subproblem(first, context_for(instance, engine))
            assert (found.status, found.plan is None) == ("proven", steepest is None)
            if found.plan:
                assert first.allows(found.plan)
                assert found.plan.cost(instance) <= first.cutoff


def test_a_first_improvement_is_not_polished(highs):
    instance = small(0, sites=5)
    context = context_for(instance, highs)
    found = solve_subproblem(step("vlsn-fi", instance, construct(instance, 1).plan), context).plan
    assert slot_by_slot(instance, found, context, solve_subproblem).cost(instance) < found.cost(
        instance
    )


@pytest.mark.parametrize("sites", [0, 1])
def test_the_tree_and_highs_serve_as_many_in_a_feasibility_step(sites, highs):
    instance = crowded(RECOVERY_SEEDS[None])
    plan = construct(instance, 3).plan
    subproblem = Subproblem(
        "feasibility", instance, around=Neighbourhood(plan, sites, sites), start=plan
    )
    on_tree, on_highs = (
        solve_subproblem(subproblem, context_for(instance, e)) for e in (None, highs)
    )
    assert on_tree.status == on_highs.status == "proven"
    assert served(on_tree.plan) == served(on_highs.plan) >= served(plan)


@pytest.mark.parametrize("name", INSTANCES)
def test_every_neighbour_gets_the_same_answer_and_none_beats_the_vlsn_step(name, highs):
    instance = INSTANCES[name]()
    plan = construct(instance, 1).plan
    plain, screened = (
        [
            cost_of(found, instance)
            for found in solve_neighbours(neighbours(instance, plan), context, 3600)
        ]
        for context in (context_for(instance, screen=False), context_for(instance, highs))
    )
    assert screened == pytest.approx(plain, rel=1e-8)
    steepest = solve_subproblem(step("vlsn-sd", instance, plan), context_for(instance, highs))
    assert cost_of(steepest, instance) <= min(plain) * (1 + 1e-8)


def test_linear_programs_rule_out_most_neighbours_of_an_optimum(highs, monkeypatch):
    instance = small(1, points=12, sites=8)
    plan = solve_subproblem(Subproblem("whole", instance), context_for(instance)).plan
    tasks, solve = [], highs.solve
    monkeypatch.setattr(highs, "solve", lambda *given: tasks.append(given[0]) or solve(*given))
    context = context_for(instance, highs)
    assert not any(
        found.plan for found in solve_neighbours(neighbours(instance, plan), context, 3600)
    )
    linear = [task for task in tasks if task.relaxes]
    assert len(tasks) - len(linear) < len(linear) / 2
    assert len({task.data for task in linear}) <= 1 + len(instance.sites) - len(plan.sites)


def test_an_overload_cut_excludes_no_way_to_run_a_slot():
    cut_off = 0
    for instance in map(awkward, range(60)):
        instance, settings = instance.in_slots([0]), instance.epsilon.size
        cuts, plan, feasible = OverloadCuts(instance, [0]), Plan.empty(instance), []
        for choice in product(range(-1, settings), repeat=min(3, len(instance.sites))):
            plan.device[: len(choice)], plan.level[: len(choice), 0] = np.divmod(
                choice, instance.shape[2]
            )
            running = plan.running(instance, 0)
            if assign_servers(instance, plan):
                feasible.append(running)
            else:
                cut_off += cuts.separate(running, 0)
        for cut, running in product(cuts.cuts, feasible):
            assert running[list(cut.overloaded)].sum() <= running[list(cut.relieving)].sum()
    assert cut_off > 20


@pytest.mark.parametrize("is_dense", [True, False])
def test_rounds_of_the_relaxation_end_at_the_optimum(is_dense, highs, monkeypatch):
    monkeypatch.setattr(rounds, "is_dense", lambda _: is_dense)
    monkeypatch.setattr(rounds, "_FEW_NONZEROS", 0)
    tasks, solve = [], highs.solve
    monkeypatch.setattr(highs, "solve", lambda *given: tasks.append(given[0]) or solve(*given))
    for instance in map(awkward, range(24)):
        instance = replace(instance, beta=20 * instance.beta)  # so that the quiet slots matter
        every = np.arange(len(instance.sites))
        for required, fits in ((None, lambda _: True), (every, lambda choice: None not in choice)):
            subproblem = Subproblem("concentration", instance, every, required)
            cost = cost_of(solve_subproblem(subproblem, context_for(instance, highs)), instance)
            best = optimum(instance, fits)
            assert cost == pytest.approx(math.inf if best is None else best)
    assert any("side_limit" in task.data for task in tasks)


def test_a_sure_move_gives_a_checked_start():
    starts = 0
    for instance in (small(seed, points=12, sites=8) for seed in range(6)):
        plan = construct(instance, 1).plan
        estimates = MoveEstimates(instance, plan)
        for move in filter(estimates.is_sure, moves(instance, plan)):
            start, starts = estimates.start(move), starts + 1
            assert emca.check(instance, start.to_solution(instance)).ok
            assert start.sites.tolist() == move.applied_to(plan.sites).tolist()
    assert starts > 5


def test_a_search_that_looks_nearby_first_ends_at_a_true_local_optimum(highs, monkeypatch):
    monkeypatch.setattr("emca.subproblems.quick_passes._MANY_MOVES", 0)
    monkeypatch.setattr("emca.subproblems.on_milp.nearby.NEAR_STATIONS", 1)
    instance = small(1, points=12, sites=8)
    context, start = context_for(instance, highs), construct(instance, 1).plan
    local_search(instance, start, context.with_time_limit(300), first_improvement=True)
    plan = context.incumbent.best
    assert plan.cost(instance) < start.cost(instance)
    assert context.account.stopped and context.account.local_optimum
    plain = solve_neighbours(neighbours(instance, plan), context_for(instance, screen=False), 60)
    assert not any(found.plan for found in plain)


def test_quick_passes_on_the_tree_end_at_a_true_local_optimum_for_any_jobs(monkeypatch):
    monkeypatch.setattr("emca.subproblems.quick_passes._MANY_MOVES", 0)
    monkeypatch.setattr("emca.subproblems.on_tree.NEAR_STATIONS", 1)
    monkeypatch.setattr("emca.subproblems.on_tree._RING_STATIONS", 2)
    instance = emca.generate("20_20_100", seed=5)
    one, two = (
        emca.solve(instance, "greedy3+ls-fi[plans_first=true]", solver="tree", jobs=jobs)
        for jobs in (1, 2)
    )
    assert one.cost == two.cost < one.stages[0].cost
    assert one.accounts == two.accounts
    assert one.accounts[1].stopped and one.accounts[1].local_optimum
    plain = emca.solve(instance, "ls-sd[screen=false]", solver="tree", start=one)
    assert plain.cost == one.cost


def test_with_plans_first_the_tree_has_more_of_a_short_run(monkeypatch):
    """Its work units are made small, so that the work runs out long before the clock."""
    monkeypatch.setattr("emca.tree.search.STEPS_PER_WORK_UNIT", 1e4)
    instance = emca.generate("40_30_400_1")
    usual, first = (
        emca.solve(instance, solver="tree", jobs=1, settings={"plans_first": is_on})
        for is_on in (False, True)
    )
    assert usual.stages[1].hit_time_limit and not usual.accounts[1].local_optimum
    assert first.accounts[1].local_optimum and first.accounts[1].work > 60
    assert first.cost < usual.cost


def test_the_stored_studies_on_the_tree_do_not_put_plans_first():
    sites = 500
    assert Settings().puts_plans_first(sites, 60)
    assert not Settings(screen=False).puts_plans_first(sites, 60)
    for name in ("tree", "fresh", "sensitivity", "limits"):
        settings = Settings.parse(PROFILES[name].settings)
        assert not settings.puts_plans_first(sites, min(PROFILES[name].seconds.values()))


@pytest.mark.parametrize("search", ["ls-fi", "ls-sd"])
def test_shared_bounds_on_the_tree_change_the_work_alone(search):
    instance = emca.generate("20_20_100", seed=5)
    plain, shared, parallel = (
        emca.solve(instance, f"greedy3+{search}", solver="tree", jobs=jobs, settings=settings)
        for jobs, settings in ((2, {"screen": False}), (1, {}), (2, {}))
    )
    assert plain.cost == shared.cost == parallel.cost < plain.stages[0].cost
    assert shared.accounts == parallel.accounts
    assert shared.accounts[1].work < plain.accounts[1].work


def test_the_screen_discards_only_what_cannot_improve():
    discarded = 0
    for instance in map(awkward, range(80)):
        plan, complete, _ = construct(instance, 1)
        for neighbour in neighbours(instance, plan) if complete else ():
            if NeighbourFilter().rules_out(neighbour):
                best = optimum(
                    instance.restricted(neighbour.sites), lambda choice: None not in choice
                )
                assert best is None or best > neighbour.cutoff
                discarded += 1
    assert discarded > 30


@pytest.mark.parametrize("unit", [1e-11, 1e10])
def test_the_unit_of_cost_changes_nothing(unit, highs):
    instance = small(0, sites=5)
    scaled = replace(instance, gamma=instance.gamma * unit, beta=unit)
    best = optimum(instance) * unit
    for engine in (None, highs):
        found = solve_subproblem(Subproblem("whole", scaled), context_for(scaled, engine))
        assert [cost_of(found, scaled), found.bound] == pytest.approx([best] * 2, rel=1e-8, abs=0)
    usual, result = (emca.solve(i, "greedy1+ls-sd", solver="tree") for i in (instance, scaled))
    assert result.cost == pytest.approx(usual.cost * unit, rel=1e-8, abs=0)
    assert result.cost < result.stages[0].cost
    assert not emca.check(scaled, replace(result.solution, cost=1.01 * result.cost)).ok


def test_a_gap_is_not_called_optimal_because_costs_are_small():
    instance = small(0)
    instance = replace(instance, gamma=instance.gamma * 1e-9, beta=1e-9)
    incumbent = Incumbent(instance, RunLog())
    incumbent.offer(construct(instance, 1).plan)
    incumbent.update_bound(0.999 * incumbent.cost)
    assert not incumbent.is_solved


@pytest.mark.parametrize("bound_first", [True, False])
def test_a_bound_that_a_plan_refutes_is_reported(bound_first, caplog):
    instance = small(0)
    log = RunLog()
    incumbent = Incumbent(instance, log)
    plan = construct(instance, 1).plan
    steps = [
        lambda: incumbent.update_bound(1.001 * plan.cost(instance)),
        lambda: incumbent.offer(plan),
    ]
    with caplog.at_level(logging.WARNING, "emca"):
        for one in steps if bound_first else reversed(steps):
            one()
    assert incumbent.bound is None
    assert "is wrong" in log.remarks[0]
    assert caplog.messages == log.remarks
