"""Bright sources on a quiet sky: whether a picture is like that, and where its detector filled."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SAMPLE = 2**16
_WIDE = 40  # the sources' height over the median, in its height over the darkest tenth
_RARE = 12  # and in that of the brightest tenth
_PLATEAU = 3  # pixels
_MANY_VALUES = 64
_CLEAR = 10  # as _WIDE, for a field that is known by its stars' shapes
_SEARCHED_SIDE, _GROUND_SIDE = 384, 25
_FEWEST_STARS, _JUDGED_STARS = 8, 24
_ALIKE, _ROUND, _MOST_OF_THEM = 0.13, 0.6, 0.65


def sample_of(pixels: NDArray[Any], ignored: NDArray[np.bool_] | None = None) -> NDArray[Any]:
    """Evenly spread values of an (H, W, C) array."""
    stride = math.ceil(math.sqrt(pixels.size / _SAMPLE))
    values = pixels[::stride, ::stride].astype(float)
    known = np.isfinite(values)
    if ignored is not None:
        known &= ~np.atleast_3d(ignored[::stride, ::stride])
    return np.asarray(values[known] if known.any() else np.zeros(1))


def has_wide_range(pixels: NDArray[Any], ignored: NDArray[np.bool_] | None = None) -> bool:
    return _has_glaring_sources(pixels, ignored) or is_star_field(pixels, ignored)


def is_star_field(pixels: NDArray[Any], ignored: NDArray[np.bool_] | None = None) -> bool:
    """Whether its highest peaks are round and of one width, however crowded or faint they are."""
    return _peaks_are_alike(_heights(pixels, ignored), _CLEAR, _FEWEST_STARS)


def has_bright_stars(pixels: NDArray[Any], ignored: NDArray[np.bool_] | None = None) -> bool:
    """However few, on a nebula too. In a photograph they could be the glints in two eyes."""
    return _peaks_are_alike(_heights(pixels, ignored), 3 * _WIDE, 1)


def _heights(pixels: NDArray[Any], ignored: NDArray[np.bool_] | None) -> NDArray[Any]:
    """Of the picture's middle over its ground, in the spread of the lower ones."""
    from scipy import ndimage

    top, left = (max(side - _SEARCHED_SIDE, 0) // 2 for side in pixels.shape[:2])
    middle = np.s_[top : top + _SEARCHED_SIDE, left : left + _SEARCHED_SIDE]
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


def _peaks_are_alike(heights: NDArray[Any], least: float, fewest: int) -> bool:
    from scipy import ndimage

    if not heights.max() > least:
        return False
    smooth = ndimage.gaussian_filter(heights, 1.2)
    peaks = (smooth == ndimage.maximum_filter(smooth, 5)) & (smooth > least / 4)
    peaks &= ndimage.uniform_filter(heights, 3) > 0.2 * heights  # a hot pixel has no neighbours
    places = np.argwhere(peaks[2:-2, 2:-2]) + 2
    if len(places) < fewest:
        return False
    places = places[np.argsort(-smooth[tuple(places.T)])[:_JUDGED_STARS]]
    peak = smooth[tuple(places.T)]
    # How fast its logarithm falls along each of four lines: the same for any Gaussian's centre.
    bends = [
        np.log(peak**2 / np.maximum(smooth[*(places + step).T] * smooth[*(places - step).T], 1e-6))
        / np.dot(step, step)
        for step in ((0, 2), (2, 0), (1, 1), (1, -1))
    ]
    sharpness = np.mean(bends, axis=0)
    alike = np.abs(sharpness - np.median(sharpness)) < _ALIKE * np.median(sharpness)
    return bool(np.mean(alike & (np.min(bends, axis=0) > _ROUND * sharpness)) >= _MOST_OF_THEM)


def _has_glaring_sources(pixels: NDArray[Any], ignored: NDArray[np.bool_] | None) -> bool:
    """Whether a few, larger than a hot pixel, stand far above all the rest."""
    if min(pixels.shape[:2]) < 2:
        return False
    values = sample_of(pixels, ignored)
    low, sky, bright = np.percentile(values, [10, 50, 90])
    above = values[values > sky]
    spread = sky - low or (above.min() - sky if len(above) else 0)
    least = sky + max(_WIDE * spread, _RARE * (bright - sky))
    if not spread or np.fmax.reduce(pixels, axis=None) <= least:
        return False
    # A narrow star's neighbours have a fraction of its height; a hot pixel's have none.
    lit = pixels > sky + (least - sky) / 2
    if ignored is not None:
        lit &= ~np.atleast_3d(ignored)
    return bool((lit[1:, 1:] & lit[1:, :-1] & lit[:-1, 1:] & lit[:-1, :-1]).any())


def saturation_of(pixels: NDArray[Any], stated: float | None) -> float | None:
    """The value at which the detector filled: as stated, its type's last, or a flat top."""
    top = np.fmax.reduce(pixels, axis=None)
    if stated is not None and top >= stated:
        return stated
    if pixels.dtype.kind in "iu" and top == np.iinfo(pixels.dtype).max:
        return float(top)
    at_top = pixels == top
    if np.count_nonzero(at_top) < _PLATEAU or not (at_top[1:] & at_top[:-1]).any():
        return None
    # Noise seldom repeats its largest value, unless it has few values to choose from.
    return float(top) if len(np.unique(sample_of(pixels))) >= _MANY_VALUES else None
