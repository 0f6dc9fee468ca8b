"""The page of a map, in a real browser."""

from dataclasses import replace

import numpy as np
import pytest

import emca
from support.browser import chromium, opened

pytestmark = pytest.mark.slow
NAMES = (
    "</script><script>window.ran=1</script>",
    "<b>x</b> &amp; <a href='other.html'>y</a>",
    "$\\foo$ %{x} 東京",
    "<img src=x onerror='window.ran=1'>",
)
MAP = "document.getElementById('map')"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    instance = emca.generate("30_12_100_1")
    ttp_xy = np.concatenate([instance.site_xy, instance.ttp_xy[12:]])  # hiding under the stations
    sites = tuple(f"{NAMES[j % 4]} {j}" for j in range(12))
    instance = replace(instance, sites=sites, slots=("a", NAMES[1], *"cdef"), ttp_xy=ttp_xy)
    instance = replace(instance, name="<i>")
    solution = emca.solve(instance, "greedy3").solution
    named = {solution.stations[-1].site: f"Place d'Été {NAMES[3]}"}
    instance = replace(instance, site_names=named)
    path = tmp_path_factory.mktemp("page") / "plan.html"
    emca.explore(instance, solution, path)
    return instance, solution, path


def served_by(solution, site, slot):
    return [point for point, server in solution.assignment[slot].items() if server == site]


def state_of(instance, solution, station, slot):
    """A station's device, level and load, from the solution alone."""
    points = map(instance.traffic_points.index, served_by(solution, station.site, slot))
    load = sum(instance.traffic[i, instance.slots.index(slot)] for i in points)
    device = instance.device_names[int(station.device) - 1]
    return [device, f"level {station.levels[slot]}", f"load {load:g} of"]


def pixel_of(page, instance, site):
    return page.evaluate(
        f"""([x, y]) => {{ const {{xaxis, yaxis}} = {MAP}._fullLayout;
        const {{left, top}} = {MAP}.getBoundingClientRect();
        return [left + xaxis._offset + xaxis.l2p(x), top + yaxis._offset + yaxis.l2p(y)] }}""",
        (instance.site_xy[instance.sites.index(site)] / 1000).tolist(),
    )


def test_the_keyboard_changes_the_slot_and_the_pointer_reads_each_station(browser, town):
    instance, solution, path = town

    def look(slot):
        assert page.inner_text("#now").startswith(f"slot {slot}:")
        for station in solution.stations:
            page.mouse.move(1, 1)
            page.wait_for_selector(".hovertext", state="detached")
            page.mouse.move(*pixel_of(page, instance, station.site))
            said = page.text_content(".hovertext")
            assert said.startswith(f"site {station.site}") and said.endswith(f"in slot {slot}")
            assert all(part in said for part in state_of(instance, solution, station, slot))
        drawn = "paths => paths.map(path => path.getAttribute('d')).join()"
        return [page.locator(f"#map {k}").evaluate_all(drawn) for k in (".js-fill", ".js-line")]

    with opened(browser, path, "wide") as page:
        assert page.inner_text("h1").startswith("<i>: ")
        evening = look("f")
        for key in ("Tab", "Home", "ArrowRight"):
            page.keyboard.press(key)
        assert [a != b for a, b in zip(evening, look(NAMES[1]), strict=True)] == [True, True]
        assert page.evaluate("window.ran") is None

        whole = pixel_of(page, instance, instance.sites[0])
        page.get_by_role("button", name="Zoom in").press("Enter")
        zoomed = pixel_of(page, instance, instance.sites[0])
        page.press("#slot", "End")
        assert pixel_of(page, instance, instance.sites[0]) == pytest.approx(zoomed) != whole


def test_a_search_finds_a_site_and_shows_whom_it_serves(browser, town):
    instance, solution, path = town
    named = solution.stations[-1].site
    free = next(site for site in instance.sites if site not in {s.site for s in solution.stations})
    with opened(browser, path, "wide") as page:
        assert page.locator("#sites option").count() == 12
        page.evaluate("Plotly.relayout('map', {'xaxis.range': [50, 51], 'yaxis.range': [50, 51]})")
        page.fill("#search", "ete PLACE")
        served = served_by(solution, named, "f")
        said = page.inner_text("#site")
        assert said.startswith(f"Site {named}, {instance.site_names[named]}\n")
        assert said.endswith(f": {', '.join(served)}.")
        links = page.evaluate(f"{MAP}.data.find(trace => trace.name === 'served').x")
        ends = instance.ttp_xy[[*map(instance.traffic_points.index, served)], 0] / 1000
        assert links[1::2] == pytest.approx(ends, abs=1e-4)
        x, y = pixel_of(page, instance, named)
        assert page.evaluate(f"{MAP}.contains(document.elementFromPoint({x}, {y}))")

        page.fill("#search", free)
        assert page.inner_text("#site") == f"Site {free}\nIt has no station."
        page.fill("#search", "nowhere")
        assert page.inner_text("#count") == "0 sites"
        page.fill("#search", "")
        for key in ("Tab", "Home"):
            page.keyboard.press(key)
        assert page.inner_text("#site").startswith(f"Site {instance.sites[0]}")
        assert page.evaluate("window.ran") is None


def test_on_a_phone_the_map_fills_the_width_and_a_tap_follows_the_slider(browser, town):
    instance, solution, path = town
    station = solution.stations[0]
    with opened(browser, path, "phone") as page:
        area = page.locator("#map .nsewdrag").bounding_box()
        assert area["width"] >= 375 and area["y"] + area["height"] < 720
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        title = page.locator("header").bounding_box()
        assert page.locator("#map .modebar").bounding_box()["y"] > title["y"] + title["height"]

        page.touchscreen.tap(*pixel_of(page, instance, station.site))
        page.wait_for_selector("#site:has-text('In slot f')")
        page.tap("#slot", position={"x": 5, "y": 16})
        page.wait_for_selector("#site:has-text('In slot a')")
        said = page.inner_text("#site")
        assert all(part in said for part in state_of(instance, solution, station, "a"))
        assert page.locator(".hovertext").count() == 0


def test_a_plan_that_fails_the_check_opens_on_its_fault(browser, town, tmp_path):
    instance, solution, _ = town
    traffic = instance.traffic.copy()
    traffic[0, 1] = 300  # too much for any device, though another slot is still the busiest
    assert traffic.sum(axis=0).argmax() != 1
    emca.explore(replace(instance, traffic=traffic), solution, tmp_path / "bad.html")
    with opened(browser, tmp_path / "bad.html", "phone") as page:
        assert "fails the check" in page.get_by_role("alert").inner_text()
        assert page.inner_text("#now").startswith(f"slot {NAMES[1]}:")
        assert "over its capacity" in page.inner_text("#faults")
        assert "fails the check here" in page.locator(".legendtext").all_text_contents()
        assert page.evaluate("window.ran") is None
