"""Scenes that repeat, such as a list or a facade: their period, and kernels folded by it.

In such a scene, a kernel with copies of itself a period apart blurs nearly as the kernel does.
"""

import numpy as np
from scipy import ndimage

from redve_cli.engine import fft
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

_SHORTEST, _MULTIPLES = 8, 4  # pixels; and peaks in a row, of which a double image has one
_LEAST_PEAK = 0.2  # a correlation


def period_of(tiles: Array) -> Array | None:
    """The shift in rows and columns by which (N, H, W) tiles repeat; None if they do not.

    It is the one whose first few multiples are the clearest peaks of the detail's autocorrelation.
    """
    detail = tiles - ndimage.uniform_filter(tiles, (1, 9, 9))
    shape = tuple(2 * side for side in tiles.shape[1:])
    auto = fft.irfft2((np.abs(fft.rfft2(detail, shape)) ** 2).sum(axis=0), shape)
    auto = ndimage.maximum_filter(auto / (auto[0, 0] + 1e-9), 3, mode="wrap")
    down, across = (side // (2 * _MULTIPLES) for side in tiles.shape[1:])
    shifts = np.mgrid[: down + 0.5 : 0.5, -across : across + 0.5 : 0.5].reshape(2, -1)
    shifts = shifts[:, np.hypot(*shifts) >= _SHORTEST]

    def at(multiple: float) -> Array:
        return np.asarray(auto[*np.rint(multiple * shifts).astype(int)])

    # A straight line is as like itself half a period on.
    peaks = np.min([at(n) - at(n - 0.5).clip(0) for n in range(1, _MULTIPLES + 1)], axis=0)
    return shifts[:, peaks.argmax()] if peaks.max(initial=0) > _LEAST_PEAK else None


def folded(kernel: Kernel, period: Array) -> Kernel:
    """With each tap moved by whole periods to near the circular mean. It may be off centre."""
    places = np.array(np.nonzero(kernel))
    taps, phases = kernel[*places], period @ places / (period @ period)
    middle = np.angle(taps @ np.exp(2j * np.pi * phases)) / (2 * np.pi)
    places = np.rint(places - np.outer(period, np.rint(phases - middle))).astype(int)
    places -= places.min(axis=1, keepdims=True)
    result = np.zeros(places.max(axis=1) // 2 * 2 + 3)
    np.add.at(result, tuple(places), taps)
    return result
