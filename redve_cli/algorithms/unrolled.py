"""RED unrolled into a few learned steps: each a data step, a denoiser call and momentum."""

import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np

from redve_cli.algorithms.robust_step import Recorded, RobustStep
from redve_cli.algorithms.sampled_cost import WINDOW, sampled_evaluation
from redve_cli.algorithms.schedule import Step, Steps
from redve_cli.denoisers.base import Planes, UnrolledWeights
from redve_cli.denoisers.dihedral import dihedral_for
from redve_cli.likelihoods.gaussian import Gaussian
from redve_cli.operators.bands import in_bands
from redve_cli.problem import SOLVE_TOLERANCE, Problem
from redve_cli.solvers.iteration import Iteration
from redve_cli.solvers.options import SolverOptions
from redve_cli.solvers.problem import Iterate, Iterates

_ANCHOR = np.float32(0.2)


class Unrolling(NamedTuple):
    """A schedule. ``noise`` is the effective noise that the ``steps`` were chosen for."""

    steps: Steps
    recorded: Recorded
    learned: UnrolledWeights
    noise: float
    threads: int

    def plan(self, problem: Problem, solver: SolverOptions, scored: bool) -> Iteration:
        calls = len(self.steps.calls)
        stepper, start, iterations = (
            LearnedSteps(self, problem),
            problem.start(),
            solver.steps(calls),
        )
        sampled = not solver.exact_cost and start[0].size > 2 * WINDOW**2
        return Iteration(
            "unrolled",
            Iterate(start, "cost sampled" if sampled else ""),
            stepper.iterates(start, iterations, polished=scored or not sampled),
            iterations,
            sampled_evaluation(problem, (stepper if iterations else problem).penalty)
            if sampled
            else problem.evaluate,
            tol=0 if iterations <= calls else solver.tolerance,
            is_schedule=iterations == calls,
        )


class LearnedSteps:
    """The iterates of an ``Unrolling`` on one problem."""

    def __init__(self, schedule: Unrolling, problem: Problem) -> None:
        self._steps, self._recorded, self._learned, self._noise, self._threads = schedule
        self._problem = problem

    @cached_property
    def _robust(self) -> RobustStep | None:
        """Its network was trained to deblur under Gaussian noise. Other problems solve exactly."""
        data = self._problem.likelihood
        if type(data) is not Gaussian or data.operator.scale > 1 or self._learned.biases is None:
            return None
        meter = self._problem.meter
        return RobustStep(data, self._recorded, self._learned, self._noise, self._threads, meter)

    def penalty(self, image: Planes) -> float:
        return self._robust.penalty(image) if self._robust else self._problem.penalty(image)

    def _data_step(self, prior: Planes, step: Step) -> Planes:
        if self._robust:
            solved = self._robust(prior, step.rho, SOLVE_TOLERANCE * step.level, step.biases)
        else:
            solved = self._problem.solve(prior, step.rho, step.level)

        def overshoot(rows: slice) -> None:
            band = np.s_[..., rows, :]
            solved[band] += step.overshoot * (solved[band] - prior[band])

        if step.overshoot:
            in_bands(overshoot, solved.shape, self._threads)
        return solved

    def _denoised(self, image: Planes, level: float, number: int) -> Planes:
        if number >= min(len(self._learned.networks), len(self._steps.calls)):
            return self._problem.denoise(image, level, number)
        network = self._problem.meter.metered(self._learned.networks[number])
        return network(image, level, dihedral_for(number))

    def _answer(self, denoised: Planes, step: Step) -> Planes:
        problem, level = self._problem, self._steps.stable.level
        if self._robust:
            tolerance = SOLVE_TOLERANCE * level
            return problem.clip(self._robust(denoised, step.rho, tolerance, step.biases, last=True))
        return problem.clip(problem.solve(denoised, step.rho, level))

    def iterates(self, x: Planes, iterations: int, polished: bool) -> Iterates:
        """Past the learned steps it goes on at RED's own level and weight.

        Those steps are anchored to the learned ones' answer (Halpern, 1967), or they would drift.
        An iterate before the last is the next step's prior, whose misfit that step needs anyway.
        If ``polished``, it is instead the image that stopping there would give.
        """
        problem, (calls, last, stable) = self._problem, self._steps
        prior, previous, carried = x, x, np.zeros_like(x)
        for count, step in enumerate(itertools.chain(calls, itertools.repeat(stable)), 1):
            solved = self._data_step(prior, step)
            del prior
            denoised = self._denoised(solved, step.level, count - 1)
            if count > len(calls):
                prior = denoised = denoised + _ANCHOR * (previous - denoised)
            else:
                prior = self._extrapolated(denoised, solved, previous, carried, step)
                # The last momentum averages away the network's own errors.
                previous = denoised = prior if count == len(calls) else denoised
            event = "schedule" if count <= len(calls) else ""
            # Early calls run at high levels, so a firmer step gives back what the data holds.
            ending = last if count >= len(calls) else stable
            if count == iterations:
                yield Iterate(self._answer(denoised, ending), event)
            elif polished or count >= len(calls):
                with problem.meter.paused():
                    image = self._answer(denoised, ending)
                yield Iterate(image, event)
            else:
                yield Iterate(prior, event)

    def _extrapolated(
        self, denoised: Planes, solved: Planes, previous: Planes, carried: Planes, step: Step
    ) -> Planes:
        """``carried`` is the last step's ``later`` momentum, and is replaced by this one's."""
        prior = np.empty_like(denoised)

        def extrapolate(rows: slice) -> None:
            band = np.s_[..., rows, :]
            change, within = denoised[band] - previous[band], denoised[band] - solved[band]
            np.add(denoised[band], carried[band], out=prior[band])
            prior[band] += step.momentum.between * change + step.momentum.within * within
            carried[band] = step.later.between * change + step.later.within * within

        in_bands(extrapolate, prior.shape, self._threads)
        return prior
