"""A blur that came before the tone curve, as a camera's does, and one that came after."""

import numpy as np
import pytest
from scipy import ndimage

import redve_cli
from benchmarks.damage.recipes import saved
from redve_cli.operators import kernels
from redve_cli.operators.tone_curve import ToneCurve
from redve_cli.pipeline.photograph import tone
from tests.scenes import portrait, psnr

SCENE, DISK = portrait(224), kernels.disk(4)


def defocused(gamma):
    light = ndimage.convolve((SCENE / 255) ** gamma, DISK[..., None], mode="nearest")
    noisy = np.random.default_rng(0).normal(255 * light ** (1 / gamma), 1)
    return noisy.round().clip(0, 255).astype(np.uint8)


def test_the_curve_has_its_inverse():
    levels, curve = np.linspace(-50, 400, 99, dtype=np.float32), ToneCurve(0.012)
    np.testing.assert_allclose(curve.levels(curve.light(levels)), levels, atol=1e-3)


@pytest.mark.parametrize("psf", [None, DISK])
def test_a_cameras_blur_is_undone_under_its_curve(psf, monkeypatch):
    picture = saved(defocused(2.2), quality=95)
    curved = redve_cli.deblur(picture, psf=psf)
    monkeypatch.setattr(tone, "fitted_curve", lambda *_: ToneCurve())
    assert psnr(curved.image, SCENE) > psnr(redve_cli.deblur(picture, psf=psf).image, SCENE) + 1


def test_a_programs_blur_gets_no_curve():
    result = redve_cli.deblur(defocused(1))
    assert (result.psf_family, result.degradation.curve) == ("disk", ToneCurve())


def test_pillows_jpeg_gives_what_its_file_does(tmp_path):
    picture = saved(defocused(2.2), quality=85)
    (tmp_path / "a.jpg").write_bytes(picture.fp.getvalue())
    one, other = (redve_cli.deblur(each, psf=DISK).image for each in (picture, tmp_path / "a.jpg"))
    assert np.array_equal(one, other)
