"""Stars, known by their shapes: peaks that are round and of one width."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_CLEAR, _BRIGHT = 10, 120  # over the median, in its height over the darkest tenth
_SEARCHED_SIDE, _GROUND_SIDE = 384, 25
_FEWEST_STARS, _JUDGED_STARS = 8, 24
_ALIKE, _ROUND, _MOST_OF_THEM = 0.13, 0.6, 0.65
_STRETCHED = 0.9  # the bright stars' sharpness over the faint ones', which is near 1 if linear


def is_star_field(pixels: NDArray[Any], ignored: NDArray[np.bool_] | None = None) -> bool:
    """Whether its highest peaks are round and of one width, however crowded or faint they are."""
    return _peaks_are_alike(_heights(pixels, ignored), _CLEAR, _FEWEST_STARS)


def has_bright_stars(pixels: NDArray[Any], ignored: NDArray[np.bool_] | None = None) -> bool:
    """However few, on a nebula too. In a photograph they could be the glints in two eyes."""
    return _peaks_are_alike(_heights(pixels, ignored), _BRIGHT, 1)


def is_stretched(pixels: NDArray[Any], ignored: NDArray[np.bool_] | None, white: float) -> bool:
    """Whether its bright stars are wider than its faint ones, as under a tone curve."""
    places, bends = _peaks(_heights(pixels, ignored), _CLEAR)
    sharpness = bends.mean(axis=0)[pixels[_middle(pixels)][*places.T].max(axis=1) < white]
    if (count := len(sharpness)) < _FEWEST_STARS:
        return False
    bright, faint = np.median(sharpness[: count // 4]), np.median(sharpness[count // 2 :])
    return bool(bright < _STRETCHED * faint)


def _middle(pixels: NDArray[Any]) -> tuple[slice, slice]:
    top, left = (max(side - _SEARCHED_SIDE, 0) // 2 for side in pixels.shape[:2])
    return np.s_[top : top + _SEARCHED_SIDE, left : left + _SEARCHED_SIDE]


def _heights(pixels: NDArray[Any], ignored: NDArray[np.bool_] | None) -> NDArray[Any]:
    """Of the picture's middle over its ground, in the spread of the lower ones."""
    from scipy import ndimage

    middle = _middle(pixels)
    with np.errstate(invalid="ignore", over="ignore"):
        plane = pixels[middle].mean(axis=2, dtype=np.float32)
    known = np.isfinite(plane)
    if ignored is not None:
        known &= ~np.atleast_3d(ignored[middle]).any(axis=2)
    if pixels.shape[2] > 4 or not known.any():
        return np.zeros((1, 1))
    plane = np.where(known, plane, np.median(plane[known]))
    plane -= ndimage.grey_opening(ndimage.uniform_filter(plane, 3), _GROUND_SIDE)
    low, sky = np.percentile(plane[known], [10, 50])
    return np.asarray((plane - sky) / (sky - low)) if sky > low else np.zeros((1, 1))


def _peaks(heights: NDArray[Any], least: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Their (N, 2) places, the highest first, and how fast their logarithms fall along four lines.

    That is the same for any Gaussian's centre.
    """
    from scipy import ndimage

    smooth = ndimage.gaussian_filter(heights, 1.2)
    peaks = (smooth == ndimage.maximum_filter(smooth, 5)) & (smooth > least / 4)
    peaks &= ndimage.uniform_filter(heights, 3) > 0.2 * heights  # a hot pixel has no neighbours
    places = np.argwhere(peaks[2:-2, 2:-2]) + 2
    places = places[np.argsort(-smooth[tuple(places.T)])]
    peak = smooth[tuple(places.T)]
    bends = [
        np.log(peak**2 / np.maximum(smooth[*(places + step).T] * smooth[*(places - step).T], 1e-6))
        / np.dot(step, step)
        for step in ((0, 2), (2, 0), (1, 1), (1, -1))
    ]
    return places, np.array(bends)


def _peaks_are_alike(heights: NDArray[Any], least: float, fewest: int) -> bool:
    if not heights.max() > least:
        return False
    bends = _peaks(heights, least)[1][:, :_JUDGED_STARS]
    if len(sharpness := bends.mean(axis=0)) < fewest:
        return False
    alike = np.abs(sharpness - np.median(sharpness)) < _ALIKE * np.median(sharpness)
    return bool(np.mean(alike & (bends.min(axis=0) > _ROUND * sharpness)) >= _MOST_OF_THEM)
