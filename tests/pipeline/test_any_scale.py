import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import redve_cli
from redve_cli.picture.resampling import resampled
from redve_cli.picture.samples import Samples
from tests.scenes import psnr, rocket

CHEAP = {"denoiser": "median", "solver": "fp", "iterations": 1, "noise": 1}


def resized(pixels, side, how=Image.Resampling.BICUBIC):
    return np.asarray(Image.fromarray(pixels).resize((side, side), how))


@pytest.mark.parametrize(("side", "wanted"), [(80, {"scale": 1.5}), (50, {"size": "120x500"})])
def test_any_enlargement_is_1_db_above_bicubic(side, wanted):
    sharp = rocket(120)
    small = resized(sharp, side)
    result = redve_cli.superres(small, reference=sharp, **wanted)
    assert result.psnr == pytest.approx(psnr(result.image, sharp), abs=0.01)
    assert result.input_psnr == pytest.approx(psnr(resized(small, 120), sharp), abs=0.1)
    assert result.psnr > result.input_psnr + 1


def test_a_psf_is_in_the_results_pixels():
    sharp = rocket(100)
    soft = ndimage.gaussian_filter(sharp.astype(float), (2, 2, 0))
    small = ndimage.zoom(soft, (0.8, 0.8, 1), grid_mode=True, mode="reflect")
    small = small.round().clip(0, 255).astype(np.uint8)
    results = {
        std: redve_cli.superres(small, scale=1.25, psf=f"gaussian:{std}", noise=0.5)
        for std in (1.25, 2, 3.2)
    }
    assert max(results, key=lambda std: psnr(results[std].image, sharp)) == 2
    profile = results[2].psf.sum(axis=0)
    offsets = np.arange(len(profile)) - len(profile) // 2
    assert [profile @ offsets**n for n in range(3)] == pytest.approx([1, 0, 4], abs=0.05)


@pytest.mark.parametrize("psf", [None, "box:2", np.outer([0, 1, 2, 1], [1, 2, 1])])
@pytest.mark.parametrize("scale", [1.5, 2.5])
@pytest.mark.parametrize(("align", "half"), [("center", 0.5), ("corner", 0)])
def test_a_spot_stays_in_its_place(psf, scale, align, half):
    rows, columns = np.mgrid[:24, :28]
    spot = np.exp(-((rows - 9) ** 2 + (columns - 17) ** 2) / 8) * 0.8
    result = redve_cli.superres(spot, scale=scale, psf=psf, align=align, **CHEAP)
    expected = (np.array([9, 17]) + half) * scale - half
    assert ndimage.center_of_mass(result.image) == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize(
    ("wanted", "shape"),
    [
        ({"scale": 1.01}, (21, 30)),
        ({"scale": 1.5}, (32, 45)),
        ({"scale": 7.9}, (166, 237)),
        ({"size": "100x100"}, (70, 100)),
        ({"size": (100, 50)}, (50, 71)),
        ({"size": "47x"}, (33, 47)),
        ({"size": "x42"}, (42, 60)),
        ({"size": "30x21"}, (21, 30)),
    ],
)
def test_the_result_has_the_wanted_size(wanted, shape):
    image = redve_cli.superres(np.full((21, 30), 1234, np.uint16) * 20, **wanted, **CHEAP).image
    np.testing.assert_allclose(image, np.full(shape, 24680, np.uint16), atol=2, strict=True)


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ({"size": "20x"}, "from 30x21 to 240x168"),
        ({"size": "x169"}, "8.05 times"),
        ({"size": "60x", "scale": 2}, "Choose one"),
        ({"size": "60x", "simulate": True}, "Give --scale"),
        ({"scale": 1.5, "max_pixels": 1439}, "would be 45x32"),
        ({"scale": 1.5, "reference": np.zeros((42, 60))}, "the result is 45x32"),
    ],
)
def test_what_cannot_be_done_is_refused(wanted, message):
    with pytest.raises(redve_cli.RedveError, match=message):
        redve_cli.superres(np.zeros((21, 30)), **wanted, **CHEAP)


def test_the_limit_is_on_the_result_and_not_the_finer_grid():
    assert redve_cli.superres(np.eye(20), scale=1.1, max_pixels=484, **CHEAP).image.size == 484


def test_simulation_shrinks_as_an_editor_does():
    sharp = rocket(61)
    result = redve_cli.superres(sharp, scale=1.5, simulate=True, **CHEAP | {"noise": 0})
    assert psnr(result.observed, resized(sharp[:60, :60], 40)) > 44
    assert result.psnr == pytest.approx(psnr(result.image, sharp[:60, :60]), abs=0.02)


@pytest.mark.parametrize("side", [23, 70])
def test_resampling_agrees_with_pillow(side, monkeypatch):
    monkeypatch.setattr("redve_cli.picture.resampling._STRIP_VALUES", 1000)
    pixels = rocket(40) // 2 + 60
    ours = resampled(pixels, Samples.of(pixels), (side, side))
    theirs = resized(pixels, side, Image.Resampling.LANCZOS)
    np.testing.assert_allclose(ours[5:-5, 5:-5], theirs[5:-5, 5:-5], atol=1)


@pytest.mark.parametrize("wanted", [{"scale": 2}, {"scale": 1.5}, {"scale": 3, **CHEAP}])
def test_a_texture_that_tiles_has_no_seam(wanted):
    grain = np.random.default_rng(0).normal(size=(32, 32))
    texture = ndimage.gaussian_filter(grain, 1.5, mode="wrap")
    texture = (128 + 40 * texture / texture.std()).clip(0, 255).astype(np.uint8)
    plain, rolled = (
        redve_cli.superres(each, boundary="periodic", **{"noise": 1} | wanted).image.astype(int)
        for each in (texture, np.roll(texture, 16, (0, 1)))
    )
    assert np.abs(np.roll(plain, len(plain) // 2, (0, 1)) - rolled).max() <= 2
