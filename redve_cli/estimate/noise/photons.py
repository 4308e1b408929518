"""How the noise grows with the signal: a camera's photon transfer curve, from one picture."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from redve_cli.estimate.sampling import Array
from redve_cli.likelihoods.variance import Variance

_SIDE, _MOST_SQUARES = 8, 6000
_FREQUENCY = np.add.outer(np.arange(_SIDE), np.arange(_SIDE))
_MIDDLE, _FINE = (_FREQUENCY >= 5) & (_FREQUENCY < 8), _FREQUENCY >= 8
_GROUP_EDGES = (0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1)
_FEWEST_IN_A_GROUP = 4
_WHITE = (0.45, 1.8)  # middle over fine power. Texture has more, and so has smoothed noise
_MODEL_ERROR = 0.04
_LEAST_GROWTH, _LEAST_SIGNIFICANCE, _WORST_FIT = 1.5, 5.0, 3.0
_ASSUMED_SKY = 100  # photons, where the sky has been subtracted


@dataclass(frozen=True)
class Transfer:
    """For each of a few levels of signal: the variance, and its relative error.

    ``coarseness`` is the power at middle frequencies over that, which is 1 for white noise.
    ``step`` is the least distance between the picture's values.
    """

    signals: NDArray[np.float64]
    variances: NDArray[np.float64]
    errors: NDArray[np.float64]
    coarseness: NDArray[np.float64]
    step: float

    @property
    def is_white(self) -> bool:
        return bool(self._white.any())

    @property
    def _white(self) -> NDArray[np.bool_]:
        return (self.coarseness > _WHITE[0]) & (self.coarseness < _WHITE[1])

    def of_noise(self) -> "Transfer":
        """Less the levels at which the scene shows through, unless it does at them all."""
        kept = self._white if self.is_white else slice(None)
        columns = (self.signals, self.variances, self.errors, self.coarseness)
        signals, variances, errors, coarseness = (column[kept] for column in columns)
        return Transfer(signals, variances, errors, coarseness, self.step)

    def counted(self) -> Variance | None:
        """If each step of the values is one photon, so that the variance is the mean."""
        if not len(self.signals) or self.signals.min() <= 0:
            return None
        agrees = np.abs(np.log(self.variances / self.signals / self.step)) < 3 * self.errors
        return Variance(self.step, 0.0) if agrees.mean() > 0.7 else None

    def line(self) -> Variance | None:
        """None unless the noise is white, and its variance plainly rises along a straight line."""
        noise = self.of_noise()
        signals, variances = noise.signals, noise.variances
        if len(signals) < 3 or not self.is_white or not np.ptp(signals):
            return None
        weights = 1 / (variances * noise.errors)
        (slope, base), spread = np.polyfit(signals, variances, 1, w=weights, cov="unscaled")
        fitted = slope * signals + base
        misfit = math.sqrt(np.mean(((fitted - variances) * weights) ** 2))
        rises = slope > _LEAST_SIGNIFICANCE * math.sqrt(spread[0, 0])
        if not rises or fitted.max() < _LEAST_GROWTH * fitted.min() or misfit > _WORST_FIT:
            return None
        if base**2 < 4 * spread[1, 1] and signals.min() > 0:
            return Variance(float(np.average(variances / signals, weights=noise.errors**-2)), 0.0)
        return Variance(float(slope), float(base))

    def nearest_line(self) -> Variance:
        """For light that is known to be linear, with no offset: neither term is negative."""
        from scipy.optimize import nnls

        noise = self.of_noise()
        if len(noise.signals) < 3:
            return noise.through_origin()
        terms = np.stack([noise.signals, np.ones_like(noise.signals)], axis=1)
        weights = 1 / (noise.variances * noise.errors)
        return Variance(*nnls(terms * weights[:, None], 1 / noise.errors)[0].tolist())

    def level(self) -> tuple[float, float]:
        """The signal and the variance of the picture's quiet parts."""
        if not len(self.signals):
            return 0.0, 0.0
        quiet = self.variances <= 1.5 * self.variances.min()
        weights = self.errors[quiet] ** -2
        signal, variance = (
            float(np.average(each[quiet], weights=weights))
            for each in (self.signals, self.variances)
        )
        return signal, variance

    def through_origin(self) -> Variance:
        """For a picture with one level to go by, such as a flat sky."""
        signal, variance = self.level()
        if signal > 0.5 * math.sqrt(variance):
            return Variance(variance / signal, 0.0)
        slope = math.sqrt(variance / _ASSUMED_SKY)
        return Variance(slope, variance - slope * signal)

    def with_slope(self, slope: float) -> Variance:
        if not len(self.signals):
            return Variance(slope, 0.0)
        weights = (self.variances * self.errors) ** -2
        return Variance(
            slope, float(np.average(self.variances - slope * self.signals, weights=weights))
        )


def squares_of(pixels: NDArray[np.generic], most: int = _MOST_SQUARES) -> NDArray[np.generic]:
    """(N, 8, 8) from an (H, W, C) array, evenly spread and not overlapping."""
    rows, columns, planes = pixels.shape[0] // _SIDE, pixels.shape[1] // _SIDE, pixels.shape[2]
    count = rows * columns * planes
    chosen = np.arange(count)
    if count > most:
        chosen = np.random.default_rng(0).choice(count, most, replace=False)
    row, column, plane = (
        each[:, None, None]
        for each in np.unravel_index(chosen, (max(rows, 1), max(columns, 1), planes))
    )
    within = np.arange(_SIDE)
    return pixels[row * _SIDE + within[:, None], column * _SIDE + within, plane]


def measure_transfer(squares: Array) -> Transfer:
    """``squares`` hold no pixel that is missing or clipped.

    In each group of like brightness, the squares with least power at middle frequencies have least
    of the scene. White noise's fine power is independent of that, so the choice does not bias it.
    """
    squares = squares[np.ptp(squares, axis=(1, 2)) > 0]
    means = squares.mean(axis=(1, 2))
    power = fft.dctn(squares, axes=(1, 2), norm="ortho") ** 2
    middle, fine = power[:, _MIDDLE].mean(axis=1), power[:, _FINE].mean(axis=1)
    groups = np.split(np.argsort(means), [round(edge * len(means)) for edge in _GROUP_EDGES[1:-1]])
    groups = [group for group in groups if len(group) >= 2 * _FEWEST_IN_A_GROUP]
    rows = []
    for group in groups or [np.arange(len(means))] * bool(len(means)):
        calm = group[middle[group] <= np.median(middle[group])]
        calm = calm[fine[calm] <= 5 * np.median(fine[calm])]  # less hot pixels
        variance = max(float(fine[calm].mean()), 1e-30)
        error = math.hypot(math.sqrt(2 / _FINE.sum() / len(calm)), _MODEL_ERROR)
        rows.append((means[calm].mean(), variance, error, middle[calm].mean() / variance))
    signals, variances, errors, coarseness = np.array(rows, float).reshape(-1, 4).T
    gaps = np.diff(np.unique(squares[:: max(len(squares) // 200, 1)]))
    return Transfer(signals, variances, errors, coarseness, float(gaps.min(initial=255)))
