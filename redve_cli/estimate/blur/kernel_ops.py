"""Cleaning, resampling and comparing kernels under estimation. Their sides are always odd."""

import math

import numpy as np
from scipy import fft, ndimage

from redve_cli.operators.kernels import Kernel, cubic, normalised

NO_BLUR = np.ones((1, 1))

_SPECK = 0.01  # the least mass of a connected component that is kept
_SPECK_PER_PIXEL = 0.015  # the further from the main component, the more mass it needs


def reach(kernel: Kernel) -> tuple[int, int]:
    """The rows and columns from the middle tap to the edge, of a kernel or a stack."""
    return kernel.shape[-2] // 2, kernel.shape[-1] // 2


def centroid(kernel: Kernel) -> tuple[float, float]:
    """The centre of mass, in rows and columns from the middle tap."""
    row, column = np.subtract(ndimage.center_of_mass(kernel), reach(kernel))
    return float(row), float(column)


def cleaned(kernel: Kernel, faint: float = 0.1) -> Kernel:
    """Normalised, without faint taps and small components: a camera's path is connected.

    ``faint`` is a share of the typical tap, since one pause can make the peak far brighter.
    """
    support = kernel > faint * np.sum(kernel**2) / kernel.sum()
    labels, count = ndimage.label(support, np.ones((3, 3)))
    mass = np.bincount(labels.ravel(), kernel.ravel())
    mass[0] = 0
    needed = np.full(len(mass), _SPECK)
    if count > 1:
        gap = ndimage.distance_transform_edt(labels != mass.argmax())
        needed += _SPECK_PER_PIXEL * ndimage.minimum(gap, labels, np.arange(count + 1))
    kept = mass >= np.minimum(needed * mass.sum(), mass.max())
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
    """Its middle, out to ``most_reach`` and normalised; or all of it, if that is empty."""
    down, across = (max(half - most_reach, 0) for half in reach(kernel))
    middle = kernel[down : kernel.shape[0] - down, across : kernel.shape[1] - across]
    return normalised(middle) if middle.any() else kernel


def centred(kernel: Kernel) -> Kernel:
    """With its centroid on the middle tap, so that undoing it does not move the picture."""
    for _ in range(4):  # dropping the spline's negative lobes moves the centroid a little
        kernel = framed(kernel, 2)
        shifted = ndimage.shift(kernel, np.negative(centroid(kernel)))
        kernel = normalised(shifted * (shifted > 0.01 * shifted.max()))
        if math.hypot(*centroid(kernel)) < 0.05:
            break
    return framed(kernel)


def enlarged(kernel: Kernel, factor: float) -> Kernel:
    """The same blur in an image enlarged by ``factor``, by linear interpolation."""

    def interpolation(half: int) -> Kernel:
        new_half = math.ceil(half * factor)
        places = np.arange(-new_half, new_half + 1)[:, None] / factor
        return np.maximum(1 - np.abs(places - np.arange(-half, half + 1)), 0)

    down, across = reach(kernel)
    return normalised(interpolation(down) @ kernel @ interpolation(across).T)


def shrunk(kernel: Kernel, zoom: float) -> Kernel:
    """The same blur in an image shrunk by ``zoom``, by cubic weights. One tap stays one tap."""
    if zoom == 1:
        return kernel

    def interpolation(side: int) -> Kernel:
        half = math.ceil(side // 2 * zoom)
        return cubic(np.arange(-half, half + 1)[:, None] - (np.arange(side) - side // 2) * zoom)

    height, width = kernel.shape
    return normalised(np.maximum(interpolation(height) @ kernel @ interpolation(width).T, 0))


def extent(kernel: Kernel) -> int:
    """The longer side of the box that holds 99% of the mass along each axis."""
    totals = (np.cumsum(kernel.sum(axis=axis)) for axis in (0, 1))
    return max(int(np.ptp(np.searchsorted(total, [0.005, 0.995]))) + 1 for total in totals)


def kernel_similarity(one: Kernel, other: Kernel) -> float:
    """The peak of normalised cross-correlation (Hu and Yang, ECCV 2012), from 0 to 1.

    Both are first blurred by one pixel. At 0.8 or more, two kernels show the same path.
    """
    shape = [fft.next_fast_len(int(n) + 8, real=True) for n in np.add(one.shape, other.shape)]
    first, second = (fft.rfft2(kernel, shape) for kernel in (one, other))
    rows, columns = fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    power = np.exp(-((2 * np.pi * rows) ** 2)) * np.exp(-((2 * np.pi * columns) ** 2))
    twice = power * (1 + (columns % 0.5 > 0))  # for the half of the spectrum that is left out
    energies = np.vdot(first, twice * first).real * np.vdot(second, twice * second).real
    overlap = fft.irfft2(first * second.conj() * power, shape, norm="forward").max()
    return float(overlap / math.sqrt(energies))
