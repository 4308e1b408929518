"""``--region`` in ``deblur`` and ``denoise``."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import redve_cli
from redve_cli.operators import kernels
from tests.scenes import portrait, psnr

SHARP = portrait(256)
STREAKED = ndimage.convolve(SHARP, kernels.motion(15, 0)[..., None])
BOX = np.pad(np.ones((150, 160), bool), ((40, 66), (50, 46)))
OVAL = np.hypot(*(np.indices((256, 256)) - 125) / np.reshape([85, 100], (2, 1, 1))) < 1


@pytest.mark.parametrize("inside", [BOX, OVAL], ids=["box", "mask"])
def test_a_smeared_object_gains_and_the_rest_is_untouched(inside, tmp_path):
    taken = np.where(inside[..., None], STREAKED, SHARP)
    Image.fromarray(inside).save(tmp_path / "mask.png")
    region = (50, 40, 160, 150) if inside is BOX else tmp_path / "mask.png"
    image = redve_cli.deblur(taken, region=region, effort="fast").image
    np.testing.assert_array_equal(image[~inside], SHARP[~inside])
    assert psnr(image[inside], SHARP[inside]) > psnr(taken[inside], SHARP[inside]) + 3


def test_only_the_region_is_denoised():
    noisy = (SHARP + np.random.default_rng(0).normal(0, 12, SHARP.shape)).clip(0, 255).astype("u1")
    image = redve_cli.denoise(noisy, region="50,40,160,150").image
    np.testing.assert_array_equal(image[~BOX], noisy[~BOX])
    assert psnr(image[BOX], SHARP[BOX]) > psnr(noisy[BOX], SHARP[BOX]) + 4


@pytest.mark.parametrize(
    ("function", "region", "cure"),
    [
        (redve_cli.deblur, "200,0,100,100", "within the picture"),
        (redve_cli.deblur, "1,2,3", "X,Y,W,H"),
        (redve_cli.superres, "0,0,99,99", "Crop the picture"),
    ],
)
def test_a_bad_region_is_explained(function, region, cure):
    with pytest.raises(redve_cli.RedveError, match=cure):
        function(SHARP, region=region)
