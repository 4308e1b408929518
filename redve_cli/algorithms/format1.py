"""The learned steps of a network of format 1, as its release took them."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter

from redve_cli.algorithms.schedule import TRAINED_NOISE, features
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Planes
from redve_cli.problem import Problem
from redve_cli.solvers.problem import Iterate, Iterates

_MISFIT_WINDOW = 5


class FirstStep(NamedTuple):
    """A data step with ``rho``, a call at ``level``, then momentum on the last two changes."""

    level: float
    rho: float
    momentum: float
    older_momentum: float


def first_steps(
    table: NDArray[np.float64], noise: float, kernel: Kernel, scale: int, grey: bool
) -> list[FirstStep]:
    """``table`` is (steps + 1, 4, features): log level, log rho and the two momenta.

    The last step holds the level and rho at which plain RED is stable.
    """
    trained = float(np.clip(noise, *TRAINED_NOISE))
    rows = table @ features(trained, kernel, scale, grey)
    # Past the range trained on, only the level and rho follow the noise.
    rows[:, :2] = np.exp(rows[:, :2] + np.log(noise / trained) * np.array([0.5, 1.0]))
    return [FirstStep(*row) for row in rows.tolist()]


def _with_detail(problem: Problem, noise: float, denoised: Planes) -> Planes:
    """Give back what the denoiser took where the misfit is more than the noise explains.

    The network expects smooth colour, and would fade a small red star that the data plainly shows.
    """
    misfit = problem.likelihood.misfit(denoised)
    variance = np.float32(noise) ** 2
    energy = uniform_filter(misfit * misfit, _MISFIT_WINDOW, axes=(1, 2))
    misfit *= 1 - variance / np.maximum(energy, variance)
    return problem.clip(denoised + problem.operator.correction(misfit, problem.rho))


class FirstSteps:
    def __init__(self, steps: list[FirstStep], noise: float, problem: Problem) -> None:
        self._problem, self._steps, self._noise = problem, steps, noise
        self.calls, self.penalty = len(steps), problem.penalty

    def iterates(self, x: Planes, iterations: int, polished: bool) -> Iterates:
        """The last learned step's image is nearly the denoiser's own output.

        Before that the denoiser runs at high levels, so its output is given back the detail that
        the data holds: stopping early then does no harm.
        """
        problem, prior, last, change = self._problem, x, x, np.zeros_like(x)
        for count, step in enumerate(self._steps, 1):
            solved = problem.solve(prior, step.rho, step.level)
            denoised = problem.denoise(solved, step.level, count - 1)
            if count == self.calls:
                break
            with problem.meter.paused():
                # The periodic formula is near enough at this rho, and a third of the work.
                detail = problem.operator.correction(
                    problem.likelihood.misfit(denoised), problem.rho
                )
            yield Iterate(problem.clip(denoised + detail), "schedule")
            prior = denoised + step.older_momentum * change
            last, change = denoised, denoised - last
            prior += step.momentum * change
        x = _with_detail(problem, self._noise, denoised)
        yield Iterate(x, "schedule")
        level, rho = problem.prior.level, problem.rho
        for count in itertools.count(self.calls):
            x = problem.denoise(problem.solve(x, rho, level, warm=True), level, count)
            yield Iterate(_with_detail(problem, self._noise, x))
