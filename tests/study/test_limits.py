"""Solution files and studies that are malformed, or past a limit, get a clear error."""

import json
import shutil

import pytest

import emca
from emca.formats.solution_json import parse_json
from emca.study.record import RunRecord
from support.instances import FOLDER

TINY = FOLDER / "tiny.dat"
PLAN = json.loads((FOLDER / "tiny.json").read_text())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(PLAN | {"cost": 10**400}), '"cost" must be a finite number'),
        (json.dumps(PLAN | {"bound": "x"}), '"bound" must be a finite number'),
        (json.dumps(PLAN).replace('{"1": 1,', f'{{"1": {10**400},'), "must be a whole number"),
        ('{"cost": 1' + "0" * 5000 + "}", "a number is too long"),
        ("[" * 33 + "]" * 33, "limit of 32 levels of nesting"),
        ('{"a":' * 200_000, "limit of 32 levels of nesting"),
        ("[" + "{}," * 3_000_000 + "1]", "limit of 3,000,000 lists and objects"),
        ("[" + "1," * 10_000_001 + "1]", "limit of 10,000,000 values"),
    ],
    ids=range(8),
)
def test_a_solution_file(cli, tmp_path, text, cause):
    (tmp_path / "a.json").write_text(text)
    status, _, errors = cli("check", TINY, "a.json")
    assert (status, errors.startswith("emca: a.json: "), cause in errors) == (2, True, True)


def test_a_large_one_is_not_read(tmp_path):
    with open(tmp_path / "a.json", "wb") as file:
        file.truncate(100_000_001)
    with pytest.raises(emca.InputError, match="limit of 100,000,000 bytes"):
        emca.read_solution(tmp_path / "a.json")


def test_brackets_in_a_string_are_no_nesting():
    value = ["[" * 50, "\\", '"' + "{" * 50, "", "]"]
    for _ in range(31):
        value = [value]
    assert parse_json(json.dumps(value), "a.json") == value


def test_each_field_of_a_stored_run_is_tested(tmp_path):
    shutil.unpack_archive(FOLDER / "released" / "9314212.tar.xz", tmp_path)
    stored = json.loads(next(tmp_path.glob("study/runs/*")).read_text())
    stage = stored["stages"][0]
    numbers = "cost", "bound", "cpu_seconds", "peak_mb", "solve_seconds", "seconds"
    changes = [{name: bad} for name in numbers for bad in ("x", 10**400, [])]
    changes += [{"stages": [stage | {name: "x"}]} for name in ("seconds", "proven", "cost")]
    changes += [{"trace": [[0, "hc", "x", None]]}, {"solver": 1}, {"model": 1}, {"status": "x"}]
    changes += [{"model": {"objective": "x"}}, {"claim": {"status": "bound", "bound": "x"}}]
    changes += [
        {"findings": {"refuted_bound": "x"}},
        {"machine": stored["machine"] | {"cores": []}},
    ]
    for change in changes:
        with pytest.raises(emca.InputError, match=r"^a\.json: "):
            RunRecord.parse(stored | change, "a.json")


def test_a_comparison_that_is_too_large_is_refused_before_any_work(cli, tmp_path):
    names = [f"3_3_9_{number}" for number in range(1, 2002)]
    assert "2,001, and the limit is 2,000" in cli("compare", *names, "-o", "x")[2]
    with pytest.raises(emca.InputError, match="too many runs .* 104,000, and the limit is 100,000"):
        emca.compare(names[:2000], "x", seeds=range(13))
    assert not list(tmp_path.iterdir())
