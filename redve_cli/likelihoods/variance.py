"""Noise whose variance grows with the signal, as that of counted photons does."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float32]

_LEAST_PHOTONS = 0.25  # below this the variance stays put, so that darkness has a finite weight
_LEAST_DEVIATION = 2e-4  # grey levels: float32's rounding, after a few transforms


@dataclass(frozen=True)
class Variance:
    """``slope * signal + base``, in grey levels. With no slope the noise is Gaussian.

    ``slope`` is one photon. ``base`` is the read noise's variance, less what an offset adds.
    """

    slope: float = 1.0
    base: float = 0.0

    @property
    def least(self) -> float:
        return max(_LEAST_PHOTONS * self.slope**2, _LEAST_DEVIATION**2)

    @property
    def zero(self) -> float:
        """The signal that would have no variance."""
        return -self.base / self.slope if self.slope else -np.inf

    def at(self, signal: Values) -> Values:
        return np.maximum(np.float32(self.slope) * signal + np.float32(self.base), self.least)

    def deviation(self, signal: float) -> float:
        return float(max(self.slope * signal + self.base, self.least) ** 0.5)

    def deviance(self, observed: Values, expected: Values) -> NDArray[np.float64]:
        """Minus twice the log likelihood, from that of a perfect fit: about 1 for each pixel."""
        if not self.slope:
            return np.square(observed - expected) / np.float64(self.deviation(0) ** 2)
        seen, model = (self.slope * each.astype(float) + self.base for each in (observed, expected))
        least = self.least
        seen_above, model_above = np.maximum(seen, least), np.maximum(model, least)
        seen_below, model_below = seen - seen_above, model - model_above
        poisson = seen * np.log(seen_above / model_above) - (seen_above - model_above)
        gaussian = (seen_below**2 - model_below**2) / 2 - model_below * (seen - model)
        return np.asarray(2 * (poisson + gaussian / least) / self.slope**2)
