"""The map to explore, in a real browser; and names in pictures."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest

import emca
from emca.plots import figures
from support.instances import FOLDER, reference

NAMES = (
    "</script><script>window.ran=1</script>",
    "<b>x</b> &amp; <a href='other.html'>y</a>",
    "$\\foo$ %{x} 東京",
    "<img src=x onerror='window.ran=1'>",
)
STATIONS = "document.getElementById('map')._fullData.filter(d => /load/.test(d.hovertext))"


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        required = os.environ.get("EMCA_REQUIRE_BROWSER")
        (pytest.fail if required else pytest.skip)("chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", *quiet])


def station_loads(instance, solution, slot):
    loads = dict.fromkeys((station.site for station in solution.stations), 0)
    for point, traffic in zip(instance.traffic_points, instance.traffic, strict=True):
        loads[solution.assignment[slot][point]] += traffic[instance.slots.index(slot)]
    return loads


@pytest.mark.slow
def test_the_page_in_a_browser(browser, cli, tmp_path):
    instance = emca.generate("30_12_100_1")
    ttp_xy = np.concatenate([instance.site_xy, instance.ttp_xy[12:]])  # hiding under the stations
    names = tuple(f"{NAMES[j % 4]} {j}" for j in range(12))
    instance = replace(instance, sites=names, slots=("a", NAMES[1], *"cdef"), ttp_xy=ttp_xy)
    result = emca.solve(instance, "greedy3")
    emca.write(instance, "<i>.dat")
    result.save("a.json")
    assert cli("plot", "<i>.dat", "a.json", "-o", "plan.html")[0] == 0

    page, requests, errors = browser.new_context(offline=True).new_page(), [], []
    page.set_default_timeout(300_000)
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.goto((tmp_path / "plan.html").as_uri())
    assert page.locator(".gtitle").text_content().startswith("<i>: ")

    def look(slot):
        """What each station says to the pointer, and the lines of the cells and the links."""
        page.wait_for_function(
            "s => document.querySelector('.slider-label').textContent.startsWith(`slot ${s}:`)",
            arg=slot,
        )
        said = []
        for x, y in page.evaluate(
            f"""() => {{ const {{xaxis, yaxis}} = document.getElementById('map')._fullLayout;
            return {STATIONS}.flatMap(d => Array.from(d.x, (x, n) =>
                [xaxis._offset + xaxis.l2p(x), yaxis._offset + yaxis.l2p(d.y[n])])) }}"""
        ):
            page.mouse.move(1, 1)
            page.wait_for_selector(".hovertext", state="detached")
            page.mouse.move(x, y)
            page.wait_for_selector(".hovertext")
            said.append(page.locator(".hovertext .line").all_text_contents())
        loads = station_loads(instance, result.solution, slot)
        assert sorted(
            (site, device, level.split(" ")[1].strip(","), load.split(" ")[1])
            for site, device, level, load in said
        ) == sorted(
            (
                f"site {s.site}",
                instance.device_names[int(s.device) - 1],
                str(s.levels[slot]),
                f"{loads[s.site]:g}",
            )
            for s in result.solution.stations
        )
        drawn = "paths => paths.map(path => path.getAttribute('d')).join()"
        return [
            page.locator(f".subplot.xy {kind}").evaluate_all(drawn)
            for kind in (".js-fill", ".js-line")
        ]

    evening = look("f")
    rail = page.locator(".slider-rail-touch-rect").bounding_box()
    page.mouse.click(rail["x"] + rail["width"] / 5, rail["y"] + rail["height"] / 2)
    page.wait_for_function("() => document.getElementById('map')._fullLayout._currentFrame === '1'")
    assert [a != b for a, b in zip(evening, look(NAMES[1]), strict=True)] == [True, True]
    assert (len(requests), errors, page.evaluate("() => window.ran")) == (1, [], None)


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
    rings = next(emca.explore(heavy, solution).select_traces({"name": "fault"}))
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
