"""The files that repeat each other agree."""

import inspect
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import emca
from emca.cli import _COMMANDS, _parser
from support.manual import run_examples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_environment_yml_agrees_with_pyproject():
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    listed = re.findall(r"- (\S+>=\S+)", (ROOT / "environment.yml").read_text("utf-8"))
    names, markers = zip(*(own.partition(";")[::2] for own in wanted["dependencies"]), strict=True)
    too_new = min(re.findall(r"3\.\d+", "".join(markers)))
    assert sorted(listed) == sorted([f"python{wanted['requires-python']},<{too_new}", *names])


def test_the_citation_and_the_changelog_have_the_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {version}\n" in (ROOT / "docs/changelog.md").read_text("utf-8")


@pytest.mark.parametrize("command", _COMMANDS)
def test_help_gives_an_example_and_the_reference_has_every_option(cli, command):
    status, said, _ = cli(command, "--help")
    assert (status, f"\n  emca {command}" in said) == (0, True)
    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    assert {
        flag
        for flag in re.findall(r"--[a-z][a-z-]+[a-z]\b", said.split("\n\n")[0])
        if flag not in manual
    } == set()


def test_links_in_the_manual_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)


def test_every_public_name_exists_and_is_in_the_reference():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [
        name for name in emca.__all__ if not getattr(emca, name) or f"`{name}" not in reference
    ] == []


def test_a_budget_goes_from_the_edit_to_the_map(tmp_path):
    output = run_examples("change-the-model.md", tmp_path)
    report = emca.check(emca.read(tmp_path / "a.dat"), emca.read_solution(tmp_path / "a.json"))
    assert (report.ok, report.capex <= 45_000, report.cost > 52_808) == (True, True, True)
    assert float(re.search(r"feasible (\S+) \(\)", output)[1]) >= report.cost
    assert (tmp_path / "a.png").exists() and (tmp_path / "budget.png").exists()


def public_callables():
    for name in emca.__all__:
        yield name, (own := getattr(emca, name))
        members = vars(own) if isinstance(own, type) else ()
        yield from (
            (f"{name}.{m}", getattr(own, m))
            for m in members
            if m[0] != "_" and callable(getattr(own, m))
        )


def test_every_public_parameter_is_documented():
    missing = [
        f"{name}({parameter})"
        for name, own in public_callables()
        if own is not emca.EmcaError
        for parameter in inspect.signature(own).parameters
        if parameter != "self" and parameter[0] != "_"
        if not re.search(rf"(?m)^(\w+, )*\**{parameter}(, \w+)*( :|$)", inspect.getdoc(own))
    ]
    assert missing == []


def test_one_command_gives_the_table_that_the_page_shows(tmp_path):
    output, page = (
        run_examples("studies.md", tmp_path),
        (ROOT / "docs/studies.md").read_text("utf-8"),
    )
    rows = re.findall(r"(?m)^\| (?:10_8_25_\d|arithmetic mean) .*", page)
    assert len(rows) == 4 and all(row in output for row in rows)
    assert (tmp_path / "searches.pdf").exists()


def test_a_planner_goes_from_standing_stations_to_the_tradeoff(tmp_path):
    output = run_examples("import.md", tmp_path)
    assert "CAPEX        0.0" in output and "asleep: site" in output and " 2 new" in output
    assert (tmp_path / "tradeoff/tradeoff.png").exists()


def test_the_tutorial_gives_the_costs_that_it_names(tmp_path):
    output, page = (
        run_examples("tutorial.md", tmp_path),
        (ROOT / "docs/tutorial.md").read_text("utf-8"),
    )
    costs = re.findall(r"\d\d,\d{3}\.\d", page)
    assert len(costs) == 3 and all(cost in output for cost in costs)


@pytest.mark.parametrize(
    ("page", "said", "written"),
    [
        ("../README.md", "optimal", "mine/tables/table-6.13.md"),
        ("amplpy.md", "objective 10", "."),
        ("api.md", "feasible", "a.json"),
        ("methods.md", "vlsn-fi[sites_in=2]", "a.dat"),
        ("reproduce.md", "holds", "chapter6/findings.csv"),
        ("scripts.md", "cost = ", "mine/scripts/pipeline.run"),
        ("solvers.md", "scip", "a.dat"),
    ],
)
def test_the_examples_of_a_page_run(page, said, written, tmp_path):
    assert said in run_examples(page, tmp_path)
    assert (tmp_path / written).exists()


def test_no_page_has_an_example_that_is_not_run():
    tested = re.findall(r'"(?:\.\./)?([\w-]+\.md)"(?:, tmp_path|, ")', Path(__file__).read_text())
    has_examples = re.compile(r"```(sh|python)\n").search
    assert {page.name for page in PAGES if has_examples(page.read_text("utf-8"))} == set(tested)


def test_the_commands_that_take_too_long_to_run_are_well_formed():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    lines = "".join(re.findall(r"```bash\n(.*?)```", text, re.DOTALL)).splitlines()
    commands = [shlex.split(line) for line in lines]
    assert len(commands) > 5
    for program, *words in commands:
        if program == "emca":
            _parser(words[0]).parse_args(words)
        elif program == "python":
            assert (ROOT / words[0]).exists()


def test_the_examples_of_your_own_data_heuristic_and_solver_run(tmp_path):
    output = run_examples("your-own.md", tmp_path)
    assert "optimal 5020.0" in output  # 220 to build, and 2 * 2 * 24 h * 50 W
    assert "greedy3+mine.py:drop_one" in (tmp_path / "methods" / "report.html").read_text("utf-8")
    assert "my_solver.py:solve claims that" in (tmp_path / "solvers" / "results.csv").read_text(
        "utf-8"
    )
