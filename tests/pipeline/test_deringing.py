"""Plain ground stays plain, though a long kernel is not quite right."""

import numpy as np
from PIL import Image
from scipy import ndimage

import redve_cli
from redve_cli.pipeline.photograph import build, deringing
from tests.scenes import SAMPLES, coins


def test_ripples_on_a_plain_ground_go_and_true_detail_stays():
    sharp = np.full((1, 120, 400), 100, "f")
    sharp[0, :, :120] = coins(120)
    blurred = ndimage.uniform_filter1d(sharp, 31)
    rope = 6 * np.sin(np.arange(400) * 2 * np.pi / 31) * (np.arange(400) > 220)
    error = np.abs(deringing.without_ringing(sharp + rope.astype("f"), blurred, 31) - sharp)
    # The ripples start at 220, and the filter needs a third of a kernel to see them.
    assert error[..., 230:].max() < 1
    assert error[..., :120].mean() < 0.1


def test_a_blind_restoration_is_deringed_and_one_with_an_exact_kernel_is_not(monkeypatch):
    clock = np.asarray(Image.open(SAMPLES / "clock_motion.png"))

    def both():
        exact = redve_cli.deblur(clock, psf="motion:37,0", noise=1)
        return redve_cli.deblur(clock).image, exact.image

    def rope(image):
        change = ndimage.gaussian_filter(image.astype(float) - clock, 2)
        return np.abs(change[90:210, np.r_[40:110, 320:380]]).mean()

    blind, exact = both()
    monkeypatch.setattr(build, "deringed", lambda restored, *_: restored)
    rippled, same = both()
    assert rope(blind) < 0.6 * rope(rippled)
    np.testing.assert_array_equal(exact, same)
