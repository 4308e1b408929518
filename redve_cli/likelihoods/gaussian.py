"""White Gaussian noise: ``D(x) = |M (H x - y)|^2``, where M leaves out what was not seen."""

import numpy as np

from redve_cli.likelihoods.base import BlurLikelihood
from redve_cli.operators.bands import by_bands
from redve_cli.operators.planes import Planes
from redve_cli.operators.tone_curve import ToneCurve


class Gaussian(BlurLikelihood):
    """With a tone ``curve`` g, ``H x`` stands for ``g(H g^-1(x))``.

    H remains its Jacobian, as it is wherever the picture is flat, so a step is a chord method's.
    """

    curve = ToneCurve()
    _weights: Planes | None = None

    def predicted(self, image: Planes) -> Planes:
        """What would be observed of this scene."""
        if not self.curve.convexity:
            return self.operator.forward(image)
        threads = self.operator.grid.workers
        blurred = self.operator.forward(by_bands(self.curve.light, image, threads))
        return by_bands(self.curve.levels, blurred, threads, blurred)

    def misfit(self, image: Planes) -> Planes:
        """``M (y - H x)``. A clipped pixel counts only where the image is too dark for it."""
        misfit = self.observed - self.predicted(image)
        if self.seen is None:
            return misfit
        if self.clipped is None:
            return misfit * self.seen
        return misfit * self.seen + np.maximum(misfit, 0) * self.clipped

    def solve(
        self, prior: Planes, rho: float, tolerance: float = 0.0, warm: bool = False
    ) -> Planes:
        misfit = self.observed - self.predicted(prior)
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
        shortfall = np.maximum(self.observed - self.predicted(image), 0) * self.clipped
        return image + self.operator.adjoint(shortfall / np.float32(self.operator.peak_power + rho))
