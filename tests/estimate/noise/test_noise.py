import io

import numpy as np
import pytest
from PIL import Image

from redve_cli.estimate.noise import estimate_noise
from redve_cli.estimate.noise.jpeg import quantiser_step
from redve_cli.operators import kernels

SHARP = np.ones((1, 1))
ROUNDING = 12**-0.5


def compressed(image, quality):
    file = io.BytesIO()
    Image.fromarray(image[0].astype(np.uint8)).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file), np.float32)[None]


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("noise", [1, 4, 12])
def test_level_of_a_blurred_photograph(leaves, photograph, channels, noise):
    image = photograph(leaves(channels=channels), kernels.disk(3), noise)
    assert estimate_noise(image) == pytest.approx(noise, rel=0.12)


def test_nulls_see_through_texture(photograph):
    texture = np.random.default_rng(0).uniform(0, 255, (1, 160, 160))
    kernel = kernels.motion(5, 0)
    image = photograph(texture, kernel, 2)
    assert estimate_noise(image, kernel=kernel) < 0.6 * estimate_noise(image)


def test_colour_texture_is_not_noise(photograph):
    texture = np.random.default_rng(0).uniform(60, 190, (1, 64, 64))
    assert estimate_noise(photograph(texture * [[[1]], [[0.99]], [[0.98]]], SHARP, 0)) < 1


def test_print_on_blank_paper_is_not_noise(photograph):
    page = np.full((1, 120, 120), 255.0)
    page[:, 40:80] = np.kron(
        np.random.default_rng(0).integers(2, size=(20, 60)), np.full((2, 2), 255)
    )
    assert estimate_noise(photograph(page, SHARP, 0)) == pytest.approx(ROUNDING)


@pytest.mark.parametrize("value", [0, 77, 255])
def test_a_blank_area_does_not_hide_noise(leaves, photograph, value):
    image = photograph(leaves(), kernels.gaussian(2), 5)
    image[:, :70] = value
    assert estimate_noise(image) == pytest.approx(5, rel=0.12)


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 9, 200), (3, 7, 7), (1, 64, 64)])
@pytest.mark.parametrize("value", [0, 100, 255])
def test_a_constant_image_has_only_its_rounding(shape, value):
    image = np.full(shape, value, np.float32)
    assert estimate_noise(image, kernel=kernels.box(3)) == pytest.approx(ROUNDING)
    assert 0 < estimate_noise(image, step=0) < ROUNDING


def test_a_measured_kernel_is_allowed_an_error(leaves, photograph):
    measured, exact = kernels.normalised(np.tri(5)), kernels.box(5)
    assert estimate_noise(photograph(leaves(), measured, 0), kernel=measured) > 0.8
    assert estimate_noise(photograph(leaves(), exact, 0), kernel=exact) < 0.5


@pytest.mark.parametrize(("quality", "step"), [(80, 5), (50, 12)])
def test_jpeg_step_is_read_from_the_pixels_however_turned(leaves, photograph, quality, step):
    image = photograph(leaves(), kernels.box(4), 2)
    assert quantiser_step(image) == 0
    saved = compressed(image, quality)
    assert quantiser_step(saved) == quantiser_step(saved[:, ::-1, ::-1]) == step
    assert 0.3 * step < estimate_noise(saved) < step


@pytest.mark.parametrize("quality", [60, 80, 92])
def test_grain_is_found_under_jpeg(leaves, photograph, quality):
    kernel = kernels.disk(3)
    file = io.BytesIO()
    grainy = photograph(leaves(channels=3), kernel, 8).transpose(1, 2, 0)
    Image.fromarray(grainy.astype(np.uint8)).save(file, "JPEG", quality=quality)
    saved = np.asarray(Image.open(file), np.float32).transpose(2, 0, 1)
    assert 7 < estimate_noise(saved, kernel=kernel, jpeg=True) < 14
