"""What the figures of the maps hold."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import emca
from emca.formats.resources import DATA
from emca.plots import figures
from support.instances import FOLDER, reference


@pytest.fixture(scope="module")
def fifteen_stations():
    name = "50_50_625_1"
    return emca.generate(name), emca.read_solution(DATA / "best-known" / f"{name}.json")


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def distance(box, xy):
    return np.hypot(*(np.clip(xy, box.p0, box.p1) - xy).T)


@pytest.mark.parametrize(("slots", "dpi"), [([5], 120), ([0, 1], 72)])
def test_each_label_stands_clear_and_by_its_own_station(fifteen_stations, slots, dpi):
    instance, solution = fifteen_stations
    ids = [instance.slots[t] for t in slots]
    stations = [replace(s, levels={t: s.levels[t] for t in ids}) for s in solution.stations]
    figure = emca.plot(instance.in_slots(slots), emca.Solution(tuple(stations), {}), slot="all")
    figure.set_dpi(dpi)
    FigureCanvasAgg(figure).draw()
    built = [station.site for station in stations]
    for axes in figure.axes:
        xy = axes.transData.transform(instance.site_xy[[*map(instance.sites.index, built)]] / 1000)
        labels = [text for text in axes.texts if text.get_visible()]
        boxes = [label.get_window_extent() for label in labels]
        nearest = [built[distance(box, xy).argmin()] for box in boxes]
        assert [label.get_text().split(":")[0] for label in labels] == nearest
        assert sorted(nearest) == sorted(built)
        assert min(distance(box, xy).min() for box in boxes) > 5 * dpi / 72  # a marker's radius
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
        assert all(axes.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_labels_with_no_room_are_left_out(fifteen_stations):
    instance, _ = fifteen_stations
    heaped = instance.site_xy.copy()
    heaped[1:] = 2500
    figure = emca.plot(replace(instance, site_xy=heaped))
    figure.draw_without_rendering()
    assert [text.get_text() for text in figure.axes[0].texts if text.get_visible()] == ["1"]


def test_sleepers_have_a_mark_and_a_key_of_their_own(fifteen_stations):
    instance, solution = fifteen_stations
    figure = emca.explore(instance, solution, slot="2")
    (sleeper,) = (s.site for s in solution.stations if s.levels["2"] == instance.shape[2])
    x, y = instance.site_xy[instance.sites.index(sleeper)] / 1000
    marks = next(figure.select_traces({"name": "asleep", "showlegend": True}))
    assert [*marks.x[:-1], *marks.y[:-1]] == pytest.approx([x, y])
    assert next(figure.select_traces({"name": "2 × pico, 50 Mb/s"})).marker.symbol == "diamond"
    picture = emca.plot(instance, solution, slot="2")
    assert "asleep" in legend_of(picture) and picture.axes[0].get_title().endswith("1 asleep")
    assert "asleep" not in legend_of(emca.plot(instance, solution, slot="6"))


@pytest.mark.parametrize("fault", ["a lower level", "sleep", "no station"])
def test_a_plan_that_fails_the_check_says_so_at_once(fifteen_stations, fault):
    instance, solution = fifteen_stations
    station, *rest = sorted(solution.stations, key=lambda s: (s.device, s.levels["2"]))
    level = station.levels["2"] + 1 if fault == "a lower level" else instance.shape[2]
    if fault != "no station":
        rest.append(replace(station, levels=station.levels | {"2": level}))
    bad = replace(solution, stations=tuple(rest), cost=None)
    violations = emca.check(instance, bad).violations
    picture = emca.plot(instance, bad)
    figure = emca.explore(instance, bad)
    for title in (picture.get_suptitle(), figure.layout.title.text):
        assert "fails the check" in title and f"{len(violations)} violations" in title
        assert "cost" not in title
    slot = instance.slots[figure.layout.sliders[0].active]
    assert picture.axes[0].get_title().startswith(f"slot {slot}:")
    rings = next(figure.select_traces({"name": "fails the check here", "showlegend": True}))
    assert len(rings.hovertext) == [v.slot for v in violations].count(slot) > 0
    assert "fails the check here" in legend_of(picture)


def test_the_command_fails_on_a_wrong_cost_and_refuses_another_instances_plan(cli, tmp_path):
    tiny = FOLDER / "tiny.dat"
    replace(emca.read_solution(FOLDER / "tiny.json"), cost=5.0).save("a.json")
    status, said, _ = cli("plot", tiny, "a.json", "-o", "a.html")
    assert (status, "failed: 1 violation" in said) == (1, True)
    assert "<p>(1) cost: the stated cost is 5," in (tmp_path / "a.html").read_text("utf-8")
    other = DATA / "best-known" / "50_50_625_1.json"
    assert "does not fit" in cli("plot", tiny, other, "-o", "a.png")[2]


def test_a_sites_name_gets_from_its_list_to_the_map(tmp_path):
    sites = tmp_path / "sites.csv"
    rows = 'id,name,lat,lon\nA,"Gare; d\'Été #1\nend;",45.46,9.19\nB,,45.47,9.19\n'
    sites.write_text(rows, "utf-8")
    emca.write(emca.import_network(sites, points=3), tmp_path / "a.dat")
    instance = emca.read(tmp_path / "a.dat")
    assert {site: name.split() for site, name in instance.site_names.items()} == {
        "A": ["Gare;", "d'Été", "#1", "end;"]
    }
    crosses = next(emca.explore(instance).select_traces({"name": "candidate site"}))
    assert ["Été" in text for text in crosses.hovertext] == [True, False]
    with pytest.raises(emca.InputError, match="site_names must be a dict"):
        instance.replace(site_names=["a", "b"])


def test_the_figure_has_the_days_power_and_each_slots_links():
    instance, solution = (
        reference("moving_traffic"),
        emca.read_solution(FOLDER / "moving_traffic.json"),
    )
    figure = emca.explore(instance, solution)
    power, traffic = (next(figure.select_traces({"name": name})) for name in ("power", "traffic"))
    assert np.dot(power.y, power.width) == pytest.approx(emca.check(instance, solution).energy_kwh)
    assert traffic.y == pytest.approx(instance.traffic.sum(axis=0))
    for frame, slot in zip(figure.frames, instance.slots, strict=True):
        links = np.concatenate([trace.x for trace in frame.data if trace.name == "links"])
        ends = [
            (x, instance.site_xy[instance.sites.index(solution.assignment[slot][point]), 0])
            for point, x in zip(instance.traffic_points, instance.ttp_xy[:, 0], strict=True)
        ]
        assert np.allclose(
            sorted(links.reshape(-1, 3)[:, :2].tolist()), np.array(sorted(ends)) / 1000
        )


def test_faults_are_ringed_and_an_instance_needs_no_plan(tmp_path):
    instance, solution = reference("tiny"), emca.read_solution(FOLDER / "tiny.json")
    heavy = replace(instance, traffic=instance.traffic * 2)
    rings = next(emca.explore(heavy, solution).select_traces({"name": "fails the check here"}))
    assert "over its capacity" in rings.hovertext[0]
    assert emca.explore(instance, slot="2").layout.sliders[0].active == 1
    emca.plot(instance, path=tmp_path / "a.html")
    assert (tmp_path / "a.html").read_text("utf-8").startswith("<!DOCTYPE html>")


def test_a_picture_finds_a_font_or_warns(caplog):
    # Matplotlib's usual font lacks both. One that it ships with has the first, and none the second.
    figure = emca.plot(replace(reference("tiny"), name="\u210a \U0010fffd"))
    figures.rendered(figure, "png")
    assert len(figure.texts[0].get_fontfamily()) > 1
    assert r"no installed font has '\U0010fffd', so" in caplog.text
