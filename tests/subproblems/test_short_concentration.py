"""What shortens concentration on HiGHS, and the runs that it must leave alone."""

from dataclasses import replace

import highspy
import pytest

import emca
from emca.engines.embedded import highs, run
from emca.engines.embedded.params import SolveParams
from emca.engines.engine import Engine
from emca.subproblems.kinds import Subproblem
from emca.subproblems.on_milp.formulation import Formulation
from emca.subproblems.settings import Settings
from emca.subproblems.solving import solve_concentration, solve_subproblem
from support.contexts import context_for
from support.enumeration import optimum
from support.instances import awkward, small


@pytest.mark.parametrize(
    "method, screen, branches_early",
    [("hc+ls-fi", True, True), ("hc+ls-fi", False, False), ("greedy1+milp", True, False)],
)
def test_the_thesis_model_keeps_the_solvers_own_options(
    method, screen, branches_early, monkeypatch
):
    tasks = []
    solve = Engine.solve
    monkeypatch.setattr(Engine, "solve", lambda *given: tasks.append(given[1]) or solve(*given))
    emca.solve(small(0), method, engine="embedded", jobs=1, settings={"screen": screen})
    models = {task.models[0].name for task in tasks if task.branches_early}
    assert tasks and models == ({"bound.mod"} if branches_early else set())


def test_a_users_options_win_over_ours(monkeypatch):
    matrix = run.generated(Formulation(small(0)).task()).matrix
    solver = highs.loaded(matrix)
    monkeypatch.setattr(highs, "loaded", lambda _: solver)
    options = {"mip_allow_restart": "true", "mip_heuristic_effort": "0.5"}
    assert highs.solve(matrix, SolveParams(options=options, branches_early=True)).point is not None
    used = solver.getOptions()
    assert used.mip_pscost_minreliable < highspy.HighsOptions().mip_pscost_minreliable
    assert used.mip_heuristic_effort == 0.5 and used.mip_heuristic_run_rins
    assert solver.getOptionValue("mip_allow_restart")[1]


def test_only_a_shrunk_limit_comes_with_a_gap():
    assert Settings().gap(60) > 0
    assert not Settings().gap(3600)
    assert not Settings(screen=False).gap(60)
    assert not Settings(concentrated_seconds=20).gap(60)
    assert not Settings.parse({"concentrated_gap": "0"}).gap(60)


def test_rounds_that_end_at_a_gap_claim_no_proof():
    stopped = 0
    with Engine("embedded", "highs") as engine:
        for instance in map(awkward, range(24)):
            instance = replace(instance, beta=20 * instance.beta)  # so that the quiet slots matter
            if (least := optimum(instance)) is None:
                continue
            subproblem = Subproblem("concentration", instance, gap=0.2)
            found = solve_subproblem(subproblem, context_for(instance, engine))
            cost = found.plan.cost(instance)
            if found.is_final:
                assert cost == pytest.approx(least)
            else:
                assert 0.8 * cost < found.bound < least + 1e-6
                stopped += 1
                context = context_for(instance, engine, concentrated_gap=0.2)
                solve_concentration(replace(subproblem, gap=0), context)
                assert not (context.account.was_cut_short or context.account.proven)
                assert "concentrated_gap" in context.log.remarks[0]
    assert stopped


def test_a_concentration_that_a_limit_stops_near_its_bound_counts_as_stopped(monkeypatch):
    solve = Engine.solve

    def at_its_limit(*given):
        found = solve(*given)
        return replace(found, status="feasible", bound=0.99 * found.objective)

    monkeypatch.setattr(Engine, "solve", at_its_limit)
    with Engine("embedded", "highs") as engine:
        context = context_for(instance := small(0), engine, concentrated_gap=0.9)
        assert solve_concentration(Subproblem("concentration", instance), context)
    assert (context.account.stopped, list(context.log.remarks)) == (1, [])
