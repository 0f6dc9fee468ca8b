"""amplpy on `emca-ampl`, as courses use it."""

import os

import amplpy
import numpy as np
import pandas as pd
import psutil
import pytest
from scipy.optimize import linprog

import emca
from support.processes import (
    CTRL_C,
    IS_WINDOWS,
    KILL,
    PATIENCE,
    all_gone,
    busy_solver,
    family,
    launch,
    posix_only,
    wait_for,
)

DIET = """
set F; set N; param cost{F}; param need{N}; param amount{N, F};
var buy{F} >= 0; minimize bill: sum{f in F} cost[f] * buy[f];
subject to enough{n in N}: sum{f in F} amount[n, f] * buy[f] >= need[n];
"""
NAMES = ["it's", 'say "a"', "a b", "é東", "007", "1e3", "nan", "a,b", "x\ny", 7, 2.5]


@pytest.fixture(scope="module")
def session():
    ampl = emca.ampl("embedded")
    yield ampl
    ampl.close()


@pytest.fixture
def ampl(session):
    session.reset()
    return session


@pytest.fixture
def diet(ampl):
    random = np.random.default_rng(0)
    cost, need, amount = (random.uniform(1, 9, shape) for shape in (5, 3, (3, 5)))
    ampl.eval(DIET)
    ampl.set_data(pd.DataFrame({"cost": cost}, index=list("abcde")), "F")
    ampl.set["N"] = np.arange(3)
    ampl.param["need"] = dict(enumerate(need))
    ampl.param["amount"] = pd.DataFrame(amount, columns=list("abcde"))
    ampl.solve(solver="highs", highs_options="threads=1", verbose=False)
    return linprog(cost, -amount, -need)


def test_it_is_amplpy_and_says_what_it_is(ampl):
    assert isinstance(ampl, amplpy.AMPL) and "not AMPL" in ampl.option["version"]


def test_values_duals_slacks_and_reduced_costs_agree_with_scipy(ampl, diet):
    assert (ampl.solve_result, ampl.obj["bill"].value()) == ("solved", pytest.approx(diet.fun))
    columns = ampl.get_data("buy", "buy.rc").to_pandas()
    np.testing.assert_allclose(columns, np.c_[diet.x, diet.lower.marginals], atol=1e-9)
    rows = [(row.dual(), row.slack()) for _, row in ampl.con["enough"]]
    np.testing.assert_allclose(rows, np.c_[-diet.ineqlin.marginals, diet.slack], atol=1e-9)
    assert list(ampl.get_solution(zeros=True).values()) == pytest.approx(list(diet.x))


def test_fix_drop_and_export(ampl, diet, tmp_path):
    ampl.var["buy"]["a"].fix(50)
    ampl.solve(verbose=False)
    assert ampl.get_value("bill") > diet.fun
    ampl.var["buy"].unfix()
    ampl.con["enough"].drop()
    ampl.solve(verbose=False)
    assert ampl.get_value("bill") == 0
    ampl.export_model(str(tmp_path / "a.mod"))
    ampl.export_data(str(tmp_path / "a.dat"))
    ampl.reset()
    ampl.read(tmp_path / "a.mod")
    ampl.read_data(tmp_path / "a.dat")
    ampl.solve(verbose=False)
    assert ampl.get_value("bill") == pytest.approx(diet.fun)


def test_names_come_back_as_they_went_in(ampl):
    ampl.eval("set S; set T{S}; param p{S};")
    ampl.set["S"] = NAMES
    for n, name in enumerate(NAMES):
        ampl.param["p"][name] = n
    ampl.set["T"]["a b"] = ["007"]
    assert ampl.param["p"].to_dict() == {name: n for n, name in enumerate(NAMES)}
    assert list(ampl.set["T"]["a b"].members()) == ["007"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("var x;\nminimize c: y;", "y is not defined"),
        ("var x;\nminimize c: x * x; solve;", "nonlinear"),
        ("var x;\ns.t. c: x >= 0 complements x <= 1;", "complementarity"),
    ],
)
def test_an_error_has_its_line_and_names_the_cause(ampl, text, words):
    with pytest.raises(amplpy.AMPLException, match=words) as caught:
        ampl.eval(text)
    assert caught.value.get_line_number() == 2
    assert ampl.get_value("1 + 1") == 2


def test_a_solve_that_fails_raises_and_leaves_no_zeros(ampl):
    ampl.eval("param p; var x >= p; minimize c: x;")
    with pytest.raises(amplpy.AMPLException, match="no value for p"):
        ampl.solve()


def test_the_output_handler_gets_the_notes(ampl):
    heard, before = [], ampl.get_output_handler()

    class Handler(amplpy.OutputHandler):
        def output(self, kind, message):
            heard.append(message)

    ampl.set_output_handler(Handler())
    ampl.eval("var x >= 1; var y >= 0; minimize c: x + y; s.t. r: x + y >= 2;")
    ampl.solve(solver="mosek")
    ampl.set_output_handler(before)
    ampl.option["solver"] = "highs"
    assert "HiGHS is used in its place" in "".join(heard)


NOTEBOOK = """
from amplpy import AMPL
import emca
emca.ampl_notebook(modules=["highs"], license_uuid="default", engine="embedded")
class Mine(AMPL): pass
mine = Mine()
mine.read("emca.mod")
emca.write(emca.generate("50_50_625_1"), "a.dat")
mine.read_data("a.dat")
mine.solve(solver="highs")
"""


@pytest.mark.parametrize(
    "blow", [pytest.param(CTRL_C, marks=posix_only("Ctrl-C for one group")), KILL]
)
@pytest.mark.slow
def test_a_subclass_solves_and_a_blow_leaves_no_process(tmp_path, blow):
    process = launch(program=("-c", NOTEBOOK), cwd=tmp_path, start_new_session=True)
    wait_for(lambda: (tmp_path / "a.dat").exists() and busy_solver(process))
    everyone = family(process)
    process.send_signal(blow) if IS_WINDOWS else os.killpg(process.pid, blow)  # as a terminal does
    process.communicate(timeout=PATIENCE)
    assert wait_for(lambda: all_gone(everyone))


def test_close_leaves_no_process():
    before = set(psutil.Process().children(recursive=True))
    ampl = emca.ampl("embedded")
    ampl.eval("var x >= 0; var y >= 0; minimize c: x + y; s.t. r: x + y >= 2; solve;")
    started = set(psutil.Process().children(recursive=True)) - before
    ampl.close()
    assert len(started) > 1 and wait_for(lambda: all_gone(started))


def test_a_file_of_commands_is_read_again_after_an_edit(ampl, tmp_path):
    for number in (1, 2):
        (tmp_path / "a.run").write_text(f"print {number};")
        assert ampl.get_output(f"commands '{tmp_path.as_posix()}/a.run';") == f"{number}\n"
