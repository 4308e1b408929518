"""Richardson-Lucy: the photons' likelihood alone, with no prior, plain or extrapolated.

x <- x Ht(y / H x) / Ht 1, where the sums run over the pixels that were seen.
"""

import numpy as np

from redve_cli.likelihoods.poisson import Poisson
from redve_cli.operators.planes import Planes
from redve_cli.problem import Problem
from redve_cli.solvers.cycling import cycling
from redve_cli.solvers.extrapolation import EXTRAPOLATORS
from redve_cli.solvers.iteration import Iteration
from redve_cli.solvers.meter import Meter
from redve_cli.solvers.options import SolverOptions
from redve_cli.solvers.problem import (
    Evaluation,
    FixedPoint,
    Iterate,
    Iterates,
    plain,
    rms,
    with_final_steps,
)

_LEAST_SEEN = 0.02  # a pixel far outside the frame is hardly seen, and must not jump
_ORDER = 5


def plan(problem: Problem, solver: SolverOptions) -> Iteration:
    assert isinstance(problem.likelihood, Poisson)
    method = _RichardsonLucy(problem.likelihood, problem.meter)
    start, iterations = method.start(), solver.steps(50 if solver.name == "rl" else 18)
    iterates = method.iterates(start, solver, iterations)
    return Iteration(
        "richardson-lucy",
        Iterate(start),
        iterates,
        iterations,
        method.evaluate,
        solver.tol or 0,
        unknown=method.scene,
    )


class _RichardsonLucy:
    """The iterate is the root of the light, so that no extrapolation can make light negative."""

    def __init__(self, data: Poisson, meter: Meter) -> None:
        self._data, self.meter = data, meter
        operator, zero = data.operator, data.variance.zero
        self._zero = zero if np.isfinite(zero) else min(float(data.observed.min()), 0)
        self._counts = np.maximum(data.observed - self._zero, 0)
        seen = np.broadcast_to(data.measured, data.observed.shape).astype(np.float32)
        self._mean = max(float(np.vdot(self._counts, seen) / max(seen.sum(), 1)), 1e-12)
        self._seen = np.maximum(operator.adjoint(seen), _LEAST_SEEN / operator.scale**2)
        self._expected = self.meter.metered(lambda root: operator.forward(root * root), calls=0)
        self._step = self.meter.own(self._stepped)

    def start(self) -> Planes:
        """Flat: a pixel that began with no photons would never get any."""
        return np.full_like(self._seen, self._mean**0.5)

    def scene(self, root: Planes) -> Planes:
        return root * root + np.float32(self._zero)

    def _stepped(self, root: Planes) -> Planes:
        expected = np.maximum(self._expected(root), 1e-6 * self._mean)
        excess = self._counts / expected - 1
        if self._data.clipped is not None:
            np.maximum(excess, 0, out=excess, where=self._data.clipped > 0)
        gain = 1 + self._data.operator.adjoint(excess * self._data.measured) / self._seen
        return np.asarray(root * np.sqrt(np.maximum(gain, 1e-3)))

    def evaluate(self, root: Planes) -> Evaluation:
        with self.meter.paused():
            cost = self._data.deviance(self._expected(root) + np.float32(self._zero)) / 2
            return Evaluation(rms(self._step(root) ** 2 - root**2), cost)

    def iterates(self, x: Planes, solver: SolverOptions, iterations: int) -> Iterates:
        problem, method = (
            FixedPoint(self._step, self.evaluate, np.abs),
            solver.name.partition("-")[2],
        )
        if not method:
            return plain(problem, x)
        cycles = cycling(
            problem,
            x,
            EXTRAPOLATORS[method],
            warmup=solver.warmup or 0,
            order=solver.order or _ORDER,
            safeguard=solver.safeguard,
            frozen=solver.frozen_weights,
        )
        return with_final_steps(cycles, problem, x, max(iterations - solver.final_steps, 0))
