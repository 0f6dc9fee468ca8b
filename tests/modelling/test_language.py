"""The built-in runner's language: expressions, declarations, data and files."""

import re
from pathlib import Path

import pytest

import emca
from support.runner import output

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    ("expression", "printed"),
    [
        ("1 + 2 * 3 ^ 2, -2 ^ 2, 7 div 2, 7 mod 4, 2 less 5, 1 / 4", "19 -4 3 3 0 0.25"),
        ("sum{i in 1..3} i * 2 + 1, 1 + if 1 > 2 then 5", "13 1"),
        ("min{i in 1..0} i, max{i in {}} 1, sum{i in 10..1 by -3} i", "Infinity -Infinity 22"),
        (
            "round(2.5), round(1.234, 2), floor(-0.5), num(' 12 '), precision(1234, 2)",
            "3 1.23 -1 12 1200",
        ),
        ("'a' & 1 & 'b c', '1', length('it''s'), substr('hello', 2, 3)", "a1b c 1 4 ell"),
        (
            "gsub('a-b-c', '-', '[&]'), sprintf('%5.1f|%Q|%d', 2, 'x', 3)",
            "a[-]b[-]c   2.0|'x'|3",
        ),
        ("card({1, 2} union {2, 3} diff {1}), card({1, 2} cross {3, 4} inter {(1, 3)})", "2 1"),
        (
            "sum{i in 1..2, (i, j) in {(1, 5), (2, 6), (3, 7)}} j, card(setof{i in 1..4} i mod 2)",
            "11 2",
        ),
        (
            "first(3..5), last(3..5), ord(4, 3..5), next(4, 3..5), card(union{i in 1..2} {i, 9})",
            "3 5 2 5 3",
        ),
        ("if exists{i in 1..3} i > 2 and not (forall{j in 1..0} j < 0) then 1 else 2", "2"),
        (
            "prod{i in 1..4} i, max({i in 1..3} (i, 2 * i)), 2 ^ 3 ^ 2, -7 mod 4, -7 div 2",
            "24 6 512 -3 -3",
        ),
        (
            "trunc(0.29, 2), round(1234, -2), num0('12ab'), match('abc', 'b+'), ichar('A')",
            "0.29 1200 12 2 65",
        ),
        ("nextw(5, 3..5), prev(5, 3..5, 2), {i in 4..6: ord(i) > 1} prev(i)", "3 3 4 5"),
        (
            "card(inter{i in 1..2} i..3), card(1..9 inter interval(2, 4]), card({i in {1, 2}, {3, 4}})",
            "2 2 4",
        ),
        ("if 2.5 in Integers or 7 not in 1..9 by 3 or 1 < 3 < 2 then 1 else 2", "2"),
        ("sprintf('%*d|%-3s|%x|%c|%d', 3, 7, 'a', 255, 'z', 0.99999999999)", "  7|a  |ff|z|1"),
        ("+".join(["1"] * 5000), "5000"),
        ("if 1 in {'1'} or {1} not within {1, 2} then 1 else 2", "2"),
    ],
    ids=lambda text: text[:30],
)
def test_expressions(expression, printed):
    assert output(f"print {expression};") == f"{printed}\n"


def test_control_flow():
    script = """
        param n default 0; set S default {1, 2};
        for outer {i in 1..9} for {j in 1..9} {
            if j > i then continue outer; else if i = 3 then break outer;
            printf "%d%d ", i, j;
        }
        repeat { let n := n + 1; if n < 3 then continue; printf "n%d ", n; } until n >= 4;
        repeat while n < 0 { printf "never"; }
        for {s in S} let S := S union {s + 10};
        print card(S);
    """
    assert output(script) == "11 21 22 n3 n4 4\n"


def test_definitions_and_defaults_follow_their_inputs():
    script = """
        param a default 1; param b = 2 * a; param c{i in 1..a} default b + i;
        print b, c[1]; let a := 2; let c[1] := 0; print b, c[1], c[2];
        reset data a, c; print b, c[1];
    """
    assert output(script) == "2 3\n4 0 6\n2 3\n"


def test_files_options_and_redirection(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "steps").mkdir()
    (tmp_path / "steps" / "step.run").write_text("let n := n + 1; printf '%d', n > out.txt;")
    (tmp_path / "steps" / "head.mod").write_text("param n;")
    (tmp_path / "n.dat").write_text("param n := 4;")
    script = """
        option ampl_include $ampl_include (char(10)) steps, stem step;
        include head.mod
        data n.dat;
        for {1..2} commands ($stem & '.run');
        close out.txt; print 'end' >> out.txt; option stem;
    """
    assert output(script) == "option stem step;\n"
    assert (tmp_path / "out.txt").read_text() == "56end\n"


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("for {i in 1..2} { param a; }", "a declaration or data section cannot be inside"),
        ("param a = 1; let a := 2;", "let cannot change it"),
        ("param a := 1; data; param a := 2;", "takes no data"),
        ("param until;", "until is a reserved word"),
        ("set _nvars;", "_nvars is a reserved word"),
        ("param a; set a;", "a is already defined"),
        ("for {i in 1..2} print sum{i in 1..2} i;", "i is already in use"),
        ("param i; print sum{i in 1..2} i;", "i is already defined"),
        ("param a{1..2} default 0; print a[3];", "invalid subscript a[3]"),
        ("param a{1..2}; let a['1'] := 0;", "invalid subscript a['1']"),
        (
            "set S default {1}; param a{S}; let a[1] := 1; let S := {2}; let a[2] := 1;",
            "invalid subscript a[1]",
        ),
        ("param a; print a;", "no value for a"),
        ("param a{1..2}; print a;", "a needs 1 subscripts"),
        ("if 0 then print b;", "b is not defined"),
        ("option let_domain_check 1; param a >= 0; let a := -1;", "a = -1 is not >= 0"),
        ("param a; let a := 'x';", "is not a number"),
        ("param a; let a := (1 > 0);", "a logical expression stands where"),
        ("print '1' + 1;", "a string is used where a number is needed"),
        ("if $x = 1 then print 1;", "convert it with num()"),
        ("set S default {1}; print first(S);", "needs an ordered set"),
        ("param round; print round(1);", "hides the built-in"),
        ("param a; data; param a := 1; param a := 2;", "given twice"),
        ("repeat { print 1; } until 1 print 2;", "syntax error"),
        ("break;", "not inside a loop"),
        ("print 1 / 0;", "division by zero"),
        ("commands nowhere.run;", "cannot find the file"),
        ("var x; minimize o: x; print o.bestbound;", "declare it first"),
        ("var x; check 1 > 2; solve;", "this check fails"),
        ("param a{i in 1..3} default i; let {i in 2..3} a[i] := a[i - 1];", "use for"),
        ("set S; print card(S);", "no data for set S"),
        ("set S ordered default {1}; print next(1, S);", "no member number 2"),
        ("var x; param a = 2 * x;", "cannot involve variables"),
        ("var x; s.t. c{i in 1..2: x > i}: x <= 1;", "cannot involve variables"),
        ("var x; s.t. c: x <= 1 <= x;", "constant ends"),
        ("var x; var y = 2 * x; fix y;", "defined variable"),
        (
            "var x{1..2}; s.t. c{i in 1..2}: x[i + 1] <= 1; solve;",
            "in c[2]: invalid subscript x[3]",
        ),
        ("var x; s.t. c: Infinity * x <= 1; solve;", "Infinity is a coefficient"),
        ("var x {if 1 > 2}; print x;", "excluded by its {if ...}"),
        ("param a; param b = a; delete a;", "still needed by b"),
        ("param a{1..2} >= 0; data; param a := 1 1 2 -1; print a[1];", "a[2] = -1 is not >= 0"),
        ("print substr('a', Infinity - Infinity);", "a number is undefined"),
        ("param a; read a;", "the input ends"),
        ("param a = a + 1; print a;", "refer to themselves"),
        ("printf '%d %d', 1;", "needs more arguments"),
        ("print " + "(" * 2000 + "1;", "nested more than 50 deep"),
        ("for {1..2} reset;", "unsupported"),
        ("shell 'ls';", "unsupported in the built-in runner: the command shell"),
        ("var x; minimize o: x * x; solve;", "nonlinear terms, such as x*x"),
        ("var x; s.t. c: sqrt(x) <= 1; solve;", "nonlinear terms, such as sqrt(x)"),
        ("var x; s.t. c: (if x > 0 then 1) <= 1; solve;", "nonlinear terms"),
        ("var x{1..2}; s.t. c: alldiff{i in 1..2} x[i];", "the counting operator alldiff"),
        ("var x; s.t. c: x >= 0 complements x <= 1;", "complementarity"),
        ("var x, obj o 1;", "column-wise declarations"),
        ("table t IN: S <- [s];", "table declarations"),
        ("write table t;", "table declarations"),
        ("suffix sosno;", "special ordered sets"),
    ],
    ids=lambda text: text[:40],
)
def test_what_is_refused_gets_its_line(script, cause):
    with pytest.raises(emca.InputError, match=f"^s.run:2: .*{re.escape(cause)}"):
        output(f"# the first line\n{script}")


@pytest.mark.parametrize("path", sorted(CASES.glob("*.run")), ids=lambda path: path.stem)
def test_a_script_prints_what_its_first_line_promises(path):
    promised = re.search(r"result = .*", path.read_text())[0]
    assert promised in output(f"cd '{CASES}'; include {path.name}").splitlines()


@pytest.mark.parametrize(
    ("name", "feature"),
    [
        ("columnwise", "column-wise"),
        ("node_arc", "node and arc"),
    ],
)
def test_a_feature_that_is_left_out_is_named(cli, name, feature):
    status, _, complaint = cli("script", CASES / "refused" / f"{name}.run")
    assert (status, feature in complaint, "syntax" in complaint) == (2, True, False)


@pytest.mark.parametrize(
    ("script", "printed"),
    [
        ("param f{n in 0..3000} = if n > 0 then f[n - 1] + 2; print f[3000];", "6000"),
        ("param f{n in 0..3000} = if n < 3000 then f[n + 1] + 2; print f[0];", "6000"),
        (
            "set A ordered = {'c', 'a', 'b'}; set B ordered by reversed A; let B := {'c', 'b'}; print first(B);",
            "b",
        ),
        ("set A ordered by Reals; let A := {3, 1, 2}; print {a in A} a;", "1 2 3"),
        ("set W circular = 1..3; print {w in W} prev(w);", "3 1 2"),
        ("set N{i in 1..3} = {j in 1..3: j > i}; print {i in 1..3} card(N[i]);", "2 1 0"),
        (
            "set prod = {2}; param 2nd 'an alias' = 5; print 2nd, alias(2nd), card(prod);",
            "5 an alias 1",
        ),
        ("param a{i in 1..3} default i; let {i in 1..3} a[i] := a[i] + a[1] * 0; print a[3];", "3"),
        ("param a = 1; param b = a; print b; redeclare param a = 2; print b;", "1\n2"),
        ("param a; param b = a; purge a; set b = {4}; print card(b);", "1"),
        ("param a; data; param a := 1; update data; data; param a := 2; print a;", "2"),
        (
            "param p{1..2, 1..2}; data; param p [:, *]: 1 2 := 1 5 6 2 7 8; print p[1, 2], p[2, 1];",
            "7 6",
        ),
        ("param p{1..2, 1..2}; data; param p [tr]: 1 2 := 1 5 6 2 7 8; print p[1, 2];", "7"),
        (
            "param n; param a{1..n}; read n, {i in 1..n} a[i]; 2 5.5\n-1 print n, a[1], a[2];",
            "2 5.5 -1",
        ),
        (
            "suffix stage; var x{i in 1..2}, suffix stage i; let x[1].stage := 7; print x[1].stage, x[2].stage;",
            "7 2",
        ),
        ("printf: 'a'; printf('%d\\n', 1);", "a1"),
        ("for {i in 1..3} { if i = 2 then {break}; print i }", "1"),
    ],
    ids=lambda text: text[:30],
)
def test_declarations_and_data(script, printed):
    assert output(script) == f"{printed}\n"


def test_a_remainder_whose_sign_is_in_doubt_is_pointed_out(caplog):
    assert (output("print 7 mod 4, -7 mod -4, -8 mod 4;"), caplog.messages) == ("3 -3 0\n", [])
    assert (output("print 7 mod -4;"), "keeps the sign" in caplog.text) == ("3\n", True)


def test_random_numbers_follow_the_seed(caplog):
    draw = "param u{1..2000} = Uniform(2, 4); print u[1], u[1], Normal(0, 1), Poisson(3), sum{i in 1..2000} u[i];"
    first, again, other = (output(f"option randseed {n}; {draw}").split() for n in (5, 5, 6))
    assert first == again != other
    assert first[0] == first[1]
    assert float(first[-1]) / 2000 == pytest.approx(3, abs=0.05)
    assert "not the ones AMPL draws" in caplog.text


def test_files_as_students_save_them(cli, tmp_path, caplog):
    (tmp_path / "a.mod").write_bytes(
        "# coût\r\nset S; param p{S}; param q; param r # the last\r\n".encode("latin-1")
    )
    (tmp_path / "a.dat").write_bytes(
        "set S := é b; ".encode()
        + "# à\nlet q := 3;\nparam p := include p.txt;\n".encode("latin-1")
    )
    (tmp_path / "p.txt").write_text("é 1 b 2", encoding="utf-8")
    (tmp_path / "r.txt").write_text("# two values\n8, 9")
    (tmp_path / "a.run").write_text(
        "\ufeffmodel a.mod\ndata a.dat\nread r < r.txt; read r < r.txt; print p['é'], q, r;",
        encoding="utf-8",
    )
    assert cli("script", "a.run")[:2] == (0, "1 3 9\n")
    assert "a.dat:3: let ends data mode" in caplog.text


@pytest.mark.parametrize(
    "text", ["print 1 +", "for {1..2} { print 1;", "param p{1..2}; data; param p := 1 5 2"]
)
def test_a_file_that_is_cut_short_is_refused(cli, tmp_path, text):
    (tmp_path / "a.run").write_text(f"# first\n{text}")
    status, _, complaint = cli("script", "a.run")
    assert status == 2
    assert re.search(r"a.run:[23]: .*(ends inside a statement|lacks its value)", complaint)


def test_a_file_that_the_script_rewrites_is_read_again(tmp_path):
    script = (
        "for {i in 1..2} { printf 'print %d;', i > made.run; close made.run; commands made.run; }"
    )
    assert output(f"cd '{tmp_path}'; {script}") == "1\n2\n"


def test_text_in_a_script_is_never_code():
    text = '"); import os; ("{x}\\'
    assert output(f"param s symbolic = '{text} '; printf '%s', s;") == f"{text} "


def test_an_option_acts_or_says_that_it_does_not(cli, tmp_path, caplog):
    (tmp_path / "a.run").write_text(
        "option log_file 'a.log', times 1, gentimes 0, display_wdith 5, mine 1; print $mine;"
        "option log_file ''; print 2;"
    )
    assert cli("script", "a.run")[:2] == (0, "1\n2\n")
    assert (tmp_path / "a.log").read_text() == "1\n"
    assert [re.search(r"option (\w+)", note)[1] for note in caplog.messages] == [
        "times",
        "display_wdith",
    ]
