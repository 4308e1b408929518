"""The network's learned steps: a data step, a call, and a push along the way that they went."""

import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from redve_cli.denoisers.base import Planes, UnrolledWeights
from redve_cli.denoisers.dihedral import dihedral_for
from redve_cli.operators import Operator
from redve_cli.red.bands import in_bands
from redve_cli.red.caution import Caution
from redve_cli.red.data_terms.gaussian import Gaussian
from redve_cli.red.problem import Red
from redve_cli.red.schedule import TRAINED_NOISE
from redve_cli.red.weighed_step import Recording, WeighedStep
from redve_cli.solvers.problem import Iterate, Iterates

_TOLERANCE = 0.1  # of the level: an error that the next call wipes out


class Push(NamedTuple):
    """Multiples of the change since the last call, and of what this call did to its image."""

    momentum: float
    onward: float


class Step(NamedTuple):
    """The data step goes ``overshoot`` too far. ``later`` is added to the next step's push."""

    level: float
    rho: float
    overshoot: float
    push: Push
    later: Push
    biases: Planes


class Steps(NamedTuple):
    """A step for each call, then the data step that ends them; and plain RED's level and rho."""

    calls: list[Step]
    last: Step
    stable: Step


def steps_for(
    learned: UnrolledWeights,
    effort: str,
    caution: Caution,
    noise: float,
    operator: Operator,
    grey: bool,
) -> Steps:
    trained = float(np.clip(noise, *TRAINED_NOISE))
    features = caution.features(trained, operator.kernel, operator.scale, grey)

    def step(row: NDArray[np.float64]) -> Step:
        # Past the range trained on, only the level and rho follow the noise.
        level, rho = np.exp(row[:2]) * (noise / trained) ** np.array([0.5, 1.0])
        overshoot, *pushes = row[2:7].tolist()
        push, later, biases = Push(*pushes[:2]), Push(*pushes[2:]), row[7:].astype(np.float32)
        return Step(float(level), float(rho), overshoot, push, later, biases)

    rows = learned.schedules[effort] @ features
    *calls, last = map(step, rows)
    stable = np.r_[learned.stable[:2] @ features, np.zeros(5), rows[-2, 7:]]
    return Steps(calls, last, step(stable))


class LearnedSchedule:
    def __init__(
        self, red: Red, steps: Steps, recording: Recording, learned: UnrolledWeights, threads: int
    ) -> None:
        self._red, self._steps, self._threads = red, steps, threads
        self._recording, self._learned = recording, learned
        self.calls = len(steps.calls)

    @cached_property
    def _weighed(self) -> WeighedStep | None:
        """The weigher was trained to deblur under Gaussian noise. Other problems solve exactly."""
        red = self._red
        if type(red.data) is not Gaussian or red.operator.scale > 1 or red.data.observed.ndim != 3:
            return None
        noise = red.parameters.felt_noise or red.parameters.noise
        return WeighedStep(red, self._recording, self._learned, noise, self._threads)

    def penalty(self, image: Planes) -> float:
        return self._weighed.penalty(image) if self._weighed else self._red.penalty(image)

    def _data_step(self, prior: Planes, step: Step) -> Planes:
        if self._weighed:
            solved = self._weighed(prior, step.rho, _TOLERANCE * step.level, step.biases)
        else:
            solved = self._red.solve(prior, step.rho, step.level)

        def overshoot(rows: slice) -> None:
            band = np.s_[..., rows, :]
            solved[band] += step.overshoot * (solved[band] - prior[band])

        if step.overshoot:
            in_bands(overshoot, solved.shape, self._threads)
        return solved

    def _answer(self, denoised: Planes, step: Step) -> Planes:
        red, level = self._red, self._steps.stable.level
        if self._weighed:
            tolerance = _TOLERANCE * level
            return red.clip(self._weighed(denoised, step.rho, tolerance, step.biases, last=True))
        return red.clip(red.solve(denoised, step.rho, level))

    def iterates(self, x: Planes, iterations: int, polished: bool) -> Iterates:
        """Past the learned steps it goes on at RED's own level and weight.

        An iterate before the last is the next step's prior, whose misfit that step needs anyway.
        If ``polished``, it is instead the image that stopping there would give.
        """
        red, (calls, last, stable) = self._red, self._steps
        prior, previous, carried = x, x, np.zeros_like(x)
        for count, step in enumerate(itertools.chain(calls, itertools.repeat(stable)), 1):
            solved = self._data_step(prior, step)
            del prior
            denoised = red.denoise(solved, step.level, dihedral_for(count - 1))
            prior = denoised
            if count <= len(calls):
                prior, previous = self._pushed(denoised, solved, previous, carried, step), denoised
            if count == len(calls):  # the last push averages away the network's own errors
                denoised = prior
            event = "schedule" if count <= len(calls) else ""
            # Early calls run at high levels, so a firmer step gives back what the data holds.
            ending = last if count >= len(calls) else stable
            if count == iterations:
                yield Iterate(self._answer(denoised, ending), event)
            elif polished or count >= len(calls):
                with red.meter.paused():
                    image = self._answer(denoised, ending)
                yield Iterate(image, event)
            else:
                yield Iterate(prior, event)

    def _pushed(
        self, denoised: Planes, solved: Planes, previous: Planes, carried: Planes, step: Step
    ) -> Planes:
        """``carried`` is the last step's later push, and is replaced by this one's."""
        prior = np.empty_like(denoised)

        def push(rows: slice) -> None:
            band = np.s_[..., rows, :]
            change, cleaning = denoised[band] - previous[band], denoised[band] - solved[band]
            np.add(denoised[band], carried[band], out=prior[band])
            prior[band] += step.push.momentum * change + step.push.onward * cleaning
            carried[band] = step.later.momentum * change + step.later.onward * cleaning

        in_bands(push, prior.shape, self._threads)
        return prior
