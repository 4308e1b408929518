"""Sharp patterns that look like blurred points come back as they were."""

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageDraw

import redve_cli
from redve_cli.estimate.star_field import is_star_field
from tests.scenes import portrait
from tests.skies import star_field, strewn


def marks(draw, ground="navy", side=144, period=24):
    image = Image.new("RGB", (side, side), ground)
    for top, left in np.ndindex(side // period, side // period):
        draw(ImageDraw.Draw(image), period * left + 12, period * top + 12)
    return np.asarray(image)


PICTURES = {
    "dots": marks(lambda pen, x, y: pen.circle((x, y), 5, "white")),
    "small dots": marks(lambda pen, x, y: pen.circle((x, y), 3, "gold"), "darkred", 180, 20),
    "mask": marks(lambda pen, x, y: pen.circle((x + y % 7, y + x % 5), 7, "white"), "black")[
        ..., 0
    ],
    "dashes": marks(lambda pen, x, y: pen.line((x - 6, y, x + 6, y), "white", 2), "black"),
    "noise": np.random.default_rng(0).integers(256, size=(96, 96, 3), dtype=np.uint8),
    "grating": np.tile(np.uint8(128 + 100 * np.sin(np.arange(128) / 2.3)), (128, 1)),
}


@pytest.mark.parametrize("name", PICTURES)
def test_it_is_unchanged(name):
    np.testing.assert_array_equal(redve_cli.deblur(PICTURES[name]).image, PICTURES[name])


def test_asking_for_a_field_does_not_alter_a_sharp_picture():
    assert redve_cli.deblur(portrait(128), varying="on", effort="fast").stop_reason == "unchanged"


@pytest.mark.parametrize(("knee", "is_linear"), [(30, False), (300, False), (1e9, True)])
def test_a_sky_with_a_profile_is_a_measurement_only_if_it_is_linear(tmp_path, knee, is_linear):
    counts = star_field(160).counts.astype(float)
    sky = np.arcsinh((counts - counts.min()) / knee)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    tifffile.imwrite(tmp_path / "a.tif", np.uint16(sky / sky.max() * 60_000), iccprofile=profile)
    result = redve_cli.deblur(tmp_path / "a.tif", effort="fast")
    assert result.is_measurement == is_linear and (result.stop_reason == "unchanged") != is_linear


@pytest.mark.parametrize(("knee", "is_linear"), [(500, False), (1e5, True)])
def test_a_sky_of_8_bits_is_a_measurement_only_if_it_is_linear(knee, is_linear):
    counts = np.random.default_rng(0).poisson(200 + strewn(160, 40, (1e3, 3e4)))
    sky = np.arcsinh((counts - counts.min()) / knee)
    sky = np.uint8(sky / sky.max() * 250)
    assert is_star_field(sky[..., None])
    assert redve_cli.deblur(sky, effort="fast").is_measurement == is_linear


@pytest.mark.parametrize(("period", "turn"), [(7, 0.3), (13, 1.1), (30, 2.0)])
def test_a_sine_grating_is_neither_zoomed_nor_blurred(period, turn):
    rows, columns = np.indices((128, 128))
    wave = np.sin(2 * np.pi * (rows * np.cos(turn) + columns * np.sin(turn)) / period)
    grating = np.rint(128 + 90 * wave).astype(np.uint8)
    assert np.array_equal(redve_cli.deblur(grating).image, grating)
