"""One inverse problem: observations under an operator, their likelihood, and a prior.

The prior is Regularization by Denoising (Romano, Elad and Milanfar, 2017). With Gaussian noise:

cost      E(x) = |Hx - y|^2 / (2 sigma^2) + (alpha / 2) x.(x - f(x))
gradient  Ht(Hx - y) / sigma^2 + alpha (x - f(x))
step      x <- (HtH / sigma^2 + alpha I)^-1 (Ht y / sigma^2 + alpha f(x))
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Any, Protocol

import numpy as np

from redve_cli.likelihoods.base import Likelihood
from redve_cli.operators.planes import Planes, dot
from redve_cli.solvers.iteration import Iteration
from redve_cli.solvers.meter import Meter
from redve_cli.solvers.options import SolverOptions
from redve_cli.solvers.problem import Evaluation, FixedPoint, rms

SOLVE_TOLERANCE = 0.1  # of the denoiser's level: an error that the next call removes


class Schedule(Protocol):
    """A few steps that end near the answer. Each module of ``algorithms`` but RED's has one."""

    def plan(self, problem: "Problem", solver: SolverOptions, scored: bool) -> Iteration:
        """``scored`` says that someone looks at the iterates on the way."""


@dataclass(frozen=True)
class Prior:
    """RED's term of the cost.

    Attributes:
        denoise: f, of ``(image, level, step=0)``. Each step has its own dihedral transform.
        level: The denoiser's noise level.
        alpha: The term's weight.
        schedule: The steps that ``--solver auto`` takes.
        centred: Whether x is taken about its mean, on a scale whose zero is arbitrary.
        is_network: Whether f is someone else's network, which is seldom passive.
    """

    denoise: Callable[..., Planes]
    level: float
    alpha: float
    schedule: Schedule | None = None
    centred: bool = False
    is_network: bool = False

    def roughness(self, x: Planes, denoised: Planes) -> float:
        """``x.(x - f(x))``."""
        return dot(x - x.mean() if self.centred else x, x - denoised)


#: For an algorithm that has no use for RED's term.
NO_PRIOR = Prior(lambda x, level, step=0: x, 0, 0)


class Problem:
    """The cost, gradient and fixed-point step above. Its ``meter`` counts calls and time.

    Args:
        likelihood: It holds the observations y and the operator H.
        prior: See ``Prior``.
        noise: The cost's sigma.
        bounds: The least and the most that x may be, as ``numpy.clip`` takes them.
        image: Gives the picture that an x stands for.
        start_image: The same for the start, if ``image`` adds what the input does not have.
        first: The first iterate, if it is not the likelihood's own.
        warm_start: Builds the problem whose answer ``--start net`` takes, if that is another.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        prior: Prior,
        noise: float,
        *,
        bounds: tuple[Any, Any] | None = None,
        image: Callable[[Planes], Planes] = lambda x: x,
        start_image: Callable[[Planes], Planes] | None = None,
        first: Planes | None = None,
        warm_start: "Callable[[], Problem] | None" = None,
    ) -> None:
        self.likelihood, self.operator, self.prior = likelihood, likelihood.operator, prior
        self.noise, self.rho, self.bounds = noise, prior.alpha * noise**2, bounds
        self.image, self.start_image = image, start_image or image
        self._first, self.warm_start, self.meter = first, warm_start, Meter()
        self.denoise = self.meter.metered(prior.denoise)
        self._data_step = self.meter.own(self._bounded_solve)
        self._misfit = self.meter.metered(likelihood.misfit, calls=0)
        self._last: tuple[Planes | None, Evaluation] = None, Evaluation(None)

    def start(self) -> Planes:
        return self.likelihood.start() if self._first is None else self._first

    def clip(self, x: Planes) -> Planes:
        return x if self.bounds is None else np.clip(x, *self.bounds)

    def solve(self, target: Planes, rho: float, level: float, warm: bool = False) -> Planes:
        """The data step towards ``target``, as exact as a denoiser at this level needs it."""
        return self.likelihood.solve(target, rho, SOLVE_TOLERANCE * level, warm)

    def _bounded_solve(self, target: Planes) -> Planes:
        return self.clip(self.solve(target, self.rho, self.prior.level, warm=True))

    def denoised(self, x: Planes) -> Planes:
        return self.denoise(x, self.prior.level)

    def step(self, x: Planes) -> Planes:
        return self._data_step(self.denoised(x))

    def gradient(self, x: Planes) -> Planes:
        pull = self.likelihood.negative_gradient(x, self._misfit(x)) / self.noise**2
        return self.prior.alpha * (x - self.denoised(x)) - pull

    def penalty(self, x: Planes) -> float:
        return self.likelihood.penalty(x, self._misfit(x))

    def cost(self, x: Planes, terms: tuple[float, float] | None = None) -> float:
        """``terms`` are the penalty and the roughness, for a caller that has them already."""
        penalty, roughness = terms or (self.penalty(x), self.prior.roughness(x, self.denoised(x)))
        return penalty / (2 * self.noise**2) + self.prior.alpha / 2 * roughness

    def evaluate(self, x: Planes) -> Evaluation:
        """The cost, and the residual of the fixed-point step whatever the solver."""
        if x is not self._last[0]:
            with self.meter.paused():
                self._last = x, Evaluation(rms(self.step(x) - x), self.cost(x))
        return self._last[1]

    def scheduled_answer(self) -> Planes:
        """The x that the prior's schedule ends at, with no log."""
        assert self.prior.schedule
        run = self.prior.schedule.plan(self, SolverOptions(), scored=False)
        return deque(islice(run.iterates, run.iterations), 1)[0].x

    def fixed_point(self) -> FixedPoint:
        return FixedPoint(self.step, self.evaluate, self.clip)

    def descent(self, length: float) -> FixedPoint:
        """Gradient steps of ``length / (1 / sigma^2 + alpha)``; the paper's SD has length 2."""
        size = length / (1 / self.noise**2 + self.prior.alpha)
        return FixedPoint(
            lambda x: self.clip(x - size * self.gradient(x)), self.evaluate, self.clip
        )
