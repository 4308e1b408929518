"""Analytic blur kernels. Each sums to 1 and is centred at index ``size // 2``.

A kernel made with ``between=True`` has an even size and is symmetric about a point between
pixels, which is where a centre-aligned sample sits at an even scale.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Kernel = NDArray[np.float64]

_SUBSAMPLES = 16


def _offsets(reach: float, between: bool) -> Kernel:
    """Distances from the centre of the taps that cover ``reach`` pixels on each side."""
    size = 2 * max(1, math.ceil(reach + 0.5)) if between else 2 * math.ceil(reach) + 1
    return np.arange(size, dtype=np.float64) - (size - 1) / 2


def normalised(kernel: Kernel) -> Kernel:
    return kernel / float(kernel.sum())


def gaussian(std: float, size: int | None = None, between: bool = False) -> Kernel:
    if size is None:
        offsets = _offsets(4 * std, between)
    else:
        size += between and size % 2 == 1
        offsets = np.arange(size, dtype=np.float64) - (size - 1) / 2
    # Measured from the nearest tap, so that a tiny std does not underflow to all zeros.
    profile = np.exp(-(offsets**2 - np.min(offsets**2)) / (2 * std**2))
    return normalised(np.outer(profile, profile))


def elliptical_gaussian(std_along: float, std_across: float, degrees: float) -> Kernel:
    """A Gaussian whose first axis points ``degrees`` anticlockwise from the right."""
    offsets = _offsets(3.5 * max(std_along, std_across), between=False)
    x, y = np.meshgrid(offsets, -offsets)
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    along, across = (x * cos + y * sin) / std_along, (y * cos - x * sin) / std_across
    return normalised(np.exp(-(along**2 + across**2) / 2))


def moffat(fwhm: float, power: float = 3.0) -> Kernel:
    """A star under atmospheric seeing (Moffat, 1969)."""
    squares = (2 * _offsets(3 * fwhm, between=False) / fwhm) ** 2
    return normalised((1 + (2 ** (1 / power) - 1) * np.add.outer(squares, squares)) ** -power)


def box(size: int, between: bool = False) -> Kernel:
    profile = np.ones(size)
    if between and size % 2 == 1:
        profile = np.convolve(profile, [0.5, 0.5])
    return normalised(np.outer(profile, profile))


def disk(radius: float, between: bool = False) -> Kernel:
    """Defocus: each tap is the share of its pixel that the disk covers."""
    offsets = _offsets(max(radius - 0.5, 0), between)
    within = (np.arange(_SUBSAMPLES) + 0.5) / _SUBSAMPLES - 0.5
    squares = (offsets[:, None] + within).ravel() ** 2
    inside = squares[:, None] + squares <= max(radius, 1 / _SUBSAMPLES) ** 2
    size = len(offsets)
    return normalised(inside.reshape(size, _SUBSAMPLES, size, _SUBSAMPLES).mean(axis=(1, 3)))


def trace(rows: Kernel, columns: Kernel, between: bool = False) -> Kernel:
    """The exposure left by a point that visits these offsets for equal times."""
    size = len(_offsets(max(np.abs(rows).max(), np.abs(columns).max()), between))
    taps = np.arange(size) - (size - 1) / 2
    row_shares = np.maximum(1 - np.abs(taps[:, None] - rows), 0)
    column_shares = np.maximum(1 - np.abs(taps[:, None] - columns), 0)
    return normalised(row_shares @ column_shares.T)


def motion(length: float, degrees: float, between: bool = False) -> Kernel:
    """A straight streak ``length`` pixels long, ``degrees`` anticlockwise from the right."""
    # A pixel is itself one pixel long, so its centre travels one less.
    half = max(length - 1, 0) / 2
    steps = np.linspace(-half, half, 1 + round(2 * half) * (1 if degrees % 90 == 0 else 8))
    angle = math.radians(degrees)
    rows, columns = np.round(-steps * math.sin(angle), 9), np.round(steps * math.cos(angle), 9)
    return trace(rows, columns, between)


def cubic(t: Kernel) -> Kernel:
    t = np.abs(t)
    near, far = (1.5 * t - 2.5) * t**2 + 1, ((-0.5 * t + 2.5) * t - 4) * t + 2
    return np.where(t < 1, near, np.where(t < 2, far, 0))


RESIZERS: dict[str, tuple[int, Callable[[Kernel], Kernel]]] = {
    "bilinear": (1, lambda t: np.maximum(1 - np.abs(t), 0)),
    "bicubic": (2, cubic),
    "lanczos": (3, lambda t: np.sinc(t) * np.sinc(t / 3) * (np.abs(t) < 3)),
}


def resizer(name: str, scale: int, between: bool = False) -> Kernel:
    """The anti-aliasing filter that an image editor applies when it shrinks by ``scale``."""
    reach, shape = RESIZERS[name]
    profile = shape(_offsets(reach * scale - 1, between) / scale)
    return normalised(np.outer(profile, profile))


def spread_of(kernel: Kernel) -> float:
    """The deviation of the Gaussian that passes as much noise."""
    return 1 / math.sqrt(4 * math.pi * float(np.sum(kernel**2)))


def is_lopsided(kernel: Kernel) -> bool:
    """Whether half a turn changes it. No formula's kernel is, so such a one was measured."""
    return not np.allclose(kernel, kernel[::-1, ::-1])
