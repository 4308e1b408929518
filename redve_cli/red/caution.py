"""How far the kernel and the data can be trusted, as a learned schedule is told it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from redve_cli.operators.kernels import Kernel
from redve_cli.red.schedule import features

_NOISE_PER_DOUBT = 2.5  # grey levels
_MOST_DOUBT = 1.3
_SIDES, _UNEVENNESS = (250, 500, 1000, 3000), (0.25, 0.65, 0.65, 1.25)


class Caution(NamedTuple):
    """``doubt`` is 0 for an exact kernel, and about 1 for one that only just shows the path."""

    doubt: float = 0.0
    lossy: bool = False

    def felt(self, noise: float) -> float:
        """The noise, with what the kernel's error adds to the misfit."""
        return math.hypot(noise, _NOISE_PER_DOUBT * self.doubt)

    def features(self, felt: float, kernel: Kernel, scale: int, grey: bool) -> NDArray[np.float64]:
        return np.append(features(felt, kernel, scale, grey), self)


def doubt_for(likeness: float) -> float:
    """Of an estimated kernel that is this like the true one."""
    return float(np.clip(2.5 * math.sqrt(max(1 - likeness**2, 0)) + 0.1, 0.15, _MOST_DOUBT))


def doubt_in_frame(likeness: float, pixels: int) -> float:
    """A real blur is never quite the same all over, and the less so in a larger frame."""
    unevenness = np.interp(math.sqrt(pixels), _SIDES, _UNEVENNESS)
    return min(math.hypot(doubt_for(likeness), unevenness), _MOST_DOUBT)
