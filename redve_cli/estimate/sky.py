"""Bright sources on a quiet sky: whether a picture is like that, and where its detector filled."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redve_cli.estimate.star_field import is_star_field

_SAMPLE = 2**16
_WIDE = 40  # the sources' height over the median, in its height over the darkest tenth
_RARE = 12  # and in that of the brightest tenth
_PLATEAU = 3  # pixels
_MANY_VALUES = 64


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
