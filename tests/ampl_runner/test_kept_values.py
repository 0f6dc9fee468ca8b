"""What a session keeps: the suffix values in a declaration, a snapshot's duals, and data."""

import pandas as pd
import pytest

import emca
from support.runner import numbers, output

PAIRS = """var take{1..4} binary; maximize worth: sum{i in 1..4} (5 - i) * take[i];
s.t. pair: sum{i in 1..4} take[i] = 2; solve; print worth;"""
CUT = "s.t. {}: sum{{i in 1..4: take[i].val > 0.5}} take[i] <= 1; solve; print worth;"
ROOM = "var a >= 0, <= 10; var b >= 0, <= 10; s.t. room: a + b <= 12; maximize o: 2 * a + b; solve;"
AGAIN = "maximize p: b; objective p; for {1..3} { solve; print b; }"
SHOP = """var bread >= 0; var cake >= 0; maximize income: 3 * bread + cake;
s.t. oven: bread + cake <= 2; option highs_options 'sensitivity=1'; solve;"""


@pytest.mark.parametrize(
    ("script", "printed"),
    [
        (PAIRS + CUT.format("first") + CUT.format("second"), [7, 6, 5]),
        (f"{ROOM} s.t. near: a >= a.val - 1; {AGAIN}", [3, 3, 3]),
        (f"{ROOM} var c >= a.val - 1; s.t. near: a >= c; {AGAIN}", [3, 3, 3]),
        (f"{ROOM} param was = a.val; s.t. near: a >= was - 1; {AGAIN}", [3, 3, 3]),
        (f"{ROOM} var gone = a.val - a; s.t. near: gone <= 1; {AGAIN} print gone;", [3, 3, 3, 1]),
        (f"{ROOM} s.t. near{{if a.val > 9.5}}: a >= 9; {AGAIN}", [3, 3, 3]),
        # New data make the row again, from the values of that moment.
        (
            f"{ROOM} param by_ default 1; s.t. near: a >= a.val - by_; {AGAIN}"
            "let by_ := 2; solve; print b;",
            [3, 3, 3, 5],
        ),
        ("var x <= 4; var b binary; c: x <= x.ub * b; maximize o: x - b; solve; print o;", [3]),
        (
            "var n{i in 1..2} integer, suffix relax i - 1; maximize o: n[1] + n[2];"
            "c{i in 1..2}: 2 * n[i] <= 5; solve; print o, n[2].relax;",
            [4.5, 1],
        ),
        (
            "var x >= 1, suffix stage 2; c: x <= 2 suffix stage 3; print x.stage, c.stage;"
            "let x.stage := 4; print x.stage;",
            [2, 3, 4],
        ),
        ("option presolve 0; reset option; print num($presolve);", [10]),
    ],
)
def test_a_script_prints(script, printed):
    assert numbers(script) == printed


def test_a_snapshot_keeps_what_the_solve_gave():
    asked = "print oven.dual, oven.udual, cake.rc, cake.lrc, cake.up, cake.stage;"
    saved = output(f"{SHOP} redeclare var cake >= 0 suffix stage 2; solve; snapshot;")
    assert numbers(saved + asked) == [3, 3, -2, -2, 3, 2]


def test_solve_result_follows_its_table():
    assert output("print $solve_result_table;").split()[:4] == ["0", "solved", "100", "solved?"]
    script = "option solve_result_table '0 fine'; var x >= 1; minimize o: x; solve;"
    assert output(f"{script} print solve_result;") == "fine\n"


@pytest.mark.parametrize(
    ("table", "road"),
    [("(tr): n s := p 1 2 m 4 .", "'n', 'm'"), (": n s := p 1 2 m 4 .", "'m', 'n'")],
)
def test_a_table_gives_a_set_its_members(table, road):
    script = f"set ROAD dimen 2; param toll{{ROAD}}; data; param: ROAD: toll {table}; model;"
    assert numbers(f"{script} print card(ROAD), toll[{road}];") == [3, 4]


def test_amplpy_gets_sorted_rows_and_takes_a_table_again():
    ampl = emca.ampl("embedded")
    ampl.eval("set J; set T ordered; param rent{j in J}; var v{j in J, T} := rent[j];")
    ampl.set["T"] = ["may", "june"]
    ampl.set_data(pd.DataFrame({"rent": [7, 8]}, ["fir", "ash"]), "J")
    ampl.set_data(pd.DataFrame({"rent": [1, 2, 3]}, ["oak", "ash", "elm"]), "J")
    assert list(ampl.set["J"].members()) == ["oak", "ash", "elm"]
    assert ampl.param["rent"].to_list() == [("ash", 2), ("elm", 3), ("oak", 1)]
    assert list(ampl.var["v"].to_pandas().index[:2]) == [("ash", "may"), ("ash", "june")]
    ampl.eval("set K; param tax{J union K} default 0;")
    for members, name in ((["oak", "ash", "elm"], "J"), (["yew"], "K"), (["yew"], "K")):
        ampl.set_data(pd.DataFrame({"tax": 1}, members), name)
    assert ampl.get_value("sum{j in J union K} tax[j]") == 4
    ampl.eval("var b binary; s.t. rule: b = 1 or v['ash', 'may'] >= 3; s.t. row: b <= 1;")
    assert [ampl.con[name].is_logical() for name in ("rule", "row")] == [True, False]
    assert ampl.con["rule"].val() == 0
    ampl.close()
