"""Each .run file against its Python twin, on the runner and on AMPL wherever that is installed."""

import re
from dataclasses import replace

import pytest

import emca
from emca.formats.resources import ROOT, SCRIPTS
from emca.heuristics.greedy.construct import CRITERIA, construct
from emca.script.session import Session
from support.instances import RECOVERY_SEEDS, TEACHING, awkward, crowded, reference, small

pytestmark = pytest.mark.usefixtures("shared_workers")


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


@pytest.mark.parametrize("criterion", CRITERIA)
def test_greedy_gives_the_same_plan_by_the_same_procedures(script, criterion):
    spread = [
        *map(crowded, RECOVERY_SEEDS.values()),
        reference("ties"),
        reference("moving_traffic"),
    ]
    used = set()
    for instance in [
        *spread,
        crowded(2).without_modulation(),
        *map(awkward, range(criterion, 24, 4)),
    ]:
        plan, complete, recoveries = construct(instance, criterion)
        if complete:
            solution, said = script("greedy.run", instance, criterion=criterion)
            expected = plan.to_solution(instance)
            assert sorted(solution.stations, key=str) == sorted(expected.stations, key=str), (
                instance
            )
            assert solution.cost == pytest.approx(expected.cost)
            assert f"used {' '.join(str(recoveries[n]) for n in range(1, 7))} times" in said
            used |= recoveries.keys()
    assert used >= ({1, 2, 3, 4, 5, 6} if criterion == 3 else {1, 3, 4})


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
    assert script(name, instance, **options)[0].cost == pytest.approx(twin(instance, method).cost)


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


def test_the_time_limit_stops_the_search_and_keeps_the_plan(script):
    solution, _ = script("local_search.run", emca.generate("40_30_400_1"), time_limit=5)
    assert (
        solution.cost
        <= construct(emca.generate("40_30_400_1"), 3).plan.cost(emca.generate("40_30_400_1")) + 1e-6
    )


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
