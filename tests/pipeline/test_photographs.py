"""What goes wrong on real photographs, restored with no option unless one is named."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, signal
from skimage import data as scenes

import redve_cli
from redve_cli.config import Settings
from redve_cli.jobs.arrays import restore
from redve_cli.operators import kernels
from tests.scenes import SAMPLES, photographed, psnr
from training.camera.sensor import Sensor

SHAKE = np.load(SAMPLES / "shake.npy")
HALF = len(SHAKE) // 2
SCENE = scenes.astronaut()[20:320, 80:400]


def gain(blurred, sharp, **settings):
    return psnr(redve_cli.deblur(blurred, **settings).image, sharp) - psnr(blurred, sharp)


def taken(sensor, light):
    exposure = signal.fftconvolve(light, SHAKE[None].astype("f"), "valid", axes=(1, 2))
    picture = sensor.recorded(np.random.default_rng(0), exposure).astype(np.uint8)
    truth = sensor.rendered(light)[:, HALF:-HALF, HALF:-HALF]
    return picture.transpose(1, 2, 0), truth.transpose(1, 2, 0)


def printed(lines, size, shape, paper=225, ink=25):
    page = Image.new("L", shape[::-1], paper)
    font = ImageFont.load_default(size)
    ImageDraw.Draw(page).multiline_text((24, 18), "\n".join(lines), ink, font)
    return np.asarray(page)


def test_a_phones_processing_does_not_hide_the_shake():
    sensor = Sensor(gamma=2.2, grain=2, denoising="median", sharpening=0.7, quality=85)
    picture, truth = taken(sensor, sensor.light(SCENE.transpose(2, 0, 1).astype("f")))
    for settings in (Settings(), Settings(psf=SHAKE)):
        assert psnr(restore(picture, settings, jpeg=True).image, truth) > psnr(picture, truth) + 1.5


def test_a_streaked_number_plate_becomes_readable():
    plate = printed(["KD 58 RWX", "B 4071 ZE"], 54, (160, 340))
    assert gain(*photographed(plate, kernels.motion(20, 8), 2)) > 5


def test_a_page_out_of_focus_becomes_readable():
    sentence = "what comes back must be as sharp as the print on the page was before"
    words = sentence.split()
    lines = [" ".join(np.roll(words, 3 * line)) for line in range(10)]
    assert gain(*photographed(printed(lines, 21, (280, 340)), kernels.disk(5), 1.5)) > 4


def test_a_caption_stays_and_the_picture_under_it_is_restored():
    blurred, sharp = photographed(SCENE, SHAKE, 1.5)
    opacity = (
        printed([*[""] * 9, "2019-07-14 18:32"], 22, blurred.shape[:2], 0, 255)[..., None] / 255
    )
    blurred, sharp = (one + opacity * ((255, 230, 40) - one) for one in (blurred, sharp))
    restored = redve_cli.deblur(blurred.round().astype(np.uint8)).image
    near = ndimage.maximum_filter(opacity[..., 0] > 0, 5)
    assert psnr(restored[~near], sharp[~near]) > psnr(blurred[~near], sharp[~near]) + 4
    assert psnr(restored[near], sharp[near]) > psnr(blurred[near], sharp[near]) - 1


@pytest.mark.parametrize("settings", [{}, {"psf": SHAKE}], ids=["blind", "given"])
def test_black_bars_change_nothing(settings):
    blurred, _ = photographed(SCENE[:200, :240], SHAKE, 2)
    barred = redve_cli.deblur(np.pad(blurred, ((31, 30), (0, 0), (0, 0))), **settings).image
    np.testing.assert_array_equal(barred[31:-30], redve_cli.deblur(blurred, **settings).image)
    assert not barred[:31].any() and not barred[-30:].any()


def test_masked_bars_leave_the_noise_as_it_is():
    barred = np.pad(photographed(SCENE[:120, :160], SHAKE, 3)[0], ((30, 30), (0, 0), (0, 0)))
    mask = np.pad(
        np.zeros((len(barred) - 60, barred.shape[1]), "u1"), ((30,), (0,)), constant_values=1
    )
    found = redve_cli.deblur(barred, psf=SHAKE, mask=mask, iterations=0).noise
    assert found == pytest.approx(3, rel=0.2)


def test_hot_pixels_make_no_bulls_eyes():
    blurred, sharp = photographed(0.35 * SCENE, SHAKE, 2)
    hot = np.random.default_rng(0).random(blurred.shape[:2])[..., None] < 1 / 2000
    for settings in ({}, {"psf": SHAKE}):
        clean, struck = (
            psnr(redve_cli.deblur(one, **settings).image, sharp)
            for one in (blurred, np.where(hot, 255, blurred))
        )
        assert struck > clean - 1


def test_the_streaks_of_lamps_become_points():
    sensor = Sensor(gamma=2.2, grain=1.5)
    light = 0.1 * sensor.light(SCENE.transpose(2, 0, 1).astype("f"))
    for row, column in np.random.default_rng(0).integers(30, 270, (14, 2)):
        light[:, row : row + 3, column : column + 3] = 20
    picture, truth = taken(sensor, light)
    restored = redve_cli.deblur(picture).image
    assert psnr(restored, truth) > psnr(picture, truth) + 3
    assert np.sum(restored > 150) < 0.5 * np.sum(picture > 150)


@pytest.mark.parametrize("ground", [None, kernels.disk(6)], ids=["sharp", "soft ground"])
def test_a_sharp_subject_is_left_as_it_is(ground):
    picture = SCENE
    if ground is not None:
        soft = ndimage.convolve(SCENE.astype("f"), ground[..., None])
        subject = np.hypot(*(np.indices(SCENE.shape[:2]) - 140)) < 100
        picture = np.where(subject[..., None], SCENE, soft.round().astype(np.uint8))
    result = redve_cli.deblur(picture)
    np.testing.assert_array_equal(result.image, picture)
    assert result.stop_reason == "unchanged"


def test_a_shake_given_for_a_cameras_file_is_not_taken_as_exact():
    sensor = Sensor(gamma=2.2, grain=1.5, quality=92)
    picture, truth = taken(sensor, sensor.light(scenes.astronaut().transpose(2, 0, 1).astype("f")))
    rough = Settings(psf=ndimage.rotate(SHAKE, 8, reshape=False, order=1))
    wary, sure = (restore(picture, rough, jpeg=lossy).image for lossy in (True, False))
    assert psnr(wary, truth) > psnr(sure, truth) + 0.5
