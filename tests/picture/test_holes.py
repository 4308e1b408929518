import numpy as np
import pytest

import redve_cli
from tests.restore.shaken import BLURRED, SHARP, deblurred
from tests.scenes import coins, psnr


@pytest.mark.parametrize("psf", [None, "box:1"])
def test_masked_pixels_are_filled_whatever_they_hold(psf):
    sharp, mask = coins(), np.zeros((64, 64), bool)
    mask[30:33] = mask[:, 11] = True
    white, black = (
        redve_cli.deblur(np.where(mask, np.uint8(v), sharp), psf=psf, mask=mask).image
        for v in (255, 0)
    )
    np.testing.assert_array_equal(white, black)
    assert psnr(white[mask], sharp[mask]) > 22


def test_nan_pixels_are_filled_with_a_warning():
    image = BLURRED / 255
    image[9, 9] = np.nan
    result = deblurred(image)
    assert psnr(result.image * 255, SHARP) > psnr(BLURRED, SHARP) + 8
    assert "NaN" in result.warnings[0]
