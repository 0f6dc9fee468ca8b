"""Slips in a preset are refused with their cause, and an instance says where it came from."""

from pathlib import Path

import pytest

import emca
from emca.formats.resources import DATA

HOURS = "[3, 5, 2, 3, 7, 4]"


def edited(folder, old, new):
    text = (DATA / "presets" / "A.toml").read_text()
    assert old in text
    path = folder / "my.toml"
    path.write_text(text.replace(old, new))
    return path


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (HOURS, "[3, 5, 2, 3, 7, 3]", "hours add up to 23,"),
        (HOURS, "[0, 3, 8, 10, 13, 20]", "hours add up to 54,"),
        (HOURS, "[0, 0, 0, 0, 0, 0]", "hours add up to 0,"),
        ("[14.7, 10.3, 7.4, 0.3]", "[0.3, 7.4, 10.3, 14.7]", "devices 3. consumption_w rises"),
        ("[14.7, 10.3, 7.4, 0.3]", "[14.7, 10.3, 7.4, 9]", "rises from level 3"),
        ("[70, 70, 70, 0]", "[30, 50, 70, 0]", "devices 2. capacity rises"),
        ("= 2600", "= 2.6", "GHz"),
        ("= -102", "= 102", "minus sign"),
        ("[0.8, 0.3, 0.5, 0.7, 0.8, 1]", "[80, 30, 50, 70, 80, 100]", "in percent"),
    ],
)
def test_a_slip_is_refused_with_its_cause(tmp_path, old, new, cause):
    with pytest.raises(emca.InputError, match=f"my.toml.*{cause}"):
        emca.generate("10_8_25_1", edited(tmp_path, old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (HOURS, "[3.33, 3.33, 3.33, 3.33, 6.66, 4]"),
        (HOURS, "[21, 35, 14, 21, 49, 28]"),
        (HOURS, "[3, 5, 2, 3, 11, 0]"),
        ("[14.7, 10.3, 7.4, 0.3]", "[9, 9, 9, 9]"),
    ],
)
def test_an_unusual_preset_that_makes_sense_opens(tmp_path, old, new):
    assert len(emca.generate("10_8_25_1", edited(tmp_path, old, new)).slots) == 6


def test_a_copied_preset_is_named_in_the_file_without_its_folder(cli):
    cli("script", "--copy-to", "lab")
    preset = Path("lab/data/presets/B.toml").absolute()
    cli("generate", "10_8_25_1", "--preset", preset, "--seed", 7, "-o", "a.dat")
    text = Path("a.dat").read_text()
    assert text.splitlines()[1] == "# generated from: 10_8_25_1, preset 'B.toml', seed 7"
    emca.write(emca.read("a.dat"), "b.dat")
    assert Path("b.dat").read_text() == text
    assert emca.read("a.dat").replace(beta=2).origin is None
