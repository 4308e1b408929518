"""How far the kernel and the data can be trusted, as the unrolled network is told it."""

import math
from typing import NamedTuple

import numpy as np

_NOISE_PER_UNCERTAINTY = 2.5  # grey levels
_MOST_UNCERTAINTY = 1.3
_RECALIBRATION = (0.15, -2.0, -3.0, 0.6, -0.3)  # docs/method.md says how they were fitted


class ModelError(NamedTuple):
    """``uncertainty`` is 0 for an exact kernel, and about 1 for one that only just shows the path.

    ``lossy`` says that a codec has been at the data.
    """

    uncertainty: float = 0.0
    lossy: bool = False

    def effective_noise(self, noise: float) -> float:
        """The noise, with what the kernel's error adds to the misfit."""
        return math.hypot(noise, _NOISE_PER_UNCERTAINTY * self.uncertainty)


def kernel_uncertainty(similarity: float) -> float:
    """Of an estimated kernel with this similarity to the true one."""
    error = math.sqrt(max(1 - similarity**2, 0))
    return float(np.clip(2.5 * error + 0.1, 0.15, _MOST_UNCERTAINTY))


def uncertainty_in_frame(similarity: float, pixels: int) -> float:
    """The same for a real blur, which varies across the frame, and more across a larger one."""
    variation = np.interp(math.sqrt(pixels), (250, 500, 1000, 3000), (0.1, 0.65, 0.65, 1.25))
    return min(math.hypot(kernel_uncertainty(similarity), variation), _MOST_UNCERTAINTY)


def recalibrated(
    uncertainty: float, gain: float, is_disk: bool, extent: int, noise: float
) -> float:
    """Lower for a short kernel, under grain, and where the spectrum shows the kernel's zeros.

    ``gain`` is the spectrum's log likelihood ratio to no blur. A disk has only its radius to get
    wrong, so its zeros say more.
    """
    terms = 1, gain, max(gain, 0) * is_disk, math.log(extent / 15), math.log(max(noise, 1))
    return uncertainty * min(math.exp(np.dot(_RECALIBRATION, terms)), 1)
