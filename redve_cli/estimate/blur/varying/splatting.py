"""Differentiable rendering of kernels from weighted points, by splatting."""

import math
from functools import cache

import numpy as np
from scipy import fft

from redve_cli.estimate.blur.varying.windows import Numbers
from redve_cli.operators.kernels import Kernel

SPLAT_VARIANCE = 0.25


class Splats:
    """Points at (2, kernels, N) shifts, each spread over 3x3 taps by a quadratic B-spline.

    Unlike a bilinear splat, this is as wide wherever it falls, so a fit does not favour whole taps.
    """

    def __init__(self, shifts: Numbers, reach: tuple[int, int]) -> None:
        limits = np.reshape(reach, (2, 1, 1))
        inside = np.clip(shifts, 0.501 - limits, limits - 0.501)
        nearest = np.rint(inside)
        past = inside - nearest
        self._profiles = np.stack([(past - 0.5) ** 2 / 2, 0.75 - past**2, (past + 0.5) ** 2 / 2], 1)
        self._derivatives = np.stack([past - 0.5, -2 * past, past + 0.5], 1)
        self._derivatives *= (inside == shifts)[:, None]
        count, height, width = self._shape = shifts.shape[1], 2 * reach[0] + 1, 2 * reach[1] + 1
        rows, columns = (nearest + limits).astype(int)
        middles = (np.arange(count)[:, None] * height + rows) * width + columns
        self._taps = np.add.outer(np.add.outer([-width, 0, width], [-1, 0, 1]), middles)

    def rendered(self, shares: Numbers) -> Kernel:
        """(kernels, h, w), from each point's (kernels, N) share of the exposure."""
        down, across = self._profiles
        light = (down * shares)[:, None] * across
        taps = np.bincount(self._taps.ravel(), light.ravel(), math.prod(self._shape))
        return taps.reshape(self._shape).astype(np.float64, copy=False)

    def sampled(self, images: Kernel) -> tuple[Numbers, Numbers]:
        """The value of (kernels, h, w) images under each splat, and its two derivatives."""
        under, (down, across) = images.take(self._taps), self._profiles
        rows, columns = np.sum(under * across, 1), np.sum(under * down[:, None], 0)
        return np.sum(rows * down, 0), np.sum(np.stack([rows, columns]) * self._derivatives, 1)


@cache
def _dct_basis(side: int) -> tuple[Numbers, Numbers]:
    return 1 - np.cos(np.pi * np.arange(side) / side), fft.dct(np.eye(side), norm="ortho")


def diffused(kernels: Kernel, variance: float) -> Kernel:
    """A stack under the discrete Gaussian, which keeps its sum and is exact at any variance."""
    down, across = (
        (basis * np.exp(-variance * eigenvalues)) @ basis.T
        for eigenvalues, basis in map(_dct_basis, kernels.shape[1:])
    )
    return np.asarray(down @ kernels @ across)
