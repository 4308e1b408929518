"""A PSF as an instrument's software lays it out: in FFT order, or sampled finer than the image."""

import math
from collections.abc import Sequence

import numpy as np

_SHORTEST = 4


def per_slice(array: np.ndarray, axis: int) -> np.ndarray:
    """A 2-D array with one row for each index along ``axis``."""
    return np.moveaxis(array, axis, 0).reshape(array.shape[axis], -1)


def overlaps(edges: np.ndarray, side: int) -> np.ndarray:
    """(bins, side): how much of each of ``side`` samples falls between each pair of ``edges``."""
    return np.diff((edges[:, None] - np.arange(side)).clip(0, 1), axis=0)


def is_in_fft_order(psf: np.ndarray) -> bool:
    """Whether its light wraps round index 0 and leaves the middle dark, along every axis."""
    light = np.abs(psf.squeeze())
    if not light.ndim or min(light.shape) < _SHORTEST:
        return False
    light = light - np.median(light).clip(max=light.min() + 0.1 * np.ptp(light))
    profiles = (per_slice(light, axis).max(axis=1) for axis in range(light.ndim))
    if not all(each[len(each) // 2] < 0.3 * each[0] for each in profiles):
        return False
    corners = light[np.ix_(*[[0, -1]] * light.ndim)].ravel()
    if np.count_nonzero(corners > 1e-3 * light.max()) > len(corners) / 2:
        return True
    return bool(np.count_nonzero(light >= 0.999 * light.flat[0]) == 1)


def binned(psf: np.ndarray, factors: Sequence[float]) -> np.ndarray:
    """With so many samples of each last axis summed into one. The centre stays at ``size // 2``."""
    for axis, factor in enumerate(factors, start=psf.ndim - len(factors)):
        if factor == 1:
            continue
        profile, side = per_slice(psf, axis).sum(axis=1), psf.shape[axis]
        before, at, after = profile.take(side // 2 + np.arange(-1, 2), mode="clip")
        # PSF simulators centre an even array between its two middle samples.
        centre = side // 2 - 0.5 * (side % 2 == 0 and abs(before - at) < abs(before - after))
        reach = max(math.ceil(side / 2 / factor - 0.5), 0)
        edges = centre + 0.5 + factor * (np.arange(-reach, reach + 2) - 0.5)
        psf = np.moveaxis(np.tensordot(overlaps(edges, side), psf, (1, axis)), 0, axis)
    return psf
