"""Files as the releases wrote them, in data/released/COMMIT.tar.xz. They came from:

126aab7  generate 3_3_9_1; solve tiny.dat --method greedy3; script --copy-to; its preset A
e939dd6  solve, and compare on highs and tree, of tiny.dat with hc+ls-fi; compare --suite;
         reproduce 6.6 --profile tree --group A --per-size 1
9314212  import of a standing network, and its exact plan; solve of tiny.dat with hc+ls-fi, on two
         outside solvers, and on a model without (5); script greedy.run; export of a plan and of a
         suite; compare with entries and a reference, less its pictures; tradeoff; reproduce 6.1
"""

import json
import lzma
import re
import shutil

import pandas as pd
import pytest

import emca
from emca.study.record import RunRecord
from support.instances import FOLDER, reference

pytestmark = pytest.mark.usefixtures("no_figures")
EMBEDDED = {"solvers": "highs,tree", "engine": "embedded"}
STUDIES = {
    "study": lambda to: emca.compare(reference("tiny"), to, methods="hc+ls-fi", **EMBEDDED),
    "suite": lambda to: emca.compare(
        folder=to, suite="subproblems", only="area-50_30_400_1-6", **EMBEDDED
    ),
    "profile": lambda to: emca.reproduce(to, ["6.6"], profile="tree", groups=["A"], per_size=1),
}


def unpacked(commit, folder):
    shutil.unpack_archive(FOLDER / "released" / f"{commit}.tar.xz", folder)
    return folder


@pytest.mark.parametrize("commit", ["126aab7", "e939dd6", "9314212"])
def test_a_solution_file_opens(commit, tmp_path):
    path = unpacked(commit, tmp_path) / "solution.json"
    report = emca.check(reference("tiny"), emca.read_solution(path))
    assert (report.ok, report.cost) == (True, json.loads(path.read_text())["cost"])


def test_an_instance_and_a_preset_give_what_they_gave(tmp_path):
    stored = emca.read(unpacked("126aab7", tmp_path) / "instance.dat")
    assert emca.generate("3_3_9_1", tmp_path / "A.toml").fingerprint == stored.fingerprint


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_resumes_with_nothing_to_do(name, tmp_path):
    folder = unpacked("e939dd6", tmp_path) / name
    runs = {path: path.read_bytes() for path in folder.glob("runs/*")}
    before = pd.read_csv(folder / "results.csv").set_index("run").sort_index()
    STUDIES[name](folder)
    assert {path: path.read_bytes() for path in folder.glob("runs/*")} == runs
    after = pd.read_csv(folder / "results.csv").set_index("run").sort_index()
    unmeasured = before.translate_seconds + before.solve_seconds == 0
    before.loc[unmeasured, ["translate_seconds", "solve_seconds"]] = None
    pd.testing.assert_frame_equal(after[before.columns], before, check_dtype=False)


@pytest.mark.parametrize("commit", ["126aab7", "e939dd6", "9314212"])
def test_a_sample_names_no_folder_of_the_machine_that_wrote_it(commit):
    content = lzma.decompress((FOLDER / "released" / f"{commit}.tar.xz").read_bytes())
    assert not re.findall(rb"/(?:home|opt|root|tmp|usr|work)/", content)


def test_a_standing_network_keeps_its_stations_and_the_names_of_its_devices(cli, tmp_path):
    instance = emca.read(unpacked("9314212", tmp_path) / "standing.dat")
    stored = json.loads((tmp_path / "standing.json").read_text())
    assert instance.fingerprint == stored["instance_hash"]
    assert instance.device_names == ("macro", "micro", "pico")
    status, said, _ = cli("check", "standing.dat", "standing.json")
    assert (status, "16,200.0" in said, "1 kept" in said) == (0, True, True)


def test_a_claim_and_a_models_verdict_open_whole(tmp_path):
    def record(name):
        return RunRecord.parse(json.loads((tmp_path / name).read_text()), name)

    unpacked("9314212", tmp_path)
    assert record("claim.json").claim == ("optimal", 71794.0, None)
    assert record("refuted.json").claim == ("infeasible", None, 115012.0)
    assert (record("model.json").status, record("model.json").cost) == ("optimal", 63435.2)
    for name, broken in (("claim.json", set()), ("script.json", set()), ("model.json", {5})):
        report = emca.check(reference("tiny"), emca.read_solution(tmp_path / name))
        assert {violation.constraint for violation in report.violations} == broken


def test_a_study_with_entries_and_a_reference_resumes(tmp_path):
    folder = unpacked("9314212", tmp_path) / "study"
    runs = {path: path.read_bytes() for path in folder.glob("r[ue][nf]*/*")}
    before = pd.read_csv(folder / "results.csv")
    entries = ["greedy3", "thesis=hc+ls-fi@tree"]
    emca.compare(reference("tiny"), folder, entries=entries, reference="exact", engine="embedded")
    assert len(runs) == 3
    assert {path: path.read_bytes() for path in folder.glob("r[ue][nf]*/*")} == runs
    after = pd.read_csv(folder / "results.csv")
    pd.testing.assert_frame_equal(after[before.columns], before, check_dtype=False)


def test_a_tradeoff_opens_and_its_folder_can_be_used_again(tmp_path, monkeypatch):
    monkeypatch.setattr("emca.study.tradeoff_folder.rendered", lambda *_: b"")
    folder = unpacked("9314212", tmp_path) / "tradeoff"
    before = pd.read_csv(folder / "tradeoff.csv")
    plans = [emca.read_solution(folder / name) for name in before.solution]
    assert [emca.check(reference("tiny"), plan).cost for plan in plans] == list(before.cost)
    emca.tradeoff(reference("tiny"), folder, jobs=1)
    pd.testing.assert_frame_equal(pd.read_csv(folder / "tradeoff.csv")[before.columns], before)


@pytest.mark.parametrize(
    "command",
    [
        "reproduce 6.1 -o exhibit",
        "export TINY solution.json -o plan.csv",
        "export TINY solution.json -o plan.geojson",
        "generate 3_3_9_1 -o standing.dat",
        "solve TINY --method greedy3 -o script.json",
    ],
)
def test_what_a_release_wrote_still_counts_as_ours(cli, tmp_path, command):
    unpacked("9314212", tmp_path)
    words = [FOLDER / "tiny.dat" if word == "TINY" else word for word in command.split()]
    assert cli(*words)[0] == 0
