"""Every command's output over each kind of file, and what a failed write leaves behind."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import emca
from emca.cli import main
from emca.formats.resources import MODELS, SCRIPTS
from emca.saving.plans import save_plan, write_plan
from emca.study.report import Table, write_report
from support.instances import FOLDER, OPTIMA, TEACHING, reference
from support.processes import posix_only

TINY = FOLDER / "tiny.dat"
PLAN = FOLDER / "tiny.json"
SITES = FOLDER / "networks" / "town_sites.csv"
GREEDY = "--method", "greedy3", "--engine", "embedded"
SCRIPT = "script", "greedy.run", "--engine", "embedded", "-O", f"emca_data={TINY}", "-O"
# The kind that it writes, the output's ending, and the command, which that output completes.
COMMANDS = {
    "generate": ("instance", "dat", ["generate", "3_3_9_1", "-o", "{}"]),
    "import": ("instance", "dat", ["import", "--sites", SITES, "-o", "{}"]),
    "solve": ("solution", "json", ["solve", TINY, *GREEDY, "-o", "{}"]),
    "script": ("solution", "json", [*SCRIPT, "emca_solution={}"]),
    "mps": ("model", "mps", ["export", TINY, "-o", "{}"]),
    "lp": ("model", "lp", ["export", TINY, "-o", "{}"]),
    "csv": ("table", "csv", ["export", TINY, PLAN, "-o", "{}"]),
    "geojson": ("layer", "geojson", ["export", TINY, PLAN, "-o", "{}"]),
    "png": ("picture", "png", ["plot", TINY, "-o", "{}"]),
    "pdf": ("picture", "pdf", ["plot", TINY, "-o", "{}"]),
    "svg": ("picture", "svg", ["plot", TINY, "-o", "{}"]),
    "html": ("page", "html", ["plot", TINY, "-o", "{}"]),
}
MODEL = (MODELS / "emca.mod").read_bytes()
USERS_FILES = {
    "a model": MODEL,
    "a model with its data": MODEL + TINY.read_bytes(),
    "a script": (SCRIPTS / "greedy.run").read_bytes(),
    "other data": b"set I := a b;\nset J := c d;\nset K := e;\nparam p := 3;\n",
    "a list of sites": SITES.read_bytes(),
    "a list with our first columns": b"kind,id,x,y,device\nmast,1,0,0,macro\n",
    "sites as GeoJSON": b'{"type": "FeatureCollection", "features": [{"properties": {"id": 1}}]}',
    "other JSON": b'{"format": 1, "name": "mine"}',
    "a collection of plans": b'{"first": %s}' % PLAN.read_bytes(),
    "a workbook": (FOLDER / "networks" / "merged_cells.xlsx").read_bytes(),
    "a stage": b"def stage(instance, start, run):\n    pass\n",
    "a preset": b"[radio]\nheight = 30\n",
    "a program in LP": b"Minimize\n obj: x\nEnd\n",
    "a program in MPS": b"NAME mine\nROWS\n N obj\nENDATA\n",
    "a photograph": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(200),
    "a paper with our figure": b"%PDF-1.5\n%\xd0\xd4\xc5\xd8\n/Creator (Matplotlib v3)",
    "a drawing": b'<?xml version="1.0"?>\n<svg xmlns="http://www.w3.org/2000/svg"/>',
    "a page": b"<!DOCTYPE html>\n<html><body>mine</body></html>",
    "notes in UTF-16": "my notes".encode("utf-16"),
}
FOLDERS = {
    "compare": ["compare", TINY, "--entry", "greedy3@tree", "--jobs", 1],
    "reproduce": ["reproduce", "6.2"],
    "published": ["reproduce", "6.2", "--published"],
    "tradeoff": ["tradeoff", TINY, "--jobs", 1],
    "suite": ["export", "--suite", "subproblems", "--only", "area-50_30_400_1-6"],
    "demo": ["demo"],
}


def words_of(command, path):
    return [str(word).replace("{}", str(path)) for word in COMMANDS[command][2]]


def tree(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """What each command writes."""
    folder = tmp_path_factory.mktemp("written")
    paths = {name: folder / f"{name}.{ending}" for name, (_, ending, _) in COMMANDS.items()}
    assert [main(words_of(name, path)) for name, path in paths.items()] == [0] * len(paths)
    return {name: path.read_bytes() for name, path in paths.items()}


@pytest.mark.parametrize("command", COMMANDS)
def test_an_output_replaces_only_a_file_of_its_own_kind(cli, tmp_path, written, command):
    kind, ending, _ = COMMANDS[command]
    path = tmp_path / f"old.{ending}"
    ours = {name: content for name, content in written.items() if COMMANDS[name][0] == kind}
    for name, content in (USERS_FILES | written).items():
        if name not in ours:
            path.write_bytes(content)
            status, _, errors = cli(*words_of(command, path.name))
            assert (status, f"emca: {path.name}: it is " in errors) == (2, True), name
            assert tree(tmp_path) == {path: content}, name
    # That of the next command of this kind, so that each kind of content is replaced once.
    names = list(ours)
    path.write_bytes(old := ours[names[names.index(command) - 1]] + b"\n")
    assert cli(*words_of(command, path.name))[0] == 0
    assert path.read_bytes() != old


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_still_of_its_kind_after_an_editor_has_saved_it(tmp_path, encoding):
    resorted = json.dumps(json.loads(PLAN.read_text()), indent=2, sort_keys=True)
    for text, save in (
        ("# mine\n" + TINY.read_text(), lambda path: emca.write(reference("ties"), path)),
        (resorted, emca.read_solution(PLAN).save),
        ("", emca.read_solution(PLAN).save),
    ):
        (tmp_path / "a").write_text(text, encoding=encoding, newline="\r\n")
        save(tmp_path / "a")
        assert (tmp_path / "a").read_bytes().startswith((b"data;", b'{\n "format"'))


def test_the_functions_follow_the_same_rule(tmp_path):
    (path := tmp_path / "my.csv").write_bytes(MODEL)
    instance = reference("tiny")
    result = emca.solve(instance, "greedy3")
    for save in (
        result.save,
        result.solution.save,
        lambda path: emca.write(instance, path),
        lambda path: emca.export(instance, path, result),
    ):
        with pytest.raises(emca.InputError, match="name another output"):
            save(path)
    assert tree(tmp_path) == {path: MODEL}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("compare", name) for name in ("results.csv", "report.html", "tables/summary.md")),
        *(("reproduce", name) for name in ("results.csv", "figures/claims.png")),
        ("published", "findings.csv"),
        *(("tradeoff", name) for name in ("tradeoff.csv", "tradeoff.pdf", "plans/point-7.json")),
        *(("suite", name) for name in ("optima.csv", "area-50_30_400_1-6.sol")),
        ("demo", "demo.dat"),
    ],
)
def test_a_folder_that_is_not_ours_keeps_its_files(cli, tmp_path, command, name):
    path = tmp_path / "x" / name
    path.parent.mkdir(parents=True)
    path.write_text("instance,method,cost\n")
    status, _, errors = cli(*FOLDERS[command], "-o", "x")
    assert (status, name in errors) == (2, True)
    assert tree(tmp_path) == {path: b"instance,method,cost\n"}


def test_a_report_leaves_none_of_the_last_one_and_all_of_the_users(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("emca.study.report.rendered", lambda *_: b"a picture")
    (tmp_path / "notes.txt").write_text("mine")
    assert cli(*FOLDERS["compare"], "--entry", "greedy1@tree", "-o", ".")[0] == 0
    assert (tmp_path / "tables" / "pairs.csv").exists()
    mine = [tmp_path / name for name in ("notes.txt", "findings.csv", "tables/mine.md")]
    for path in mine:
        path.write_text("mine")
    assert cli(*FOLDERS["compare"], "-o", ".")[0] == 0
    assert not list(tmp_path.glob("tables/pairs.*"))
    assert cli(*FOLDERS["reproduce"], "-o", ".")[0] == 0
    assert not list(tmp_path.glob("figures/*"))
    assert [path.read_text() for path in mine] == ["mine"] * 3
    assert len(list(tmp_path.glob("runs/*"))) == 2


def test_a_tradeoff_has_only_its_own_plans_and_keeps_better_ones_apart(tmp_path, monkeypatch):
    monkeypatch.setattr("emca.study.tradeoff_folder.rendered", lambda *_: b"")
    instance = reference("tiny")
    proven = emca.tradeoff(instance, tmp_path, jobs=1)
    weak = emca.tradeoff(instance, tmp_path, method="greedy3", jobs=1)
    assert len(list(tmp_path.glob("plans/*"))) == len(weak) < len(proven)
    kept = {emca.read_solution(path).cost for path in tmp_path.glob("kept/*")}
    assert kept == set(proven.cost) - set(weak.cost) != set()
    shutil.rmtree(tmp_path / "kept")
    other = emca.tradeoff(emca.generate("3_3_9_1"), tmp_path, jobs=1)
    costs = [emca.read_solution(path).cost for path in sorted(tmp_path.glob("*/*.json"))]
    assert costs == list(other.cost)


def test_the_optima_of_a_suite_cover_every_problem_in_a_released_folder(cli, tmp_path):
    shutil.unpack_archive(FOLDER / "released" / "9314212.tar.xz", tmp_path)
    folder = tmp_path / "exported"
    for path in folder.glob("area*"):
        path.rename(folder / path.name.replace("area", "other"))
    table = folder / "optima.csv"
    table.write_text(table.read_text().replace("area-", "other-") + "gone,area,1,1,1,optimal,1\n")
    assert cli(*FOLDERS["suite"], "-o", folder)[0] == 0
    assert set(pd.read_csv(table).problem) == {path.stem for path in folder.glob("*.mps")}


@pytest.mark.parametrize("command", ["solve", "script"])
def test_a_cheaper_plan_is_kept_beside_the_new_one(cli, tmp_path, caplog, command):
    stored = []
    for name in ("a.kept.json", "a.kept-2.json"):
        cli("solve", TINY, "--method", "exact", "--seed", len(stored), "-o", "a.json")
        stored.append((tmp_path / "a.json").read_bytes())
        status, said, _ = cli(*words_of(command, "a.json"))
        assert (status, f"a cheaper plan, which is kept as {name}\n" in said + caplog.text) == (
            0,
            True,
        )
        assert emca.read_solution("a.json").cost > OPTIMA["tiny"]
    assert [(tmp_path / name).read_bytes() for name in ("a.kept.json", "a.kept-2.json")] == stored
    assert len(tree(tmp_path)) == 3


ON_MODEL = {"file": "my.mod", "status": "feasible", "objective": 5}


@pytest.mark.parametrize(
    ("old", "new", "is_kept"),
    [
        ({"cost": 9}, {}, True),
        ({"cost": 9, "instance_hash": None}, {}, True),
        ({"cost": 9, "instance_hash": "another"}, {}, False),
        ({"cost": 11, "bound": 8}, {}, False),
        ({}, {}, False),
        ({"status": "optimal", "bound": 10}, {}, True),
        ({"status": "optimal", "bound": 10}, {"status": "optimal", "bound": 10}, False),
        ({"status": "optimal", "bound": 10}, {"cost": 7, "model": ON_MODEL}, True),
        ({"model": ON_MODEL | {"status": "optimal"}}, {"cost": 7}, True),
        ({"model": ON_MODEL}, {"cost": 7, "model": ON_MODEL | {"objective": 6}}, True),
        ({"model": ON_MODEL}, {"cost": 7, "model": ON_MODEL | {"objective": 4}}, False),
        ({"model": ON_MODEL | {"bound": 9}}, {"model": ON_MODEL | {"objective": 4}}, True),
        ({"status": "infeasible", "cost": None}, {"status": "no_solution", "cost": None}, True),
    ],
)
def test_which_plans_are_worth_keeping(tmp_path, old, new, is_kept):
    plain = json.loads(PLAN.read_text()) | {"status": "feasible", "cost": 10, "bound": None}
    for fields in (old, new):
        document = plain | {"instance_hash": "this"} | fields
        note = write_plan(tmp_path / "a.json", {k: v for k, v in document.items() if v is not None})
    assert (bool(note), len(tree(tmp_path))) == (is_kept, 2 if is_kept else 1)


def test_a_proof_that_there_is_no_plan_replaces_a_bound(tmp_path):
    planless = json.loads(PLAN.read_text()) | {"stations": [], "assignment": {}, "cost": None}
    save_plan(tmp_path / "a.json", planless | {"status": "no_solution", "bound": 8})
    assert (
        save_plan(tmp_path / "a.json", planless | {"status": "infeasible", "bound": None}) is None
    )
    assert json.loads((tmp_path / "a.json").read_text())["status"] == "infeasible"


def test_the_rule_holds_where_the_script_itself_names_the_file(cli, tmp_path):
    shutil.copyfile(PLAN, "a.json")
    (tmp_path / "my.mod").write_bytes(MODEL)
    outcomes = []
    for name in ("a.json", "my.mod"):
        (tmp_path / "a.run").write_text(f"option emca_solution '{name}'; commands greedy.run;")
        outcomes.append(cli("script", "a.run", "--engine", "embedded", "-O", f"emca_data={TINY}"))
    assert [status for status, _, _ in outcomes] == [0, 2]
    assert (tmp_path / "a.kept.json").read_bytes() == PLAN.read_bytes()
    assert (tmp_path / "my.mod").read_bytes() == MODEL
    spare = re.search("saved as (.*) instead", outcomes[1][2])[1]
    assert emca.read_solution(spare) == emca.read_solution("a.json")


def test_a_scripts_wrong_plan_is_set_aside(cli, tmp_path, caplog):
    shutil.copyfile(PLAN, "a.json")
    wrong = json.dumps(json.loads(PLAN.read_text()) | {"stations": []})
    (tmp_path / "a.run").write_text(
        f"printf '%s', '{wrong}' > ($emca_solution); print $emca_solution;"
    )
    options = "-O", f"emca_data={TINY}", "-O", "emca_solution=a.json"
    assert cli("script", "a.run", "--engine", "embedded", *options)[:2] == (1, "a.json\n")
    assert "what the script wrote is in a.rejected.json" in caplog.text
    assert json.loads((tmp_path / "a.rejected.json").read_text()) == json.loads(wrong)
    assert (tmp_path / "a.json").read_bytes() == PLAN.read_bytes()


@posix_only("limit on the size of files")
@pytest.mark.parametrize(
    "words",
    [
        [*SCRIPT, f"emca_data={TEACHING}", "-O", "emca_solution=a.json"],
        ["script", "--copy-to", "lab/mine"],
    ],
)
def test_a_full_disk_leaves_everything_as_it_was(tmp_path, words):
    import resource

    shutil.copyfile(PLAN, tmp_path / "a.json")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "emca", *words],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (600, 600)),
    )
    assert (done.returncode, done.stderr.endswith(": File too large\n")) == (2, True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [PLAN.read_bytes()]


def test_a_report_that_fails_halfway_changes_nothing(tmp_path):
    def report(title, *names):
        tables = [Table(name, title, ["a"], [[title]]) for name in names]
        write_report(tmp_path, title, [], pd.DataFrame({title: [1]}), tables)

    report("first", "a", "b")
    (tmp_path / "tables" / "c.tex").mkdir()
    before = tree(tmp_path)
    with pytest.raises(emca.InputError, match=r"c\.tex: cannot write it"):
        report("second", "a", "c")
    assert tree(tmp_path) == before
