"""The manual's examples run, and give what their pages say."""

import re
import shlex

import pytest

import emca
from emca.cli import _parser
from support.manual import DOCS, PAGES, ROOT, run_examples


def on_page(page, pattern, count):
    found = re.findall(pattern, (DOCS / page).read_text("utf-8"))
    assert len(found) == count
    return found


# By page: what its examples print, and some text of the files that they write.
EXPECTED = {
    "README.md": (["### Table 6.13", "optimal"], {"mine/tables/table-6.13.md": "20_10_121_1"}),
    "amplpy.md": (["objective 10"], {}),
    "api.md": (["\nfeasible 6"], {"a.json": '"stations"'}),
    "import.md": (
        ["CAPEX        0.0", "asleep: site", " 2 new"],
        {"tradeoff/tradeoff.png": "PNG", "plan.geojson": "Duomo"},
    ),
    "marking.md": (["2 files: ", "the optimum of"], {"marks.csv": "plan-a.json,feasible,94688"}),
    "methods.md": (["vlsn-fi[sites_in=2]"], {}),
    "reproduce.md": (["holds"], {"chapter6/findings.csv": "fails"}),
    "runner.md": (["objective 100", "\n30"], {}),
    "scripts.md": (["cost = "], {"mine/scripts/pipeline.run": "emca_builder"}),
    "solvers.md": (["scip"], {}),
    "studies.md": (
        on_page("studies.md", r"(?m)^\| (?:10_8_25_\d|arithmetic mean) .*", 4),
        {"searches.pdf": "%PDF"},
    ),
    "tutorial.md": (on_page("tutorial.md", r"\d\d,\d{3}\.\d", 3), {"busier.png": "PNG"}),
    "your-own.md": (
        # 220 to build, and 2 * 2 * 24 h * 50 W; and a stage that improves on the greedy.
        ["optimal 5020.0", "('greedy3', 134914.2), ('drop_one', 109201.0)"],
        {
            "methods/report.html": "greedy3+mine.py:drop_one",
            "solvers/results.csv": "my_solver.py:solve claims that",
        },
    ),
}
BUDGET = DOCS / "change-the-model.md"
WITH_EXAMPLES = [page for page in PAGES if re.search(r"```(sh|python)\n", page.read_text("utf-8"))]


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted({*WITH_EXAMPLES} - {BUDGET}), ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path, cli, no_figures):
    printed, written = EXPECTED[page.name]
    output = "\n" + run_examples(page, cli)
    assert [text for text in printed if text not in output] == []
    for name, text in written.items():
        assert text.encode() in (tmp_path / name).read_bytes()


@pytest.mark.slow
def test_a_budget_goes_from_the_edit_to_the_map(tmp_path, cli):
    output = run_examples(BUDGET, cli)
    report = emca.check(emca.read(tmp_path / "a.dat"), emca.read_solution(tmp_path / "a.json"))
    assert (report.ok, report.capex <= 45_000, report.cost > 52_808) == (True, True, True)
    assert float(re.search(r"\bfeasible (\S+) \(\)", output)[1]) >= report.cost
    assert (tmp_path / "a.png").exists() and (tmp_path / "budget.png").exists()
    assert on_page(BUDGET.name, r"(?s)```text\n(.*?)```", 1)[0] in output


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
