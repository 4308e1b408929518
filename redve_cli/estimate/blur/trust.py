"""The probability that deconvolving with a kernel improves the image, by logistic regression."""

from typing import NamedTuple

import numpy as np
from scipy import special

# ``training/calibrate_trust.py`` fits these coefficients.
_BLURRED = (-0.52, 1.64, 3.05, -4.75, 1.09, 0.86, 0.62)
_HELPS = (-1.37, 0.41, 4.08, -7.72, 0.89, -1.05, 0.37)
_LARGEST_MARGIN = 1.6


class TrustFeatures(NamedTuple):
    """``relative_size`` is the kernel's extent over the image's side.

    ``finest_no_blur_score`` is from the largest zoom alone, if ``no_blur_score`` is a mean.
    ``blur_probability`` is the diagnosis's, and ``family_share`` the part of that which it gives
    to the kernel's family. ``psnr_gain`` is the scorer's.

    The descent finds a kernel that scores well even in a soft scene with no blur. So for such a
    kernel, whether there is a blur is judged by a ``witness``: the best kernel that was found
    otherwise.
    """

    score: float
    no_blur_score: float
    likelihood_gain: float = 0.0
    relative_size: float = 0.05
    finest_no_blur_score: float | None = None
    blur_probability: float = 0.5
    psnr_gain: float = 1.0
    family_share: float = 0.8
    witness: "TrustFeatures | None" = None

    @property
    def margin(self) -> float:
        """How much better the kernel scores than no blur."""
        return self.no_blur_score - self.score

    @property
    def _shared(self) -> tuple[float, ...]:
        margin = min(self.margin, _LARGEST_MARGIN)
        return 1.0, margin, self.likelihood_gain, self.relative_size, self.psnr_gain

    @property
    def for_blurred(self) -> tuple[float, ...]:
        """The regressors for whether the image is blurred at all."""
        if self.witness:
            return self.witness._replace(relative_size=self.relative_size).for_blurred
        finest = self.finest_no_blur_score
        odds = float(special.logit(np.clip(self.blur_probability, 1e-3, 0.97)))
        return *self._shared, self.no_blur_score if finest is None else finest, odds

    @property
    def for_helps(self) -> tuple[float, ...]:
        """The regressors for whether, if so, this kernel helps."""
        return *self._shared, self.score, float(np.log(self.family_share + 0.05))

    @property
    def trust(self) -> float:
        """The product of the two probabilities."""
        logits = np.dot(_BLURRED, self.for_blurred), np.dot(_HELPS, self.for_helps)
        return float(np.prod(special.expit(logits)))
