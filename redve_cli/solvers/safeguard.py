"""Rejects an extrapolation that makes things worse, judging by the call the next step needs."""

from collections import deque

import numpy as np

from redve_cli.solvers.meter import Vector
from redve_cli.solvers.problem import Evaluation, FixedPoint, inner, rms

# A good long jump stirs up fast modes, so its residual may grow for a step or two.
_GROWTH_WITH_LOWER_COST = 10.0
_SHRINK, _REGROW = 0.25, 1.5


class Safeguard:
    """A trust region: after a rejection, jumps are shortened until they succeed again.

    A trial is compared with the worst of the last ``patience`` points that trials started from.
    """

    def __init__(self, problem: FixedPoint, enabled: bool, patience: int = 1) -> None:
        self._problem, self._enabled = problem, enabled
        self._recent: deque[Evaluation] = deque(maxlen=patience)
        self._reach = np.inf  # in plain steps

    def choose(self, trial: Vector, last: Vector, stepped: Vector) -> Vector:
        """The trial, perhaps shortened; or ``stepped`` itself, the plain step from ``last``."""
        problem = self._problem
        if not self._enabled:
            return problem.clip(trial)
        self._recent.append(problem.evaluate(last))
        step, jump = stepped - last, trial - stepped
        length = rms(jump) / max(rms(step), 1e-300)
        if not np.isfinite(length):
            return stepped
        if self._recent[-1].cost is not None and inner(step + jump, step) <= 0:
            # Extrapolation seeks any fixed point, and finds the repelling ones by going backwards.
            return stepped
        trial = problem.clip(
            trial if length <= self._reach else stepped + self._reach / length * jump
        )
        if self._is_better(problem.evaluate(trial)):
            self._reach *= _REGROW
            return trial
        problem.step(trial)  # so that the wasted call is counted
        self._reach = max(min(self._reach, length) * _SHRINK, 0.5)
        return stepped

    def _is_better(self, after: Evaluation) -> bool:
        """RED's cost is not a true objective, so the residual must agree."""
        assert after.residual is not None
        costs = [before.cost for before in self._recent if before.cost is not None]
        cheaper = after.cost is not None and after.cost <= max(costs)
        worst = max(before.residual or 0 for before in self._recent)
        return after.residual <= worst * (_GROWTH_WITH_LOWER_COST if cheaper else 1)
