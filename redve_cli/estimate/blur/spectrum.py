"""The picture's power spectrum, as an independent witness for or against a kernel.

A scene's spectrum is smooth: a power law whose height depends on direction. A shake or a
defocus prints its own pattern of dips on it. A kernel is judged by how much likelier it makes
the measured spectrum (Whittle's likelihood), with the scene's part fitted afresh each time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from redve_cli.estimate.blur.kernel_fit import laplacian
from redve_cli.estimate.blur.kernel_ops import NO_BLUR
from redve_cli.estimate.blur.regions import Regions
from redve_cli.estimate.sampling import patches
from redve_cli.operators.kernels import Kernel

Values = NDArray[np.float64]

_HIGHEST_FREQUENCY = 0.42  # cycles a pixel; beyond it, aliasing and compression dominate
_HARMONICS = 4
_VEIL = 2.0
_PEAK = 1.6
_DIP_FLOOR = 0.03  # no real blur is uniform enough to leave a perfect null
# How firmly each term of the scene's log spectrum is held to zero, per frequency.
_HOLD_SLOPE, _HOLD_DIRECTION, _HOLD_SOFTNESS = 0.1, 0.02, 1e-4


class Explanation(NamedTuple):
    """``cost`` is the negative log likelihood per frequency above the noise, so lower is better.

    ``softness`` is the 2x2 covariance (rows, columns) of the Gaussian blur left unexplained.
    """

    cost: float
    softness: Values


class Spectrum:
    def __init__(self, regions: Regions, noise: float) -> None:
        sides = regions.pixels.shape[1:]
        roomy = int(np.clip(np.sqrt(np.prod(sides)) // 40 * 16, 24, 128))
        self.size = size = min(roomy, (min(sides) - 1) // 8 * 8)
        taper = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 1.5
        window = np.outer(taper, taper) / np.sum(taper**2)
        power = _gradient_power(regions, window.astype(np.float32))

        rows, columns = np.meshgrid(fft.fftfreq(size), fft.rfftfreq(size), indexing="ij")
        radius = np.hypot(rows, columns)
        self._band = band = (radius > 1.5 / size) & (radius < _HIGHEST_FREQUENCY)
        white = laplacian((size, size))
        # JPEG removes fine noise, so less may be there than the level to restore with.
        fine = radius > 0.2
        floor = min(noise**2, 1.15 * np.median(power[fine] / white[fine]))
        # Extra noise on both sides mutes the frequencies where the floor's shape would decide.
        veil = _VEIL * (floor + 0.15 * noise**2) * white[band] + 1e-6
        self._power = power[band] + veil
        self._noise = floor * white[band] + veil
        self._audible = float(np.mean(np.maximum(1 - self._noise / self._power, 0) ** 2)) + 0.01
        self._whitened = (power + 1e-6) / (white + 1e-3) + floor
        self._terms, self._hold = _scene_terms(rows[band], columns[band])

        lag = np.hypot(rows[:, :1], rows[:, 0]) * size
        self._lag_window = fft.irfft2(np.abs(fft.rfft2(window)) ** 2, (size, size))
        self._lag_window += _DIP_FLOOR * (np.exp(-((lag / 3) ** 2)) - self._lag_window)
        self.unblurred = self.explain(NO_BLUR)

    def support(self, kernel: Kernel) -> float:
        """How much likelier the kernel makes the spectrum: about 0.1 for a right one."""
        return self.unblurred.cost - self.explain(kernel).cost

    def explain(self, kernel: Kernel) -> Explanation:
        side = fft.next_fast_len(max(self.size, max(kernel.shape) + self.size // 2), real=True)
        lags = fft.fftfreq(self.size, 1 / self.size).round().astype(int)
        power = np.abs(fft.rfft2(kernel, (side, side))) ** 2
        autocorrelation = fft.irfft2(power, (side, side))[lags][:, lags]
        gain = np.maximum(fft.rfft2(autocorrelation * self._lag_window).real[self._band], 1e-9)

        # Start from a fit to the logarithm where there is signal; finish by Fisher scoring.
        excess = np.maximum(self._power - self._noise, 0.02 * self._noise)
        share = excess / (excess + 2 * self._noise)
        weights = self._step(share, share * np.log(excess / gain), np.zeros(len(self._hold)))
        for _ in range(4):
            signal = gain * np.exp(np.minimum(weights @ self._terms, 40))
            expected = signal + self._noise
            surprise = self._power / expected
            # A fabric or a fence adds narrow peaks, which must not be blamed on the kernel.
            usual = np.minimum(surprise, _PEAK)
            misfit = usual - np.log(usual) - 1 + (_PEAK - 1) * np.log(surprise / usual)
            cost = np.mean(misfit) / self._audible
            cost += self._hold @ weights**2 / 2
            weights += self._step(signal / expected, usual - 1, weights)
        down, across, both = weights[-3:]
        return Explanation(float(cost), np.array([[down, both], [both, across]]))

    def cepstrum(self) -> Values:
        """Centred. Evenly spaced dips show as a trough, as far out as the blur is long."""
        logarithm = np.log(self._whitened)
        return fft.fftshift(fft.irfft2(logarithm, (self.size, self.size)))

    def _step(self, share: Values, residual: Values, weights: Values) -> Values:
        design = self._terms * share
        count = len(share) * self._audible
        normal = design @ design.T / count + np.diag(self._hold)
        slope = design @ residual / count - self._hold * weights
        return np.linalg.solve(normal, slope).astype(np.float64)


def _gradient_power(regions: Regions, window: NDArray[np.float32]) -> Values:
    """The mean periodogram of overlapping squares, with the busiest ones turned down."""
    pixels, size = regions.pixels, len(window)
    corner = pixels[:, :-1, :-1]
    gradient = np.stack([pixels[:, 1:, :-1] - corner, pixels[:, :-1, 1:] - corner])
    gradient *= regions.usable[:, :-1, :-1]
    squares = patches(gradient.reshape(-1, *corner.shape[1:]), size, 1000, pitch=size // 3)
    power = (np.abs(fft.rfft2(squares.reshape(2, -1, size, size) * window)) ** 2).sum(axis=0)
    energy = power.mean(axis=(1, 2), dtype=np.float64)
    weights = 1 / (energy + energy.mean() + 1e-9)
    return np.tensordot(weights / weights.sum(), power, axes=1)


def _scene_terms(rows: Values, columns: Values) -> tuple[Values, Values]:
    """The terms of a scene's log spectrum: height, slope, direction, Gaussian softness."""
    angles = 2 * np.arange(1, _HARMONICS + 1)[:, None] * np.arctan2(rows, columns)
    slope = np.log(np.hypot(rows, columns))
    softness = -4 * np.pi**2 * np.stack([rows**2, columns**2, 2 * rows * columns])
    terms = np.vstack([np.ones_like(rows), slope, np.cos(angles), np.sin(angles), softness])
    hold = [1e-9, _HOLD_SLOPE] + [_HOLD_DIRECTION] * (2 * _HARMONICS) + [_HOLD_SOFTNESS] * 3
    return terms, np.array(hold)
