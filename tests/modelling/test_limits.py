"""What is too large or too deep is refused before it is built, and what is at a limit works."""

from pathlib import Path

import pytest

import emca
from emca.modelling.generation import rows
from emca.modelling.state import sizes
from support.runner import numbers, output


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("card({i in 1..1e5, j in i..1e5})", "20,000,000 members"),
        ("sum{i in 1..100, j in 1..1e4, k in j..1e4} 1", "20,000,000 members"),
        ("card({1..9e6, 1..9e6})", "20,000,000 members"),
        ("card(1..4000 cross 1..4000 cross 1..4000)", "20,000,000 members"),
        ("card(union{i in 1..1000} i * 1e6 .. (i + 1) * 1e6)", "20,000,000 members"),
        ("card({i in 1..1e5, j in i..1e5: i > j})", "500,000,000 combinations"),
        ("card(1..19000000)", "10,000,000 members"),
        ("gsub(sprintf('%9000s', ''), ' ', sprintf('%9000s', ''))", "10,000,000 characters"),
    ],
)
def test_what_is_too_large_is_refused(expression, cause):
    with pytest.raises(emca.InputError, match=f"s.run:1: .*more than {cause}"):
        output(f"print {expression};")


def test_a_constraint_of_too_many_terms_is_refused_by_its_first_rows(monkeypatch):
    monkeypatch.setattr(rows, "_MANY_TERMS", 1)
    with pytest.raises(emca.InputError, match="this one has 10,000,000,000"):
        output("var x{1..1e5}; s.t. c{i in 1..1e5}: sum{j in 1..1e5} x[j] <= 1; solve;")


def test_what_a_loop_doubles_stays_bounded():
    assert output("param n default 2; for {1..60} let n := n * n; print n;") == "Infinity\n"
    with pytest.raises(emca.InputError, match="10,000,000 characters"):
        output("param s symbolic default 'ab'; for {1..30} let s := s & s;")


@pytest.mark.parametrize(
    ("indexing", "size"),
    [
        ("i in 1..40, j in i..40", 820),
        ("i in 1..90, j in 1..90: i > j", 4005),
        ("i in 1..1000, j in {1, 2, 3} diff {i}", 2997),
        ("i in 0.5..9, j in {k in 1..9: k > i}, t in 1..3", 135),
        ("i in 1..1000, (i, j) in setof{k in 1..3} (k, k) union {(1, 2)}, t in 1..500", 2000),
    ],
)
def test_the_limit_is_on_the_members_that_there_are(monkeypatch, indexing, size):
    monkeypatch.setattr(sizes, "_LARGEST_SET", size)
    assert numbers(f"print sum{{{indexing}}} 1;") == [size]
    if "(i, j)" not in indexing:  # a sample misses so few of the first set
        monkeypatch.setattr(sizes, "_LARGEST_SET", size - 1)
        with pytest.raises(emca.InputError, match="an indexing of more than"):
            output(f"print sum{{{indexing}}} 1;")


def loops(depth):
    return "".join(f"for {{i{n} in 1..1}} {{" for n in range(depth)) + "print 1;" + "}" * depth


def brackets(depth):
    return f"print {'(0 + 1 * ' * depth}1{')' * depth};"


def files(depth):
    for n in range(1, depth):
        Path(f"{n}.run").write_text(f"{('include', 'commands')[n % 2]} {n + 1}.run;")
    Path(f"{depth}.run").write_text("print 1;")
    return "include 1.run;"


@pytest.mark.parametrize("nested", [loops, brackets, files])
def test_fifty_levels_work_and_more_are_refused(tmp_path, monkeypatch, nested):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(emca.InputError, match="nested more than 50 deep"):
        output(nested(51))
    assert numbers(nested(50)) == [1]


def test_a_chain_is_no_nesting():
    assert numbers(f"print {'if 1 > 2 then 0 else ' * 90} 1, {'1 * ' * 90} 2;") == [1, 2]
    assert numbers(f"{'if 1 > 2 then print 0; else ' * 90} print 1;") == [1]


def test_a_difference_keeps_its_order_whichever_set_is_larger():
    for taken, left in (("{4, 9}", [6, 5, 3, 2, 1]), ("{4, 9, 1, 7, 5}", [6, 3, 2])):
        script = f"set J := 6..1 by -1; print {{j in J diff {taken}}} j; print card(J);"
        assert numbers(script) == [*left, 6]
