"""Faults that users have reported against other tools."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import redve_cli
from redve_cli.config import Settings
from redve_cli.jobs.arrays import degrade
from redve_cli.operators import kernels
from tests.scenes import SAMPLES, coins, l_shape, photographed, psnr, rocket

SHAKE = np.load(SAMPLES / "shake.npy")


def test_the_border_of_a_crop_improves_too():
    blurred, sharp = photographed(rocket(128), SHAKE)
    restored = redve_cli.deblur(blurred, psf=SHAKE).image
    border = np.ones(sharp.shape[:2], bool)
    border[16:-16, 16:-16] = False
    assert psnr(restored[border], sharp[border]) > psnr(blurred[border], sharp[border]) + 3


@pytest.mark.parametrize(
    "settings", [{}, {"psf": "box:5"}, {"psf": "disk:2", "denoiser": "tnrd", "solver": "mpe"}]
)
@pytest.mark.parametrize("value", [0, 77, 255])
def test_a_constant_image_comes_back(value, settings):
    image = np.full((30, 30, 3), value, np.uint8)
    np.testing.assert_array_equal(redve_cli.deblur(image, **settings).image, image)


def test_a_black_block_stays_finite_and_dark():
    image = coins() / 255
    image[20:44, 20:44] = 0
    restored = redve_cli.deblur(image, psf="gaussian:1", simulate=True).image
    assert np.isfinite(restored).all() and restored[24:40, 24:40].max() < 0.03


@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.parametrize("scale", [1, 2, 3, 8])
@pytest.mark.parametrize("size", [(45, 45), (33, 47), (9, 200), (1, 1)])
def test_any_size_comes_back_times_the_scale(size, scale, boundary):
    image = np.resize(coins(), size)
    result = redve_cli.superres(
        image, scale=scale, psf="gaussian:1", boundary=boundary, iterations=1
    )
    assert result.image.shape == (size[0] * scale, size[1] * scale)


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_an_even_psf_has_one_centre(boundary):
    impulse, kernel = np.zeros((21, 21)), np.arange(1.0, 17).reshape(4, 4) / 136
    impulse[10, 10] = 1
    blurred = degrade(impulse, Settings(psf=kernel, noise=0, boundary=boundary))
    np.testing.assert_allclose(blurred[8:12, 8:12], kernel, atol=1e-5)
    restored = redve_cli.deblur(
        blurred, psf=kernel, noise=0.3, boundary=boundary, target_fwhm=1
    ).image
    assert restored[10, 10] == restored.max() > 0.7


@pytest.mark.parametrize(
    "psf", ["bicubic", "gaussian:1.2", kernels.gaussian(1.2)], ids=["bicubic", "formula", "array"]
)
@pytest.mark.parametrize("scale", [2, 3, 4])
def test_a_dot_stays_centred(scale, psf):
    rows, columns = np.mgrid[:48, :48] - 23.5
    dot = (40 + 180 * np.exp(-(rows**2 + columns**2) / 18)).astype(np.uint8)
    small = np.asarray(Image.fromarray(dot).resize((48 // scale,) * 2, Image.Resampling.BICUBIC))
    large = redve_cli.superres(small, scale=scale, psf=psf).image
    assert ndimage.center_of_mass(np.maximum(large - 45.0, 0)) == pytest.approx(
        (23.5, 23.5), abs=0.1
    )


def test_a_psf_larger_than_the_image_works():
    assert (
        redve_cli.deblur(np.full((5, 6), 90, np.uint8), psf="box:15").image.tolist()
        == [[90] * 6] * 5
    )


@pytest.mark.parametrize(
    "psf", [np.zeros((3, 3)), np.full((3, 3), np.nan), "box:0", "gaussian", "disk:x", "motion:5"]
)
def test_a_bad_psf_is_refused(psf):
    with pytest.raises(redve_cli.SettingsError, match="PSF"):
        redve_cli.deblur(coins(), psf=psf)


def test_an_l_shaped_psf_in_an_rgb_png_is_a_convolution(tmp_path):
    Image.fromarray(np.uint8(255 * (l_shape() > 0))).convert("RGB").save(tmp_path / "psf.png")
    blurred, sharp = photographed(coins(), l_shape())
    assert (
        psnr(redve_cli.deblur(blurred, psf=tmp_path / "psf.png").image, sharp)
        > psnr(blurred, sharp) + 8
    )


def test_a_shaken_photograph_needs_no_psf():
    blurred, sharp = photographed(coins(240), SHAKE, noise=2)
    result = redve_cli.deblur(blurred, reference=sharp)
    assert result.psf_family == "shake"
    assert result.psnr > result.input_psnr + 5


def test_parallel_lines_mislead_the_estimate_but_it_does_no_harm():
    blurred = np.asarray(Image.open(SAMPLES / "rocket_shaken.png"))
    result = redve_cli.deblur(blurred, reference=SAMPLES / "rocket.png")
    assert result.psnr > result.input_psnr - 0.5


def test_tiles_leave_no_seams():
    gradient = np.add.outer(np.linspace(0.1, 0.5, 90), np.linspace(0, 0.4, 100))
    whole, tiled = (
        redve_cli.deblur(gradient, psf="gaussian:1", noise=1, tile=tile).image for tile in (0, 48)
    )
    assert 255 * np.abs(tiled - whole).max() < 0.2
    assert 255 * np.abs(tiled - gradient)[8:-8, 8:-8].max() < 0.5


@pytest.mark.parametrize("scale", [1, 2])
def test_a_white_disc_on_transparent_black_gets_no_dark_fringe(scale):
    inside = np.hypot(*(np.mgrid[:40, :40] - 20)) < 11
    alpha = np.rint(ndimage.gaussian_filter(255.0 * inside, 1 / scale))
    image = np.dstack([255 * (alpha > 0)] * 3 + [alpha]).astype(np.uint8)
    restored = redve_cli.superres(image, scale=scale, psf="gaussian:1", noise=1).image
    assert restored[restored[..., 3] > 0][:, :3].min() > 245
    assert (restored[0, 0, 3], restored[20 * scale, 20 * scale, 3]) == (
        0,
        pytest.approx(255, abs=1),
    )


def test_a_dark_16_bit_image_keeps_its_brightness_and_gains_detail():
    blurred, sharp = photographed(coins(), l_shape())
    restored = redve_cli.deblur(blurred.astype(np.uint16), psf=l_shape()).image
    assert restored.dtype == np.uint16
    assert psnr(restored, sharp) > psnr(blurred, sharp) + 8


def test_a_saturated_lamp_spreads_no_rings():
    scene = rocket(112) * 0.25
    distance = np.hypot(*(np.mgrid[:112, :112] - 56))
    scene[distance < 4] = 4000
    blurred, sharp = photographed(scene, SHAKE)
    restored = redve_cli.deblur(blurred, psf=SHAKE).image
    around = photographed(distance, SHAKE)[1] > 10
    assert psnr(restored[around], sharp[around]) > max(psnr(blurred[around], sharp[around]), 32)


def dotted(brightness):
    """White and red dots of one pixel, on dark grey."""
    marks = np.full((24, 24, 3), 40, np.uint8)
    marks[3::6, 3::6] = brightness
    marks[::6, ::6, 0] = brightness
    return marks


@pytest.mark.parametrize("solver", ["auto", "fp", "sd"])
def test_clipped_marks_fade_no_more_than_unclipped_ones(solver):
    def fading(brightness):
        marks = dotted(brightness)
        result = redve_cli.deblur(marks, psf="box:1", noise=0.2, iterations=4, solver=solver)
        return brightness - int(result.image[marks == brightness].min())

    assert fading(255) <= fading(235) + 1 <= 5


@pytest.mark.parametrize("iterations", [None, 14])
@pytest.mark.parametrize("brightness", [235, 255])
def test_small_coloured_marks_keep_their_colour(brightness, iterations):
    marks = dotted(brightness)
    restored = redve_cli.deblur(marks, psf="box:1", noise=0.2, iterations=iterations, tol=0).image
    assert np.abs(restored.astype(int) - marks).max() <= 5
