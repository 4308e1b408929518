"""Half-quadratic splitting at falling levels (Zhang et al., 2021), with momentum.

It suits any denoiser, operator and likelihood.
"""

from typing import NamedTuple

import numpy as np

from redve_cli.algorithms.sampled_cost import sampled_evaluation
from redve_cli.operators.planes import Planes
from redve_cli.problem import Problem
from redve_cli.solvers.iteration import Iteration
from redve_cli.solvers.options import SolverOptions
from redve_cli.solvers.problem import Iterate, Iterates


class Annealing(NamedTuple):
    """A schedule. Levels and weights are multiples of the prior's own.

    Attributes:
        steps: How many it takes unless told.
        first: The first level over the last, in ``full_steps`` or more. Fewer steps start lower.
        level, rho: Those of the last step.
        averaged: The share of the steps, at the end, whose mean is taken: their errors differ.
        last_rho: That of the data step which ends them, over ``rho``.
    """

    steps: int
    first: float
    full_steps: int
    momentum: float
    averaged: float
    level: float = 1.0
    rho: float = 1.0
    last_rho: float = 1.0

    def plan(self, problem: Problem, solver: SolverOptions, scored: bool) -> Iteration:
        start, steps = problem.start(), solver.steps(self.steps)
        return Iteration(
            "annealed",
            Iterate(start, "" if solver.exact_cost else "cost sampled"),
            _iterates(problem, self, start, steps),
            steps,
            sampled_evaluation(problem, problem.penalty, solver.exact_cost),
            is_schedule=solver.iterations is None,
        )


def _iterates(problem: Problem, schedule: Annealing, x: Planes, steps: int) -> Iterates:
    level, rho = schedule.level * problem.prior.level, schedule.rho * problem.rho
    first = schedule.first ** min((steps - 1) / (schedule.full_steps - 1), 1)
    averaged = max(round(schedule.averaged * steps), 1)
    target, mean = x, np.zeros_like(x)
    for step, factor in enumerate(np.geomspace(first, 1, steps).tolist()):
        solved = problem.solve(target, rho / factor**2, level, warm=True)
        last, x = x, problem.clip(problem.denoise(solved, level * factor, step))
        if step >= steps - averaged:
            mean += x / averaged
        if step < steps - 1:
            yield Iterate(x, "schedule")
        target = x + np.float32(schedule.momentum) * (x - last) if 0 < step < steps - 2 else x
    yield Iterate(problem.clip(problem.solve(mean, schedule.last_rho * rho, level)), "schedule")
