"""Our own scripts keep to AMPL's manuals, and each step's header tells the truth."""

import re
from functools import cache

import pytest

from emca.formats.resources import MODELS, ROOT, SCRIPTS
from emca.modelling.syntax.command_tree import Assign, Declare
from emca.modelling.syntax.tree import Reference, walk
from support.ampl_lint import Lint, called, statements

STEPS = SCRIPTS / "steps"
WITH_HEADERS = [path for path in sorted(STEPS.glob("*.run")) if path.name != "setup.run"]
ORDERED_COPIES = {"SITES", "DEVICES", "CTPS", "TTPS", "SLOTS"}
PLANS = {
    "the plan in hand": {"BUILT", "device", "level", "served", "server", "model_cost"},
    "the best plan": {"has_best", "best_cost", "BEST", "best_device", "best_level", "best_server"},
}


@pytest.mark.parametrize("path", sorted(SCRIPTS.glob("*.run")), ids=lambda path: path.stem)
def test_a_script_uses_only_what_the_manuals_promise(path):
    assert Lint(path.read_text(), path.name).findings == set()


@pytest.mark.parametrize(
    ("script", "doubt"),
    [
        ("for {i in 1..2} { break }", "a ; is missing"),
        ("if 1 then { print sum{i in 1..2} i }", "a ; is missing"),
        ("for {j in 1..2} commands algorithm4.run;", "j is also a dummy"),
        ("if 1 then commands greedy.mod;", "a declaration in a file"),
        ("param time;", "is predefined"),
        ("param a within {1};", "within on a param"),
        ("let {i in 2..3} a[i] := a[1];", "reads other parts"),
        ("let {i in 2..3} a := a + i;", "reads other parts"),
        ("printf {i in 1..2} 'a';", "no colon"),
        ("param a; printf '%s %d', 'a', a;", "may not be whole"),
        ("if not 1 > 2 then print 1;", "bare comparison"),
        ("check 1 < 2 < 3;", "chain of comparisons"),
        ("print a mod 2;", "mod, div and round"),
        ("print Uniform01();", "random numbers"),
        ("set S = 1..3; print first(S);", "not manifestly ordered"),
    ],
)
def test_the_lint_finds_a_planted_doubt(script, doubt):
    assert any(doubt in finding for finding in Lint(script).findings)


@cache
def parsed(path):
    return list(walk(tuple(statements(path.read_text(), path.name))))


def mentioned(path):
    return {n.name for n in parsed(path) if isinstance(n, Reference)}


def assigned(*paths):
    return {
        s.target.name
        for path in paths
        for s in parsed(path)
        if isinstance(s, Assign) and s.kind == "let"
    }


def declared(*paths):
    return {
        s.name
        for path in paths
        for s in parsed(path)
        if isinstance(s, Declare) and s.kind == "declare"
    }


def reached_from(path):
    reached = [path]
    for caller in reached:
        reached += set(filter(None, map(called, parsed(caller)))) - set(reached)
    return reached


def header(path):
    fields = dict(re.findall(r"(?m)^# (Reads|Sets|Scratch): +(.*(?:\n# {9}.*)*)", path.read_text()))
    listed = {key: re.split(r",[\s#]+", text) for key, text in fields.items()}
    reads, sets = (
        {n for n in listed[key] if not n.startswith("nothing")} for key in ("Reads", "Sets")
    )
    return reads, sets, fields.get("Scratch", "none*")[:-1]


def spelt_out(names):
    groups = PLANS | {"the data of screen.mod": declared(MODELS / "screen.mod")}
    return set().union(*(groups.get(name, {name}) for name in names))


@pytest.mark.parametrize("path", WITH_HEADERS, ids=lambda path: path.stem)
def test_a_header_says_what_its_step_reads_and_sets(path):
    reads, sets, prefix = header(path)
    prefixes = tuple(header(step)[2] for step in WITH_HEADERS)
    scratch = {name for name in declared(*STEPS.glob("*.mod")) if name.startswith(prefixes)}
    its_scratch = {name for name in scratch if name.startswith(prefix)}
    assert mentioned(path) & scratch == its_scratch == assigned(path) & scratch
    assert assigned(path) - its_scratch - set("wxyz") <= spelt_out(sets)
    changing = assigned(*WITH_HEADERS, STEPS / "setup.run") - scratch - ORDERED_COPIES
    assert mentioned(path) & changing - set("wxyz") <= spelt_out(reads | sets)
    assert all(spelt_out({name}) & assigned(*reached_from(path)) for name in sets)


@pytest.mark.parametrize("path", sorted(STEPS.glob("algorithm*.run")), ids=lambda path: path.stem)
def test_an_algorithm_has_the_thesiss_lines_in_order(path):
    lines = [int(number) for number in re.findall(r"# lines? (\d+)", path.read_text())]
    assert len(lines) >= 3 and lines == sorted(lines)


@pytest.mark.parametrize("path", sorted(STEPS.glob("algorithm*.run")), ids=lambda path: path.stem)
def test_an_algorithm_has_nothing_on_drivers_clocks_or_edits(path):
    below = {"_ampl_elapsed_time", "deadline", "seconds", "is_edited", "use_screens"}
    assert mentioned(path) & below == set()


def test_the_scripts_and_the_driver_fit_on_their_pages():
    def length(path):
        return len(path.read_text(encoding="utf-8").splitlines())

    assert len(list(SCRIPTS.rglob("*.run"))) <= 28
    assert max(map(length, SCRIPTS.rglob("*.*"))) <= 120
    assert length(ROOT / "python/amplpy_driver.py") <= 200
