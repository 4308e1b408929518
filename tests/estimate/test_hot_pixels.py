import numpy as np
from scipy import ndimage

from redve_cli.estimate.hot_pixels import without_hot_pixels


def test_a_hot_pixel_is_mended_and_a_blurred_star_is_not():
    picture = np.random.default_rng(0).normal(60, 1, (1, 96, 96)).astype("f")
    picture += ndimage.gaussian_filter(np.pad([[[600.0]]], ((0, 0), (20, 75), (20, 75))), (0, 1, 1))
    assert without_hot_pixels(picture, 1) is picture
    struck = picture.copy()
    struck[0, [0, 52, 95], [12, 52, 84]] = 255
    assert np.abs(without_hot_pixels(struck, 1) - picture).max() < 8


def test_hot_and_dead_pixels_are_mended_on_a_steep_slope():
    slope = np.add.outer(np.arange(12), np.arange(12))[None].astype("f") * 10
    struck = slope.copy()
    struck[0, 3, 4], struck[0, 8, 6] = 130, 0
    np.testing.assert_allclose(without_hot_pixels(struck, 1), slope)


def test_a_thin_line_and_a_sharp_corner_are_kept():
    picture = np.full((1, 24, 24), 200, "f")
    picture[0, 2:20, 5] = picture[0, 10:, 12:] = 0
    assert without_hot_pixels(picture, 1) is picture
