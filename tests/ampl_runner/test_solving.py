"""The built-in runner's `solve`, against enumeration and solving again."""

import itertools
import math
import random
from types import SimpleNamespace

import numpy as np
import pytest

import emca
from emca.ampl_runner.script_options import solver_chosen_in
from emca.engines.embedded import solving
from emca.engines.engine import Engine
from emca.engines.known_solvers import EMBEDDED_SOLVERS, KNOWN
from emca.engines.result import SolverResult
from support.runner import numbers, output, session

BAKERY = """\
set GOODS ordered; param profit{GOODS}; param most{GOODS} default Infinity; param hours;
var Bake{g in GOODS} >= 0, <= most[g];
maximize Profit: sum{g in GOODS} profit[g] * Bake[g];
subject to Oven: sum{g in GOODS} Bake[g] <= hours;
data;
set GOODS := cake bread; param profit := cake 5 bread 2; param most := cake 4; param hours := 3;
model;
"""


@pytest.mark.parametrize("solver", [name for name in EMBEDDED_SOLVERS if name != "cpsat"])
def test_solving_in_a_loop(solver, caplog):
    pytest.importorskip(KNOWN[solver].package)
    script = f"""
        option solver '/opt/ampl/{solver}', {solver}_options 'mipgap=0 timelim 50 outlev=0';
        repeat {{ solve; print hours, Profit, Oven.dual, solve_result; let hours := hours + 3; }} until hours > 6;
        fix Bake['cake'] := 1; solve; print Profit, substr(solve_message, 1, {len(solver)});
        unfix Bake; let most['bread'] := 10; drop Oven; solve; print Profit, Oven.dual;
        restore Oven; let hours := -1; solve; print solve_result_num, Bake['cake'];
        redeclare var Bake{{GOODS}} integer; let hours := 9; option {solver}_options 'mipgap=0.1';
        solve; print solve_result;
        s.t. Sold{{g in GOODS}}: 0 <= Bake[g] <= most[g] + 0.5; solve; print Profit >> -;
    """
    assert (
        output(BAKERY + script)
        == f"3 15 5 solved\n6 24 2 solved\n21 {solver}\n40 0\n299 0\nunbounded\n30\n"
    )
    assert caplog.messages == [
        f"note: there is no program /opt/ampl/{solver}, so only its name counts",
        "note: a solve found no solution, so its variables read 0; that and the bodies mean nothing",
    ]


def test_an_option_that_nothing_reads_is_named_unless_it_was_only_cleared(caplog):
    output("option solvr cbc; option last_failure '';")
    session().model.warn_of_unread_options()
    assert caplog.messages == ["note: option solvr had no effect: nothing read it"]


def test_highs_stands_in_and_says_so_once(caplog):
    said = output(
        BAKERY + "option solver minos, minos_options 'crash=1', solver_msg 1; solve; solve;"
    )
    assert [line.split()[0] for line in said.splitlines()] == ["highs", "highs"]
    assert caplog.messages == [
        "note: crash in minos_options has no effect in the built-in runner",
        "note: the solver minos is not installed, so HiGHS is used in its place",
    ]


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        (
            "option solver minos; solve; option solver snopt;",
            "stands in for minos already.*--solver",
        ),
        ("option solver hihgs;", "there is no solver 'hihgs'.*--solver"),
        ("option highs_options 'alg:feasrelax=1';", "unsupported.*alg:feasrelax"),
        ("option mp_options 'obj:multi=1';", "unsupported.*obj:multi"),
        ("option highs_options 'lim:nodes=0';", "lim:nodes.*might change the answer"),
        ("option highs_options 'pre:dualtol=1';", "pre:dualtol.*might change the answer"),
    ],
)
def test_what_cannot_take_effect_stops_the_script(choice, cause):
    with pytest.raises(emca.InputError, match=cause):
        output(f"{BAKERY} {choice} solve;")


def test_a_misspelt_option_of_the_scripts_is_refused(cli, tmp_path):
    status, said, complaint = cli("script", "greedy.run", "-O", "emca_dat=tiny.dat")
    assert (status, said, "emca_dat; did you mean emca_data?" in complaint) == (2, "", True)
    (tmp_path / "a.run").write_text(
        "option emca_mine 1; print $emca_mine;\noption solver_msg 0, emca_tehta 3;"
    )
    assert "a.run:2: no script reads the option emca_tehta" in cli("script", "a.run")[2]
    ampl = emca.ampl("embedded")
    ampl.set_option("emca_dat", "tiny.dat")
    with pytest.raises(Exception, match="no script reads the option emca_dat"):
        ampl.read("greedy.run")
    ampl.close()


def test_the_solver_of_a_script_is_found_by_its_words(tmp_path):
    script = tmp_path / "a.run"
    for text, chosen in (
        ("/* option solver minos; */ print 'option solver cbc;';", None),
        ("option display_1col 0,\n  solver /opt/x/cbc;", "/opt/x/cbc"),
        ("option solver; option solver ('c' & 'bc');", ""),
    ):
        script.write_text(text)
        assert solver_chosen_in(script) == chosen


def test_a_solver_on_the_command_line_keeps_its_options(cli, tmp_path):
    (tmp_path / "a.run").write_text(BAKERY + "solve;")
    (tmp_path / "mine.py").write_text("from scipy.optimize import milp\n")
    for solver in ("highs[presolve=off]", "mine.py:milp"):
        assert cli("script", "a.run", "--solver", solver)[1].endswith("objective 15\n")
    assert "nonsense" in cli("script", "a.run", "--solver", "highs[nonsense=1]")[2]


@pytest.mark.parametrize("solver", EMBEDDED_SOLVERS)
def test_outlev_shows_the_solvers_own_log(solver, tmp_path):
    pytest.importorskip(KNOWN[solver].package)
    model = "var x{1..3} integer >= 0, <= 4; maximize o: sum{i in 1..3} i * x[i]; s.t. c: sum{i in 1..3} (2 * i + 1) * x[i] <= 23;"
    model += f"option solver {solver}, {solver}_options 'outlev=1 timelim=1e30';"
    assert output(f"{model} solve;").count("\n") > 5
    assert (
        output(f"{model} solve > '{tmp_path / 'log'}'; option {solver}_options ''; solve; print o;")
        == "9\n"
    )
    assert (tmp_path / "log").read_text().count("\n") > 5


@pytest.mark.slow
def test_highs_stands_in_only_where_the_licence_ends(caplog):
    pytest.importorskip("cplex")
    script = """
        param n; var x{1..n} <= 1; maximize o: sum{i in 1..n} x[i]; s.t. c: sum{i in 1..n} x[i] <= 2;
        option solver cplexamp;
        for {size in {1500, 3}} { let n := size; solve; print o, substr(solve_message, 1, 5); }
    """
    said = output(script)
    if not caplog.messages:
        pytest.skip("this CPLEX has a full licence")
    assert (said, "no licence for this model" in caplog.text) == ("2 highs\n2 cplex\n", True)


def test_the_command_line_overrides_the_solver_and_takes_no_stand_in(cli, tmp_path):
    (tmp_path / "a.run").write_text(BAKERY + "option solver cplex; solve;")
    assert cli("script", "a.run", "--solver", "glpk")[1].startswith("glpk ")
    for solver, cause in (("minos", "no solver 'minos'"), ("tree", "does not read .mod files")):
        status, said, complaint = cli("script", "a.run", "--solver", solver)
        assert (status, said, cause in complaint) == (2, "", True)


def linear_text(draw, depth, dummies=()):
    """A random linear expression in x[1..3] and the defined variable d."""

    def constant():
        a, b = draw.choice([*dummies, draw.randint(-11, 11)]), draw.choice([-4, 2, 3])
        forms = ["({} mod {})", "round({} / {})", "({} div {})", "({} less {})", "max({}, {})"]
        return draw.choice(forms).format(a, b)

    if depth == 0:
        return draw.choice([f"x[{draw.choice([*dummies, 1, 2, 3])}]", "d", constant()])
    inner, other, i = (
        linear_text(draw, depth - 1, dummies),
        linear_text(draw, depth - 1, dummies),
        f"i{depth}",
    )
    return draw.choice([
        f"({inner} + {other})", f"({inner} - {other})", f"(-{inner})", f"({inner} / 4)",
        f"({constant()} * {inner})", f"({inner} * {constant()})",
        f"(if {constant()} > 0 then {inner} else {other})", f"(if {constant()} then {inner})",
        f"(sum{{{i} in 1..3: {i} <> {constant()}}} {linear_text(draw, depth - 1, (*dummies, i))})",
    ])  # fmt: skip


def test_a_constraint_and_a_command_agree():
    draw = random.Random(1)
    for _ in range(60):
        left, right = linear_text(draw, 3), linear_text(draw, 2)
        slack, difference = numbers(f"""
            var x{{i in 1..3}} := 1.5 * i - {draw.random()}; var d = 2 * x[1] - x[3] + 7;
            s.t. c: {left} <= {right}; print c.slack, {right} - {left};
        """)
        assert slack == pytest.approx(difference), (left, right)


def random_program(seed, kind=""):
    """Three variables in a box, and three rows that are each written in some other way."""
    draw = random.Random(seed)
    rows = np.array([[draw.randint(-9, 20) for _ in range(3)] for _ in range(3)])
    limits, cost = (
        [draw.randint(10, 50) + 0.37 for _ in rows],
        [draw.uniform(-3, 9) for _ in range(3)],
    )
    sense = draw.choice([1, -1])
    text = f"var x{{1..3}} {kind} >= 0, <= 4; param c{{1..3}}; param b{{1..3}};"
    text += f"{'maximize' if sense > 0 else 'minimize'} o: 5 + sum{{j in 1..3}} c[j] * x[j];"
    for n, row in enumerate(rows, 1):
        sign = draw.choice([1, -1])
        body = " + ".join(f"{sign * a} * x[{j}]" for j, a in enumerate(row, 1))
        forms = ["{0} <= b[{1}]", "b[{1}] >= {0}", "-Infinity <= {0} <= b[{1}]"]
        form = draw.choice(forms).translate(str.maketrans("<>-", "><+") if sign < 0 else {})
        text += f"s.t. r{n}: {form.format(body, n)}; let b[{n}] := {sign * limits[n - 1]};"
        text += f"let c[{n}] := {sense * cost[n - 1]};"
    return text, rows, limits, cost, sense


@pytest.mark.parametrize("seed", range(6))
def test_an_integer_optimum_is_the_best_of_all_points(seed):
    text, rows, limits, cost, sense = random_program(seed, "integer")
    points = [p for p in itertools.product(range(5), repeat=3) if (rows @ p <= limits).all()]
    best = 5 + sense * max(np.dot(cost, point) for point in points)
    script = "option highs_options 'bestbound=1'; solve; print o, o.bestbound;"
    assert numbers(text + script) == pytest.approx([best, best])


@pytest.mark.parametrize("seed", range(8))
def test_duals_and_ranges_predict_the_next_solve(seed):
    """Just inside a range the price holds, and just outside it does not."""
    text = random_program(seed)[0] + "option highs_options sensitivity; solve;"
    items = "_con[n], _con[n].down, _con[n].current, _con[n].up, _var[n], _var[n].down, _var[n].current, _var[n].up"
    optimum, *found = numbers(f"{text} print o, {{n in 1..3}} ({items});")
    for n, pair in enumerate(np.reshape(found, (3, 2, 4)), 1):
        for name, (slope, down, now, up) in zip("bc", pair, strict=True):
            assert session().value(f"{name}[{n}]") == pytest.approx(now)
            for end, outwards in ((down, -1), (up, 1)):
                for step in (-1e-3, 1e-1) if abs(end) < 1e20 else (None,):
                    value = now + 100 * outwards if step is None else end + outwards * step
                    session().run(f"let {name}[{n}] := {value}; solve; let {name}[{n}] := {now};")
                    message = session().value("solve_message")
                    reached = float(message.split()[-1]) if "objective" in message else math.inf
                    holds = reached == pytest.approx(optimum + slope * (value - now), abs=1e-6)
                    assert holds == (step != 1e-1), (name, n, value)


def test_duals_after_an_integer_solve_are_those_with_the_integers_fixed(caplog):
    script = """
        var open binary; var ship >= 0; var buy >= 0; minimize o: 10 * open + 2 * ship + 9 * buy;
        s.t. need: ship + buy >= 5; s.t. link: ship <= 8 * open; solve;
    """
    output(script)
    assert not caplog.messages
    assert output(script + "print need, link, buy.rc, open.rc;") == "2 0 7 10\n"
    assert "integer variables fixed" in caplog.text


def test_a_solvers_noise_never_leaves_the_bounds(monkeypatch):
    noisy = SolverResult("optimal", np.array([-2e-13, 1 + 2e-13]), -1.0)
    monkeypatch.setattr(solving, "backend_of", lambda _: SimpleNamespace(solve=lambda *_: noisy))
    monkeypatch.setattr(
        Engine, "solve_matrix", lambda own, *job: solving.solve(print, own.solver, *job[:2])
    )
    script = "var x{1..2} >= 0, <= 1; maximize o: x[2]; s.t. c: x[1] + x[2] <= 1; solve;"
    assert output(script + "print x[1], x[2];") == "0 1\n"


def test_bounds_and_statuses():
    script = """
        var a >= 0, <= 9; var b >= 0; var c{1..2} >= 0; var idle >= 2; var d in 1..3; maximize o: a + b - d;
        s.t. cap: 2 * b <= 8; s.t. none: c[1] + c[2] = 0; s.t. mix: a + b <= 20; solve;
        print b.ub, b.ub0, c[1].ub, a.slack, a.urc, a.lrc, cap.udual, mix.lslack, mix.uslack, idle, d;
        option presolve 0; print b.ub, a.sstatus, b.sstatus, cap.sstatus;
        fix a; drop cap; print a.astatus, cap.status;
    """
    assert (
        output(script) == "4 Infinity 0 0 1 0 0.5 Infinity 7 2 1\nInfinity upp bas upp\nfix drop\n"
    )


def test_rays_prove_what_the_solver_says():
    start = "var x >= 0; var y >= 0; minimize o: y - 2 * x; s.t. a: x - y <= 1;"
    x, y = numbers(start + "solve; print x.unbdd, y.unbdd;")
    assert min(x, y) >= 0 and x - y <= 0 and y - 2 * x < 0
    a, b = numbers(start + "s.t. b: 2 * x - 2 * y >= 6; solve; print a.dunbdd, b.dunbdd;")
    assert a <= 0 <= b and a + 2 * b == pytest.approx(0) and a + 6 * b > 0


@pytest.mark.parametrize(
    ("script", "result"),
    [
        ("var x >= 2, <= 1; minimize o: x;", "299 infeasible"),
        ("var x integer >= 0.2, <= 0.8;", "299 infeasible"),
        ("var x; s.t. c: x >= Infinity;", "299 infeasible"),
        ("var x; s.t. c: x >= 1; fix x := 0;", "299 infeasible"),
        ("var x; s.t. c: x >= 1; fix x := 1;", "99 solved"),
        ("var x integer; var y; maximize o: y; s.t. c: 0.2 <= x <= 0.8;", "200 infeasible"),
        ("var x integer; var y; maximize o: y; s.t. c: y <= x;", "300 unbounded"),
        (
            "var x integer; minimize o: x + 1; s.t. c: x >= 3; option highs_options 'cutoff=3.5';",
            "475 limit",
        ),
        (
            "var x integer; minimize o: x + 1; s.t. c: x >= 3; option highs_options 'cutoff=4.5';",
            "0 solved",
        ),
    ],
)
def test_results(script, result):
    assert output(f"{script} solve; print solve_result_num, solve_result;") == f"{result}\n"


def test_column_generation_reaches_the_optimum_over_all_patterns():
    model = """
        set W = {3, 4, 5}; param order{w in W} = 10 * w - 7; param n default 0; param holds{W, 1..n};
        problem Master; var Cut{1..n} integer >= 0; minimize Rolls: sum{p in 1..n} Cut[p];
        s.t. Fill{w in W}: sum{p in 1..n} holds[w, p] * Cut[p] >= order[w];
        option relax_integrality 1;
    """
    generated = """
        param price{W}; problem Pricing; option relax_integrality 0; var Use{W} integer >= 0;
        maximize Worth: sum{w in W} price[w] * Use[w]; s.t. Fits: sum{w in W} w * Use[w] <= 11;
        for {v in W} { let n := n + 1; let {w in W} holds[w, n] := if w = v then 1; }
        repeat {
            solve Master; let {w in W} price[w] := Fill[w].dual; solve Pricing;
            if Worth <= 1 + 1e-9 then break;
            let n := n + 1; let {w in W} holds[w, n] := Use[w];
        }
        print Rolls, Master.result_num;
    """
    listed = """
        for {a in 0..3, b in 0..2, c in 0..2: 3 * a + 4 * b + 5 * c <= 11} {
            let n := n + 1; let holds[3, n] := a; let holds[4, n] := b; let holds[5, n] := c;
        }
        solve; print Rolls, 0;
    """
    assert numbers(model + generated) == pytest.approx(numbers(model + listed))


def test_each_problem_keeps_its_own_parts_and_duals():
    script = """
        var x{1..2}; minimize o{i in 1..2}: i * x[i]; s.t. c{i in 1..2}: x[i] >= 3 * i;
        problem P{i in 1..2}: x[i], o[i], c[i];
        for {i in 1..2} solve P[i];
        print x[1], x[2], c[1], c[2], x[1].astatus; problem;
        problem Initial; objective o[2]; print x[1].astatus, o[1].astatus;
    """
    assert output(script) == "3 6 1 2 fix\nproblem P[2];\nin drop\n"


def test_run_script_takes_the_solver_too(tmp_path):
    (tmp_path / "a.run").write_text("print $solver;")
    said = []
    assert emca.run_script(tmp_path / "a.run", write=said.append, solver="scip") == 0
    assert said == ["scip\n"]
