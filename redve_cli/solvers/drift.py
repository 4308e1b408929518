"""Noticing, with no reference image, that a fixed-point iteration has begun to drift.

RED converges if its denoiser is passive. A network is not, at low levels: it slowly adds detail
that the operator cannot see. The residual then stops falling, and the iterate grows rougher.
"""

import math
from collections import deque
from collections.abc import Callable
from functools import cache
from statistics import median

import numpy as np

from redve_cli.solvers.meter import Vector
from redve_cli.solvers.problem import rms

_WINDOW = 12  # iterations: two cycles of extrapolation, within which the residual jumps about
_STALLED, _ROUGHER = 1.2, 1.1  # ratios to the residual and the roughness at the calmest iterate
_SPACING, _MOST_KEPT = 1.35, 15  # the ratio of the kept iterates' numbers, and how many
_FURTHER = 1.15
_SETTLED = 8  # before its residual has fallen this far, a solver may only be overshooting


def roughness(x: Vector) -> float:
    """The mean absolute second difference of (C, H, W) planes."""
    return sum(float(np.abs(np.diff(x, 2, axis)).sum()) for axis in (1, 2)) / x.size


class DriftMonitor:
    """Sees each iterate and its residual, and keeps a few, further apart as the run goes on.

    ``estimate`` gives an answer by some stable method. It is called after a drift; and at the end,
    if the map ``is_suspect``, since a slow drift can pass for convergence.
    """

    def __init__(self, estimate: Callable[[], Vector], is_suspect: bool = False) -> None:
        self._recent: deque[tuple[float, float]] = deque(maxlen=_WINDOW)
        self._calmest, self._first = (math.inf, math.inf), math.inf
        self._estimate, self._is_suspect, self._due = cache(estimate), is_suspect, 0.0
        self._kept: list[tuple[int, Vector]] = []

    def best(self) -> tuple[int, Vector]:
        """The number and the value of the iterate nearest the estimate. No residual tells it."""
        estimate = self._estimate()
        return min(self._kept, key=lambda one: np.nan_to_num(rms(one[1] - estimate), nan=np.inf))

    def has_strayed(self, x: Vector) -> bool:
        """Whether the last iterate is rougher than the best, and further from the estimate."""
        if not self._is_suspect or len(self._recent) < _WINDOW:
            return False
        (_, best), estimate = self.best(), self._estimate()
        is_further = rms(x - estimate) > _FURTHER * rms(best - estimate)
        return is_further and roughness(x) > roughness(best)

    def has_drifted(self, iteration: int, x: Vector, residual: float) -> bool:
        self._first = self._first if self._kept else residual
        if iteration >= self._due:
            self._kept, self._due = (
                [*self._kept[-_MOST_KEPT:], (iteration, x)],
                _SPACING * iteration,
            )
        self._recent.append((residual, roughness(x)))
        if len(self._recent) < _WINDOW:
            return False
        now = median(one for one, _ in self._recent), median(one for _, one in self._recent)
        self._calmest = min(self._calmest, now)
        is_settled = self._calmest[0] < self._first / _SETTLED or now[0] > self._first
        is_worse = now[0] > _STALLED * self._calmest[0] and now[1] > _ROUGHER * self._calmest[1]
        return is_settled and is_worse
