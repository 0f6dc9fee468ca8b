"""Running the examples of a page of the manual, in order, in one empty folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def run_examples(page, folder):
    """A block that begins with a comment naming a file is saved; the others run. Gives the output."""
    if sys.platform == "win32":
        pytest.skip("the manual's commands are for a POSIX shell")
    python, shell = [], []
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        if named := re.match(r"# (\S+\.\w+)\n", code):
            (folder / named[1]).write_text(code)
        elif language in ("python", "sh"):
            (python if language == "python" else shell).append(code)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    output = ""
    for command in (["sh", "-ec", "\n".join(shell)], [sys.executable, "-c", "\n".join(python)]):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        output += done.stdout
    return output
