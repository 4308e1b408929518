"""How soft a scene is in itself, before any blur: a glowing cloud has no edges to give back.

Edges make a spectrum that falls no faster than Porod's law, f^-3. The scene's is fitted as a power
law times a Gaussian's, by Whittle's likelihood, and that Gaussian is its softness.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from redve_cli.estimate.sampling import Array
from redve_cli.likelihoods.variance import Variance
from redve_cli.operators.kernels import Kernel

Values = NDArray[np.float64]

_LEAST_SIDE, _MOST_SIDE, _TAPER = 24, 512, 24  # pixels
_RING, _LOWEST = 1 / 64, 0.025  # cycles a pixel
_POROD = 3
_KNEES = (0, 0.03, 0.045, 0.065, 0.09)  # cycles a pixel: the law holds only within a body's size
_WIDTHS = np.arange(0, 4.1, 0.25)
_HEIGHTS = np.geomspace(1e-2, 10, 24)  # over that of the lowest ring
_DOUBT = 3.0  # in log likelihood
_EDGELESS = 1.25  # pixels. A thin bright outline can pass for less
_SHARE, _SOFTEST = 0.9, 2.0  # too much softness costs more than too little
_NOISE_ERROR = 1.1


class _Spectrum(NamedTuple):
    """For each ring: its size, its power over the noise's, and the share that the blur passes."""

    frequency: Values
    counts: Values
    power: Values
    passed: Values

    def least_width(self, laws: list[Values]) -> float:
        """The narrowest Gaussian with which one of these laws fits as well as any does."""
        fading = self.passed * np.exp(-((2 * np.pi * _WIDTHS[:, None] * self.frequency) ** 2))
        shapes = np.array(laws)[:, None, None] * fading
        shapes /= np.maximum(shapes[..., :1], 1e-30)
        models = shapes * self.power[0] * _HEIGHTS[:, None, None] + 1
        misfits = ((np.log(models) + self.power / models) @ self.counts).min(axis=(0, 1))
        return float(_WIDTHS[np.argmax(misfits < misfits.min() + _DOUBT)])


def softness_of(image: Array, kernel: Kernel, variance: Variance, *, is_faint: bool) -> float:
    """A Gaussian's deviation, or 0 if the scene has edges and enough photons to place them."""
    if min(image.shape) < _LEAST_SIDE or not np.ptp(image):
        return 0.0
    spectrum = _spectrum(_middle(image, (_MOST_SIDE, _MOST_SIDE)), kernel, variance)
    frequency = spectrum.frequency
    edged = [1 / (frequency**_POROD + knee**_POROD) for knee in _KNEES]
    most = _SOFTEST if spectrum.least_width(edged) >= _EDGELESS else _EDGELESS * is_faint
    return min(_SHARE * spectrum.least_width([frequency**-n for n in range(_POROD + 1)]), most)


def _spectrum(image: Array, kernel: Kernel, variance: Variance) -> _Spectrum:
    window = np.outer(*map(_taper, image.shape))
    noise = _NOISE_ERROR * np.sum(variance.at(image) * window**2)
    power = np.abs(fft.rfft2((image - np.average(image, weights=window)) * window)) ** 2 / noise
    passed = np.abs(fft.rfft2(_middle(kernel, image.shape), image.shape)) ** 2
    frequency = np.hypot(fft.fftfreq(len(image))[:, None], fft.rfftfreq(image.shape[1]))
    kept = (frequency > _LOWEST) & (frequency < 0.5)
    _, rings, counts = np.unique(frequency[kept] // _RING, return_inverse=True, return_counts=True)
    frequency, power, passed = (
        np.bincount(rings, each[kept]) / counts for each in (frequency, power, passed)
    )
    return _Spectrum(frequency, counts.astype(float), power, passed)


def _taper(side: int) -> Values:
    inside = np.minimum(np.arange(side), np.arange(side)[::-1]) + 0.5
    return np.asarray(np.sin(np.pi / 2 * (inside / min(_TAPER, side / 2)).clip(0, 1)) ** 2)


def _middle(array: NDArray[np.floating], most: tuple[int, ...]) -> Array:
    top, left = (max(side - limit, 0) // 2 for side, limit in zip(array.shape, most, strict=True))
    return np.asarray(array[top : top + most[0], left : left + most[1]], np.float32)
