"""Photon noise: D is the deviance, so the cost's sigma is 1. Read noise shifts the counts."""

from collections.abc import Callable

import numpy as np

from redve_cli.likelihoods.base import BlurLikelihood
from redve_cli.likelihoods.bounded_fit import BoundedFit
from redve_cli.likelihoods.variance import Variance
from redve_cli.operators import Operator
from redve_cli.operators.planes import Mask, Planes, dot

_STEPS_IN_A_ROUND, _MOST_ROUNDS = 12, 60
_SETTLED = 3e-7  # of the image's size: float32 moves no less

#: The prior's weight at each pixel, given the image so far.
Stiffness = Callable[[Planes], Planes | float]


class Poisson(BlurLikelihood):
    """The scene stays at or above ``floor``. ``envelope`` is for a kernel with negative taps."""

    def __init__(
        self,
        operator: Operator,
        layer: Planes,
        *,
        ignored: Mask | None = None,
        clipped: Mask | None = None,
        variance: Variance = Variance(),  # noqa: B008  (it is frozen)
        floor: Planes | float = 0.0,
        envelope: Operator | None = None,
    ) -> None:
        super().__init__(operator, layer, ignored=ignored, clipped=clipped)
        self.variance, self.floor, self.envelope = variance, floor, envelope or operator
        self._last: Planes | None = None
        #: Ones where anything is known, if only that the pixel was clipped.
        self.measured: Planes | float = 1.0 if self.seen is None else self.seen
        if self.clipped is not None:
            self.measured = self.measured + self.clipped

    def start(self) -> Planes:
        return np.maximum(super().start(), self.floor)

    def residual(self, expected: Planes) -> Planes:
        """``y - expected``, where that says anything."""
        residual = self.observed - expected
        if self.clipped is not None:
            np.maximum(residual, 0, out=residual, where=self.clipped > 0)
        return residual * self.measured

    def completed(self, scene: Planes) -> Planes:
        """The layer; and where it is masked or saturated, what ``scene`` would have put there."""
        frame = self.operator.frame
        if self.seen is None or frame.crop(self.seen).all():
            return frame.crop(self.observed)
        expected = self.operator.forward(frame.extended(scene))
        return frame.crop(expected + self.residual(expected))

    def misfit(self, image: Planes) -> Planes:
        expected = self.operator.forward(image)
        return self.residual(expected) / self.variance.at(expected)

    def penalty(self, image: Planes, misfit: Planes) -> float:
        return self.deviance(self.operator.forward(image))

    def deviance(self, expected: Planes) -> float:
        residual = self.residual(expected)
        differs = residual != 0
        expected = expected[differs]
        return float(self.variance.deviance(expected + residual[differs], expected).sum())

    def solve(
        self, prior: Planes, rho: float, tolerance: float = 0.0, warm: bool = False
    ) -> Planes:
        return self.solve_with(prior, lambda x: rho, tolerance, warm)

    def solve_with(
        self,
        prior: Planes,
        stiffness: Stiffness,
        tolerance: float,
        warm: bool,
        rounds: int = _MOST_ROUNDS,
        steps: int = _STEPS_IN_A_ROUND,
    ) -> Planes:
        """Fisher scoring: each round weighs the pixels by the variance of the image so far."""
        x = self._last if warm and self._last is not None else np.maximum(prior, self.floor)
        clipped = None if self.clipped is None else self.clipped > 0
        for _ in range(rounds):
            weights = self.measured / self.variance.at(self.operator.forward(x))
            fit = BoundedFit(
                *(self.operator, self.envelope, self.observed, weights, clipped),
                *(self.floor, prior, stiffness(x)),
            )
            last, x = x, fit.descended(x, self._shares(x, prior), steps)
            change = x - last
            if dot(change, change) <= max(tolerance**2 * x.size, _SETTLED**2 * dot(x, x)):
                break
        self._last = x if warm else None
        return x

    def _shares(self, x: Planes, prior: Planes) -> Planes:
        """The light above the floor, and a deviation more so that a pixel can leave it."""
        brighter = np.maximum(x, prior)
        return np.asarray(brighter - self.floor + np.sqrt(self.variance.at(x)), np.float32)
