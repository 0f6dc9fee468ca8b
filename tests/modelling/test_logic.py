"""Logic and piecewise-linear terms, against enumeration in plain Python."""

import itertools
import random
import re

import highspy
import pytest

import emca
from emca.engines.engine import Engine
from emca.engines.task import Task
from emca.modelling.outline import Source
from support import edited_models
from support.instances import small
from support.runner import numbers, output

# Halves are exact in floating point. The continuous w has only the values that a row leaves it.
VARIABLES = """
var x integer >= -2, <= 3; var y integer; var a binary; var b binary; var w;
s.t. low: y >= x - 2; s.t. high: x + y <= 2; s.t. half: 2 * w = x - y + a;
"""
POINTS = [
    {"x": x, "y": y, "a": a, "b": b, "w": (x - y + a) / 2}
    for x, y, a, b in itertools.product(range(-2, 4), range(-4, 5), (0, 1), (0, 1))
    if x - 2 <= y <= 2 - x
]


def area(breaks, slopes, end):
    """The integral of the slopes from 0 to `end`."""
    edges = [-99, *breaks, 99]
    return sum(
        slope * (min(max(end, low), high) - min(max(0, low), high))
        for slope, (low, high) in zip(slopes, itertools.pairwise(edges), strict=True)
    )


def number(draw, depth):
    """An expression in AMPL, and the same in Python."""
    if not depth:
        text = (
            f"{draw.choice([-2, -1, 1, 1, 0.5])} * {draw.choice('xywab')} + {draw.randint(-2, 2)}"
        )
        return f"({text})", f"({text})"
    breaks = sorted(draw.choices(range(-3, 4), k=2))
    slopes = draw.choices(range(-2, 4), k=3)
    listed = f"<<{str(breaks)[1:-1]}; {str(slopes)[1:-1]}>>"
    i = f"i{depth}"
    forms = [
        *((same, same) for same in ("abs({0})", "max({0}, {1})", "min({0}, {1}, 1)")),
        *((same, same) for same in ("({0} - {1})", "(a * {0})", "({0} * (1 - b))")),
        *((same, same) for same in ("((a - 2 * b) * {0})", "(a * b * {0})")),
        ("({0} less {1})", "max({0} - {1}, 0)"),
        (f"(min{{{i} in 1..2}} ({i} * {{0}} - {i}))", "min({0} - 1, 2 * {0} - 2)"),
        (f"({listed} {{0}})", f"area({breaks}, {slopes}, {{0}})"),
        (
            f"({listed} ({{0}}, 1))",
            f"(area({breaks}, {slopes}, {{0}}) - area({breaks}, {slopes}, 1))",
        ),
    ]
    return filled(draw.choice(forms), [number(draw, draw.randrange(depth)) for _ in range(2)])


def condition(draw, depth):
    if not depth:
        sign = draw.choice(["<=", ">=", "==", "!=", "<", ">"])
        if draw.random() < 0.3:
            return (f"({draw.choice('ab')} {sign} {draw.randint(0, 1)})",) * 2
        return filled(
            [f"({{0}} {sign} {{1}})"] * 2, [number(draw, draw.randrange(2)) for _ in "lr"]
        )
    j = f"j{depth}"
    forms = [
        *((same, same) for same in ("({0} or {1} or {2})", "({0} and {1})", "(not {0})")),
        ("({0} ==> {1})", "(not {0} or {1})"),
        ("({0} or {1} <== {2})", "({0} or {1} or not {2})"),
        ("({0} ==> {1} else {2})", "({1} if {0} else {2})"),
        ("({0} <==> {1})", "({0} == {1})"),
        (f"(exists{{{j} in 1..2}} (x = {j} and {{0}}))", "(x in (1, 2) and {0})"),
        (f"(forall{{{j} in 1..2}} (y != {j} or {{0}}))", "(y not in (1, 2) or {0})"),
    ]
    return filled(draw.choice(forms), [condition(draw, draw.randrange(depth)) for _ in range(3)])


def filled(forms, parts):
    return [
        re.sub(r"\{(\d)\}", lambda found, side=side: parts[int(found[1])][side], form)
        for side, form in enumerate(forms)
    ]


def random_model(seed):
    """A script, and the objective of each point that keeps its constraints."""
    draw = random.Random(seed)
    sign = draw.choice(["<=", ">=", "=="])
    rules = condition(draw, 3), filled([f"{{0}} {sign} 1"] * 2, [number(draw, 2)])
    goal = filled(["{0} + {1}"] * 2, [number(draw, 3), number(draw, 1)])
    sense = draw.choice(["minimize", "maximize"])
    script = f"""reset; {VARIABLES} s.t. c: {rules[0][0]}; s.t. d: {rules[1][0]};
        {sense} o: {goal[0]}; solve; print solve_result, o, x, y, a, b, solve_message;"""
    holds, worth = (compile(t, "", "eval") for t in (f"{rules[0][1]} and {rules[1][1]}", goal[1]))
    kept = (point for point in POINTS if eval(holds, {"area": area}, point))
    values = {tuple(p.values())[:4]: eval(worth, {"area": area}, p) for p in kept}
    return script, values, min if sense == "minimize" else max


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_random_models_have_the_optimum_that_enumeration_finds(solver, seeds=range(40)):
    models = [random_model(seed) for seed in seeds]
    scripts = "".join(script for script, *_ in models)
    lines = output(f"option solver {solver}, solver_msg 0; {scripts}").splitlines()
    for line, (script, values, best) in zip(lines, models, strict=True):
        result, *words = line.split()
        assert result == ("solved" if values else "infeasible"), script
        if values:
            point = tuple(round(float(word)) for word in words[1:5])
            assert values[point] == best(values.values()), script
            assert [float(words[0]), float(words[-1])] == pytest.approx(
                [values[point]] * 2, abs=1e-4
            )
    assert sum(bool(values) for _, values, _ in models) > len(models) / 2


@pytest.mark.parametrize(
    ("model", "optimum", "binaries"),
    [
        ("minimize o: abs(x - 3) + max(x, y, 1) + (y less 2);", 3, 0),
        ("maximize o: min{i in 1..2} (i * x - 4 * i) - max(abs(y), y);", 6, 0),
        ("maximize o: <<2, 5; 3, 1, -1>> x;", 9, 0),
        ("maximize o: x + y; c: abs(x - y) <= 1 and not max(2 * x, y) > 4;", 5, 0),
        ("maximize o: max{i in 1..12} (i * x - i * i / 3) - 2 * x;", 52, 11),
        ("var b binary; maximize o: x; c: b = 1 or x <= 3 or b = 0;", 10, 0),
        ("maximize o: abs(x);", 10, 0),
        ("var b binary; maximize o: x - b; c: b = 0 ==> x <= 2 else x <= 7;", 6, 1),
        ("var b binary; maximize o: x - 3 * b; c: x > 0 ==> b = 1;", 7, 1),
        ("var b binary; maximize o: b * x - x / 2;", 5, 1),
        ("maximize o: x; c: x <= 2 or x + y <= -4;", 6, 1),
        ("maximize o: x + y; c: x <= 4 ==> y <= 9 else y <= 0;", 13, 1),
        ("minimize o: <<2; 3, 1>> x; c: x >= 4;", 8, 1),
        ("minimize o: <<{i in 1..2} i; {i in 1..3} i>> (x + 5, 1);", 11, 0),
        ("maximize o: x * y; fix y := 2;", 20, 0),
        ("var z; maximize o: abs(z); c: abs(z - x) <= 1;", 11, 1),
        ("param p{1..1} := 4; maximize o: x; c{i in 1..2}: i < 2 ==> x <= p[i];", 4, 0),
    ],
)
def test_a_binary_is_added_only_where_it_is_needed(model, optimum, binaries):
    script = f"var x >= 0, <= 10; var y >= -10, <= 10; {model} solve; print o, _snbvars;"
    assert numbers(script) == pytest.approx([optimum, binaries])


def test_a_strict_inequality_keeps_a_gap_and_says_so(caplog):
    script = "var x <= 9, >= 0; var b binary; c: x >= 5 ==> b; maximize o: x - 9 * b; solve;"
    assert numbers(f"{script} print x;") == pytest.approx([4.9999], abs=1e-7)
    assert "0.0001 apart" in caplog.text


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("c{i in 1..2}: b = 1 ==> x[i] <= 3;", "in c[1]: x[1] needs an upper bound"),
        ("maximize o: abs(y - b); c: y <= 4;", "in o: y needs a lower bound"),
        ("minimize o: b * max(x[2], 1);", "in o: x[2] needs an upper bound"),
        ("minimize o: y * x[1];", "y*x[1], where neither factor is binary"),
        ("minimize o: <<1, 2; 1, 2>> y;", "not 2 breakpoints and 2 slopes"),
        ("minimize o: <<2, 1; 1, 2, 3>> y;", "must not decrease"),
        ("c: y in {1, 3};", "nonlinear terms, such as y in {1, 3}"),
    ],
)
def test_what_cannot_be_made_linear_is_named_at_its_line(model, cause):
    with pytest.raises(emca.InputError, match=f"^s.run:2: .*{re.escape(cause)}"):
        output(f"var x{{1..2}} >= 0; var y; var b binary;\n{model}\nsolve;")


def test_the_helpers_show_only_in_a_solvers_file(tmp_path):
    script = """var x >= 0, <= 9; c{i in 1..1}: x <= 2 or x >= 7; d: abs(x - 4) <= 4;
        maximize o: x; solve; print _nvars, _ncons, _nlogcons, c[1], d.body;"""
    assert numbers(f"{script} option auxfiles rc; write 'g{tmp_path}/m';") == [1, 2, 1, 1, 4]
    assert sorted((tmp_path / "m.col").read_text().split()) == ["c.var1[1]", "d.var2", "x"]
    rows = (tmp_path / "m.row").read_text().split()
    assert len(set(rows)) == len(rows) == 6
    shown = output(f"{script} expand c, d, x; print c[1].astatus;")
    assert "(x <= 2 or x >= 7);" in shown
    assert "max(x - 4, -x + 4) <= 4;" in shown
    assert shown.endswith("o     1\n\nin\n")
    assert "d     0 + nonlinear" in shown


def test_a_snapshot_spells_logic_so_that_it_reads_again():
    script = """var x integer >= 0, <= 9; c: x >= 3 ==> x != 9 else x = 1 <==> not x = 0;
        maximize o: <<{i in 1..2} i; 3, 2, 1>> (x, 1);"""
    assert numbers(output(f"{script} snapshot;") + "solve; print o;") == [8]


def test_logic_in_a_users_model_gives_what_its_rows_give(tmp_path, no_figures):
    edit = edited_models.Edit(small(1), "", None)
    used = "sum{k in K} z[j, k]"
    free = emca.solve(edit.instance, method="exact", jobs=1).solution
    site = repr(free.stations[0].site)
    by_hand = f"s.t. Shut{{j in J: j & '' = {site}}}: {used} = 0;"
    logical = f"""s.t. Shut{{j in J: j & '' = {site}}}: {used} >= 2 or abs({used} - 1) >= 1;
        s.t. Idle: <<1; 0, 2>> (sum{{j in J}} {used}) <= 1000;"""
    costs = []
    for added in (by_hand, logical):
        edit.model = edited_models.THESIS + added
        files = edit.write(tmp_path)
        costs.append(emca.solve_model(*files, jobs=1).objective)
    run = emca.solve_model(*files, method="greedy3+vlsn-fi", jobs=1)
    assert free.cost < costs[0] == costs[1] <= run.objective
    assert free.stations[0].site not in [station.site for station in run.solution.stations]


@pytest.mark.parametrize("ending", [".lp", ".mps"])
def test_an_exported_file_holds_the_helpers(tmp_path, ending):
    model = """var x{1..2} >= 0, <= 9; c{i in 1..2}: x[i] <= i or x[i] >= 7;
        minimize o: abs(x[1] - 5) - x[2];"""
    with Engine("embedded") as engine:
        written = engine.model_file(Task((Source("m.mod", model),), "", "o"), ending)
    (path := tmp_path / f"m{ending}").write_bytes(written.named("m"))
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(2 - 9)


@pytest.mark.parametrize("order", [1, -1])
def test_a_conflict_does_not_lean_on_a_row_that_only_gave_a_big_m(order):
    rows = ["cap: x <= 5;", "idle: b = 1 ==> x <= 3;", "far: x + y >= 17 or x - y >= 9;"]
    script = f"""var x >= 0; var y >= 0, <= 10; var b binary; maximize o: abs(x - 1);
        {" ".join(rows[::order])} option highs_options 'iisfind=1'; solve;"""
    assert output(f"{script} print cap.iis, idle.iis, far.iis, y.iis;") == "mem non mem fix\n"
