"""Regularization by Denoising: a data term and a denoiser make a cost, a gradient and a step.

cost      E(x) = |Hx - y|^2 / (2 sigma^2) + (alpha / 2) x.(x - f(x))
gradient  Ht(Hx - y) / sigma^2 + alpha (x - f(x))
step      x <- (HtH / sigma^2 + alpha I)^-1 (Ht y / sigma^2 + alpha f(x))
"""

from dataclasses import dataclass

import numpy as np

from redve_cli.denoisers.base import Denoise, Planes
from redve_cli.operators.planes import dot
from redve_cli.red.data_terms import DataTerm
from redve_cli.solvers.meter import Meter
from redve_cli.solvers.problem import Evaluation, FixedPoint, rms

_SOLVE_TOLERANCE = 0.1  # of the denoiser's level: an error that the next call wipes out


@dataclass(frozen=True)
class Parameters:
    """``clipped`` keeps every iterate in 0..255, as the paper does.

    ``noise`` is the cost's sigma, and ``felt_noise`` the one that the prior was chosen for.
    """

    noise: float
    alpha: float
    level: float
    clipped: bool = True
    felt_noise: float | None = None

    @property
    def rho(self) -> float:
        return self.alpha * self.noise**2


class Red:
    def __init__(self, data: DataTerm, denoise: Denoise, parameters: Parameters) -> None:
        self.data, self.operator = data, data.operator
        self.parameters, self.meter = parameters, Meter()
        self.denoise = self.meter.metered(denoise)
        self._data_step = self.meter.own(self._clipped_solve)
        self._misfit = self.meter.metered(data.misfit, calls=0)
        self._last_look: tuple[Planes | None, Evaluation] = None, Evaluation(None)

    def clip(self, image: Planes) -> Planes:
        return np.clip(image, 0, 255) if self.parameters.clipped else image

    def solve(self, prior: Planes, rho: float, level: float, warm: bool = False) -> Planes:
        """The data step, as exact as a denoiser at this level needs it."""
        return self.data.solve(prior, rho, _SOLVE_TOLERANCE * level, warm)

    def _clipped_solve(self, prior: Planes) -> Planes:
        return self.clip(self.solve(prior, self.parameters.rho, self.parameters.level, warm=True))

    def denoised(self, image: Planes) -> Planes:
        return self.denoise(image, self.parameters.level)

    def step(self, image: Planes) -> Planes:
        return self._data_step(self.denoised(image))

    def gradient(self, image: Planes) -> Planes:
        pull = self.operator.adjoint(self._misfit(image)) / self.parameters.noise**2
        return self.parameters.alpha * (image - self.denoised(image)) - pull

    def penalty(self, image: Planes) -> float:
        return self.data.penalty(image, self._misfit(image))

    def cost(self, image: Planes, terms: tuple[float, float] | None = None) -> float:
        """``terms`` are the penalty and ``x.(x - f(x))``, for a caller that has them already."""
        penalty, prior = terms or (self.penalty(image), dot(image, image - self.denoised(image)))
        return penalty / (2 * self.parameters.noise**2) + self.parameters.alpha / 2 * prior

    def evaluate(self, image: Planes) -> Evaluation:
        """The residual is always the FP step's, so that solvers compare."""
        if image is not self._last_look[0]:
            with self.meter.paused():
                self._last_look = image, Evaluation(rms(self.step(image) - image), self.cost(image))
        return self._last_look[1]

    def fixed_point(self) -> FixedPoint:
        return FixedPoint(self.step, self.evaluate, self.clip)

    def descent(self, length: float) -> FixedPoint:
        """Gradient steps of ``length / (1 / sigma^2 + alpha)``; the paper's SD has length 2."""
        size = length / (1 / self.parameters.noise**2 + self.parameters.alpha)
        return FixedPoint(
            lambda x: self.clip(x - size * self.gradient(x)), self.evaluate, self.clip
        )
