import numpy as np
import pytest
from skimage import data

import redve_cli
from tests.pipeline.shaken import BLURRED, SHARP, deblurred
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


COLOUR = data.astronaut()[100:148, 220:268]
MOSAIC = np.tile([[0, 1], [1, 2]], (24, 24))[..., None] != np.arange(3)


def test_a_colour_mask_with_clear_pixels_leaves_out_whole_pixels():
    strokes = np.zeros(COLOUR.shape, bool)
    strokes[20:23, :, 0] = True
    red, plain = (
        redve_cli.deblur(COLOUR, psf="none", mask=mask).image for mask in (strokes, strokes[..., 0])
    )
    np.testing.assert_array_equal(red, plain)


@pytest.mark.parametrize(
    ("options", "least"),
    [({"psf": "none"}, 33), ({"effort": "fast"}, 30), ({"psf": "none", "color": "luma"}, 28)],
)
def test_a_mosaics_mask_leaves_out_each_colour_on_its_own(options, least):
    image = redve_cli.deblur(COLOUR * ~MOSAIC, mask=MOSAIC, **options).image
    assert psnr(image, COLOUR) > least


def test_a_mask_of_one_whole_colour_is_refused():
    with pytest.raises(redve_cli.ImageError, match="Every pixel is masked"):
        redve_cli.deblur(COLOUR, mask=np.broadcast_to([1, 0, 0], COLOUR.shape))
