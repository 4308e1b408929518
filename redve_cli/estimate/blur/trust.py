"""The probability that deconvolving with a kernel improves the image, by logistic regression."""

from typing import NamedTuple

import numpy as np
from scipy import special

# ``training/calibrate_trust.py`` fits these coefficients.
_BLURRED = (-1.51, 5.95, 7.73, -15.76)
_HELPS = (-1.64, 0.49, 2.92, -1.07, -1.16)
_LARGEST_MARGIN = 1.6


class TrustFeatures(NamedTuple):
    """``relative_size`` is the kernel's extent over the image's side."""

    score: float
    no_blur_score: float
    likelihood_gain: float = 0.0
    relative_size: float = 0.05

    @property
    def margin(self) -> float:
        """How much better the kernel scores than no blur."""
        return self.no_blur_score - self.score

    @property
    def for_blurred(self) -> tuple[float, ...]:
        """The regressors for whether the image is blurred at all."""
        return 1.0, min(self.margin, _LARGEST_MARGIN), self.likelihood_gain, self.relative_size

    @property
    def for_helps(self) -> tuple[float, ...]:
        """The regressors for whether, if so, this kernel helps."""
        return *self.for_blurred, self.score

    @property
    def trust(self) -> float:
        """The product of the two probabilities."""
        logits = np.dot(_BLURRED, self.for_blurred), np.dot(_HELPS, self.for_helps)
        return float(np.prod(special.expit(logits)))
