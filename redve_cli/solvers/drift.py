"""Noticing, with no reference image, that a fixed-point iteration has begun to drift.

RED converges if its denoiser is passive. A network is not, at low levels: it slowly adds detail
that the operator cannot see. The residual then stops falling, and the iterate grows rougher.
"""

import math
from collections import deque
from statistics import median

import numpy as np

from redve_cli.solvers.meter import Vector

_WINDOW = 12  # iterations: two cycles of extrapolation, within which the residual jumps about
_STALLED, _ROUGHER = 1.2, 1.1  # ratios to the residual and the roughness at the calmest iterate
_NEAR, _SPACING = 1.8, 1.15  # ratios of residuals: to the least; and of the iterates that are kept
_SETTLED = 8  # before its residual has fallen this far, a solver may only be overshooting


def roughness(x: Vector) -> float:
    """The mean absolute second difference of (C, H, W) planes."""
    return sum(float(np.abs(np.diff(x, 2, axis)).sum()) for axis in (1, 2)) / x.size


class DriftMonitor:
    """Sees each iterate and its residual. ``best`` is the number and value of the one to return.

    That is the first whose residual was near the least: by the least, drift is already under way.
    """

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque(maxlen=_WINDOW)
        self._calmest, self._first = (math.inf, math.inf), math.inf
        self._kept: list[tuple[float, int, Vector]] = []

    @property
    def best(self) -> tuple[int, Vector]:
        return self._kept[0][1:]

    def has_drifted(self, iteration: int, x: Vector, residual: float) -> bool:
        self._first = self._first if self._kept else residual
        if not self._kept or residual < self._kept[-1][0] / _SPACING:
            near = (one for one in self._kept if one[0] <= _NEAR * residual)
            self._kept = [*near, (residual, iteration, x)]
        self._recent.append((residual, roughness(x)))
        if len(self._recent) < _WINDOW:
            return False
        now = median(one for one, _ in self._recent), median(one for _, one in self._recent)
        self._calmest = min(self._calmest, now)
        is_settled = self._calmest[0] < self._first / _SETTLED or now[0] > self._first
        is_worse = now[0] > _STALLED * self._calmest[0] and now[1] > _ROUGHER * self._calmest[1]
        return is_settled and is_worse
