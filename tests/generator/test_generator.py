import math

import numpy as np
import pytest

import emca
from emca.formats.resources import DATA
from emca.generator import library
from emca.generator.names import THESIS_NAMES
from emca.generator.preset import load_preset
from emca.problem.diagnosis import why_infeasible
from emca.study.chapter6.tables.input_tables import omega
from support.instances import TEACHING

PRESET_A = (DATA / "presets" / "A.toml").read_text()


def test_radii_of_table_6_3():
    published = [[1347, 1193, 1123], [994, 880, 828], [353, 313, 294]]
    assert library.ranges(load_preset("A"))[:, :3] == pytest.approx(np.array(published), abs=1)


def test_equation_6_1_as_printed_gives_a_shorter_radius(tmp_path):
    (tmp_path / "p.toml").write_text(PRESET_A.replace("link_gain_db = 7", "link_gain_db = 0"))
    assert library.ranges(load_preset(tmp_path / "p.toml"))[0, 0] == pytest.approx(880, abs=1)


@pytest.mark.parametrize(
    ("group", "count", "levels", "slots", "first_omega"),
    [("A", 20, 4, 6, 0.26), ("B", 60, 5, 6, 1), ("C", 5, 2, 8, 0.13)],
)
def test_every_name_of_the_thesis_matches_table_6_1(group, count, levels, slots, first_omega):
    instances = [emca.generate(name) for name in THESIS_NAMES[group]]
    assert len({instance.fingerprint for instance in instances}) == count
    assert omega(instances[0]) == pytest.approx(first_omega, abs=0.03)
    for instance in instances:
        ttps, sites, ctps = map(int, instance.name.split("_")[:3])
        assert (instance.shape, instance.traffic.shape) == ((sites, 3, levels), (ttps, slots))
        assert len(instance.cover) == ctps
        assert why_infeasible(instance) is None


def test_coverage_and_quality_follow_cost_231_hata():
    instance = emca.generate("40_30_400_1")
    log_f = math.log10(2600)
    mobile = (1.1 * log_f - 0.7) * 1.5 - (1.56 * log_f - 0.8)
    km = np.linalg.norm(instance.ttp_xy[:, None] - instance.site_xy, axis=2) / 1000
    loss = 46.3 + 33.9 * log_f - 13.82 * math.log10(12) - mobile
    loss = loss + (44.9 - 6.55 * math.log10(12)) * np.log10(km)
    power = np.array([[43, 41, 40, -np.inf], [38, 36, 35, -np.inf], [21, 19, 18, -np.inf]])
    signal = (power + 7 - loss[:, :, None, None]).reshape(40, -1)
    points, options = np.nonzero(signal >= -102)
    assert np.array_equal(points, instance.serve.rows)
    assert np.array_equal(options, instance.serve.columns)
    assert instance.quality == pytest.approx(signal[points, options], abs=1e-6)


def test_a_name_and_a_seed_fix_the_instance():
    again = emca.generate("10_7_25_10", DATA / "presets" / "teaching.toml")
    assert again.fingerprint == emca.read(TEACHING).fingerprint
    assert emca.generate("5_5_9", seed=1).fingerprint != emca.generate("5_5_9").fingerprint


@pytest.mark.parametrize("points", [1, 2, 7, 50])
def test_a_grid_need_not_be_square(points):
    assert len(np.unique(emca.generate(f"3_9_{points}").ctp_xy, axis=0)) == points


def test_group_c_gathers_in_hot_spots():
    def crowding(preset):
        xy = emca.generate("150_500_1681", preset).ttp_xy
        return (np.linalg.norm(xy[:, None] - xy, axis=2) < 600).mean()

    assert crowding("C") > 1.5 * crowding("A")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("40-30", "no instance name"),
        ("0_3_4", "traffic points must be at least 1"),
        ("5_2_900", "out of reach"),
        ("200_2_4", "too little capacity"),
        ("5_999999999_4", "too many sites"),
        ("100000_100000_4", "too many coverage pairs"),
    ],
)
def test_impossible_names_are_refused(name, cause):
    with pytest.raises(emca.InputError, match=cause):
        emca.generate(name)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("beta = 1", "beta = ", r"not valid TOML.*line \d+"),
        ("beta = 1", "", r"\[cost\] beta is missing"),
        ("beta = 1", "beta = 1\nbeat = 2", "beat is not a known setting"),
        ("site_max = 20000", "site_max = 10", "site_max must be a number from 5000"),
        ("[70, 70, 70, 0]", "[70, 70, 0]", r"\[devices 2\] capacity must be a list of 4"),
        ("[70, 70, 70, 0]", "[70, 70, 70, 1]", "the last level is sleep"),
    ],
)
def test_a_bad_preset_names_the_key(tmp_path, old, new, cause):
    (tmp_path / "p.toml").write_text(PRESET_A.replace(old, new))
    with pytest.raises(emca.InputError, match=f"p.toml: .*{cause}"):
        emca.generate("5_5_9", tmp_path / "p.toml")


@pytest.mark.parametrize("name", ["100000_100000_1000000", "10_40000_1000000"])
def test_a_name_with_too_many_pairs_is_refused_before_the_feasibility_check(name, monkeypatch):
    monkeypatch.setattr(library.library(), "emca_generate", None)
    with pytest.raises(emca.InputError, match=f"{name}: too many coverage pairs"):
        emca.generate(name)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("[" * 2500 + "]" * 2500, "nested too deep"),
        ("[" * 200 + "]" * 200, r"not \[+\.\.\.\]+$"),
        ("9" * 5000, "not valid TOML"),
        ("1 " + "#" * 100_000, "too many characters"),
        ("100001", "from 1 to 100000"),
    ],
    ids=["deep", "list", "digits", "long", "draws"],
)
def test_a_preset_past_a_limit_is_refused(tmp_path, value, cause):
    (tmp_path / "p.toml").write_text(PRESET_A.replace("max_draws = 1000", f"max_draws = {value}"))
    with pytest.raises(emca.InputError, match=f"p.toml: .*{cause}"):
        emca.generate("5_5_9", tmp_path / "p.toml")


def test_the_draws_come_in_batches_that_ctrl_c_can_stop(monkeypatch):
    whole = emca.generate("5_5_289_1").fingerprint
    generate, outcomes = library.library().emca_generate, []

    def counted(*arguments):
        outcomes.append(generate(*arguments))
        return outcomes[-1]

    monkeypatch.setattr(library.library(), "emca_generate", counted)
    monkeypatch.setattr(library, "_POINTS_AT_ONCE", 1)
    assert emca.generate("5_5_289_1").fingerprint == whole
    assert len(outcomes) == outcomes[-1] > 1
