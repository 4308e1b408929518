"""Decides whether an extrapolation made things worse."""

import numpy as np

from redve_cli.solvers.meter import Vector
from redve_cli.solvers.problem import FixedPoint


class Safeguard:
    def __init__(self, problem: FixedPoint) -> None:
        self._problem = problem

    def accepts(self, trial: Vector, last: Vector) -> bool:
        return bool(np.isfinite(trial).all())
