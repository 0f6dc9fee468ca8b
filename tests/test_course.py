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
    shutil.copytree(COURSE / "files", folder / "files")
    manager.start_kernel(cwd=str(folder))
    yield manager
    manager.shutdown_kernel(now=True)


def is_own(output):
    """A study warns if other tests take its core."""
    return "the machine was busy" not in output.get("text", "")


def texts(cells):
    """What each cell shows, without versions."""
    shown = (
        "".join(o.get("text") or o.data["text/plain"] for o in cell.outputs if is_own(o))
        for cell in cells
    )
    return [re.sub(r"\d+\.\d+\.\d+", "", text) for text in shown]


def steady(cells):
    """A cell with the tag `varies` has times or duals, which need not repeat."""
    return [cell for cell in cells if "varies" not in cell.metadata.get("tags", ())]


def code_of(path):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_gives_its_stored_outputs_and_each_cell_can_run_again(kernel, path):
    """The second run goes backwards, so that each cell meets what the later ones have left."""
    first = code_of(path)
    again = code_of(path)
    notebook = nbformat.v4.new_notebook()
    notebook.cells = [nbformat.v4.new_code_cell("%reset -f"), *first, *reversed(again)]
    client = nbclient.NotebookClient(notebook, kernel, timeout=300)
    client.execute()
    client.kc.stop_channels()
    stored = code_of(path)
    assert texts(steady(first)) == texts(steady(stored)), "it is out of date: run `make course`"
    assert texts(steady(again)) == texts(steady(first))
    assert "image/png" in str(first) and "image/png" in str(stored)


def test_the_stored_outputs_have_no_note_and_no_folder_of_their_machine():
    outputs = [output for path in LESSONS for cell in code_of(path) for output in cell.outputs]
    shown = "".join(output.get("text") or output.data["text/plain"] for output in outputs)
    assert re.findall(r"note:.*|[/\\]lab\b.*", shown) == []


def test_the_courses_ampl_uses_only_what_the_manuals_promise():
    sources = [cell.source for path in LESSONS for cell in code_of(path)]
    scripts = [text.partition("\n")[2] for text in sources if text.startswith("%%ampl_eval")]
    assert len(scripts) >= 5
    for path in (COURSE / "files").glob("*.mod"):
        model = path.read_text(encoding="utf-8")
        scripts = [*(script.replace(f"model {path.name};", model) for script in scripts), model]
    assert {finding for script in scripts for finding in Lint(script).findings} == set()


@pytest.mark.parametrize("lesson", range(len(LESSONS)))
def test_the_solutions_to_the_exercises_hold(lesson, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if session := runpy.run_path(str(COURSE / "solutions" / f"lesson{lesson}.py")).get("ampl"):
        session.close()
    exercises = re.findall(rf"Exercise {lesson}\.\d", LESSONS[lesson].read_text("utf-8"))
    assert re.findall(rf"Exercise {lesson}\.\d", capsys.readouterr().out) == exercises


def test_the_teaching_instance_fits_the_demo_licence():
    task = Formulation(emca.read(TEACHING), all_coverage_rows=True).task()
    assert max(map(len, translate(task))) < 1900
