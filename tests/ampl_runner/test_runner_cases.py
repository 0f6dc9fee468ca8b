"""Statements that amplpy and students send, and numbers at the edge of what a solver takes."""

import pytest

import emca
from support.inspected_session import InspectedSession

AB = "var a >= 0; var b >= 0; option solver_msg 0;"
LOAD = "var v >= 1; minimize wear: v; s.t. cap: v <= 9;"


@pytest.fixture(scope="module")
def session():
    said = []
    with InspectedSession(write=said.append) as runner:
        yield runner, said


@pytest.fixture
def run(session):
    def output_of(text):
        session[1].clear()
        session[0].run(f"reset; {text}")
        return "".join(session[1]).strip()

    return output_of


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{LOAD} objective;", "objective wear;"),
        (f"{LOAD} print card(_LOGCONS), v.defeqn, cap.dinit;", "0 0 0"),
        (
            "param p{i in 1..2} = i; _display p, {i in 1..2} 9;",
            "_display 1 2 2\np\n9\n1,1,9\n2,2,9",
        ),
        (
            "param n default 0; param p{1..n}; for {i in 1..9000} {let n := i; let p[n] := i;} print p[n];",
            "9000",
        ),
        ("param fee > 0; let fee := 0; print fee;", "0"),
        ('print "week 3", "costs", 12;', "week 3 costs 12"),
        (
            "set S; param c{S}; data; set S := a b; model; data; param: S: c := a 3 b 4; model; print sum{s in S} c[s];",
            "7",
        ),
        (
            f"{AB} minimize no: a; maximize gain: 3*a + b; s.t. r: a + b <= 4; solve gain; print gain;",
            "12",
        ),
        (
            f"{AB} maximize t: a + b; s.t. r: 1e-10*a + 1e-10*b <= 3; solve; print t / 1e10, r / 1e10;",
            "3 1",
        ),
        (f"{AB} maximize t: a; s.t. r: 1e-10*a + b <= 3; solve; print round(t / 1e10, 9);", "3"),
        (f"{AB} maximize t: 1e-12*(a + 2*b); s.t. r: a + b <= 3; solve; print a, b;", "0 3"),
        (f"{AB} maximize t: 1e25*(a + 2*b); s.t. r: a + b <= 3; solve; print a, b;", "0 3"),
        (f"{AB} maximize t: a; s.t. r: 1e-18*a + b <= 3; solve; print solve_result;", "failure"),
        (f"{AB} maximize t: a; s.t. r: a + b <= 1e25; solve; print solve_result;", "failure"),
        (
            f"{AB} minimize s: 2*a + 3*b; s.t. one: a + b >= 4; s.t. two: a + 3*b >= 6; "
            "option highs_options 'sens=1'; solve; option highs_options ''; "
            "print a.sensobjlo, a.sensobjhi, one.sensrhslo, one.sensrhshi;",
            "1 3 2 6",
        ),
    ],
)
def test_the_answer(run, text, expected):
    assert run(text) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("set S = 1..1000; print card(S cross S cross S);", "more than 20,000,000 members"),
        (
            f"{AB} var on binary; maximize t: a; s.t. link: a <= 1e16*on; solve;",
            "-1e\\+16 of on in link",
        ),
        (
            f"suffix rare OUT; {AB} minimize t: a; s.t. r: a + b >= 1; solve; print a.rare;",
            "no solver here fills",
        ),
        ("option let_domain_check 1; param fee > 0; let fee := 0;", "fee = 0 is not > 0"),
    ],
)
def test_the_refusal(run, text, words):
    with pytest.raises(emca.InputError, match=words):
        run(text)
