"""AMPL's solver protocol: .nl files against SCIP's reader, and .sol files from programs."""

import random
import re
import sys
from dataclasses import replace

import pyscipopt
import pytest

import emca
from emca.engines.engine import Engine
from emca.engines.solvers import SolverSpec
from emca.formats.sol_file import parse_sol
from support.instances import FOLDER, OPTIMA, TEACHING, reference
from support.runner import numbers, output, session
from support.tasks import MARKET_SPLIT, task_of

MODEL = """var pick binary; var amount >= 0; var count integer >= 0, <= 9;
maximize gain: 1 + 5 * pick + 2 * amount + 3 * count;
s.t. room: 4 * pick + amount + 2 * count <= 7.5; s.t. few: amount <= 2;"""
# In the file, amount comes first.
ANSWER = "mine 1.2: done\n\nOptions\n3\n1\n1\n0\n2\n2\n3\n3\n0.5\n1.5\n1.5\n0\n3\nobjno 0 0\n"
# A solver that emca does not know: SCIP, on the .nl file
THROUGH_SCIP = """
import sys, pyscipopt
stub = sys.argv[1]
model = pyscipopt.Model(); model.hideOutput(); model.readProblem(stub + ".nl")
columns, rows = map(int, open(stub + ".nl").readlines()[1].split()[:2])
variables = sorted((v for v in model.getVars() if v.name[1:].isdigit()), key=lambda v: int(v.name[1:]))
model.optimize()
values = [model.getVal(v) for v in variables] if model.getNSols() else []
lines = ["mine 1.2: done", "", "Options", 0, rows, 0, columns, len(values), *values, f"objno 0 {0 if values else 200}"]
open(stub + ".sol", "w").write("".join(f"{line}\\n" for line in lines))
"""


@pytest.fixture
def program(tmp_path):
    if sys.platform == "win32":
        pytest.skip("the programs start from a shebang line")

    def make(code="", answer=None):
        path = tmp_path / "my solvers" / "mine"
        path.parent.mkdir(exist_ok=True)
        writes = "" if answer is None else f"open(sys.argv[1] + '.sol', 'w').write({answer!r})"
        path.write_text(
            f"#!{sys.executable}\nimport os, sys\nif sys.argv[1] == '-=': sys.exit()\n{code}\n{writes}\n"
        )
        path.chmod(0o755)
        return str(path)

    return make


def random_model(seed):
    draw = random.Random(seed)
    kinds = ["", ">= -3", "<= 4.5", "binary", "integer", "integer >= -2, <= 5", ">= 1.5, <= 1.5"]
    names = [f"v{n}" for n in range(draw.randint(2, 7))]

    def terms():
        return " + ".join(
            f"{draw.uniform(-9, 9):.3f} * {name}"
            for name in draw.sample(names, draw.randint(2, len(names)))
        )

    text = "".join(
        f"var {name} {draw.choice(kinds)}; s.t. box_{name}: -20 <= {name} <= 20;" for name in names
    )
    text += f"var slack >= 0; {draw.choice(['minimize', 'maximize'])} goal: {draw.uniform(-50, 50)} + {terms()};"
    forms = ["{} <= 30", "{} + 2 >= -25", "-30.5 <= {} <= 40", "{} + slack = 35"]
    return text + "".join(f"s.t. r{n}: {draw.choice(forms).format(terms())};" for n in range(4))


def test_scip_reads_our_files_and_finds_the_same_optimum(tmp_path):
    stub, solved = tmp_path / "a stub", 0
    for seed in range(40):
        script = f"{random_model(seed)} option auxfiles rc; write 'g{stub}'; solve; print solve_result_num, goal;"
        code, optimum = numbers(script)
        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(f"{stub}.nl")
        model.optimize()
        assert (model.getStatus() == "optimal") == (code == 0), seed
        if code == 0:
            solved += 1
            assert model.getObjVal() == pytest.approx(optimum, abs=1e-4), seed
            # SCIP takes its names from the .col file.
            values = {v.name: model.getVal(v) for v in model.getVars() if v.name.startswith("v")}
            session().run("".join(f"let {name} := {value};" for name, value in values.items()))
            assert session().value("goal") == pytest.approx(optimum, abs=1e-4)
    assert solved > 30


def test_amplpy_writes_the_file_and_its_names(tmp_path):
    ampl = emca.ampl("embedded")
    ampl.eval(MODEL)
    ampl.write(f"g{tmp_path / 'my model'}", "rc")
    ampl.close()
    assert (tmp_path / "my model.nl").read_text().startswith("g3 1 1 0\n 3 2 1 0 0\n")
    assert (tmp_path / "my model.col").read_text().split() == ["amount", "pick", "count"]
    assert (tmp_path / "my model.row").read_text().split() == ["room", "few", "gain"]


def test_a_program_gets_options_starts_and_suffixes_and_its_answer_is_read(program, tmp_path):
    code = f"print('thinking', sys.argv[2], os.environ['mine_options']); os.replace(sys.argv[1] + '.nl', {str(tmp_path / 'sent')!r})"
    suffixes = "suffix 4 1 6 0 0\nscore\n2 0.25\nsuffix 1 1 4 20 2\niis\n0 non no\n4 mem yes\n1 4\n"
    said = output(f"""{MODEL} suffix priority IN; let count.priority := 7; let pick := 1;
        option solver '{program(code, ANSWER + suffixes)}', mine_options 'effort=2', solver_msg 1; solve;
        print pick, amount, count, gain, solve_result_num, count.score, room.iis, few.iis;""")
    assert said == "thinking -AMPL effort=2\nmine 1.2: done\n0 1.5 3 13 0 0.25 non mem\n"
    sent = (tmp_path / "sent").read_text()
    assert "S0 1 priority\n2 7\n" in sent and "x1\n1 1\n" in sent
    linear = program(answer=ANSWER.replace("1.5\n0\n3\n", "0\n1.5\n3\n"))
    script = f"{MODEL} option solver '{linear}', relax_integrality 1; solve; print room, few;"
    assert output(script) == "0.5 1.5\n"


@pytest.mark.parametrize(
    ("code", "answer", "cause"),
    [
        ("", None, "wrote no .sol file"),
        ("sys.exit(3)", None, "exit status 3"),
        ("", ANSWER[:-12], "cut short"),
        ("", ANSWER[:-1], "cut short"),
        ("", ANSWER.replace("2\n2\n3\n3\n", "2\n2\n4\n4\n"), "another problem"),
        ("", ANSWER.replace("1.5", "?"), r"\.sol file:13: this line"),
    ],
)
def test_a_bad_answer_is_a_failure_and_leaves_the_values(program, code, answer, cause):
    with pytest.raises(emca.InputError, match=f"mine failed: .*{cause}"):
        output(f"{MODEL} solve; option solver '{program(code, answer)}'; solve;")
    assert (session().value("gain"), session().value("solve_result")) == (13, "failure")


def test_a_driver_that_refuses_an_option_has_read_no_problem(program):
    refusal = (
        'mine 1.2: Unknown option or invalid key "seed"\n\nOptions\n0\n0\n0\n0\n0\nobjno 0 500\n'
    )
    output(f"{MODEL} option solver '{program(answer=refusal)}'; solve;")
    assert (session().value("solve_result_num"), session().value("solve_exitcode")) == (500, 0)


def test_every_beginning_of_an_answer_is_refused():
    for length in range(len(ANSWER)):
        with pytest.raises(emca.InputError):
            parse_sol(ANSWER[:length], "a.sol", 2, 3)


@pytest.mark.parametrize(
    ("answer", "code", "words"),
    [
        (ANSWER.replace("0\n3\nobjno", "0\n2.5\nobjno"), 150, "count is 2.5, and must be whole"),
        (
            ANSWER.replace("3\n3\n0.5\n1.5\n1.5\n0\n3\n", "3\n0\n0.5\n1.5\n"),
            150,
            "with no solution",
        ),
    ],
)
def test_a_program_is_not_believed(program, answer, code, words):
    output(f"{MODEL} option solver '{program(answer=answer)}'; solve;")
    assert session().value("solve_result_num") == code
    assert words in session().value("solve_message")


def test_a_program_that_overruns_its_limit_is_killed(program):
    script = f"{MODEL} option solver '{program('import time; time.sleep(600)')}', mine_options 'timelim=0';"
    assert numbers(f"{script} solve; print solve_result_num;") == [472]


def test_a_path_goes_through_amplpy_and_a_strangers_proof_is_a_claim(program, cli, tmp_path):
    path = program(f"assert not os.environ.get('mine_options')\n{THROUGH_SCIP}")
    result = emca.solve(reference("tiny"), "milp", solver=path, engine="embedded")
    assert (result.engine, result.solver_version, result.cost) == (
        "emca-ampl",
        "1.2",
        OPTIMA["tiny"],
    )
    assert (result.status, result.claim.status) == ("feasible", "optimal")
    words = "-O", f"emca_data={FOLDER / 'tiny.dat'}", "--solver", "my solvers/mine"
    assert cli("script", "milp.run", *words)[1].endswith("cost = 71794\n")
    assert "no such program" in cli("solve", TEACHING, "--solver", "./highs")[2]


def test_a_driver_that_fails_leaves_the_earlier_plan(program):
    result = emca.solve(
        reference("tiny"), "greedy3+milp", solver=program(answer=ANSWER), engine="embedded"
    )
    assert result.cost == emca.solve(reference("tiny"), "greedy3").cost
    assert "it answers another problem" in result.remarks[0]


@pytest.mark.parametrize("method", ["milp", "hc+ls-fi", "geo-overlap+ls-fi", "greedy3+vlsn-sd"])
def test_the_methods_on_a_real_driver(real_driver, method):
    result = emca.solve(emca.read(TEACHING), method, solver=real_driver, seed=3)
    assert result.report.ok and not result._facts.failed_solves
    assert result.cost >= 141949.4
    assert method != "milp" or (result.status, result.cost) == ("optimal", 141949.4)


def test_the_scripts_on_a_real_driver(real_driver, cli):
    status, said, _ = cli(
        "script", "pipeline.run", "--solver", real_driver, "-O", "emca_solution=a.json"
    )
    assert (status, "failed" in said, cli("check", TEACHING, "a.json")[0]) == (0, False, 0)


def test_a_real_driver_keeps_its_limit_and_its_start(real_driver, tmp_path):
    draw = random.Random(1)
    model = re.sub(r"param a\{.*?;", "param a{R, S};", MARKET_SPLIT)
    data = " ".join(f"{r} {s} {draw.randrange(997)}" for r in range(1, 8) for s in range(1, 61))
    task = task_of(tmp_path, model, f"param a := {data};", time_limit=4.66)
    planted = {"take": {(s,): 1 for s in range(1, 61) if s * s % 7 < 2}}
    with Engine("embedded", SolverSpec.parse(real_driver)) as engine:
        engine.warm_up()
        stopped = engine.solve(task)
        assert (stopped.status in ("feasible", "limit"), stopped.failure) == (True, None)
        assert "was stopped" not in stopped.message  # by force
        if "scip" not in real_driver:  # its driver takes no start
            assert engine.solve(replace(task, start=planted)).objective == 0


def test_a_real_drivers_values_and_duals(real_driver):
    script = (
        f"{MODEL} option solver '{real_driver}'; solve; print gain; option relax_integrality 1;"
    )
    whole, relaxed, *duals = numbers(f"{script} solve; print gain, room, few;")
    assert (whole, relaxed) == pytest.approx((13, 13.25))
    assert "scip" in real_driver or duals == pytest.approx([1.5, 0.5])  # SCIP's gives zeros
