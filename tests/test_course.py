"""The lessons run, their AMPL keeps to the manuals, and the solutions to their exercises hold."""

import re
import runpy
import shutil
from pathlib import Path

import pytest

import emca
from emca.subproblems.on_milp.formulation import Formulation
from support.ampl_lint import Lint
from support.instances import TEACHING
from support.mathprog import translate

pytestmark = pytest.mark.slow
nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")
KernelManager = pytest.importorskip("jupyter_client").KernelManager

COURSE = Path(__file__).parents[1] / "docs" / "course"
LESSONS = sorted(COURSE.glob("*.ipynb"))


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """One for all the lessons, since the imports take longer than most cells."""
    folder, manager = tmp_path_factory.mktemp("course"), KernelManager()
    shutil.copy(COURSE / "course.py", folder)
    manager.start_kernel(cwd=str(folder))
    yield manager
    manager.shutdown_kernel(now=True)


def is_own(output):
    """A study warns if other tests take its core."""
    return "the machine was busy" not in output.get("text", "")


def texts(notebook):
    """What each cell shows, without versions. A cell with the tag `varies` has times or duals."""
    return [
        re.sub(
            r"\d+\.\d+\.\d+",
            "",
            "".join(o.get("text") or o.data["text/plain"] for o in cell.outputs if is_own(o)),
        )
        for cell in notebook.cells
        if cell.cell_type == "code" and "varies" not in cell.metadata.get("tags", ())
    ]


def test_the_lessons_give_their_stored_outputs_and_draw(kernel):
    for path in LESSONS:
        notebook = nbformat.read(path, as_version=4)
        stored = texts(notebook)
        notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
        client = nbclient.NotebookClient(notebook, kernel, timeout=300)
        client.execute()
        client.kc.stop_channels()
        assert texts(notebook)[1:] == stored, f"{path.name} is out of date: run `make course`"
        assert "image/png" in str(notebook) and "image/png" in path.read_text(encoding="utf-8")


def test_the_courses_ampl_uses_only_what_the_manuals_promise():
    sources = [cell.source for path in LESSONS for cell in nbformat.read(path, as_version=4).cells]
    scripts = [text.partition("\n")[2] for text in sources if text.startswith("%%ampl_eval")]
    assert len(scripts) >= 5
    assert {finding for script in scripts for finding in Lint(script).findings} == set()


@pytest.mark.parametrize("lesson", range(1, len(LESSONS) + 1))
def test_the_solutions_to_the_exercises_hold(lesson, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if session := runpy.run_path(COURSE / "solutions" / f"lesson{lesson}.py").get("ampl"):
        session.close()
    exercises = re.findall(rf"Exercise {lesson}\.\d", LESSONS[lesson - 1].read_text("utf-8"))
    assert re.findall(rf"Exercise {lesson}\.\d", capsys.readouterr().out) == exercises


def test_the_teaching_instance_fits_the_demo_licence():
    task = Formulation(emca.read(TEACHING), all_coverage_rows=True).task()
    assert max(map(len, translate(task))) < 1900
