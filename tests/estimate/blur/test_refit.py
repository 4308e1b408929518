import numpy as np
from scipy import ndimage

from redve_cli.estimate.blur.kernel_ops import kernel_similarity
from redve_cli.estimate.blur.pyramid import MaskedTiles
from redve_cli.estimate.blur.refit import refitted
from tests.scenes import coins, l_shape


def test_a_thick_kernel_becomes_the_true_one_whatever_masked_pixels_hold():
    sharp, truth = coins(128).astype("f"), np.pad(l_shape(7), 2)
    blurred, usable = ndimage.convolve(sharp, truth), np.ones((1, 128, 128), bool)
    blurred[50:60, 50:60], usable[:, 48:62, 48:62] = 255, False
    thick = ndimage.gaussian_filter(truth, 1)
    fitted = refitted(thick / thick.sum(), MaskedTiles(blurred[None], usable), sharp[None])
    assert kernel_similarity(fitted, truth) > 0.998 > 0.98 > kernel_similarity(thick, truth)
