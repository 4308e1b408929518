"""Registered frames: ``D(x) = sum_g |sqrt(W_g) (K_g x - y_g)|^2``.

Frames that share a blur K_g enter only through their weighted mean y_g and their total weight W_g
on the result's grid (Elad and Hel-Or, 2001), so the cost of a step does not grow with their number.
"""

import numpy as np
from scipy import fft

from redve_cli.engine.colours import OPPONENT
from redve_cli.engine.fft import irfft2, rfft2
from redve_cli.likelihoods.base import Likelihood
from redve_cli.operators.conjugate_gradients import conjugate_gradients
from redve_cli.operators.frames import FrameBlurs
from redve_cli.operators.planes import Planes

_STEPS, _COLOUR_STEPS = 14, 3
_FLAT = 0.02  # of the peak: the mean weight says little of the frequencies that a blur removes


class WeightedFrames(Likelihood):
    """``observed`` is (G, C, H, W). ``weights`` are inverse variances, of (G, 1 or C, H, W)."""

    def __init__(
        self, operator: FrameBlurs, observed: Planes, weights: Planes, first: Planes
    ) -> None:
        self.operator, self.observed, self.weights, self._first = operator, observed, weights, first
        # These factors make the half spectrum's dot product that of the pixels.
        columns = np.arange(operator.spectra.shape[2])
        self._isometry = np.where(2 * columns % operator.shape[1], 2**0.5, 1).astype(np.float32)
        self._forward = operator.spectra / self._isometry
        self._adjoint = operator.spectra.conj() * self._isometry

    def start(self) -> Planes:
        return self._first

    def misfit(self, image: Planes) -> Planes:
        return np.sqrt(self.weights) * (self.observed - self.operator.forward(image))

    def negative_gradient(self, image: Planes, misfit: Planes) -> Planes:
        return self.operator.adjoint(np.sqrt(self.weights) * misfit)

    def solve(
        self, prior: Planes, rho: float, tolerance: float = 0.0, warm: bool = False
    ) -> Planes:
        """By conjugate gradients on each plane's spectrum. Colour differences need few steps."""
        pull, channels = self.negative_gradient(prior, self.misfit(prior)), len(prior)
        mixes = channels == 3 and self.weights.shape[1] == 1
        basis = OPPONENT if mixes else np.eye(channels, dtype=np.float32)
        change = np.stack(
            [
                self._solved(
                    plane,
                    self.weights[:, n % self.weights.shape[1]],
                    rho,
                    tolerance,
                    n if mixes else 0,
                )
                for n, plane in enumerate(np.tensordot(basis, pull, 1))
            ]
        )
        return prior + np.tensordot(basis.T, change, 1)

    def _solved(
        self, pull: Planes, weights: Planes, rho: float, tolerance: float, colour: int
    ) -> Planes:
        shape, damping = self.operator.shape, np.float32(rho)
        power = np.tensordot(weights.mean(axis=(1, 2)), np.abs(self.operator.spectra) ** 2, 1)
        inverse = np.repeat(1 / (power + damping + np.float32(_FLAT) * power.max()), 2, axis=1)

        def system(pairs: Planes) -> Planes:
            spectrum = pairs.view(np.complex64)
            total = damping * spectrum
            for forward, weight, adjoint in zip(self._forward, weights, self._adjoint, strict=True):
                total += adjoint * rfft2(weight * irfft2(forward * spectrum, shape))
            return total.view(np.float32)

        residual = (self._isometry * fft.rfft2(pull, norm="ortho")).view(np.float32)
        steps = _COLOUR_STEPS if colour else _STEPS
        change = conjugate_gradients(
            system, lambda r: inverse * r, residual, tolerance * rho**0.5, most_steps=steps
        )
        return fft.irfft2(change.view(np.complex64) / self._isometry, shape, norm="ortho")
