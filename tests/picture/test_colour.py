import numpy as np

from redve_cli.config import Settings
from redve_cli.jobs.arrays import restore
from redve_cli.picture.colour import to_linear, to_srgb
from tests.pipeline.shaken import BLURRED, SHARP, deblurred
from tests.scenes import coins, l_shape, photographed, psnr, rocket


def test_grey_in_rgb_stays_grey():
    assert np.ptp(deblurred(coins()[..., None].repeat(3, 2)).image, axis=2).max() == 0


def test_luma_restores_brightness_and_keeps_colour():
    restored = deblurred(BLURRED / 255, color="luma").image * 255
    change = (restored - BLURRED)[(restored.min(2) > 0) & (restored.max(2) < 255)]
    assert np.ptp(change, axis=1).max() < 0.01
    assert psnr(restored, SHARP) > psnr(BLURRED, SHARP) + 3


def test_cmyk_ink_is_not_alpha():
    restored = restore(
        np.dstack([BLURRED, BLURRED[..., 0]]), Settings(psf=l_shape()), cmyk=True
    ).image
    assert psnr(restored, np.dstack([SHARP, SHARP[..., 0]])) > psnr(BLURRED, SHARP) + 6


def test_linear_light_wins_where_the_blur_was_linear():
    blurred, _ = photographed(to_linear(rocket(64).astype("f")), l_shape(), noise=0)
    photo = to_srgb(blurred.astype("f")) / 255
    scores = [
        deblurred(photo, linear_light=linear, noise=0.7, reference=SHARP).psnr
        for linear in (False, True)
    ]
    assert scores[1] > scores[0]
