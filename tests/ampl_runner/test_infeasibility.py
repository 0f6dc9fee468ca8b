"""Why a model is infeasible, and what a failed solve leaves behind."""

import random

import pytest

import emca
from emca.engines.engine import Engine
from emca.engines.result import SolverResult
from emca.formats.resources import MODELS
from support.runner import numbers, output, session

OATS = "var oats >= 0; minimize bill: oats; s.t. protein: 2 * oats >= 10; s.t. fibre: 3 * oats >= 3; s.t. salt: oats <= 4;"


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (
            "var shift{d in 1..2} >= 5 * d; s.t. hours: sum{d in 1..2} shift[d] <= 13;",
            "hours cannot hold: within the variables' bounds its body is at least 15, and may be at most 13",
        ),
        (
            OATS,
            "protein cannot hold: within the variables' bounds its body is at most 8, and must be at least 10",
        ),
    ],
)
def test_a_row_that_the_bounds_rule_out_is_named(model, words):
    assert (
        output(f"{model} solve; print solve_result_num, solve_message;")
        == f"299 presolve: infeasible: {words}\n"
    )
    assert numbers(f"{model} option presolve 0; solve; print solve_result_num;") == [200]


def test_a_conflict_is_infeasible_and_needs_each_of_its_rows(solver_engine):
    """Another solver is the judge."""
    solver, found = solver_engine.solver.name, 0
    for seed in range(10):
        draw = random.Random(seed)
        kind = "integer" if solver == "cpsat" or seed % 2 else ""
        model = f"var x{{1..3}} {kind} >= 0, <= 5; param a{{1..8, 1..3}}; param b{{1..8}};"
        model += "s.t. r{i in 1..8}: sum{j in 1..3} a[i, j] * x[j] <= b[i];"
        for i in range(1, 9):
            model += f"let b[{i}] := {draw.randint(-5, 6)};"
            model += "".join(
                f"let a[{i}, {j}] := {draw.choice([-3, -2, -1, 1, 2, 3])};" for j in (1, 2, 3)
            )
        output(f"{model} option solver {solver}, {solver}_options 'iisfind=1'; solve;")
        if session().value("solve_result") != "infeasible":
            continue
        found += 1
        members = [i for i in range(1, 9) if session().value(f"r[{i}].iis") == "mem"]
        session().run(
            f"option solver {'glpk' if solver == 'highs' else 'highs'}; drop {{i in 1..8: r[i].iis = 'non'}} r[i]; solve;"
        )
        assert session().value("solve_result") == "infeasible"
        for i in members:
            session().run(f"drop r[{i}]; solve; restore r[{i}];")
            assert session().value("solve_result") == "solved", (seed, i)
    assert found >= 5


def test_amplpy_gets_the_conflict_with_its_bounds():
    ampl = emca.ampl("embedded")
    ampl.eval(
        "var a >= 0; var b >= 1, <= 9; s.t. gap: a - b >= 5; s.t. room: a + b <= 6; s.t. spare: a + b <= 100;"
    )
    ampl.solve(solver="highs", highs_options="iisfind=1", verbose=False)
    assert ampl.get_iis() == ({"b": "low"}, {"gap": "mem", "room": "mem"})
    ampl.close()


@pytest.mark.parametrize("question", ["print oats;", "print bill;", "display _con.body;"])
def test_the_zeros_of_a_failed_solve_are_not_read_in_silence(caplog, question):
    output(f"{OATS} solve; solve; print solve_result;")
    output(f"{OATS} solve; let oats := 1; {question} drop salt; solve; {question}")
    assert not caplog.messages
    output(f"{OATS} solve; {question}")
    assert "mean nothing" in caplog.text


@pytest.mark.parametrize(("has_point", "said"), [(True, [401, 7]), (False, [471, 0])])
def test_ctrl_c_leaves_the_best_point_so_far(monkeypatch, caplog, has_point, said):
    def interrupted(engine, matrix, params, hear):
        hear(SolverResult("feasible", matrix.upper) if has_point else SolverResult("limit"))
        raise KeyboardInterrupt

    monkeypatch.setattr(Engine, "solve_matrix", interrupted)
    with pytest.raises(KeyboardInterrupt):
        output("var left integer <= 7; minimize o: left; s.t. c: left >= 1; solve;")
    assert [session().value(name) for name in ("solve_result_num", "left")] == said
    assert bool(caplog.messages) != has_point


def test_what_presolve_removes_has_the_status_pre():
    model = "var s{0..2} >= 0; minimize o: sum{t in 0..2} s[t]; s.t. opening: s[0] = 4; s.t. later: s[1] + s[2] >= 1;"
    ask = "print s[0].astatus, s[1].astatus, opening.astatus, later.astatus;"
    assert (
        output(f"{model} solve; {ask} option presolve 0; solve; {ask}")
        == "pre in pre in\nin in in in\n"
    )


def test_the_summary_names_the_users_row(cli, tmp_path):
    added = "s.t. Harmless{j in J}: z[j, 1] <= 1; s.t. Budget: sum{j in J, k in K} gamma[j, k] * z[j, k] <= 10;"
    (tmp_path / "my.mod").write_text((MODELS / "emca.mod").read_text() + added)
    cli("generate", "3_3_9_1", "-o", "a.dat")
    for method in ("milp", "hc+ls-fi"):
        said = cli("solve", "a.dat", "--model", "my.mod", "--method", method)[1]
        assert ("Budget cannot hold" in " ".join(said.split()), "Harmless" in said) == (
            True,
            False,
        ), said
