"""The matrix that a solver is given, against the one that GLPK's MathProg makes."""

from dataclasses import replace

import numpy as np
import pytest

import emca
from emca.engines.embedded.run import generated
from emca.engines.engine import Engine
from emca.formats.resources import MODELS
from emca.heuristics.greedy import construct
from emca.subproblems.kinds import Neighbourhood, SideRows, Subproblem
from emca.subproblems.on_milp.formulation import Formulation, formulation_of
from emca.subproblems.on_milp.relaxation import Relaxation
from support.instances import OPTIMA, awkward, reference, small
from support.mathprog import translate
from support.tasks import MODEL, knapsack, task_of


def label(name, key):
    return f"{name}[{','.join(map(str, key))}]" if key else name


def as_a_solver_sees_it(task):
    """MathProg's problem with the fixed columns moved to the limits, and whether that breaks a row."""
    columns, rows = translate(task)
    fixed = {label(name, key): v for name, own in task.fix.items() for key, v in own.items()}
    kept, is_broken = {}, False
    for name, (terms, limits) in rows.items():
        shift = sum(value * fixed[column] for column, value in terms.items() if column in fixed)
        if free := {column: value for column, value in terms.items() if column not in fixed}:
            kept[name] = free, (limits[0] - shift, limits[1] - shift)
        else:
            is_broken |= not limits[0] <= shift <= limits[1]
    used = {column for terms, _ in kept.values() for column in terms}
    used |= {name for name, (cost, *_) in columns.items() if cost and name not in fixed}
    return {name: columns[name] for name in used}, kept, is_broken


def assert_same_matrix(task):
    columns, rows, is_broken = as_a_solver_sees_it(task)
    problem = generated(task)
    matrix = problem.matrix
    names = [label(*name) for name in problem.names("var", problem.sent_columns)]
    row_names = [label(*name) for name in problem.names("constraint", problem.sent_rows)]
    assert (sorted(names), sorted(row_names)) == (sorted(columns), sorted(rows))
    assert (problem.contradiction() is not None) == is_broken
    ours = np.column_stack([matrix.cost, matrix.lower, matrix.upper, matrix.integer])
    np.testing.assert_allclose(ours, np.reshape([columns[n] for n in names], (-1, 4)), rtol=1e-12)
    for name, (indices, values, *limits) in zip(row_names, matrix.rows(), strict=True):
        terms, their_limits = rows[name]
        assert sorted(terms) == sorted(names[n] for n in indices), name
        theirs = [*(terms[names[n]] for n in indices), *their_limits]
        assert [*values, *limits] == pytest.approx(theirs, rel=1e-12), name


def formulations(instance):
    plan = construct(instance, 1).plan
    near, cutoff = Neighbourhood(plan, 1, 1, 2, 2), 0.9 * plan.cost(instance)
    sites = np.union1d(plan.sites[1:], [0, 1])
    for subproblem in (
        Subproblem("whole", instance),
        Subproblem("area", instance.restricted(sites, None, np.arange(1))),
        Subproblem("concentration", instance, sites),
        Subproblem("concentration", instance, required=sites),
        Subproblem("concentration", instance, side_rows=SideRows(instance.gamma[None], np.ones(1))),
        Subproblem("neighbour", instance, sites, sites, Neighbourhood(plan, None, None, 1, 1)),
        Subproblem("neighbour", instance, sites, sites, Neighbourhood(plan, None, None, 0, 0)),
        Subproblem("vlsn-sd", instance, around=near, cutoff=cutoff),
        Subproblem("vlsn-fi", instance, around=near, cutoff=cutoff),
    ):
        yield formulation_of(subproblem)
        yield Relaxation(formulation_of(subproblem)).formulation
    yield Relaxation(formulation_of(subproblem), assigns=False).formulation
    yield Relaxation(formulation_of(subproblem)).refined().formulation
    yield formulation_of(Subproblem("feasibility", instance, around=Neighbourhood(plan, 1, 1)))


@pytest.mark.parametrize("seed", range(6))
def test_every_subproblem_has_the_matrix_that_mathprog_gives(seed):
    instance = awkward(seed) if seed > 1 else small(seed, points=4, spread=bool(seed))
    tasks = [formulation.task() for formulation in formulations(instance)]
    of_scripts = {MODELS / "problems.mod", MODELS / "screen.mod"}
    assert {path for task in tasks for path in task.models} == set(
        MODELS.glob("*.mod")
    ) - of_scripts
    for task in [*tasks, *tasks[:3]]:  # again, as a parsed model must forget its last task
        assert_same_matrix(task)


def test_the_environment_sets_no_option(monkeypatch):
    monkeypatch.setenv("relax_integrality", "1")
    result = emca.solve(reference("tiny"), "milp", engine="embedded")
    assert (result.status, result.cost) == ("optimal", OPTIMA["tiny"])


def test_a_point_that_nothing_covers_is_not_lost_with_its_empty_row():
    instance = reference("tiny").restricted([0], traffic_points=[])
    with Engine("embedded") as engine:
        result = engine.solve(Formulation(instance).task())
    assert (result.status, result.message[:9]) == ("infeasible", "Coverage[")


@pytest.mark.parametrize("command", ["option relax_integrality 1;", "include a.mod", "drop Never;"])
def test_a_model_file_holds_no_command(tmp_path, command):
    with pytest.raises(emca.InputError, match=rf"m\.mod:7: .* {command.split()[0]} is a command"):
        generated(task_of(tmp_path, MODEL + command))


def test_mathprogs_reports_are_passed_over(tmp_path):
    assert generated(task_of(tmp_path, f"{MODEL}solve; display Spent; end; nonsense")).goal


def test_an_edit_and_a_models_own_data_count_in_every_task(tmp_path):
    task = replace(knapsack(tmp_path), fix={})
    assert generated(task).row_lower.max() == 7
    task.models[0].write_text(f"{MODEL}param n; s.t. More: take[3] >= n; data; param n := 9;")
    assert [generated(task).row_lower.max() for _ in range(2)] == [9, 9]
