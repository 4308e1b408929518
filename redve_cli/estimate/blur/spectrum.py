"""The likelihood of a kernel, given the image's power spectrum (Whittle's approximation).

A scene's spectrum is smooth: a power law whose height depends on direction. A shake or a defocus
multiplies it by its own pattern of zeros. The scene's part is fitted afresh for each kernel.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from redve_cli.engine.fft import rfft2
from redve_cli.estimate.blur.fourier import laplacian
from redve_cli.estimate.blur.kernel_ops import NO_BLUR
from redve_cli.estimate.blur.pyramid import MaskedTiles
from redve_cli.estimate.sampling import patches
from redve_cli.operators.kernels import Kernel

Values = NDArray[np.float64]

_HIGHEST_FREQUENCY = 0.42  # cycles a pixel; beyond it, aliasing and compression dominate
_HARMONICS = 4
_OUTLIER = 1.6  # measured over expected power, from which the loss is robust
_NULL_FLOOR = 0.03  # no real blur is uniform enough to leave a perfect null


class SpectrumFit(NamedTuple):
    """``cost`` is the negative log likelihood per frequency above the noise, so lower is better.

    ``covariance`` is the 2x2 covariance (rows, columns) of the Gaussian blur left unexplained.
    """

    cost: float
    covariance: Values


class PowerSpectrum:
    """Of the gradient of tiles with this noise level, by Welch's method.

    Its squares have a side of ``window``, if that is given and fits.
    """

    def __init__(self, tiles: MaskedTiles, noise: float, window: int = 0) -> None:
        sides = tiles.pixels.shape[1:]
        largest = window or int(np.clip(np.sqrt(np.prod(sides)) // 40 * 16, 24, 128))
        self.size = size = min(largest, (min(sides) - 1) // 8 * 8)
        taper = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 1.5
        square = np.outer(taper, taper) / np.sum(taper**2)
        power = _gradient_power(tiles, square.astype(np.float32))

        rows, columns = np.meshgrid(fft.fftfreq(size), fft.rfftfreq(size), indexing="ij")
        radius = np.hypot(rows, columns)
        self._band = band = (radius > 1.5 / size) & (radius < _HIGHEST_FREQUENCY)
        white = laplacian((size, size))
        # JPEG removes fine noise, so less may be there than the level to restore with.
        fine = radius > 0.2
        floor = min(noise**2, 1.15 * np.median(power[fine] / white[fine]))
        # Extra noise on both sides mutes the frequencies where the floor's shape would decide.
        extra = 2 * (floor + 0.15 * noise**2) * white[band] + 1e-6
        self._power = power[band] + extra
        self._noise = floor * white[band] + extra
        self._signal_share = (
            float(np.mean(np.maximum(1 - self._noise / self._power, 0) ** 2)) + 0.01
        )
        self._whitened = (power + 1e-6) / (white + 1e-3) + floor
        self._basis, self._ridge = _scene_basis(rows[band], columns[band])

        lag = np.hypot(rows[:, :1], rows[:, 0]) * size
        self._lag_window = fft.irfft2(np.abs(fft.rfft2(square)) ** 2, (size, size))
        self._lag_window += _NULL_FLOOR * (np.exp(-((lag / 3) ** 2)) - self._lag_window)
        self.unblurred = self.fit(NO_BLUR)

    def likelihood_gain(self, kernel: Kernel) -> float:
        """The log likelihood ratio to no blur, per frequency: about 0.1 for a right kernel."""
        return self.unblurred.cost - self.fit(kernel).cost

    def bounded_gain(self, kernel: Kernel) -> float:
        """The same, within the range in which it tells kernels apart."""
        return min(max(self.likelihood_gain(kernel), -0.08), 0.25)

    def fit(self, kernel: Kernel) -> SpectrumFit:
        """The maximum a posteriori fit of the scene's spectrum, under this kernel."""
        side = fft.next_fast_len(max(self.size, max(kernel.shape) + self.size // 2), real=True)
        lags = fft.fftfreq(self.size, 1 / self.size).round().astype(int)
        power = np.abs(fft.rfft2(kernel, (side, side))) ** 2
        autocorrelation = fft.irfft2(power, (side, side))[lags][:, lags]
        gain = np.maximum(fft.rfft2(autocorrelation * self._lag_window).real[self._band], 1e-9)

        # Start from a fit to the logarithm where there is signal; finish by Fisher scoring.
        excess = np.maximum(self._power - self._noise, 0.02 * self._noise)
        share = excess / (excess + 2 * self._noise)
        weights = self._step(share, share * np.log(excess / gain), np.zeros(len(self._ridge)))
        for _ in range(4):
            signal = gain * np.exp(np.minimum(weights @ self._basis, 40))
            expected = signal + self._noise
            ratio = self._power / expected
            # A fabric or a fence adds narrow peaks, which must not be blamed on the kernel.
            capped = np.minimum(ratio, _OUTLIER)
            misfit = capped - np.log(capped) - 1 + (_OUTLIER - 1) * np.log(ratio / capped)
            cost = np.mean(misfit) / self._signal_share
            cost += self._ridge @ weights**2 / 2
            weights += self._step(signal / expected, capped - 1, weights)
        down, across, both = weights[-3:]
        return SpectrumFit(float(cost), np.array([[down, both], [both, across]]))

    def cepstrum(self) -> Values:
        """Centred. Evenly spaced zeros show as a trough, as far out as the blur is long."""
        logarithm = np.log(self._whitened)
        return fft.fftshift(fft.irfft2(logarithm, (self.size, self.size)))

    def _step(self, share: Values, residual: Values, weights: Values) -> Values:
        design = self._basis * share
        count = len(share) * self._signal_share
        normal = design @ design.T / count + np.diag(self._ridge)
        gradient = design @ residual / count - self._ridge * weights
        return np.linalg.solve(normal, gradient).astype(np.float64)


def _gradient_power(tiles: MaskedTiles, window: NDArray[np.float32]) -> Values:
    """The mean periodogram of overlapping squares, with the strongest weighted down."""
    pixels, size = tiles.pixels, len(window)
    corner = pixels[:, :-1, :-1]
    gradient = np.stack([pixels[:, 1:, :-1] - corner, pixels[:, :-1, 1:] - corner])
    gradient *= tiles.usable[:, :-1, :-1]
    squares = patches(gradient.reshape(-1, *corner.shape[1:]), size, 1000, pitch=size // 3)
    power = (np.abs(rfft2(squares.reshape(2, -1, size, size) * window)) ** 2).sum(axis=0)
    energy = power.mean(axis=(1, 2), dtype=np.float64)
    weights = 1 / (energy + energy.mean() + 1e-9)
    return np.tensordot(weights / weights.sum(), power, axes=1)


def _scene_basis(rows: Values, columns: Values) -> tuple[Values, Values]:
    """The basis of a scene's log spectrum, and its ridge: height, slope, direction, Gaussian."""
    angles = 2 * np.arange(1, _HARMONICS + 1)[:, None] * np.arctan2(rows, columns)
    slope = np.log(np.hypot(rows, columns))
    gaussian = -4 * np.pi**2 * np.stack([rows**2, columns**2, 2 * rows * columns])
    basis = np.vstack([np.ones_like(rows), slope, np.cos(angles), np.sin(angles), gaussian])
    return basis, np.repeat([1e-9, 0.1, 0.02, 1e-4], [1, 1, 2 * _HARMONICS, 3])
