"""Users' solvers, as functions and as programs, honest and not."""

import shlex
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import milp

import emca
from emca.formats.solver_solutions import parse_named_values
from support.instances import FOLDER, OPTIMA, reference, small

PROGRAM = """\
import sys, highspy
highs = highspy.Highs()
highs.readModel(sys.argv[1])
highs.setOptionValue("time_limit", int(sys.argv[3]) + 0.0)
highs.run()
highs.writeSolution(sys.argv[2], 0)
"""


def program(folder, source):
    (folder / "my solver.py").write_text(source)
    return f"cmd:{shlex.join([sys.executable, str(folder / 'my solver.py')])} {{mps}} {{sol}} {{seconds}}"


@pytest.mark.parametrize("kind", ["function", "module", "program"])
def test_an_honest_solver_finds_the_optimum_and_only_claims_it(kind, tmp_path):
    solver = {"function": milp, "module": "scipy.optimize:milp"}.get(kind) or program(
        tmp_path, PROGRAM
    )
    result = emca.solve(reference("tiny"), "milp", solver=solver)
    assert (result.status, result.cost, result.bound) == ("feasible", OPTIMA["tiny"], None)
    assert result.claim == ("optimal", pytest.approx(OPTIMA["tiny"]), None)
    assert "highs" not in result.solver


def test_heuristics_give_it_their_subproblems():
    for seed, method in enumerate(["hc+ls-fi", "greedy1+vlsn-fi", "greedy1+vlsn-sd", "geo"]):
        ours, theirs = (emca.solve(small(seed), method, solver=s, jobs=1) for s in ("highs", milp))
        assert (theirs.cost, theirs.solver) == (ours.cost, "function milp")


def test_a_false_infeasible_is_refuted():
    result = emca.solve(reference("tiny"), "milp", solver=lambda c, **_: {"status": 2})
    assert (result.status, result.claim.status) == ("no_solution", "infeasible")
    assert result.claim.refuted_by >= OPTIMA["tiny"]
    assert "which is false" in result.remarks[0]


def test_a_false_optimum_is_refuted():
    def dearest(c, **keywords):
        return {"status": 0, "x": milp(-c, **keywords).x}

    result = emca.solve(reference("tiny"), "milp", solver=dearest)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.claim.refuted_by < result.claim.bound == pytest.approx(result.cost)


@pytest.mark.parametrize(
    ("solver", "words"),
    [
        (lambda c, **_: SimpleNamespace(status=0, x=np.zeros(len(c))), "no solution: row"),
        (lambda c, **_: {"status": 0, "x": [1, 2]}, "not a finite number for each variable"),
        (lambda c, **_: print("noise") or c, "returned a value of type ndarray"),
        (
            lambda c, **_: {"status": 2, "message": "Model error"},
            "status 2 and no x; its last line was: Model error",
        ),
        (lambda c, **_: 1 / 0, "ZeroDivisionError: division by zero ("),
        (lambda c: None, "unexpected keyword argument"),
    ],
)
def test_a_faulty_function_is_named_and_the_plan_is_kept(solver, words):
    result = emca.solve(reference("tiny"), "greedy3+milp", solver=solver)
    assert (result.status, result.claim) == ("feasible", None)
    assert words in "; ".join(result.remarks)


def test_a_function_that_hangs_is_killed():
    result = emca.solve(
        reference("tiny"), "greedy3+milp", solver=lambda c, **_: time.sleep(600), time_limit=2
    )
    assert (result.status, result.accounts[-1].stopped) == ("feasible", 1)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (
            "import sys; sys.exit('no licence')",
            "exit status 1 and wrote no solution file; its last line was: no licence",
        ),
        ("import sys; open(sys.argv[2], 'w').write('x0 one')", "solution file:1: expected"),
        ("import sys; open(sys.argv[2], 'w').write('y 1')", "'y', which is not in the model"),
        ("import sys; open(sys.argv[2], 'w').write('=infeas=')", "which is false"),
    ],
)
def test_a_faulty_program_is_named(tmp_path, source, words):
    result = emca.solve(reference("tiny"), "milp", solver=program(tmp_path, source))
    assert (result.status, words in "; ".join(result.remarks)) == ("no_solution", True)


@pytest.mark.parametrize(
    ("solver", "words"),
    [
        ("cmd:absent {mps} {sol}", "there is no program 'absent'"),
        ("cmd:true {mps}", "needs {mps}"),
        ("cmd:true {mps} {sol} {gap}", "has {gap}"),
        ("cmd:true 'open {mps} {sol}", "no closing quotation"),
        ("scipy.optimize:absent", "there is no function 'absent'"),
        ("highs[nonsense=1]", "does not take the option nonsense=1"),
        ("tree[a=1]", "takes no options"),
    ],
)
def test_a_misnamed_solver_is_a_usage_error(cli, solver, words):
    status, _, errors = cli("solve", FOLDER / "tiny.dat", "--method", "milp", "--solver", solver)
    assert (status, words in errors) == (2, True), errors


def test_a_command_meets_no_shell(cli, tmp_path):
    cli(
        "solve",
        FOLDER / "tiny.dat",
        "--method",
        "milp",
        "--solver",
        "cmd:true {mps} {sol} ; touch a $(touch b)",
    )
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("=obj= 7\nz[1,2] 1\n", None),
        ("# Solution for model\n# Objective value = 7\nz[1,2] 1\r\n", None),
        (
            "solution status: optimal solution found\nobjective value:  7\nz[1,2]  1 \t(obj:7)\n",
            "optimal",
        ),
        ("Stopped on time - objective value 7.000\n      3 z[1,2]     1      7\n", None),
        ("Optimal - objective value 7.000\n**    3 z[1,2]     1      7\n", "optimal"),
        (
            "Model status\nTime limit reached\n\n# Primal solution values\nFeasible\nObjective 7\n"
            "# Columns 1\nz[1,2] 1\n# Rows 1\nr 4\n",
            None,
        ),
    ],
)
def test_solution_files_of_each_solver_read_alike(text, verdict):
    found = parse_named_values(text, "a.sol")
    assert (found.values, found.verdict, found.objective) == ({"z[1,2]": 1}, verdict, 7)
