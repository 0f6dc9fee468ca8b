"""What the built-in runner prints, by the rules of chapter 12 of the AMPL book."""

import pytest

from support.runner import output

SHIPPING = """
    set FROM = {'port', 'mill'}; set TO ordered = {'west', 'east', 'mid'};
    param toll{f in FROM, t in TO} = if t <> 'mid' then length(f & t) * ord(t) + (if f = 'mill' then 0.5);
    param stock{f in FROM} = if f = 'port' then 100000 else 2 / 3;
    var Send{FROM, TO} >= 0;
    minimize Bill: 3 + sum{f in FROM, t in TO} toll[f, t] * Send[f, t];
    s.t. Left{f in FROM}: stock[f] - Send[f, 'west'] >= 2 * Send[f, 'east'];
    s.t. Band: 1 <= Send['port', 'mid'] + 1 <= 4;
"""


@pytest.mark.parametrize(
    ("commands", "shown"),
    [
        (
            "display TO, card(TO), 1 / 7;",
            "set TO := west east mid;\n\ncard(TO) = 3\n1/7 = 0.142857\n\n",
        ),
        ("display stock;", "stock [*] :=\nmill  0.666667\nport  1e+05\n;\n\n"),
        (
            "option display_round 2; display stock;",
            "stock [*] :=\nmill       0.67\nport  100000.00\n;\n\n",
        ),
        (
            "option omit_zero_rows 1; display toll;",
            "toll :=\nmill west    8.5\nmill east   16.5\nport west    8\nport east   16\n;\n\n",
        ),
        (
            "option display_1col 0; display toll;",
            "toll [*,*] (tr)\n:     mill  port   :=\nwest   8.5    8\neast  16.5   16\nmid    0      0\n;\n\n",
        ),
        (
            "option display_1col 0, display_width 20; display {i in 1..5} i * i;",
            "i*i [*] :=\n1  1   3  9   5 25\n2  4   4 16\n;\n\n",
        ),
        ("display {i in 1..0} i, {i in 1..0};", "i; #empty\n\nset {i in 1 .. 0} := ; # empty\n\n"),
        (
            "display {f in FROM}: toll[f, 'west'];",
            "toll['port','west'] = 8\n\ntoll['mill','west'] = 8.5\n\n",
        ),
        ("display {i in 1..2} {i, 3};", "set {1, 3} := 1 3;\n\nset {2, 3} := 2 3;\n\n"),
        ("_display stock;", "_display 1 1 2\nstock\nmill,0.6666666666666666\nport,100000\n"),
        ("option print_separator ';', print_round 1; print 1, 'a b';", "1.0;a b\n"),
        (
            "expand Left['mill'], Band;",
            "subject to Left['mill']:\n\t-Send['mill','west'] - 2*Send['mill','east'] >= -0.666667;\n\n"
            "subject to Band:\n\t0 <= Send['port','mid'] <= 3;\n\n",
        ),
        (
            "expand Bill;",
            "minimize Bill:\n\t8*Send['port','west'] + 16*Send['port','east'] +\n"
            "\t8.5*Send['mill','west'] + 16.5*Send['mill','east'] + 3;\n\n",
        ),
        (
            "expand Send['port', 'east'];",
            "Coefficients of Send['port','east']:\n\tLeft['port']  -2\n\tBill          16\n\n",
        ),
        ("show Send, con;", "var Send{FROM, TO} >= 0;\n\nconstraints:   Band   Left\n"),
        ("xref stock;", "# 1 entity depends on stock:\nLeft\n"),
    ],
    ids=lambda text: text[-30:],
)
def test_layout(commands, shown):
    assert output(SHIPPING + commands) == shown


def test_columns_stand_side_by_side_with_a_dot_for_what_is_missing():
    shown = output(SHIPPING + "display Left.lb, {t in TO} ord(t);")
    assert [line.split() for line in shown.splitlines()] == [
        [":", "Left.lb", "ord(t)", ":="],
        *(["east", ".", "2"], ["mid", ".", "3"], ["mill", "-0.666667", "."]),
        *(["port", "-1e+05", "."], ["west", ".", "1"], [";"], []),
    ]


@pytest.mark.parametrize(
    "options", ["display_1col 999", "display_1col 0", "display_width 30", "display_transpose 99"]
)
@pytest.mark.parametrize(
    "sets", ["1..3, {'a', 'b c'}", "1..9, 1..12", "1..4, {'x', '7'}, 1..5, 1..2"]
)
def test_a_table_reads_back_as_data(sets, options):
    """display uses the formats of data statements, so every value must stand at its own labels."""
    size = 4 if "x" in sets else 2
    dummies = ", ".join("ijkl"[:size])
    over = f"{{({dummies}) in S}}"
    start = f"set S = {{({dummies}) in {{{sets}}}: Uniform01() < 0.8}}; param p{{S}}; option randseed 3;"
    start += f"param q{{S}} = round(Uniform(-99, 99), 2); param all_q = sum{over} q[{dummies}];"
    table = output(f"{start} check all_q < Infinity; check; option {options}; display q;")
    again = f"{start} check all_q < Infinity; check; data; param p{table.removeprefix('q')}"
    assert output(f"{again} print max{over} abs(p[{dummies}] - q[{dummies}]);") == "0\n"
