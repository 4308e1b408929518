"""Structural similarity, as Wang, Bovik, Sheikh and Simoncelli define it."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

_STD, _RADIUS = 1.5, 5
_C1, _C2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2
_BAND_ROWS = 256


def ssim(image: NDArray[np.float32], truth: NDArray[np.float32]) -> float | None:
    """The mean over (C, H, W) grey levels, or None if no 11x11 window fits."""
    channels, height, width = image.shape
    rows, columns = height - 2 * _RADIUS, width - 2 * _RADIUS
    if min(rows, columns) < 1:
        return None
    # In bands, since the local moments of a large image would take gigabytes.
    bands = (slice(top, top + _BAND_ROWS + 2 * _RADIUS) for top in range(0, rows, _BAND_ROWS))
    total = sum(_similarity(image[:, band], truth[:, band]).sum() for band in bands)
    return float(total / (channels * rows * columns))


def _similarity(image: NDArray[np.float32], truth: NDArray[np.float32]) -> NDArray[np.float64]:
    x, y = image.astype(np.float64), truth.astype(np.float64)
    mean_x, mean_y = _local_mean(x), _local_mean(y)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    covariance, variances = _local_mean(x * y) - product, _local_mean(x * x + y * y) - squares
    return (2 * product + _C1) * (2 * covariance + _C2) / ((squares + _C1) * (variances + _C2))


def _local_mean(planes: NDArray[np.float64]) -> NDArray[np.float64]:
    smooth = ndimage.gaussian_filter(planes, _STD, radius=_RADIUS, axes=(1, 2))
    return smooth[:, _RADIUS:-_RADIUS, _RADIUS:-_RADIUS]
