"""Trimming, centring and enlarging a kernel under estimation. Its sides are always odd."""

import math

import numpy as np
from scipy import fft, ndimage

from redve_cli.operators.kernels import Kernel, cubic, normalised

NO_BLUR = np.ones((1, 1))

_NEIGHBOURS = np.ones((3, 3))
_SPECK = 0.01  # of the whole exposure
_SPECK_PER_PIXEL = 0.015  # the further from the main stroke, the more a piece must weigh


def reach(kernel: Kernel) -> tuple[int, int]:
    return kernel.shape[-2] // 2, kernel.shape[-1] // 2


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


def shrunk(kernel: Kernel, zoom: float) -> Kernel:
    """The same blur in a picture shrunk by ``zoom``. One tap stays one tap."""
    if zoom == 1:
        return kernel

    def interpolation(side: int) -> Kernel:
        half = math.ceil(side // 2 * zoom)
        return cubic(np.arange(-half, half + 1)[:, None] - (np.arange(side) - side // 2) * zoom)

    height, width = kernel.shape
    return normalised(np.maximum(interpolation(height) @ kernel @ interpolation(width).T, 0))


def rezoomed(kernel: Kernel, factor: float) -> Kernel:
    return enlarged(kernel, factor) if factor > 1 else shrunk(kernel, factor)


def extent(kernel: Kernel) -> int:
    """The longer side of the box that holds all but the faintest ends of the exposure."""
    totals = (np.cumsum(kernel.sum(axis=axis)) for axis in (0, 1))
    return max(int(np.ptp(np.searchsorted(total, [0.005, 0.995]))) + 1 for total in totals)


def kernel_similarity(one: Kernel, other: Kernel) -> float:
    """The highest normalised correlation over shifts, after a blur of one pixel.

    At 0.8 or more, two kernels show the same path.
    """
    one, other = (ndimage.gaussian_filter(np.pad(k, 3), 1, mode="constant") for k in (one, other))
    shape = [fft.next_fast_len(int(side), real=True) for side in np.add(one.shape, other.shape)]
    overlap = fft.irfft2(fft.rfft2(one, shape) * fft.rfft2(other, shape).conj(), shape).max()
    return float(overlap / (np.linalg.norm(one) * np.linalg.norm(other)))
