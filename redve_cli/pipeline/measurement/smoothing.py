"""Local means, whose cost does not depend on their width."""

import numpy as np
from scipy import ndimage

from redve_cli.operators.planes import Planes

PLANE, VOLUME = (1, 2), (0, 1, 2)
_WIDER = 0.05  # the weight of the next wider mean


def local_mean(values: Planes, side: float, axes: tuple[int, ...] = PLANE) -> Planes:
    odd = 2 * int(side / 2) + 1
    once = ndimage.uniform_filter(values, odd, axes=axes)
    return np.asarray(ndimage.uniform_filter(once, odd, axes=axes))


def weighted_mean(values: Planes, weights: Planes, side: float) -> Planes:
    """Where little has weight, it reaches further."""
    weighted = values * weights
    mean = weighted.sum(PLANE, keepdims=True) / (weights.sum(PLANE, keepdims=True) + 1e-9)
    for width in (9 * side, 3 * side, side):
        mean = (local_mean(weighted, width) + _WIDER * mean) / (local_mean(weights, width) + _WIDER)
    return np.asarray(mean, np.float32)
