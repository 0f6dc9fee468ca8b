"""Running the examples of a page of the manual, in order, in one empty folder."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
EMCA_COMMAND = re.compile(r"^emca ((?:.*\\\n)*.*)\n", re.MULTILINE)


def run_examples(page, cli):
    """Return what a page's examples print. A block whose first comment names a file is saved."""
    if sys.platform == "win32":
        pytest.skip("the manual's commands are for a POSIX shell")
    blocks = {"sh": "", "python": ""}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        if named := re.match(r"# (\S+\.\w+)\n", code):
            Path(named[1]).write_text(code)
        elif language in blocks:
            blocks[language] += code
    return _run_shell(blocks["sh"], cli) + _run([sys.executable, "-c"], blocks["python"])


def _run_shell(code, cli):
    """emca's commands run in this process, which saves their imports. `sh` runs the rest."""
    pieces = EMCA_COMMAND.split(code)
    output = _run(["sh", "-ec"], pieces[0])
    for command, following in zip(pieces[1::2], pieces[2::2], strict=True):
        status, said, errors = cli(*shlex.split(command.replace("\\\n", ""), comments=True))
        assert status == 0, f"emca {command}\n{said}{errors}"
        output += said + _run(["sh", "-ec"], following)
    return output


def _run(program, code):
    if not code.strip():
        return ""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run([*program, code], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
