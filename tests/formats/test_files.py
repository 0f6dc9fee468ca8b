import json
import os
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import emca
from emca.engines.task import Task
from emca.formats import dat_reader
from emca.formats.csv_text import csv_text
from emca.formats.files import read_bytes
from emca.formats.resources import MODELS
from emca.saving import write_atomically
from emca.subproblems.on_milp.formulation import Formulation
from support.instances import FOLDER, awkward, reference
from support.mathprog import translate

PLAIN = """\
set J := a b; set K := 1; set L := 1 2; set Ic := 1; set It := u v; set T := 1 2;
param beta := 1; param phi := 2;
param delta := 1 8 2 16;
param gamma := a 1 10 b 1 20;
param epsilon := 1 1 5 1 2 0;
param capacity := 1 1 9 1 2 0;
param p := u 1 3 u 2 4 v 1 3 v 2 6;
set COVER[1] := (a,1,1) (b,1,1);
set SERVE[u] := (a,1,1);
set SERVE[v] := (a,1,1) (b,1,1);
param q := u a 1 1 -70 v a 1 1 -90 v b 1 1 -80;
"""
SPELLINGS = [
    ("param p := u 1 3 u 2 4 v 1 3 v 2 6;", "param p : 1 2 := u 3 4\n v 3 6;"),
    ("param p := u 1 3 u 2 4 v 1 3 v 2 6;", "param p (tr) : u v := 1 3 3\n 2 4 6;"),
    ("param p := u 1 3 u 2 4 v 1 3 v 2 6;", "param p default 3 : 1 2 := u . 4 v . 6;"),
    ("param p := u 1 3 u 2 4 v 1 3 v 2 6;", "param p := [u,*] 1 3, 2 4 [v,*] 1 3e0, 2 6.0;"),
    ("param p := u 1 3 u 2 4 v 1 3 v 2 6;", "param p : 1 := u 3 v 3 : 2 := u 4 v 6;"),
    ("u a 1 1 -70 v a 1 1 -90 v b 1 1 -80", "[*,*,1,1] : a b := u -70 . v -90 -80"),
    ("COVER[1] := (a,1,1) (b,1,1)", "COVER[1] := a 1 1, b 1 1"),
    ("COVER[1] := (a,1,1) (b,1,1)", "COVER [ 1 ] := (*,1,1) b a"),
    ("COVER[1] := (a,1,1) (b,1,1)", "COVER[1] := (*,1,*) : 1 2 := a + - b + -"),
    ("set J := a b;", "set J := 'a', \"b\"; # sites; all\n /* set J := c; */"),
    (
        "set T := 1 2;\nparam beta := 1; param phi := 2;\nparam delta := 1 8 2 16;",
        "param beta 1; param phi 2; param : T : delta := 1 8 2 16;",
    ),
    (
        "param epsilon := 1 1 5 1 2 0;\nparam capacity := 1 1 9 1 2 0;",
        "param : epsilon capacity := 1 1 5 9  1 2 0 0;",
    ),
]


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "x.dat").write_bytes(text.encode(encoding))
    return emca.read(tmp_path / "x.dat")


@pytest.mark.parametrize(("old", "new"), SPELLINGS)
def test_every_spelling_reads_the_same_here_and_in_mathprog(tmp_path, old, new):
    assert old in PLAIN
    text = PLAIN.replace(old, new)
    assert read(tmp_path, text).fingerprint == read(tmp_path, PLAIN).fingerprint
    theirs, plain = (
        translate(Task((MODELS / "emca.mod",), data, "Cost")) for data in (text, PLAIN)
    )
    assert theirs == plain


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    text = f"# café\ndata;\n{PLAIN}end;".replace("\n", "\r\n")
    assert read(tmp_path, text, encoding).fingerprint == read(tmp_path, PLAIN).fingerprint


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 16;", "2 16", "4: a ; is missing before 'param'"),
        ("beta := 1;", "beta := 1", "2: a ; is missing before 'param'"),
        ("set L := 1 2", "set L := 1..2", "1: set L: a data file has no ranges such as 1..2; list"),
        ("set T := 1 2", "set T := 1 .. 2", "1: set T: a data file has no ranges"),
        ("b 1 20", "c 1 20", "4: param gamma: 'c' is not in set J"),
        (" b 1 20", "", "4: gamma['b',1] has no value"),
        ("b 1 20", "b 1 lots", "4: gamma['b',1] must be a number"),
        ("b 1 20", "a 1 20", "4: gamma['a',1] is given twice"),
        ("v 2 6", "v 2 -6", "7: p['v',2] is -6, and must not be negative"),
        ("v 2 6", "v 2 Infinity", "7: p['v',2] is Infinity"),
        ("1 1 9 1 2 0", "1 1 9 1 2 4", "6: capacity[1,2] must be 0"),
        (
            "SERVE[u] := (a,1,1)",
            "SERVE[u] := (a,1,1) (a,1,2)",
            "9: set SERVE['u']: level 2 is sleep",
        ),
        ("SERVE[u] := (a,1,1)", "SERVE[u] := (a,1)", "9: SERVE needs 3 items"),
        ("SERVE[u] := (a,1,1)", "SERVE[u] := ", "11: q['u','a',1,1] is given, but SERVE"),
        ("set SERVE[u] := (a,1,1);", "", "11: set SERVE['u'] is missing"),
        ("set L := 1 2", "set L := 1 3", "1: set L must list the numbers from 1"),
        ("set J := a b", "set J := a 'b", "1: this quote is never closed"),
        ("param phi := 2;", "param psi := 2;", "2: the model has no param 'psi'"),
        ("-80;", "-80", "11: the file ends inside a statement"),
    ],
)
def test_a_mistake_gets_its_file_line_and_cause(tmp_path, old, new, message):
    with pytest.raises(emca.InputError, match=re.escape(f"x.dat:{message}")):
        read(tmp_path, PLAIN.replace(old, new))


@given(
    st.integers(0, len(PLAIN)), st.integers(0, 12), st.text("()[]*:;=.,'\"#/+- a1\n", max_size=4)
)
def test_damage_never_ends_in_a_traceback(tmp_path_factory, start, length, patch):
    try:
        instance = read(
            tmp_path_factory.mktemp("d"), PLAIN[:start] + patch + PLAIN[start + length :]
        )
    except emca.InputError as error:
        assert error.line >= 1
    else:
        # What is accepted is a whole instance: it can be written, and reads back the same.
        emca.write(instance, path := tmp_path_factory.mktemp("d") / "again.dat")
        assert emca.read(path).fingerprint == instance.fingerprint
        assert translate(Formulation(instance).task())[0]


IDS = st.text(st.characters(codec="utf-8", exclude_characters="\r\x1a"), max_size=8)


@given(
    st.integers(0, 50),
    st.lists(
        IDS | st.sampled_from(["007", "1e3", "set", "a';end;", ".", "1..3", "a) (b"]),
        min_size=4,
        unique=True,
    ),
)
def test_writing_keeps_every_number_and_id(tmp_path_factory, seed, ids):
    instance, path = awkward(seed), tmp_path_factory.mktemp("d") / "x.dat"
    instance = replace(instance, sites=tuple(ids[: len(instance.sites)]))
    emca.write(instance, path)
    assert emca.read(path).fingerprint == instance.fingerprint


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("COVER[1] := (1,1,1)", "COVER[1] := (1,1,1) (1,1,1)"),
        ("COVER[1] := (1,1,1)", "COVER[1] := (1,1,1) (01,1,1)"),
        ("COVER[1] := (1,1,1)", "COVER[1] := (1,1,4)"),
        ("COVER[1] := (1,1,1)", "COVER[1] := (77,1,1)"),
        ("COVER[1] := (1,1,1)", "COVER[1] := (1,1,*) 1"),
        ("COVER[2]", "COVER[1]"),
        ("set COVER[2]", "end;\nset COVER[2]"),
        ("end;", "end;\nset COVER[2] := (1,1,1);"),
        ("set COVER[2]", "/*\nset COVER[2] := (1,1,1);\n*/\nset COVER[2]"),
        ("q :=\n  1 1 1 1", "q :=\n  1 1 1 2"),
        ("q :=\n  1 1 1 1 -", "q :=\n  1 1 1 1 +"),
        ("param q", "param q := 1 1 1 1 -3;\nparam q"),
        ("param q", "end;\nparam q"),
        ("", ""),
    ],
)
def test_the_short_cut_for_large_files_changes_no_outcome(tmp_path, monkeypatch, old, new):
    def outcome():
        try:
            return read(tmp_path, text.replace(old, new)).fingerprint
        except emca.InputError as error:
            return str(error)

    emca.write(reference("infeasible"), tmp_path / "x.dat")
    text = (tmp_path / "x.dat").read_text()
    assert old in text and len(dat_reader.plain_rows(text).rows) == 9 + 15
    quick = outcome()
    monkeypatch.setattr(dat_reader, "plain_rows", lambda _: None)
    assert quick == outcome()


def test_a_solution_file_round_trips(tmp_path):
    result = emca.solve(reference("tiny"), "greedy3")
    result.save(tmp_path / "s.json")
    assert emca.read_solution(tmp_path / "s.json") == result.solution
    assert (
        json.loads((tmp_path / "s.json").read_text())["instance_hash"]
        == reference("tiny").fingerprint
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format": 1', '"format": 2', '"format" must be 1'),
        ('"cost": 71794.0', '"cost": NaN', '"cost" must be a finite number'),
        (
            '"levels": {"1": 1',
            '"levels": {"1": "high"',
            r"stations\[0\].levels\['1'\] must be a whole",
        ),
        ('"levels": {"1": 1', '"levels": {"1": 1, "1": 2', "appears twice"),
        ('"stations": [', '"stations": [[', "1: not valid JSON"),
    ],
)
def test_a_bad_solution_file_names_the_place(tmp_path, old, new, cause):
    (tmp_path / "s.json").write_text((FOLDER / "tiny.json").read_text().replace(old, new))
    with pytest.raises(emca.InputError, match=f"s.json:.*{cause}"):
        emca.read_solution(tmp_path / "s.json")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "x").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(emca.InputError, match="No space left"):
        write_atomically(tmp_path / "x", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_file_past_the_limit_is_refused():
    with pytest.raises(emca.InputError, match="larger than the limit"):
        read_bytes(FOLDER / "tiny.dat", limit=100)


def test_csv_cells_stay_text():
    assert csv_text(["a"], [["=1+1"], ["-3"], ["@x"], [-2.5]]) == "a\n'=1+1\n-3\n'@x\n-2.5\n"


def test_the_devices_names_may_stand_on_the_first_line(tmp_path):
    emca.write(emca.generate("3_3_9_1"), path := tmp_path / "a.dat")
    *data, names, end = path.read_text("utf-8").splitlines()
    path.write_text("\n".join([names, *data, end]), "utf-8")
    assert emca.read(path).device_names == ("macro", "micro", "pico")
