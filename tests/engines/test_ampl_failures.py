"""What AMPL's manuals say of failures and options, acted out by the stand-in."""

import pytest

import emca
from emca.engines.engine import Engine
from support.instances import FOLDER, OPTIMA, TEACHING, reference
from support.tasks import task_of

pytestmark = pytest.mark.usefixtures("no_figures")
TINY = FOLDER / "tiny.dat"
ON_AMPL = "--engine", "ampl", "--solver", "gurobi"


@pytest.fixture
def sent(stand_in, tmp_path, monkeypatch):
    """The option string of the last solve."""
    monkeypatch.setenv("STAND_IN_LOG", str(tmp_path / "log"))
    return lambda: (tmp_path / "log").read_text().splitlines()[-1]


def test_code_500_is_a_failure_everywhere(stand_in, cli, monkeypatch):
    monkeypatch.setenv("STAND_IN_CODE", "500")
    monkeypatch.setenv("STAND_IN_MESSAGE", "out of disk")
    status, said, _ = cli("solve", TEACHING, *ON_AMPL, "--jobs", 1)
    assert (status, "failed in 5 of 5 solves: out of disk" in said.splitlines()[0]) == (1, True)
    status, said, _ = cli("script", "local_search.run", *ON_AMPL)
    assert (status, said.count("gurobi failed: out of disk")) == (1, 5)
    keywords = {"solvers": "gurobi", "engine": "ampl", "methods": "hc"}
    with pytest.raises(emca.EmcaError, match="no run worked: gurobi failed"):
        emca.compare(TINY, "study", **keywords)
    monkeypatch.delenv("STAND_IN_CODE")
    assert list(emca.compare(TINY, "study", **keywords).status) == ["feasible"]


def test_a_refused_option_is_a_usage_error(stand_in, cli):
    for words in (
        ["solve", TINY, "--solver-option", "x=1"],
        ["script", "milp.run", "-O", "gurobi_options=x=1"],
    ):
        status, _, errors = cli(*words, *ON_AMPL)
        assert (status, 'Unknown option "x"' in errors) == (2, True)


@pytest.mark.parametrize("way", ["code", "exit"])
def test_auto_leaves_a_driver_with_no_licence(stand_in, cli, monkeypatch, caplog, way):
    monkeypatch.setenv("STAND_IN_UNLICENSED", way)
    result = emca.solve(reference("tiny"), "milp")
    assert (result.engine, result.status, "no valid licence" in caplog.text) == (
        "embedded",
        "optimal",
        True,
    )
    assert cli("solve", TINY, *ON_AMPL)[0] == 2


def test_a_script_leaves_it_too(stand_in, cli, monkeypatch, caplog):
    monkeypatch.setenv("STAND_IN_UNLICENSED", "code")
    assert cli("script", "milp.run")[1].endswith("cost = 141949.4\n")
    assert "starting again on the runner" in caplog.text


def test_auto_says_when_ampl_does_not_start(stand_in, cli, caplog):
    block = f"error_ampl_lic\n{'banner ' * 90}\nLicense expired\n"
    # It lingers, since amplpy reports only a broken pipe if it is gone before the first command.
    (stand_in / "ampl").write_text(f"#!/bin/sh\nprintf '{len(block)} {block}'\nsleep 1\nexit 1\n")
    assert emca.solve(reference("tiny"), "milp").engine == "embedded"
    assert caplog.text.count("does not start") == 1
    assert "License expired" in cli("solve", TINY, *ON_AMPL)[2]


@pytest.mark.parametrize("choice", ["", "option solver gurobi;"])
def test_a_script_never_meets_minos(stand_in, cli, tmp_path, choice):
    (tmp_path / "a.run").write_text(
        f"var x integer <= 1.5; maximize o: x; {choice} solve; print x;"
    )
    if choice:
        (stand_in / "highs").unlink()
    assert cli("script", "a.run", "--engine", "ampl")[1].endswith("\n1\n")


def test_code_450_is_infeasible_and_a_limit_has_a_bound(stand_in, tmp_path, monkeypatch):
    monkeypatch.setenv("STAND_IN_CODE", "450")
    with Engine("ampl", "gurobi") as engine:
        assert engine.solve(task_of(tmp_path)).status == "infeasible"
    monkeypatch.setenv("STAND_IN_CODE", "472")
    result = emca.solve(reference("tiny"), "milp", engine="ampl", solver="gurobi")
    assert (result.status, result.bound) == ("no_solution", pytest.approx(OPTIMA["tiny"]))


def test_the_users_options_follow_ours(sent, cli, monkeypatch):
    monkeypatch.setenv("gurobi_options", "mipfocus=1 cutoff = 1e9")
    result = emca.solve(reference("tiny"), "milp", engine="ampl", solver="gurobi")
    assert (sent().endswith("mipfocus=1 cutoff=1e9"), result.status) == (True, "feasible")
    cli("script", "vlsn.run", *ON_AMPL, "-O", "gurobi_options=mipfocus=2")
    assert (sent().endswith("threads=1 mipfocus=2"), sent().count("timelim")) == (True, 1)


@pytest.mark.parametrize(
    ("solver", "limit"),
    [
        ("gurobiasl", "timelim="),
        ("cplexasl", "timelimit="),
        ("xpressasl", "maxtime=-"),
        ("cplexamp", "timelimit="),
    ],
)
def test_an_older_driver_gets_its_own_spelling(sent, cli, solver, limit):
    for words in (["solve", TINY, "--method", "milp"], ["script", "milp.run"]):
        assert cli(*words, "--engine", "ampl", "--solver", solver)[0] == 0
        assert limit in sent()


def test_a_script_drops_a_key_of_ours_that_is_refused(sent, cli, monkeypatch):
    monkeypatch.setenv("STAND_IN_REFUSES", "mip_rel_gap")
    status, said, _ = cli("script", "milp.run", "--engine", "ampl", "--solver", "highs")
    assert (status, said.endswith("cost = 141949.4\n"), "failed" in said) == (0, True, False)
    assert ("timelim" in sent(), "gap" in sent()) == (True, False)


def test_a_large_seed_is_wrapped(sent):
    emca.solve(reference("tiny"), "milp", engine="ampl", solver="gurobi", seed=2_000_000_006)
    assert "seed=5" in sent()
