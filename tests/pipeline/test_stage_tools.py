"""`run.solve(rows=...)` against enumeration, and `run.relax()` against it and SciPy."""

import math

import numpy as np
import pytest
from scipy.optimize import milp

import emca
from emca.formats.dat_writer import data_statements
from emca.formats.resources import MODELS
from emca.modelling.translator import translator_of
from support.added_rows import dearer_level, plans, restricted


def in_stage(instance, action, model=None, **keywords):
    kept = []

    def stage(instance, start, run):
        kept.append(action(run))

    if model:
        emca.solve_model(instance, model, method=stage, jobs=1, time_limit=600, **keywords)
    else:
        emca.solve(instance, stage, jobs=1, time_limit=600, **keywords)
    return kept[0]


def check_tools(run, costs, z, seed, count=3):
    """`costs` and `z` are those of all plans, from the cheapest."""
    rng = np.random.default_rng(seed)
    for n in range(count):
        a = rng.integers(-3, 6, z.shape[1:])
        sums = np.tensordot(z, a, 2)
        lower = sums[0] + 1 + n
        upper = lower + (0, 3, math.inf)[n % 3]
        scale = (1, 1e-9, 1e12)[n % 3]
        fits = (lower <= sums) & (sums <= upper) & ~z[:, n].any(axis=1)
        sites = [str(j + 1) for j in range(z.shape[1]) if j != n]
        question = {"rows": [(a * scale, lower * scale, upper * scale)], "allowed": sites}
        answer = run.solve(**question)
        assert answer.status == ("optimal" if fits.any() else "infeasible")
        assert answer.cost == pytest.approx(next(iter(costs[fits]), None))
        relaxed = run.relax(**question)
        if fits.any():
            assert (relaxed.z[n] == 0).all() and np.isinf(relaxed.reduced_costs[n]).all()
            is_paid = np.where(z[fits], relaxed.reduced_costs > 0, relaxed.reduced_costs < 0)
            penalty = np.where(is_paid, abs(relaxed.reduced_costs), 0).max(axis=(1, 2))
            assert (relaxed.bound + penalty <= costs[fits] + 1e-3).all()
            assert relaxed.bound > 0


@pytest.mark.parametrize("solver", ["highs", "scip", "glpk", "tree"])
def test_rows_and_reduced_costs_agree_with_enumeration(solver):
    instance, costs, z, _ = plans(2)
    in_stage(instance, lambda run: check_tools(run, costs, z, 1), solver=solver)


@pytest.mark.parametrize("constant", ["", "0 +"], ids=["restriction", "other edit"])
def test_they_hold_under_a_users_model(tmp_path, constant):
    edit = restricted(dearer_level, 2)
    edit.model = edit.model.replace("Cost:", f"Cost: {constant}")
    edit.model += "param Side := 4; SIDE: sum{j in J, k in K} z[j, k] <= Side;"
    data, model = edit.write(tmp_path)
    in_stage(data, lambda run: check_tools(run, *edit.legal, 1, 2), model)


def linear_optimum(instance, barred=None):
    fix = {"z": {barred: 1}} if barred else {}
    problem = translator_of([MODELS / "emca.mod"]).generate(
        data_statements(instance), "Cost", fix, ()
    )
    matrix = problem.matrix
    rows = matrix.to_scipy(), matrix.row_lower, matrix.row_upper
    return problem.objective(milp(matrix.cost, bounds=(0, 1), constraints=rows).fun)


@pytest.mark.parametrize(("engine", "unit"), [("embedded", 1), ("embedded", 1e-6), ("ampl", 1)])
def test_the_relaxation_is_the_linear_program(stand_in, engine, unit):
    usual, costs, z, _ = plans(2)
    instance = usual.replace(gamma=unit * usual.gamma, beta=unit * usual.beta)

    def relax(run):
        if engine == "ampl":
            check_tools(run, costs, z, 1, count=1)
        return run.relax(), run.relax(cutoff=unit)

    relaxed, cut_off = in_stage(instance, relax, engine=engine)
    assert (relaxed.status, cut_off.status) == ("optimal", "infeasible")
    assert relaxed.bound / unit == pytest.approx(linear_optimum(usual))
    j, k = np.unravel_index(relaxed.reduced_costs.argmax(), relaxed.z.shape)
    least = relaxed.bound + relaxed.reduced_costs[j, k]
    assert relaxed.z[j, k] == 0
    assert relaxed.bound * 1.01 < least <= unit * (linear_optimum(usual, (j + 1, k + 1)) + 1e-3)


def test_a_relaxation_says_no_more_than_is_known():
    instance = plans(2)[0]
    ones = np.ones(instance.gamma.shape)

    def edges(run):
        questions = {"rows": [(ones, 5, 1e30)]}, {"allowed": []}, {"time_limit": 0}
        return [run.relax(**question)[:2] for question in questions]

    none = "infeasible", math.inf
    assert in_stage(instance, edges) == [none, none, ("no_solution", -math.inf)]
    claimed = in_stage(instance, lambda run: run.relax(), solver=milp)
    assert (claimed.status, claimed.bound, claimed.reduced_costs) == ("feasible", -math.inf, None)
    assert claimed.z.sum() >= 1
    with pytest.raises(emca.InputError, match="cpsat has no continuous"):
        in_stage(instance, lambda run: run.relax(), solver="cpsat")


def test_bad_rows_are_named():
    a = np.ones((4, 2))

    def ask(run):
        for rows, message in (
            (3, "rows must be a list"),
            ((a, 0, 1), "a single row needs a list"),
            ([(a, 0, 1), (a, 1)], r"rows\[1\] must be"),
            ([(a.T, 0, 1)], r"need the shape \(4, 2\), by site and device, not \(2, 4\)"),
            ([({"1": 1}, 0, 1)], "must be an array of numbers"),
            ([(a * [1, math.nan], 0, 1)], r"coefficient nan at \[0, 1\]"),
            ([(a, None, 1)], r"lower limit of rows\[0\] must be a number"),
            ([(a, 0, math.nan)], "upper limit"),
            ([(a, 2, 1)], "no number lies between"),
            ([(a, math.inf, math.inf)], "no number lies between"),
        ):
            for tool in (run.solve, run.relax):
                with pytest.raises(emca.InputError, match=message):
                    tool(rows=rows)

    in_stage(plans(2)[0], ask)
