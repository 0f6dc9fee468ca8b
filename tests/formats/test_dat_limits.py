"""Instance files that are too large, or that go on after their end."""

import pytest

import emca
from emca.errors import LIMITS
from emca.formats import dat_reader, dat_rows
from support.instances import TEACHING, small


@pytest.mark.parametrize("stem", ["1", "mast (north) ", "mast, north, "])
@pytest.mark.parametrize("what", ["coverage pairs", "sites"])
def test_a_file_past_a_limit_is_refused_unparsed(tmp_path, monkeypatch, stem, what):
    instance = small(0)
    instance = instance.replace(sites=[stem + site for site in instance.sites])
    emca.write(instance, path := tmp_path / "a.dat")
    path.write_text(f"# set J := {'1 ' * 99};\n{path.read_text()}")
    pairs = len(instance.cover.columns) + len(instance.serve.columns)
    monkeypatch.setattr(dat_rows, "_WORTH_COUNTING", 0)
    monkeypatch.setitem(LIMITS, what, len(instance.sites) if what == "sites" else pairs)
    assert emca.read(path).fingerprint == instance.fingerprint
    monkeypatch.setitem(LIMITS, what, LIMITS[what] - 1)
    monkeypatch.setattr(dat_reader, "_parsed", None)
    with pytest.raises(emca.InputError, match=f"a.dat: too many {what}"):
        emca.read(path)


def test_data_after_the_end_are_refused_and_prose_is_not(tmp_path):
    text = TEACHING.read_text()
    (path := tmp_path / "a.dat").write_text(f"{text}We set this up in May.\n")
    assert emca.read(path).fingerprint == emca.read(TEACHING).fingerprint
    path.write_text(f"{text}param beta := 2;\n")
    with pytest.raises(emca.InputError, match=f"a.dat:{text.count(chr(10)) + 1}: .*after `end;`"):
        emca.read(path)


def test_each_of_many_extra_statements_keeps_its_text_and_line(tmp_path):
    head = TEACHING.read_text().partition("end;")[0]
    extra = [f"set NEAR[{n}] := 1 2;" for n in range(3000)]
    (path := tmp_path / "a.dat").write_text(head + "\n".join(extra))
    kept = dat_reader.read_with_extra_data(path).extra_data.statements
    assert [(one.line, one.text) for one in kept] == list(enumerate(extra, head.count("\n") + 1))
