"""``--page`` in a real browser."""

import io
import shlex
import shutil
import sys
from contextlib import chdir

import numpy as np
import pytest
from PIL import Image

from tests.browser import chromium, find, webdriver
from tests.cli.support import pixels, redve
from tests.scenes import grainy, portrait

NAME = "a&amp; $x '写真" + (
    "" if sys.platform == "win32" else ' "><img src=x onerror=alert(1)><!--<script>'
)
browser = pytest.fixture(chromium, scope="module", name="browser")
Keys = webdriver.Keys


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    (folder / "in").mkdir()
    for name, level in ((NAME, 20), ("plain", 12)):
        Image.fromarray(grainy(portrait(64), level)).save(folder / "in" / f"{name}.png")
    with chdir(folder):
        assert (
            redve("denoise in -o out --strength 0.3,1 --grain 0.1 --page --jobs 1").exit_code == 0
        )
    shutil.move(folder / "out" / "index.html", folder / "alone.html")
    return folder


@pytest.fixture
def page(browser, folder):
    browser.get("about:blank")
    browser.get((folder / "alone.html").as_uri())
    return browser


def one(page, name):
    return find(page, f"#{name}")[0]


def press(page, *keys):
    webdriver.ActionChains(page).send_keys(*keys).perform()


def on_screen(page):
    """The picture's pixels, each taken from the middle of its square."""
    box = page.execute_script("return document.getElementById('after').getBoundingClientRect()")
    screen = np.asarray(Image.open(io.BytesIO(page.get_screenshot_as_png())).convert("RGB"))
    rows, columns = (
        (box[at] + (np.arange(64) + 0.5) * box["width"] / 64).astype(int) for at in "yx"
    )
    return screen[np.ix_(rows, columns)]


def touch(page, *fingers):
    """Each finger is its start and its end, from the middle of the view."""
    box = one(page, "view").rect
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    for kind, at in (("touchStart", 0), ("touchMove", 1)):
        points = [
            {"x": x + each[at][0], "y": y + each[at][1], "id": n} for n, each in enumerate(fingers)
        ]
        page.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    page.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def zoom(page):
    return int(one(page, "zoom").text.rstrip("%"))


def test_it_stands_alone_and_file_names_stay_text(page):
    assert [each.text for each in find(page, "nav button")] == [f"in/{NAME}.png", "in/plain.png"]
    assert one(page, "name").text == f"in/{NAME}.png"
    assert len(find(page, "img")) == 3
    assert page.execute_script("return performance.getEntriesByType('resource')") == []
    assert page.get_log("browser") == []


def test_the_keyboard_reaches_every_picture_and_strength_pixel_for_pixel(page, folder):
    press(page, "]")
    left, right = np.s_[6:26, :28], np.s_[6:26, 36:]
    for key, strength in ((",", "0.3"), ("1", "1")):
        press(page, key)
        shown = on_screen(page)
        np.testing.assert_array_equal(shown[left], pixels(folder / "in/plain.png")[left])
        np.testing.assert_array_equal(
            shown[right], pixels(folder / f"out/plain.s{strength}.png")[right]
        )
    one(page, "split").send_keys(Keys.END)
    np.testing.assert_array_equal(on_screen(page)[right], pixels(folder / "in/plain.png")[right])


def test_the_command_makes_the_picture_that_is_shown(page, folder):
    find(page, "input[type=radio]")[1].click()
    program, *words, output = shlex.split(one(page, "command").get_attribute("textContent"))
    assert (program, output) == ("redve", f"out/{NAME}.s1.png")
    shown = pixels(folder / output)
    Image.fromarray(shown[::-1]).save(folder / output)
    with chdir(folder):
        assert redve("", *words, output).exit_code == 0
    np.testing.assert_array_equal(pixels(folder / output), shown)


def test_each_pictures_strength_is_kept_and_all_commands_are_copied(page):
    press(page, ",", "]")
    page.refresh()
    assert one(page, "count").text == "2 of 2" and "--strength 1 " in one(page, "command").text
    one(page, "previous").click()
    assert [radio.is_selected() for radio in find(page, "input[type=radio]")] == [True, False]
    page.execute_script("navigator.clipboard.writeText = async (text) => (window.copied = text)")
    one(page, "all").click()
    first, second = page.execute_script("return window.copied").splitlines()
    assert "--strength 0.3 " in first and "--strength 1 " in second


def test_after_back_the_controls_agree_with_the_picture(page):
    press(page, ",")
    one(page, "split").send_keys(Keys.END)
    page.get("about:blank")
    page.back()
    assert find(page, "input[type=radio]")[0].is_selected()
    assert "--strength 0.3 " in one(page, "command").text
    shown = page.execute_script("return view.style.getPropertyValue('--split')")
    assert shown == f"{one(page, 'split').get_property('value')}%"


def test_it_fills_the_view_and_arrows_move_the_picture_after_a_click(page):
    view, box = one(page, "view").rect, one(page, "after").rect
    assert zoom(page) * box["width"] / 100 == pytest.approx(
        min(view["width"], view["height"]), abs=1
    )
    press(page, "++")
    radio = find(page, "input[type=radio]")[0]
    radio.click()
    before = one(page, "after").rect["x"]
    press(page, Keys.RIGHT)
    assert radio.is_selected() and one(page, "after").rect["x"] == pytest.approx(before - 48, abs=1)


def test_a_pinch_that_starts_on_the_divider_zooms(page):
    fitted = zoom(page)
    touch(page, [(0, 0), (-50, 0)], [(100, 0), (150, 0)])
    assert one(page, "split").get_property("value") == "50"
    assert zoom(page) == pytest.approx(2 * fitted, rel=0.02)


def test_it_zooms_and_moves_by_keyboard(page):
    fitted = zoom(page)
    one(page, "actual").click()
    assert zoom(page) == 100 and one(page, "after").rect["width"] == 64
    press(page, "+" * 5)
    before = one(page, "after").rect["x"]
    press(page, Keys.RIGHT)
    assert zoom(page) == 3200 and one(page, "after").rect["x"] == before - 48
    press(page, "0")
    assert zoom(page) == fitted


def test_it_splits_zooms_and_moves_by_touch(page):
    fitted, width = zoom(page), one(page, "view").rect["width"]
    touch(page, [(0, 0), (width / 4, 0)])
    assert one(page, "split").get_property("value") == "75"
    touch(page, [(-50, 0), (-150, 0)], [(50, 0), (150, 0)])
    assert zoom(page) == pytest.approx(3 * fitted, rel=0.02)
    before = one(page, "after").rect["y"]
    touch(page, [(-100, 0), (-100, 80)])
    assert one(page, "after").rect["y"] == pytest.approx(before + 80, abs=1)
