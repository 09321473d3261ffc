"""The report in headless Chromium, where that is on the PATH."""

import os
import re
import shutil

import numpy as np
import pytest

import railmpc
from tests.railmpc.reports import NAMES, awkward_laws

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
PATIENCE = 60_000  # ms, for a busy machine
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")


@pytest.fixture(scope="module")
def laws():
    return awkward_laws()


@pytest.fixture(scope="module")
def report(laws, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    railmpc.write_report(laws, path)
    return path.as_uri()


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        as_root = hasattr(os, "geteuid") and os.geteuid() == 0
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET, chromium_sandbox=not as_root)


@pytest.fixture
def page(browser, report):
    """Every test also finds that the page asked for no other file, and raised no error, warning or dialog."""
    page, faults = browser.new_page(viewport={"width": 1200, "height": 900}), []
    page.set_default_timeout(PATIENCE)
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda to: to.url == report or to.url.startswith(("data:", "blob:")) or faults.append(to.url))
    page.goto(report)
    page.wait_for_selector("body.drawn")
    yield page
    page.close()
    assert faults == []


def test_the_sliders_change_the_maps_and_the_run(page, laws):
    from playwright.sync_api import expect

    maps = [page.locator(f"#{chart} .heatmaplayer image") for chart in ("mode-map", "cost-map")]
    before = [picture.get_attribute("href") for picture in maps]
    page.focus("#trip-time")
    page.keyboard.press("End")
    for picture, old in zip(maps, before, strict=True):
        assert old.startswith("data:image/png")
        expect(picture).not_to_have_attribute("href", old, timeout=PATIENCE)
    seconds = float(re.search(r"\((\d+) s\)", page.inner_text("#trip-time-shown"))[1])
    energy = railmpc.simulate(laws[0], trip_time=seconds).energy / 3.6e6
    assert float(page.inner_text("#trip-tiles b")) == pytest.approx(energy, abs=0.051)

    page.select_option("#late select", index=2)
    assert page.inner_text("#delay-tiles b") == "on time"
    page.focus("#delay")
    page.keyboard.press("End")
    late = railmpc.simulate(laws[2], delay=float(page.inner_text("#delay-shown").split()[0]))
    assert float(page.inner_text("#delay-tiles b")) == pytest.approx(late.arrival - late.trip_time, abs=0.6)


def test_the_pointer_reads_the_laws_values_at_the_lines_mileage(page, laws):
    area = page.locator("#cost-map .nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    area.hover(position={"x": 0.6 * box["width"], "y": 0.5 * box["height"]})
    label = page.text_content("#cost-map .hovertext")
    km, kmh, kwh = map(float, re.search(r"km ([\d.]+) at (\d+) km/h, \d+:\d\d left(-?[\d.]+) kWh", label).groups())
    assert km == pytest.approx(47.2, abs=0.02)  # 1.8 km on from km 9, and past the jump
    law, run = laws[0], railmpc.simulate(laws[0])
    left = law.trip_time - np.interp(1800, run.position, run.time)
    assert kwh == pytest.approx(law.energy_to_go(1800, kmh / 3.6, left) / 3.6e6, abs=0.4)
    ticks = page.locator("#cost-map .xtick text").all_text_contents()
    assert (ticks[0], ticks[-1]) == ("9.0", "46.0")
    assert "7.5 = 47.5" in ticks


def test_zooming_finds_finer_mileages_and_can_be_undone(page):
    area, ticks = page.locator("#line-chart .nsewdrag").first, page.locator("#line-chart .xtick text")
    whole, box = ticks.all_text_contents(), area.bounding_box()
    page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 100, steps=4)
    page.mouse.up()
    ticks.get_by_text("45.95").wait_for()
    assert page.locator("#line-chart .annotation-text").all_text_contents() == [NAMES[1]]
    page.evaluate("Plotly.relayout('line-chart', {'xaxis.autorange': true}).then(() => {})")  # a double click, untimed
    ticks.get_by_text("7.5 = 47.5").wait_for()
    assert ticks.all_text_contents() == whole


def test_names_stay_text(page):
    assert page.inner_text("h1") == f"{NAMES[0]} to {NAMES[3]}"
    assert page.title().startswith(NAMES[0])
    assert page.inner_text("header h1 + p") == "<i>Line · <u>Train"
    assert page.inner_text("#figures li") == "<s>the mass</s> is a guess"
    assert f"Stop at {NAMES[1]}" in page.inner_text("article")
    labels = set(page.locator("#line-chart .annotation-text").all_text_contents())
    assert labels == {NAMES[0][:21] + "…", *NAMES[1:]}
    assert page.locator("img, u, s, main a").count() == 0


def test_a_phone_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 360, "height": 740})
    for chart in ("line-chart", "energy-chart", "mode-map", "cost-map", "delay-chart"):
        page.wait_for_selector(f'#{chart} .main-svg[width^="33"]')
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_sheet_prints_alone_on_one_page(page):
    def pages():
        return len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))

    page.evaluate("() => { window.print = () => {}; }")
    page.click("#print")
    assert pages() == 1
    assert pages() > 2  # the whole report again
