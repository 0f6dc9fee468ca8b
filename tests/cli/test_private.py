"""Stored files hold no folder that the user did not type, and no output of a user's program."""

import json
import os
import re
import sys
from pathlib import Path

import pytest

import emca
from emca.saving.privacy import storable
from support.instances import FOLDER
from support.processes import posix_only

TINY = FOLDER / "tiny.dat"
STAGE = """
import json, helper
def buggy(instance, start, run):
    helper.load()
"""
HELPER = """
import json, os
def load():
    json.load(open(os.path.abspath("missing.json")))
"""


def stored_text(folder):
    endings = ".json", ".csv", ".md", ".tex", ".html"
    return "".join(path.read_text("utf-8") for path in folder.rglob("*") if path.suffix in endings)


@pytest.fixture
def home(cli, tmp_path, monkeypatch):
    (home := tmp_path / "Jo Doe" / "work").mkdir(parents=True)
    monkeypatch.chdir(home)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield home
    sys.modules.pop("helper", None)


@pytest.mark.usefixtures("no_figures")
def test_a_stage_that_raises_is_stored_as_it_was_typed(cli, home):
    (home.parent / "mine.py").write_text(STAGE)
    (home.parent / "helper.py").write_text(HELPER)
    method = f"greedy3+{Path('..', 'mine.py')}:buggy"
    assert cli("solve", TINY, "--method", method, "-o", "a.json")[0] == 1
    cli("compare", TINY, "--entry", f"{method}@tree", "--jobs", 1, "-o", "study")
    remark = json.loads((home / "a.json").read_text())["remarks"][0]
    assert remark.endswith(f"'missing.json' ({Path('..', 'mine.py')}, line 4)")
    text = stored_text(home)
    assert "helper.py" in text
    assert not [name for name in ("Doe", str(home.parents[1]), sys.prefix) if name in text]


@posix_only("shell script")
@pytest.mark.usefixtures("no_figures")
def test_a_programs_output_is_shown_and_not_stored(cli, home):
    (home / "mine.sh").write_text("#!/bin/sh\necho key FAKE-'1234' is not valid\nexit 1\n")
    (home / "mine.sh").chmod(0o755)
    (home / "mine.py").write_text("import os\ndef f(*_): os.write(2, b'FAKE-' b'56'); os._exit(3)")
    (home / "mine.run").write_text("print 'FAKE-' & 78;")
    asked = "--method", "greedy3+milp", "--solver", "cmd:./mine.sh {mps} {sol}"
    assert "FAKE-1234" in cli("solve", TINY, *asked, "-o", "a.json")[1]
    entries = "--entry", "mine.run@highs", "--entry", "mine.py:f@tree"
    errors = cli("compare", TINY, *asked, *entries, "--engine", "embedded", "-o", "study")[2]
    assert [key in errors for key in ("FAKE-1234", "FAKE-56", "FAKE-78")] == [True] * 3
    assert "exit status 1" in stored_text(home)
    assert not re.search(r"FAKE-\d", stored_text(home))


@posix_only("paths with slashes")
@pytest.mark.parametrize(
    ("message", "typed", "stored"),
    [
        ("in /srv/jo/lab/a.py, line 3", "", "in a.py, line 3"),
        ("in /srv/jo/lab/a.py", "/srv/jo/lab/a.py:f", "in /srv/jo/lab/a.py"),
        ("in /srv/jo/lab/a.py", "x/srv/jo/lab/a.py:f", "in a.py"),
        ("in (HERE/sub/a.py)", "", "in (sub/a.py)"),
        ("in 'HOME/lab/a.py'", "hc+~/lab/a.py:f", "in '~/lab/a.py'"),
        (r"in C:\\Users\\jo\\a.py", "", "in a.py"),
        ("217 Mb/s, ./a/b.sh, limits/gap=1, 1 / 2, https://a.org/b/c", "", None),
    ],
)
def test_the_paths_in_a_message(home, message, typed, stored):
    message = message.replace("HERE", str(home)).replace("HOME", os.path.expanduser("~"))
    assert storable(message, typed) == (stored or message)


def test_a_snapshot_has_only_the_users_options(home):
    script = "option ampl_include ($ampl_include & char(10) & 'lib'); option presolve 0; snapshot;"
    (home / "a.run").write_text(script)
    said = []
    options = {"emca_solution": "a.json", "display_width": 60}
    emca.run_script("a.run", options, "embedded", said.append)
    assert [line for line in "".join(said).splitlines() if line.startswith("option")] == [
        "option ampl_include ($ampl_include & char(10) & 'lib');",
        "option display_width '60';",
        "option presolve '0';",
    ]
