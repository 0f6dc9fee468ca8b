"""Each .run file against its Python twin, on the runner and on AMPL wherever that is installed."""

import re
import runpy
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

import emca
from emca.ampl_runner import project
from emca.ampl_runner.project import Project
from emca.ampl_runner.session import Session
from emca.formats.ampl_data import literal, member_of
from emca.formats.resources import MODELS, ROOT, SCRIPTS
from emca.heuristics.greedy import CRITERIA, construct
from support.edited_models import budget
from support.enumeration import optimum
from support.instances import RECOVERY_SEEDS, TEACHING, awkward, crowded, reference, small


@pytest.fixture
def script(script_backend, tmp_path):
    """Run a bundled script on an instance; return its checked solution and what it printed."""

    def run(name, instance, **options):
        emca.write(instance, tmp_path / "a.dat")
        given = {
            "data": tmp_path / "a.dat",
            "solution": tmp_path / "a.json",
            "time_limit": 3600,
        } | options
        given = {f"emca_{key}": value for key, value in given.items()} | {
            "solver": script_backend["solver"]
        }
        said = []
        if emca.run_script(SCRIPTS / name, given, script_backend["engine"], said.append):
            return None, "".join(said)
        solution = emca.read_solution(tmp_path / "a.json")
        assert emca.check(instance, solution).ok
        assert float(re.search(r"cost = (\S+)\n\Z", "".join(said))[1]) == solution.cost
        return solution, "".join(said)

    return run


def twin(instance, method, **settings):
    options = {"engine": "embedded", "solver": "scip", "time_limit": 3600, "jobs": 1}
    return emca.solve(instance, method, settings=settings, **options)


def test_greedy_gives_the_same_plan_by_the_same_procedures(script_backend, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my.run").write_text("""
        commands setup.run;
        for {variant in 1..4} {
            let criterion := variant; let has_best := 0; commands algorithm2.run;
            option emca_solution (variant & '.json'); commands report.run;
        }""")
    options = {"emca_data": "a.dat", "emca_is_edited": 0, "emca_time_limit": 3600}
    used = set()
    for instance in [
        *map(crowded, RECOVERY_SEEDS.values()),
        reference("ties"),
        reference("moving_traffic"),
        crowded(2).without_modulation(),
        *map(awkward, range(8)),
    ]:
        emca.write(instance, "a.dat")
        said = []
        emca.run_script("my.run", options, script_backend["engine"], said.append)
        for criterion in CRITERIA:
            plan, complete, recoveries = construct(instance, criterion)
            line = re.search(rf"greedy {criterion}: .* used (.*) times", "".join(said))
            assert bool(line) == complete
            if complete:
                solution = emca.read_solution(f"{criterion}.json")
                assert emca.check(instance, solution).ok
                assert sorted(solution.stations, key=str) == sorted(
                    plan.to_solution(instance).stations, key=str
                )
                assert line[1].split() == [str(recoveries[n]) for n in range(1, 7)]
                used |= recoveries.keys()
    assert used >= {1, 2, 3, 4, 5, 6}


def test_a_failed_greedy_is_repaired(script):
    solution, said = script("greedy.run", crowded(RECOVERY_SEEDS[None]))
    assert solution is not None
    assert "feasibility: 24 of 24 served" in said


@pytest.mark.parametrize(
    ("name", "options", "method"),
    [
        ("milp.run", {}, "milp"),
        ("concentration.run", {}, "hc"),
        ("geographic.run", {"overlap": 0}, "geo"),
        ("geographic.run", {}, "geo-overlap"),
        ("local_search.run", {"strategy": "fi"}, "greedy3+ls-fi"),
        ("local_search.run", {"strategy": "sd"}, "greedy3+ls-sd"),
        ("vlsn.run", {"strategy": "sd"}, "greedy3+vlsn-sd"),
        ("vlsn.run", {"strategy": "fi"}, "greedy3+vlsn-fi"),
        ("vlsn.run", {"strategy": "fi2"}, "greedy3+vlsn-fi2"),
        ("pipeline.run", {}, "hc+ls-fi"),
        ("pipeline.run", {"builder": "geo", "strategy": "sd"}, "greedy3+geo+ls-sd"),
    ],
)
@pytest.mark.parametrize("seed", [0, 5])
def test_a_milp_based_script_gives_the_same_cost(script, name, options, method, seed):
    instance = small(seed, points=6, sites=4, side=1800, spread=seed == 5)
    expected = twin(instance, method, screen=False).cost
    for screen in (1, 0) if seed == 5 else (1,):
        solution, said = script(name, instance, screen=screen, **options)
        assert solution.cost == pytest.approx(expected)
        assert "time" not in said.replace("times", "")


@pytest.mark.parametrize("seed", [5, 8])
def test_the_screens_leave_an_optimum_as_it_is(script, seed):
    """On tied signals and moving traffic, where the busiest slot does not speak for the others."""
    for name in ("concentration.run", "vlsn.run"):
        screened, whole = (script(name, awkward(seed), strategy="sd", screen=n)[0] for n in (1, 0))
        assert screened.cost == pytest.approx(whole.cost)


def test_the_trace_shows_the_sets_and_the_moves(script):
    instance = emca.read(TEACHING)
    said = script("pipeline.run", instance, builder="geo")[1]
    areas = re.findall(r"sub-area \(\d, \d\): (.*)", said)
    sites = set(re.search("concentration set: (.*)", said)[1].split())
    assert len(areas) > 1 and set(" ".join(areas).split()) == sites
    assert "local search: -2 +4 gives 141949.4" in said
    assert "sub-area" not in script("geographic.run", small(0), trace=0)[1]


def test_the_geographic_method_falls_back_on_the_greedy(script):
    limits = {"area_seconds": 1e-9, "concentrated_seconds": 1e-9}
    solution, said = script("geographic.run", small(0), **limits)
    assert solution.cost == pytest.approx(twin(small(0), "greedy3").cost)
    assert "the time ran out for EMCA_Concentrated" in said and "the greedy's" in said
    assert script("geographic.run", small(0), screen=0, **limits)[0] is None


def test_a_greedy_says_that_it_was_cut_short(script):
    solution, said = script("greedy.run", crowded(RECOVERY_SEEDS[1]), time_limit=1e-3)
    assert solution is None
    assert "the greedy was cut short" in said


@pytest.mark.parametrize("step", [7, 8, 10, 11, 12])
def test_a_row_added_after_the_setup_binds_every_named_problem(script, tmp_path, step):
    """The row comes too late for a problem's own list, and the option for its own options."""
    instance = small(0, points=6, sites=4, side=1800)
    site = twin(instance, "milp").stations[0].site
    first = "commands algorithm3.run;" if step == 12 else "commands algorithm2.run;"
    (tmp_path / "my.run").write_text(f"""
        commands setup.run;
        var spare >= 1; subject to Mine: w[{site}] + spare <= 1;
        option my_option 'shared';
        {first} commands algorithm{step}.run;
        problem EMCA_VLSN; print $my_option; commands report.run;""")
    solution, said = script(tmp_path / "my.run", instance)
    assert site not in {station.site for station in solution.stations}
    assert "shared" in said


def test_a_script_of_the_users_may_solve_judge_and_keep(script, tmp_path):
    (tmp_path / "my.run").write_text("""
        commands setup.run; commands algorithm3.run; commands algorithm4.run;
        commands algorithm5.run; commands judge.run; commands keep.run; print 'first', has_best;
        commands whole_model.run;
        let seconds := time_limit; commands solve.run; commands keep.run; commands report.run;""")
    solution, said = script(tmp_path / "my.run", small(0))
    assert "first 1" in said
    assert solution.cost == pytest.approx(twin(small(0), "milp").cost)


@pytest.fixture
def driver(tmp_path, monkeypatch):
    """Run python/amplpy_driver.py on a.dat in an empty folder; return its plan."""

    def run(builder):
        words = f"driver a.dat --builder {builder} --solver scip --time-limit 3600 -o a.json"
        monkeypatch.setattr("sys.argv", words.split())
        with closing(emca.ampl()) as ampl:
            monkeypatch.setattr(emca, "ampl", lambda: ampl)
            runpy.run_path(ROOT / "python/amplpy_driver.py", run_name="__main__")
        return emca.read_solution("a.json")

    monkeypatch.chdir(tmp_path)
    return run


@pytest.mark.parametrize(("builder", "first"), [("hc", "hc"), ("geo", "greedy3+geo")])
def test_the_driver_gives_the_same_cost(driver, builder, first):
    instance = small(8, points=6, sites=4, side=1800)
    instance = instance.replace(sites=["old mill", "b", "3", "Żory"], slots=["0.5", "1"])
    emca.write(instance, "a.dat")
    report = emca.check(instance, driver(builder))
    assert report.ok
    assert report.cost == pytest.approx(twin(instance, f"{first}+ls-fi", screen=False).cost)


def test_an_added_constraint_binds_the_driver(driver, tmp_path):
    edit = budget(1)
    edit.write(tmp_path)
    plan = driver("geo-overlap")
    assert emca.check(edit.instance, plan).ok and edit.holds(plan)


def test_a_project_is_the_files_that_a_script_reads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a b.run", "c.txt", "d.mod", "no.run"):
        (tmp_path / name).touch()
    (tmp_path / "my.run").write_text("""
        print '#'; commands 'a b.run'; include c.txt
        model ("d.mod"); print "commands no.run"; /* commands no.run; */""")
    names = [path.name for path in Project(tmp_path / "my.run", ".").files]
    assert names == ["my.run", "a b.run", "c.txt", "d.mod"]


def test_fresh_copies_under_an_edited_model_draw_no_warning(cli, tmp_path, caplog):
    cli("script", "--copy-to", "lab")
    with open(tmp_path / "lab/models/emca.mod", "a") as model:
        model.write("subject to Few: sum{j in J, k in K} z[j, k] <= 4;")
    emca.write(small(0), "a.dat")
    assert cli("script", "lab/scripts/milp.run", "-O", "emca_data=a.dat")[0] == 0
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("solver", "theirs", "sent", "proven"),
    [
        ("gurobi", "outlev=1", "timelim mipgap threads outlev", 1),
        ("gurobi", "mipgap=0.5", "timelim mipgap outlev threads mipgap", 0),
        ("other", "a=1", "a", 0),
    ],
)
def test_a_driver_gets_its_own_keys(stand_in, cli, monkeypatch, solver, theirs, sent, proven):
    monkeypatch.setenv("STAND_IN_LOG", "log")
    emca.write(reference("tiny"), "a.dat")
    Path("my.run").write_text(f"commands milp.run; print proven, ${solver}_options;")
    options = f"-O solver={solver} -O {solver}_options={theirs} -O emca_data=a.dat"
    said = cli("script", "my.run", "--engine", "ampl", *options.split())[1]
    assert said.splitlines()[-1] == f"{proven} {theirs}"
    assert re.findall(r"(\w+)=", Path("log").read_text().splitlines()[-1]) == sent.split()


def test_the_second_branch_of_concentration(script):
    instance = small(8, points=6, sites=4, side=1800)
    solution, said = script("geographic.run", instance, overlap=0)
    result = twin(instance, "geo")
    assert "opening it up" in said
    assert "opened up" in result.remarks[0]
    assert solution.cost == pytest.approx(result.cost)


def test_feasibility_serves_everyone(script):
    assert "14 of 14 served" in script("feasibility.run", small(0))[1]


def test_no_solution_is_no_cost(script):
    assert script("milp.run", reference("infeasible")) == (None, "no solution was found\n")


def test_the_time_limit_stops_the_search_and_keeps_the_plan(script, tmp_path):
    (tmp_path / "my.run").write_text("""
        commands setup.run; commands algorithm2.run;
        let deadline := 0; commands algorithm10.run; commands report.run;""")
    instance = emca.read(TEACHING)
    solution, said = script(tmp_path / "my.run", instance, is_edited=0)
    assert solution.cost == pytest.approx(twin(instance, "greedy3").cost)
    assert solution.cost > twin(instance, "greedy3+ls-fi").cost
    assert "the time ran out" in said


def test_ids_stay_text(script):
    instance = replace(small(0), sites=('say "hi"', "back\\slash", "it's; end;", "007"))
    assert script("greedy.run", instance, criterion=1)[0].cost == pytest.approx(
        twin(instance, "greedy1").cost
    )


def test_a_script_runs_as_it_is_from_the_root(monkeypatch):
    monkeypatch.chdir(ROOT)
    said = []
    with Session({}, said.append) as runner:
        runner.run_file("scripts/greedy.run")
    assert said[-1] == f"cost = {emca.solve(emca.read(TEACHING), 'greedy3').cost}\n"


def test_the_digests_are_those_of_the_bundled_files():
    files = [*SCRIPTS.rglob("*.run"), *SCRIPTS.rglob("*.mod"), *MODELS.glob("*.mod")]
    digests = sorted(project.digest(path) for path in files if path.name != "emca.mod")
    assert digests == project.RELEASED.split(), " ".join(digests)


def test_a_constraint_added_to_a_bundled_script_binds_the_greedy(cli, tmp_path, monkeypatch):
    cli("script", "greedy.run", "-O", "emca_solution=a.json")
    site = emca.read_solution("a.json").stations[0].site
    cli("script", "--copy-to", "clone")
    monkeypatch.setattr(project, "SCRIPTS", tmp_path / "clone/scripts")
    monkeypatch.setattr(project, "MODELS", tmp_path / "clone/models")
    script = tmp_path / "clone/scripts/greedy.run"
    barred = f"setup.run; subject to No: sum{{k in K}} z[{literal(member_of(site))}, k] = 0;"
    script.write_text(script.read_text().replace("setup.run;", barred))
    status, said, _ = cli("script", script)
    assert (status, "the model did not accept that plan" in said) == (1, True)


@pytest.mark.parametrize(
    ("first_line", "variable", "option"),
    [
        ("option emca_data 'a.dat';", "", ""),
        ("", "a.dat", ""),
        ("if $emca_data = '' then option emca_data 'teaching.dat';", "", "a.dat"),
    ],
)
def test_a_plan_is_checked_on_the_instance_that_the_script_read(
    cli, monkeypatch, first_line, variable, option
):
    emca.write(instance := reference("tiny"), "a.dat")
    Path("my.run").write_text(f"{first_line} commands greedy.run;")
    monkeypatch.setenv("emca_data", variable)
    given = ["-O", f"emca_data={option}"] if option else []
    assert cli("script", "my.run", "-O", "emca_solution=a.json", *given)[0] == 0
    assert instance.fingerprint in Path("a.json").read_text()


@pytest.mark.parametrize("name", ["local_search.run", "vlsn.run"])
def test_a_step_as_published_saves_the_whole_of_theta(script, name):
    instance = small(0)
    start = script("greedy.run", instance)[0].cost
    gain = start - optimum(instance)
    options = {"screen": 0, "strategy": "sd", "devices_in": 9, "devices_out": 9}
    assert script(name, instance, **options)[0].cost < start
    assert script(name, instance, theta=1.01 * gain, **options)[0].cost == start


def test_a_solver_in_capitals_gets_its_time_limit(cli):
    Path("my.run").write_text("commands milp.run; print driver_ours;")
    assert "timelim=" in cli("script", "my.run", "-O", "solver=HiGHS", "--engine", "embedded")[1]


def test_a_copy_can_be_edited_and_rerun(cli, tmp_path):
    assert cli("script", "--copy-to", "mine")[0] == 0
    assert cli("script", "--copy-to", "mine")[0] == 2
    (tmp_path / "mine/scripts/steps/algorithm6.run").write_text("print 'edited';")
    assert "edited" in cli("script", "mine/scripts/greedy.run")[1]
    assert "edited" not in cli("script", "greedy.run")[1]
    status, _, complaint = cli("script", "greedy.run", "-O", "emca_criterion=7")
    assert (status, "criterion = 7 is not <= 4" in complaint) == (2, True)


@pytest.mark.parametrize(
    ("code", "status", "last"), [(None, 0, "cost = 141949.4"), (470, 1, "no solution was found")]
)
def test_through_amplpy_only_the_result_code_is_trusted(
    stand_in, cli, monkeypatch, code, status, last
):
    if code:
        monkeypatch.setenv("STAND_IN_CODE", str(code))
    outcome = cli("script", "milp.run", "--engine", "ampl", "-O", "solver=gurobi")
    assert (outcome[0], outcome[1].splitlines()[-1]) == (status, last)
