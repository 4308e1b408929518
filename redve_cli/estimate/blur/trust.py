"""The probability that deconvolving with a kernel improves the image, by logistic regression."""

from typing import NamedTuple

import numpy as np
from scipy import special

# ``training/calibrate_trust.py`` fits these coefficients.
_BLURRED = (1.55, 2.79, 2.89, -4.83, 1.24)
_HELPS = (-0.92, 0.62, 4.08, -7.05, -0.94)
_LARGEST_MARGIN = 1.6


class TrustFeatures(NamedTuple):
    """``relative_size`` is the kernel's extent over the image's side.

    ``finest_no_blur_score`` is from the largest zoom alone, if ``no_blur_score`` is a mean.
    """

    score: float
    no_blur_score: float
    likelihood_gain: float = 0.0
    relative_size: float = 0.05
    finest_no_blur_score: float | None = None

    @property
    def margin(self) -> float:
        """How much better the kernel scores than no blur."""
        return self.no_blur_score - self.score

    @property
    def _shared(self) -> tuple[float, ...]:
        return 1.0, min(self.margin, _LARGEST_MARGIN), self.likelihood_gain, self.relative_size

    @property
    def for_blurred(self) -> tuple[float, ...]:
        """The regressors for whether the image is blurred at all."""
        finest = self.finest_no_blur_score
        return *self._shared, self.no_blur_score if finest is None else finest

    @property
    def for_helps(self) -> tuple[float, ...]:
        """The regressors for whether, if so, this kernel helps."""
        return *self._shared, self.score

    @property
    def trust(self) -> float:
        """The product of the two probabilities."""
        logits = np.dot(_BLURRED, self.for_blurred), np.dot(_HELPS, self.for_helps)
        return float(np.prod(special.expit(logits)))
