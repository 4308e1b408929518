"""A PSF as an instrument's software lays it out: in FFT order, or sampled finer than the image."""

import math
from collections.abc import Sequence

import numpy as np

_SHORTEST = 4


def is_in_fft_order(psf: np.ndarray) -> bool:
    """Whether its light wraps round index 0 and leaves the middle dark, along every axis."""
    light = np.abs(psf.squeeze())
    if not light.ndim or min(light.shape) < _SHORTEST:
        return False
    light = light - np.median(light).clip(max=light.min() + 0.1 * np.ptp(light))
    for axis, side in enumerate(light.shape):
        profile = np.moveaxis(light, axis, 0).reshape(side, -1).max(axis=1)
        if not profile[side // 2] < 0.3 * profile[0]:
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
        side = psf.shape[axis]
        centre = _centre(np.moveaxis(psf, axis, 0).reshape(side, -1).sum(axis=1))
        reach = max(math.ceil(side / 2 / factor - 0.5), 0)
        edges = centre + 0.5 + factor * (np.arange(-reach, reach + 2) - 0.5)
        shares = np.diff((edges[:, None] - np.arange(side)).clip(0, 1), axis=0)
        psf = np.moveaxis(np.tensordot(shares, psf, (1, axis)), 0, axis)
    return psf


def _centre(profile: np.ndarray) -> float:
    """PSF simulators centre an even array between its two middle samples."""
    side = len(profile)
    if side % 2:
        return side // 2
    before, at, after = profile[[side // 2 - 1, side // 2, min(side // 2 + 1, side - 1)]]
    return side // 2 - 0.5 * bool(abs(before - at) < abs(before - after))
