"""Weighted least squares above a floor, by accelerated steps with a length for each pixel.

The lengths are De Pierro's (1995), of which Richardson-Lucy's are a case: they follow each pixel's
share of the light, so a star 10,000 times the sky settles as fast as the sky does.
"""

from dataclasses import dataclass

import numpy as np

from redve_cli.operators import Operator
from redve_cli.operators.planes import Mask, Planes


@dataclass(frozen=True)
class BoundedFit:
    """``sum weights (H x - observed)^2 + sum stiffness (x - prior)^2``, for x at least ``floor``.

    A ``clipped`` pixel counts only while ``H x`` is below it. ``envelope`` is H with the magnitudes
    of its taps.
    """

    operator: Operator
    envelope: Operator
    observed: Planes
    weights: Planes
    clipped: Mask | None = None
    floor: Planes | float = 0.0
    prior: Planes | float = 0.0
    stiffness: Planes | float = 0.0

    def descended(self, x: Planes, shares: Planes, steps: int) -> Planes:
        """A pixel with no share stays where it is."""
        curvature = self.envelope.adjoint(self.weights * self.envelope.forward(shares))
        # Where nothing was seen, the curvature is the transforms' rounding.
        np.maximum(curvature, 1e-6 * curvature.max() + 1e-30, out=curvature)
        lengths = shares / (curvature + self.stiffness * shares)
        kept, pull = 1 - lengths * self.stiffness, lengths * self.stiffness * self.prior
        ahead = x
        for step in range(1, steps + 1):
            misfit = self.observed - self.operator.forward(ahead)
            if self.clipped is not None:
                np.maximum(misfit, 0, out=misfit, where=self.clipped)
            misfit *= self.weights
            last, x = x, self.operator.adjoint(misfit)
            x *= lengths
            x += pull
            x += kept * ahead
            np.maximum(x, self.floor, out=x)
            ahead = x - last
            ahead *= np.float32(step / (step + 3))
            ahead += x
        return x
