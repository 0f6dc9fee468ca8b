"""Windows against enumeration, and the sweeps that are made of them."""

from itertools import product

import numpy as np
import pytest

import emca
from emca.engines.engine import Engine
from emca.heuristics.greedy import construct
from emca.problem.assignment import assign_servers
from emca.problem.plan import NONE
from emca.subproblems.kinds import Callbacks, SideRows, Subproblem
from emca.subproblems.on_milp import answerer, sweeps
from emca.subproblems.solving import solve_subproblem
from emca.subproblems.windows import Window, busiest_day
from support.contexts import context_for
from support.instances import awkward, small


@pytest.fixture(scope="module")
def highs():
    with Engine("embedded", "highs") as engine:
        yield engine


def least_cost(subproblem, plan, free):
    """Of every way to run the free sites, with the other stations as they are."""
    instance = subproblem.instance
    ways = [(NONE, 0), *np.ndindex(instance.shape[1:])]
    costs = []
    for choice in product(ways, repeat=len(free)):
        tried = plan.copy()
        tried.device[free], tried.level[free, 0] = zip(*choice, strict=True)
        if subproblem.allows(tried) and assign_servers(instance, tried):
            costs.append(tried.cost(instance))
    return min(costs)


def test_a_windows_optimum_is_the_best_way_to_run_its_free_sites(highs):
    drawn = [small(seed, points=20, sites=14, side=2500) for seed in range(8)]
    gains = smaller = 0
    for seed, instance in enumerate([*drawn, *map(awkward, range(25))]):
        day = busiest_day(instance)
        plan, is_complete, _ = construct(day, 1)
        if not is_complete or not plan.sites.size:
            continue
        random = np.random.default_rng(seed)
        free = np.unique([random.choice(plan.sites), random.integers(len(day.sites))])
        coefficients = random.integers(-2, 3, (1, *day.gamma.shape)).astype(float)
        rows = SideRows(coefficients, coefficients[:, plan.z(day)].sum(axis=1))
        subproblem = Subproblem("concentration", day, side_rows=rows if seed % 2 else None)
        window = Window(day, plan, free)
        assert emca.check(window.instance, window.start.to_solution(window.instance)).ok
        found = solve_subproblem(window.part_of(subproblem), context_for(window.instance, highs))
        merged = window.merged(found.plan)
        assert emca.check(day, merged.to_solution(day)).ok and subproblem.allows(merged)
        assert merged.cost(day) == pytest.approx(least_cost(subproblem, plan, free))
        gains += merged.cost(day) < plan.cost(day)
        smaller += len(window.instance.traffic_points) < len(day.traffic_points)
    assert gains > 3 and smaller > 3


def test_sweeps_improve_a_start_and_prove_nothing(highs, monkeypatch):
    monkeypatch.setattr(sweeps, "_window_sizes", lambda _: iter([3]))
    monkeypatch.setattr(sweeps, "is_dense", lambda _: False)
    instance = small(1, points=12, sites=8)
    start = construct(instance, 1).plan
    subproblem = Subproblem("concentration", instance, np.arange(8), start=start)
    monkeypatch.setattr(answerer, "_relax_then_solve", lambda best, _: best.result())
    heard = []
    swept = solve_subproblem(subproblem, context_for(instance, highs), Callbacks(heard.append))
    assert (swept.status, swept.bound) == ("stopped", None)
    assert swept.plan is heard[-1] and swept.plan.cost(instance) < start.cost(instance)
    as_published = context_for(instance, highs, screen=False, warm_start=True)
    assert solve_subproblem(subproblem, as_published).plan is start
