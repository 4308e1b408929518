"""What a learned schedule is a function of, and the steps of a network of format 1."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter

from redve_cli.denoisers.base import Planes
from redve_cli.denoisers.dihedral import dihedral_for
from redve_cli.operators.kernels import Kernel
from redve_cli.red.problem import Red
from redve_cli.solvers.problem import Iterate, Iterates

TRAINED_NOISE = (0.3, 25.0)
_MISFIT_WINDOW = 5


def features(noise: float, kernel: Kernel, scale: int, grey: bool) -> NDArray[np.float64]:
    """What a schedule is a linear function of. All but the noise stop at the range trained on."""
    # 0 for no blur, and the log of the width for a box.
    spread = -0.5 * np.log(np.sum(kernel**2))
    # The share of frequencies that survive: high for shake, low for defocus.
    response = np.abs(np.fft.rfft2(kernel, [max(64, *kernel.shape)] * 2))
    passed = np.mean(response**2 / (response**2 + 1e-3))
    return np.array(
        [
            1,
            np.log(noise / 3),
            np.log(min(scale, 4)),
            np.clip(spread, 0, 2.6) - 1.7,
            2 * passed - 1,
            grey,
        ]
    )


class Step(NamedTuple):
    """A data step with ``rho``, a call at ``level``, then a push along the last two changes."""

    level: float
    rho: float
    momentum: float
    older_momentum: float


class Schedule(NamedTuple):
    """The learned steps, and the level and rho at which plain RED is stable."""

    steps: list[Step]
    level: float
    rho: float


def schedule_for(
    table: NDArray[np.float64], noise: float, kernel: Kernel, scale: int, grey: bool
) -> Schedule:
    """``table`` is (steps + 1, 4, features): log level, log rho and the two momenta."""
    trained = float(np.clip(noise, *TRAINED_NOISE))
    rows = table @ features(trained, kernel, scale, grey)
    # Past the range trained on, only the level and rho follow the noise.
    rows[:, :2] = np.exp(rows[:, :2] + np.log(noise / trained) * np.array([0.5, 1.0]))
    *steps, stable = (Step(*row) for row in rows.tolist())
    return Schedule(steps, stable.level, stable.rho)


def _faithful(red: Red, denoised: Planes) -> Planes:
    """Give back what the denoiser took where the misfit is more than the noise explains.

    The network expects smooth colour, and would fade a small red star that the data plainly shows.
    """
    misfit = red.data.misfit(denoised)
    variance = np.float32(red.parameters.felt_noise or red.parameters.noise) ** 2
    energy = uniform_filter(misfit * misfit, _MISFIT_WINDOW, axes=(1, 2))
    misfit *= 1 - variance / np.maximum(energy, variance)
    return red.clip(denoised + red.operator.correction(misfit, red.parameters.rho))


class FirstSchedule:
    def __init__(self, red: Red, steps: list[Step]) -> None:
        self._red, self._steps = red, steps
        self.calls, self.penalty = len(steps), red.penalty

    def iterates(self, x: Planes, iterations: int, polished: bool) -> Iterates:
        """The last learned step's image is nearly the denoiser's own output.

        Before that the denoiser runs at high levels, so its output is given back the detail that
        the data holds: stopping early then does no harm.
        """
        red, prior, last, change = self._red, x, x, np.zeros_like(x)
        for count, step in enumerate(self._steps, 1):
            solved = red.solve(prior, step.rho, step.level)
            denoised = red.denoise(solved, step.level, dihedral_for(count - 1))
            if count == self.calls:
                break
            with red.meter.paused():
                # The periodic formula is near enough at this rho, and a third of the work.
                detail = red.operator.correction(red.data.misfit(denoised), red.parameters.rho)
            yield Iterate(red.clip(denoised + detail), "schedule")
            prior = denoised + step.older_momentum * change
            last, change = denoised, denoised - last
            prior += step.momentum * change
        x = _faithful(red, denoised)
        yield Iterate(x, "schedule")
        level, rho = red.parameters.level, red.parameters.rho
        for count in itertools.count(self.calls):
            x = red.denoise(red.solve(x, rho, level, warm=True), level, dihedral_for(count))
            yield Iterate(_faithful(red, x))
