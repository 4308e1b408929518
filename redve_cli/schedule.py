"""The learned schedule of levels, weights and extrapolation that is stored with a network."""

import numpy as np
from numpy.typing import NDArray

from redve_cli.operators.kernels import Kernel


def features(noise: float, kernel: Kernel, scale: int, grey: bool) -> NDArray[np.float64]:
    """What a schedule is a linear function of. All but the noise stop at the range trained on."""
    # 0 for no blur, and the log of the width for a box.
    spread = -0.5 * np.log(np.sum(kernel**2))
    # The share of frequencies that survive: high for shake, low for defocus.
    response = np.abs(np.fft.rfft2(kernel, [max(64, *kernel.shape)] * 2))
    passed = np.mean(response**2 / (response**2 + 1e-3))
    return np.array(
        [1, np.log(noise / 3), np.log(min(scale, 4)), np.clip(spread, 0, 2.6) - 1.7, 2 * passed - 1, grey]
    )
