"""Blurs that people most want undone: codes, plates, camera roll, and one smeared object."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import redve_cli
from benchmarks.common import shifted_psnr
from benchmarks.photographs import misses, varied_shots
from redve_cli.estimate.blur.repetition import folded, period_of
from redve_cli.operators import kernels
from tests.scenes import SAMPLES, psnr


def grey(name):
    return np.asarray(Image.open(SAMPLES / f"{name}.png").convert("L"), np.float32)


def with_subject(kernel, inside):
    """The astronaut's suit, blurred, in front of the rocket's launch pad."""
    ground, thing = grey("rocket")[-300:, :400], grey("astronaut")[-300:, :400]
    cover = ndimage.convolve(inside * 1.0, kernel)
    light = ndimage.convolve(inside * thing, kernel) + (1 - cover) * ground
    return misses.recorded(np.random.default_rng(0), light, 1), np.where(inside, thing, ground)


@pytest.mark.parametrize(
    ("kernel", "family"), [(kernels.motion(15, 20), "shake"), (kernels.disk(4.5), "disk")]
)
def test_a_blurred_subject_is_restored_and_the_rest_is_left(kernel, family):
    inside = np.zeros((300, 400), bool)
    inside[70:230, 100:290] = True
    picture, sharp = with_subject(kernel, inside)
    result, rest = redve_cli.deblur(picture), ndimage.distance_transform_edt(~inside) > 25
    assert result.psf_family == family
    assert psnr(result.image[inside], sharp[inside]) > psnr(picture[inside], sharp[inside]) + 3
    assert psnr(result.image[rest], picture[rest]) > 45


@pytest.mark.parametrize("kernel", [kernels.motion(15, 0), kernels.disk(4.5)])
def test_a_panned_or_soft_ground_is_no_subject(kernel):
    from redve_cli.estimate.blur.pyramid import ImagePyramid
    from redve_cli.estimate.blur.varying.blurred_subject import blurred_subjects

    ground = np.ones((300, 400), bool)
    ground[60:, 110:300] = False
    picture, _ = with_subject(kernel, ground)
    assert not list(blurred_subjects(ImagePyramid(picture[None].astype("f")), 1.0))


@pytest.mark.parametrize("seed", [1, 2])
def test_a_code_under_a_gaussian_decodes(seed):
    pytest.importorskip("cv2")
    assert misses.codes(seed) == ["gaussian", 0, 1]


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_streaked_plate_is_readable(seed):
    assert misses.plates(seed)[1] > 5


def test_a_rolled_shake_is_undone_in_the_corners_too():
    scene = grey("astronaut")[None, :384, :384]
    picture = varied_shots.roll(np.random.default_rng(1), scene).picture[0].astype(np.uint8)
    result = redve_cli.deblur(picture)
    assert result.psf_field is not None
    assert shifted_psnr(result.image, scene[0], 3) > shifted_psnr(picture, scene[0], 3) + 3
    for corner in (np.s_[:120, :120], np.s_[-120:, -120:]):
        before, after = (
            shifted_psnr(x[corner], scene[0][corner], 3) for x in (picture, result.image)
        )
        assert after > before + 1


@pytest.mark.parametrize("size", [17, 22])
def test_a_shaken_list_gets_no_ghost_of_the_next_line(size):
    page = Image.new("L", (300, 340), 240)
    for row, top in enumerate(range(6, 330, size * 3 // 2)):
        line = f"Item {100 + row}  qty {row % 7}  {row * 37 % 100}.50 EUR"
        ImageDraw.Draw(page).text((10, top), line, 20, ImageFont.load_default(size))
    sharp, turns = np.asarray(page, float), np.linspace(0, 2.5, 200)
    shaken = ndimage.convolve(sharp, kernels.trace(4 * np.cos(turns), 2 * turns**2 - 4.2))
    shaken = np.random.default_rng(0).normal(shaken, 1).round().astype(np.uint8)
    result = redve_cli.restore(shaken)
    assert len(result.psf) < size * 3 // 2
    assert shifted_psnr(result.image, sharp, 2) > shifted_psnr(shaken, sharp, 2) + 4


def test_a_kernels_echoes_fold_onto_it_only_if_the_scene_repeats():
    row = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(20, 200)), 1).astype("f")
    assert period_of(np.tile(row, (10, 1))[None]).tolist() == [20, 0]
    assert period_of(np.tile(row[:1], (200, 1))[None]) is None  # straight lines
    echoed = np.zeros((45, 3))
    echoed[[1, 21, 41], 1], echoed[[3, 23], 2] = 0.2, 0.2
    kernel = folded(echoed, np.array([20.0, 0]))
    assert kernel[kernel > 0] == pytest.approx([0.6, 0.4])


@pytest.mark.parametrize(("radius", "noise"), [(40, 0), (40, 1), (75, 0), (90, 1)])
def test_a_smooth_planet_is_not_taken_for_a_shaken_one(radius, noise):
    y, x = np.mgrid[-110:110, -110:110] / radius
    light = np.clip(1 - x**2 - y**2, 0, 1) ** 0.35 * (160 + 30 * np.sin(12 * y))
    planet = misses.recorded(np.random.default_rng(0), light[..., None] * [1, 0.93, 0.8], noise)
    assert "blur" not in redve_cli.restore(planet).found
