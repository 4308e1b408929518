import numpy as np
import pytest

import redve_cli
from tests.pipeline.shaken import BLURRED, SHARP, deblurred
from tests.scenes import psnr


@pytest.mark.parametrize(
    ("dtype", "white"),
    [("u2", 65535), (">u2", 65535), ("f2", 1), ("f8", 1), ("f4", 5e4), ("i4", 255)],
)
def test_every_depth_comes_back_on_its_own_scale(dtype, white):
    restored = deblurred((BLURRED * (white / 255)).astype(dtype)).image
    assert restored.dtype == dtype
    assert psnr(restored * (255 / white), SHARP) > psnr(deblurred().image, SHARP) - 0.7


def test_counts_are_not_clipped_at_the_inputs_peak():
    stars = np.full((40, 40), 100.0)
    stars[20, 20] = 30000
    blurred = redve_cli.deblur(stars, psf="box:3", noise=0.1, simulate=True).observed
    assert redve_cli.deblur(blurred, psf="box:3").image.max() > 3 * blurred.max()
