"""The report in a real browser."""

import csv
import io
import shutil
import sys

import numpy as np
import pytest
from PIL import Image

from tests.browser import chromium, find, webdriver
from tests.cli.support import pixels, redve
from tests.compare.scenes import CHEAP, save

NAME = "a&amp; $x_$ 写真" + ("" if sys.platform == "win32" else ' "><img src=x onerror=alert(1)>')


browser = pytest.fixture(chromium, scope="module", name="browser")


@pytest.fixture(scope="module")
def folder(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    for name in (NAME, "plain"):
        save(folder / "in" / f"{name}.png")
    done = redve(f"compare {CHEAP} --psf box:5", str(folder / "in"), "-o", str(folder / "out"))
    assert done.exit_code == 0
    shutil.move(folder / "out" / "report.html", folder / "alone.html")
    return folder


@pytest.fixture
def page(browser, folder):
    browser.get((folder / "alone.html").as_uri())
    return browser


def test_the_page_stands_alone(page):
    pictures = find(page, "img")
    assert len(pictures) == 2 * (4 + 4 + 1)  # the slider's, the plots and the strip
    assert page.execute_script("return [...document.images].every(each => each.naturalWidth)")
    assert page.execute_script("return performance.getEntriesByType('resource')") == []
    assert page.get_log("browser") == []


def test_file_names_stay_text(page):
    assert [each.text for each in find(page, "h2")] == ["Mean of 2 images", NAME, "plain"]
    assert [each.text for each in find(page, ".contents a")] == [NAME, "plain"]


def test_the_slider_shows_the_chosen_pictures_on_each_side(page, folder):
    slider = find(page, ".slider")[1]
    (frame,) = find(slider, ".frame")
    files = {"input": "out/plain/input.png", "fp-mpe": "out/plain/fp-mpe.png"}
    known = {
        name: pixels(folder / path)
        for name, path in (files | {"reference": "in/plain.png"}).items()
    }

    def shown_in(columns):
        screenshot = Image.open(io.BytesIO(frame.screenshot_as_png)).convert("RGB")
        seen = np.asarray(screenshot.resize((48, 48), Image.Resampling.NEAREST), float)
        return min(known, key=lambda name: np.abs(seen - known[name])[:, columns].mean())

    left, right = slice(14, 23), slice(25, 34)
    assert (shown_in(left), shown_in(right)) == ("input", "fp-mpe")
    drag = webdriver.ActionChains(page, duration=0).click_and_hold(frame)
    drag.move_by_offset(int(frame.size["width"] * 0.4), 0).release().perform()
    assert shown_in(right) == "input"
    find(slider, "select")[0].send_keys("reference")
    assert shown_in(right) == "reference"
    find(slider, "input")[0].send_keys(webdriver.Keys.HOME)
    assert shown_in(left) == "fp-mpe"


def test_the_handle_follows_the_keyboard_and_the_pointer(page):
    frame = find(page, ".frame")[0]
    (handle,), keys = find(frame, ".handle"), webdriver.Keys

    def place():
        middle = handle.rect["x"] + handle.rect["width"] / 2
        return (middle - frame.rect["x"]) / frame.rect["width"]

    assert handle.is_displayed() and handle.rect["width"] >= 24
    assert handle.value_of_css_property("outline-style") == "none"
    find(page, "select")[1].send_keys(keys.TAB)
    assert handle.value_of_css_property("outline-style") == "solid"
    webdriver.ActionChains(page).send_keys(keys.RIGHT * 12, keys.LEFT * 2).perform()
    assert place() == pytest.approx(0.6, abs=0.003)
    drag = webdriver.ActionChains(page, duration=0).click_and_hold(handle)
    drag.move_by_offset(-round(frame.rect["width"] * 0.55), 0).release().perform()
    assert place() == pytest.approx(0.05, abs=0.003)


def test_the_table_has_the_final_cost_and_the_cost_axis_is_explained(page, folder):
    section = find(page, "section")[1]
    column = [heading.text for heading in find(section, "th")].index("Final cost")
    for row in find(section, "tbody tr"):
        cells = [cell.text for cell in find(row, "td")]
        *_, last = csv.DictReader((folder / f"out/plain/{cells[0]}.csv").read_text().splitlines())
        assert float(cells[column]) == pytest.approx(float(last["cost"]), rel=1e-6)
    assert "the cost axis shows" in section.text
