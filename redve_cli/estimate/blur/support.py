"""Trimming, centring and enlarging a kernel under estimation. Its sides are always odd."""

import math

import numpy as np
from scipy import ndimage

from redve_cli.operators.kernels import Kernel, normalised

_NEIGHBOURS = np.ones((3, 3))
_SPECK = 0.01  # of the whole exposure
_SPECK_PER_PIXEL = 0.015  # the further from the main stroke, the more a piece must weigh


def reach(kernel: Kernel) -> tuple[int, int]:
    return kernel.shape[0] // 2, kernel.shape[1] // 2


def centroid(kernel: Kernel) -> tuple[float, float]:
    """Rows and columns from the middle tap."""
    row, column = np.subtract(ndimage.center_of_mass(kernel), reach(kernel))
    return float(row), float(column)


def spread(kernel: Kernel) -> float:
    """The root-mean-square distance of the exposure from its centroid."""
    rows, columns = np.indices(kernel.shape)
    row, column = ndimage.center_of_mass(kernel)
    return math.sqrt(np.sum(kernel * ((rows - row) ** 2 + (columns - column) ** 2)))


def cleaned(kernel: Kernel, faint: float = 0.1) -> Kernel:
    """Without faint taps and stray specks: a camera's path is one connected stroke.

    ``faint`` is a share of the typical tap, since one pause can make the peak far brighter.
    """
    labels, count = ndimage.label(kernel > faint * np.sum(kernel**2) / kernel.sum(), _NEIGHBOURS)
    exposure = np.bincount(labels.ravel(), kernel.ravel())
    exposure[0] = 0
    needed = np.full(len(exposure), _SPECK)
    if count > 1:
        gap = ndimage.distance_transform_edt(labels != exposure.argmax())
        needed += _SPECK_PER_PIXEL * ndimage.minimum(gap, labels, np.arange(count + 1))
    kept = exposure >= np.minimum(needed * exposure.sum(), exposure.max())
    return normalised(kernel * kept[labels])


def framed(kernel: Kernel, margin: int = 0) -> Kernel:
    """Centred on the tap nearest its centroid, with ``margin`` empty taps to grow into."""
    rows, columns = np.nonzero(kernel)
    row, column = np.round(ndimage.center_of_mass(kernel)).astype(int)
    down, across = np.abs(rows - row).max() + margin, np.abs(columns - column).max() + margin
    result = np.zeros((2 * down + 1, 2 * across + 1))
    result[rows - row + down, columns - column + across] = kernel[rows, columns]
    return result


def cropped(kernel: Kernel, most_reach: int) -> Kernel:
    down, across = (max(half - most_reach, 0) for half in reach(kernel))
    middle = kernel[down : kernel.shape[0] - down, across : kernel.shape[1] - across]
    return normalised(middle) if middle.any() else kernel


def centred(kernel: Kernel) -> Kernel:
    """With its centroid on the middle tap, so that undoing it does not move the picture."""
    for _ in range(2):  # dropping the spline's negative lobes moves the centroid a little
        kernel = framed(kernel, 2)
        shifted = ndimage.shift(kernel, np.negative(centroid(kernel)))
        kernel = normalised(shifted * (shifted > 0.01 * shifted.max()))
    return framed(kernel)


def enlarged(kernel: Kernel, factor: float) -> Kernel:
    def interpolation(half: int) -> Kernel:
        new_half = math.ceil(half * factor)
        places = np.arange(-new_half, new_half + 1)[:, None] / factor
        return np.maximum(1 - np.abs(places - np.arange(-half, half + 1)), 0)

    down, across = reach(kernel)
    return normalised(interpolation(down) @ kernel @ interpolation(across).T)
