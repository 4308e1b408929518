from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from redve_cli import Result
from redve_cli.report.display import DisplayScale, busiest_window, most_changed_window
from redve_cli.report.preview import preview_figure, write_preview
from redve_cli.solvers.history import Row
from tests.compare.scenes import scene

KERNEL = np.array([[0.5, 0, 0], [0.25, 0.25, 0]])


def result(image, observed):
    history = [Row(0, 0, 0, None, None, None)]
    shared = {"stop_reason": "iterations", "noise": 2.0, "psf": KERNEL, "psf_trust": 0.8}
    return Result(image=image, history=history, observed=observed, **shared)


def test_the_zoomed_crops_show_the_same_busy_part():
    small = np.full((200, 300), 50, np.uint8)
    small[150:180, 20:60] = np.random.default_rng(0).integers(0, 255, (30, 40))
    figure = preview_figure(result(small.repeat(3, 0).repeat(3, 1), small))
    shown = {axes.get_title(): axes.images[0].get_array() for axes in figure.axes if axes.images}
    assert np.array_equal(shown["Input, zoomed"], shown["Result, zoomed"])
    assert shown["Result, zoomed"].std() > 25
    assert np.array_equal(shown["Input"][..., 0], small)
    assert np.array_equal(shown["Kernel, 3 x 2"], KERNEL)


@pytest.mark.parametrize("scale", [1, 2])
def test_the_crop_is_where_the_picture_changed_and_not_where_it_is_busy(scale):
    observed = np.full((1400 // scale, 2000 // scale), 100, np.uint8)
    observed[:300, :300] = np.random.default_rng(0).integers(0, 255, (300, 300))
    image = observed.repeat(scale, 0).repeat(scale, 1)
    image[900:960:2, 1400:1460], image[901:960:2, 1400:1460] = 90, 110  # Its mean is unchanged.
    rows, columns = most_changed_window(observed, image, 480, 640)
    assert (rows.start + 240, columns.start + 320) == pytest.approx((930, 1430), abs=12)


@pytest.mark.parametrize(
    ("size", "kernel", "crop"),
    [((400, 600), 3, (240, 320)), ((1000, 1500), 3, (480, 640)), ((1000, 1500), 101, (606, 808))],
)
def test_the_crop_is_large_enough_to_judge(size, kernel, crop):
    image = np.zeros(size, np.uint8)
    figure = preview_figure(replace(result(image + 1, image), psf=np.eye(kernel)))
    (zoomed,) = (axes for axes in figure.axes if axes.get_title() == "Result, zoomed")
    assert zoomed.images[0].get_array().shape[:2] == crop


@pytest.mark.parametrize("shape", [(1, 1), (3, 3000, 4), (200, 9, 2)])
def test_any_size_gives_a_picture(shape):
    image = np.random.default_rng(0).random(shape)
    write_preview("preview.png", result(image, image))
    with Image.open("preview.png") as preview:
        assert preview.width > 1000


@pytest.mark.parametrize(
    "convert", [lambda x: x.astype(np.uint16) * 257, lambda x: x / 255, lambda x: x * 1000.0]
)
def test_every_depth_looks_the_same(convert):
    pixels = scene().copy()
    pixels[0, 0] = 255
    assert np.array_equal(DisplayScale.suiting(convert(pixels)).show(convert(pixels)), pixels)


def test_alpha_is_flattened_on_white_and_ink_is_dark():
    pixels = np.array([[[255, 0, 0, 0], [255, 0, 0, 255]]], np.uint8)
    assert DisplayScale(255).show(pixels).tolist() == [[[255, 255, 255], [255, 0, 0]]]
    assert DisplayScale(255, cmyk=True).show(pixels).tolist() == [[[0, 255, 255], [0, 0, 0]]]


def test_the_window_stays_inside_a_large_image_with_holes():
    image = np.zeros((1500, 1100), np.float32)
    image[-20:, -20:], image[0, 0] = 1, np.nan
    rows, columns = busiest_window(image, 100, 160)
    assert image[rows, columns].shape == (100, 160)
    assert image[rows, columns].any()
