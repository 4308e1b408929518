"""Local means, whose cost does not depend on their width."""

import numpy as np
from scipy import ndimage

from redve_cli.operators.planes import Planes

PLANE, VOLUME = (1, 2), (0, 1, 2)
_WIDER = 0.05  # the weight of the next wider mean
_ITERATIONS, _LEAST_DENSITY = 6, 0.01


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


def interpolated(start: Planes, values: Planes, weights: Planes, side: float) -> Planes:
    """Iterated normalised convolution: it carries slopes into the gaps, where a mean is level."""
    density = local_mean(weights, side) + _LEAST_DENSITY
    for _ in range(_ITERATIONS):
        start = start + local_mean(local_mean(weights * (values - start), side) / density, side)
    return start


def local_maximum(planes: Planes) -> Planes:
    """Over 3x3 pixels."""
    return np.asarray(ndimage.maximum_filter(planes, 3, axes=PLANE))
