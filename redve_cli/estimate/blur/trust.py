"""The probability that deconvolving with a kernel improves the image, by logistic regression."""

from typing import NamedTuple

import numpy as np
from scipy import special

# ``training/calibrate_trust.py`` fits these coefficients.
_BLURRED = (-1.72, 6.1, 8.81)
_HELPS = (0.46, 1.7, 2.01, -0.25, -17.67)
_LARGEST_MARGIN = 1.6


class TrustFeatures(NamedTuple):
    """``relative_size`` is the kernel's extent over the image's side."""

    score: float
    no_blur_score: float
    likelihood_gain: float = 0.0
    relative_size: float = 0.05

    @property
    def for_blurred(self) -> tuple[float, ...]:
        """The regressors for whether the image is blurred at all."""
        return 1.0, min(self.no_blur_score - self.score, _LARGEST_MARGIN), self.likelihood_gain

    @property
    def for_helps(self) -> tuple[float, ...]:
        """The regressors for whether, if so, this kernel helps."""
        return *self.for_blurred, self.score, self.relative_size

    @property
    def trust(self) -> float:
        """The product of the two probabilities."""
        logits = np.dot(_BLURRED, self.for_blurred), np.dot(_HELPS, self.for_helps)
        return float(np.prod(special.expit(logits)))
