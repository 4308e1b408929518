"""The lens's opening that has the leading kernel's outline.

A real iris is an oval away from the axis, so no disk fits its dips. A kernel of any shape finds the
outline, but fills it with ripples.
"""

import math

import numpy as np

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.kernel_ops import centroid, extent, framed, kernel_similarity, reach
from redve_cli.operators.kernels import Kernel, normalised

_MOST_SQUEEZE = 1.6
_FILLED = 0.7  # a thin stroke is less like the oval around it than this
_TELLING_WIDTH, _SAME_OPENING = 16, 0.93
_SIZES = (0.88, 1.0)
_RIM = 0.24  # of the radius: depth and colour soften it


def propose(case: Case) -> list[Candidate]:
    leader = next((one for one in case.leaders if one.family == "shake"), None)
    if leader is None:
        return []
    ovals = [_oval(leader.kernel, size) for size in _SIZES]
    if max(kernel_similarity(oval, leader.kernel) for oval in ovals) < _FILLED:
        return []
    return [Candidate(oval, "disk", "iris", leader.zoom) for oval in ovals]


def fills(kernel: Kernel, disk: Kernel) -> bool:
    """Whether a kernel of any shape is a lens's opening after all. Small ones all look alike."""
    return extent(disk) >= _TELLING_WIDTH and kernel_similarity(kernel, disk) > _SAME_OPENING


def _oval(kernel: Kernel, size: float) -> Kernel:
    """An even one of radius r has a deviation of r / 2."""
    places = np.indices(kernel.shape).reshape(2, -1).T - np.add(reach(kernel), centroid(kernel))
    variances, axes = np.linalg.eigh(places.T * kernel.ravel() @ places)
    radii = 2 * size * np.sqrt(np.maximum(variances, 0.25))
    radius, squeeze = math.sqrt(radii.prod()), min(radii[1] / radii[0], _MOST_SQUEEZE)
    half, rim = math.ceil(1.5 * radius + 1), max(_RIM * radius, 1)
    grid = np.moveaxis(np.indices((2 * half + 1,) * 2) - half, 0, -1) @ axes
    distance = np.linalg.norm(grid * squeeze ** np.array([0.5, -0.5]), axis=-1)
    return framed(normalised(np.clip(0.5 + (radius - distance) / rim, 0, 1)))
