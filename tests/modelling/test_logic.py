"""Logic and piecewise-linear terms, against enumeration in plain Python."""

import itertools
import random
import re

import pytest

from support.runner import output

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
def test_random_models_have_the_optimum_that_enumeration_finds(solver, seeds=range(60)):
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
