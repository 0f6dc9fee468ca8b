"""Rows on z, the relaxation and the list of choices, against enumeration."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import emca
from emca.problem.plan import NONE
from emca.tree.listing import ListingState, Price
from emca.tree.problem import SideRow
from emca.tree.solver import relax, search_kernel, solve
from support.enumeration import optimum
from support.instances import extreme, reference
from support.tree import PATHS, SEEDS, assert_finds, force, solved, state_for, whole


def with_rows(seed):
    """Up to seven rows, with signed weights of any size, and limits near some choice's sum."""
    instance = extreme(seed)
    random = np.random.default_rng([seed, 4])
    shape = instance.gamma.shape
    chosen = random.integers(-1, shape[1], shape[0])[:, None] == np.arange(shape[1])
    rows = []
    for _ in range(random.integers(8)):
        weights = random.integers(-9, 10, shape) * (random.random(shape) < 0.7)
        below, above = random.choice([-0.5, 0.5, 0.5, 4.5, 9.5, math.inf, math.inf], 2)
        middle = weights[chosen].sum()
        unit = random.choice([1, 0.37, 1e-9, 1e12])
        rows.append(SideRow(unit * weights, unit * (middle - below), unit * (middle + above)))
    return replace(whole(instance), side_rows=tuple(rows))


def costs_by_choice(problem):
    """The least cost of each choice of devices that has a plan, and that meets the rows."""
    sites, devices = problem.allowed.shape
    costs = {}
    for choice in product([None, *range(devices)], repeat=sites):
        device = np.array([NONE if k is None else k for k in choice])
        z = device[:, None] == np.arange(devices)
        if all(row.lower <= row.weights[z].sum() <= row.upper for row in problem.side_rows):
            costs[tuple(device)] = optimum(problem.instance, choice.__eq__)
    return {device: cost for device, cost in costs.items() if cost is not None}


def listed(problem, accepts, price, **more):
    bounds = [0.0]
    state = ListingState(
        problem, lambda: False, on_bound=bounds.append, accepts=accepts, price=price, **more
    )
    solve(state, lambda: 1e3)
    return state, max(bounds)


@pytest.mark.parametrize("path", PATHS)
def test_rows_and_reduced_costs_agree_with_enumeration(path, monkeypatch):
    force(path, monkeypatch)
    binding = 0
    for seed in range(PATHS.index(path), SEEDS // 3, 3):
        problem = with_rows(seed)
        costs = costs_by_choice(problem)
        expected = min(costs.values(), default=None)
        assert_finds(problem, expected, seed)
        binding += expected not in (None, optimum(problem.instance))
        search_kernel(kernel := state_for(problem), 1)
        assert kernel.best is None or tuple(kernel.best.device) in costs, seed
        assert kernel.bound == 0, seed
        relaxed = relax(state_for(problem), 1)
        for device, cost in costs.items():
            added = [relaxed.reduced_costs[j, k] for j, k in enumerate(device) if k != NONE]
            assert relaxed.bound + sum(added) <= cost + 1e-9 * problem.cost_scale + 1e-9 * cost, (
                seed
            )
        if relaxed:
            assert relaxed.z.min() >= 0 and relaxed.z.sum(axis=1).max() <= 1 + 1e-5, seed
    assert binding > SEEDS / 150


def test_a_big_m_does_not_round_a_tight_row_away():
    instance = reference("tiny")
    best = solved(whole(instance))[0].best
    j = best.sites[0]
    for weight in np.arange(1, 10) / 10:
        weights = np.zeros(instance.gamma.shape)
        weights[best.device == NONE] = 1
        weights[j] = -1e12
        weights[j, best.device[j]] = weight
        rows = (SideRow(weights, -math.inf, weight + 1e-9),)
        assert_finds(replace(whole(instance), side_rows=rows), best.cost(instance), 0)


def test_a_row_raises_the_bound_and_moves_the_mean_solution():
    problem = whole(emca.generate("20_10_121_1"))
    free = relax(state_for(problem), 1)
    stations = math.ceil(free.z.sum()) + 3
    row = SideRow(np.ones(free.z.shape), stations, math.inf)
    bound = relax(state_for(replace(problem, side_rows=(row,))), 1)
    assert bound.bound > free.bound + 2 * problem.instance.gamma.min()
    assert bound.z.sum() == pytest.approx(stations, abs=0.2)


def test_the_kernel_has_a_good_plan_that_meets_the_rows():
    instance = emca.generate("40_30_400_1")
    budget = SideRow(instance.gamma, 0, 285_000)
    search_kernel(state := state_for(replace(whole(instance), side_rows=(budget,))), 1)
    assert instance.gamma[state.best.z(instance)].sum() <= 285_000
    assert state.best.cost(instance) < 1.1 * 406_762.2  # the optimum with no budget


@pytest.mark.parametrize("path", PATHS)
def test_the_list_of_choices_agrees_with_enumeration(path, monkeypatch):
    """Nothing is accepted, so every choice below the cutoff must be priced, and only once."""
    force(path, monkeypatch)
    count = 0
    for seed in range(PATHS.index(path), SEEDS // 8, 3):
        problem = with_rows(seed) if seed % 4 == 0 else whole(extreme(seed))
        costs = costs_by_choice(problem)
        cutoff = np.random.default_rng(seed).choice([math.inf, *costs.values()]) * (1 + 1e-8)
        priced = []

        def price(device, cutoff, attempts, priced=priced):
            priced.append(tuple(device))
            return Price(None, math.inf, False, 0)

        state, _ = listed(problem, lambda _: False, price, cutoff=cutoff, threads=1 + seed % 4)
        assert state.is_finished and state.best is None, seed
        assert sorted(priced) == sorted(z for z in costs if costs[z] < cutoff), seed
        count += len(priced)
    assert count > SEEDS / 12


@pytest.mark.parametrize("is_ever_settled", [True, False])
def test_prices_that_are_cut_short_agree_with_enumeration(is_ever_settled):
    """Some choices are legal, and some of either kind get no answer at first, or never."""
    unproven = 0
    for seed in range(SEEDS // 15):
        problem = whole(extreme(seed))
        random = np.random.default_rng([seed, 5])
        costs = costs_by_choice(problem)
        legal = {device: cost for device, cost in costs.items() if random.random() < 0.3}
        delays = {device: random.integers(3) for device in costs}

        def price(device, cutoff, attempts, problem=problem, legal=legal, delays=delays):
            if attempts < delays[tuple(device)]:
                return Price(None, -math.inf, is_ever_settled, 0)
            if tuple(device) not in legal:
                return Price(None, math.inf, False, 0)
            z = device[:, None] == np.arange(problem.allowed.shape[1])
            fixed = state_for(replace(problem, allowed=z, required=device != NONE))
            solve(fixed, lambda: 1e3)
            return Price(fixed.best, math.inf, False, 0)

        state, bound = listed(problem, lambda _: False, price)
        expected = min(legal.values(), default=math.inf)
        assert bound <= expected * (1 + 1e-12), seed
        if state.is_finished:
            found = math.inf if state.best is None else problem.value(state.best)
            assert found == pytest.approx(expected, rel=2e-9, abs=0), seed
        unproven += not state.is_finished
    assert unproven == 0 if is_ever_settled else unproven > SEEDS / 150
