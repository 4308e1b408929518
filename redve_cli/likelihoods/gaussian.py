"""White Gaussian noise: ``D(x) = |M (H x - y)|^2``, where M leaves out what was not seen."""

import numpy as np

from redve_cli.likelihoods.base import BlurLikelihood
from redve_cli.operators.planes import Planes


class Gaussian(BlurLikelihood):
    _weights: Planes | None = None

    def misfit(self, image: Planes) -> Planes:
        """``M (y - H x)``. A clipped pixel counts only where the image is too dark for it."""
        misfit = self.observed - self.operator.forward(image)
        if self.seen is None:
            return misfit
        if self.clipped is None:
            return misfit * self.seen
        return misfit * self.seen + np.maximum(misfit, 0) * self.clipped

    def solve(
        self, prior: Planes, rho: float, tolerance: float = 0.0, warm: bool = False
    ) -> Planes:
        misfit = self.observed - self.operator.forward(prior)
        if self.seen is not None:
            misfit *= self.seen
        start = self._weights if warm else None
        change, weights = self.operator.solve(misfit, rho, self.seen, tolerance, start)
        self._weights = weights if warm else None
        return self._declipped(prior + change, rho)

    def _declipped(self, image: Planes, rho: float) -> Planes:
        """One gradient step on the clipped pixels. Solving for them exactly would ring."""
        if self.clipped is None:
            return image
        shortfall = np.maximum(self.observed - self.operator.forward(image), 0) * self.clipped
        return image + self.operator.adjoint(shortfall / np.float32(self.operator.peak_power + rho))
