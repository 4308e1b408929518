"""With no PSF given: photographs whose blur is not the same all over the frame."""

from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from redve_cli import deblur
from redve_cli.estimate.blur import blind, field
from redve_cli.operators import kernels
from tests.cli.support import pixels, records, redve
from tests.scenes import SAMPLES, psnr

SCENE = np.asarray(Image.open(SAMPLES / "coins.png").convert("L")).astype(float)
SHAKE = np.load(SAMPLES / "shake.npy")
ROWS, COLUMNS = np.indices(SCENE.shape) - (np.reshape(SCENE.shape, (2, 1, 1)) - 1) / 2


@pytest.fixture(autouse=True)
def one_search_for_each_picture(monkeypatch, found={}, search=blind.estimate_psf):  # noqa: B006
    def remembered(image, *rest, **options):
        if (key := (image.tobytes(), options["blur_probability"])) not in found:
            found[key] = search(image, *rest, **options)
        return found[key]

    monkeypatch.setattr(blind, "estimate_psf", remembered)


def recorded(light):
    return np.uint8(
        (light + np.random.default_rng(0).normal(0, 1, light.shape)).round().clip(0, 255)
    )


@cache
def rolled():
    """The mean of the scene as the camera saw it at each instant."""
    time = np.linspace(-0.5, 0.5, 41)
    poses = np.array([9 * time, 16 * time**2 + 3 * time, np.radians(2) * time])
    views = [
        ndimage.map_coordinates(
            SCENE,
            np.indices(SCENE.shape) + np.array([down + roll * COLUMNS, across - roll * ROWS]),
            order=1,
            mode="mirror",
        )
        for down, across, roll in poses.T - poses.mean(axis=1)
    ]
    return recorded(np.mean(views, axis=0))


def focused(radii):
    steps = np.arange(0, radii.max() + 1, 0.5)
    shares = np.maximum(1 - 2 * np.abs(radii - steps[:, None, None]), 0)
    blurred = (ndimage.convolve(SCENE, kernels.disk(max(radius, 0.1))) for radius in steps)
    return recorded(sum(share * one for share, one in zip(shares, blurred, strict=True)))


def test_a_shake_with_two_degrees_of_roll_is_3_db_better_corners_included():
    result = deblur(rolled())
    assert psnr(result.image, SCENE) > psnr(rolled(), SCENE) + 3
    for corner in (np.s_[:80, :80], np.s_[:80, -80:], np.s_[-80:, :80], np.s_[-80:, -80:]):
        before, after = (psnr(one[corner], SCENE[corner]) for one in (rolled(), result.image))
        assert after > before + 3
    assert result.psf_family == "shake" and min(result.psf_field.nodes) > 1


def test_psf_writes_the_field_that_deblur_would_find(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(rolled()).save("in.png")
    (record,) = records(redve("psf in.png -o field.npz --json").stdout)
    assert record["psf_varies"] is True
    assert redve("deblur in.png --psf field.npz -o out.png").exit_code == 0
    assert psnr(pixels("out.png"), SCENE) > psnr(rolled(), SCENE) + 3

    (record,) = records(redve("psf in.png --varying on -o kernel.npy --json").stdout)
    assert np.load("kernel.npy").ndim == 2 and ".npz" in record["warnings"][0]


@pytest.mark.parametrize("settings", [{"varying": "off"}, {"varying": False}, {"effort": "fast"}])
def test_no_field_is_sought_when_off_or_fast(settings, monkeypatch):
    deblur(rolled(), varying="off", iterations=0)  # so that the remembered search is a full one
    monkeypatch.delattr(field, "estimate_field")
    assert deblur(rolled(), iterations=0, **settings).psf_field is None


def test_a_uniform_shake_keeps_its_one_kernel():
    result = deblur(recorded(ndimage.convolve(SCENE, SHAKE)), iterations=0)
    assert result.psf_family == "shake" and result.psf_field is None


def test_a_caption_stays_and_the_shaken_picture_under_it_gains_4_db():
    ink = Image.new("L", SCENE.shape[::-1])
    ImageDraw.Draw(ink).text((190, 250), "2019-07-14 18:32", 255, ImageFont.load_default(20))
    opacity = np.asarray(ink) / 255
    shaken = recorded(ndimage.convolve(SCENE, SHAKE))
    picture, truth = (one + opacity * (250.0 - one) for one in (shaken, SCENE))
    picture = np.uint8(picture.round())
    image = deblur(picture).image
    assert psnr(image, truth) > psnr(picture, truth) + 4
    assert psnr(image[opacity > 0], picture[opacity > 0]) > 40
    around = ndimage.binary_dilation(opacity > 0, iterations=25) & (opacity == 0)
    assert psnr(image[around], truth[around]) > psnr(picture[around], truth[around])


def test_a_sharp_subject_keeps_its_soft_ground_unless_a_field_is_asked_for():
    distance = np.hypot(ROWS, COLUMNS)
    picture = focused(np.where(distance < 75, 0, 4))
    np.testing.assert_array_equal(deblur(picture).image, picture)
    image, subject, ground = deblur(picture, varying="on").image, distance < 60, distance > 100
    assert psnr(image[ground], SCENE[ground]) > psnr(picture[ground], SCENE[ground]) + 2
    assert psnr(image[subject], picture[subject]) > 35


def test_focus_that_changes_with_depth_is_followed():
    picture = focused(4.5 + 5 * COLUMNS / SCENE.shape[1])
    result = deblur(picture)
    assert result.psf_family == "disk"
    for side in (np.s_[:, :120], np.s_[:, -120:]):
        assert psnr(result.image[side], SCENE[side]) > psnr(picture[side], SCENE[side]) + 2


@pytest.mark.parametrize("shape", [(40, 40), (96, 96), (100, 372), (288, 97)])
def test_a_field_may_be_asked_of_any_shape(shape):
    picture = rolled()[: shape[0], : shape[1]]
    result = deblur(picture, varying="on", effort="fast")
    truth = SCENE[: shape[0], : shape[1]]
    assert psnr(result.image, truth) > psnr(picture, truth) - 0.5
