"""An answer in one step, from a network that needs no iteration.

RED needs a known blur and white noise. Grain, JPEG and an unknown shrinking filter are neither.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from redve_cli.operators.planes import Planes
from redve_cli.problem import Problem
from redve_cli.solvers.iteration import Iteration
from redve_cli.solvers.options import SolverOptions
from redve_cli.solvers.problem import Evaluation, Iterate, Iterates


class SingleCall(NamedTuple):
    """``answer`` takes the start to the result, in this many ``calls`` of a network."""

    answer: Callable[[Planes], Planes]
    calls: int = 1

    def plan(self, problem: Problem, solver: SolverOptions, scored: bool) -> Iteration:
        """The log has rows for the bicubic start and the answer, with the data term as cost."""
        start = problem.start()

        def evaluate(x: Planes) -> Evaluation:
            penalty = problem.penalty(x)
            residual = math.sqrt(penalty / problem.likelihood.observed.size)
            return Evaluation(residual, problem.cost(x, (penalty, 0)))

        def iterates() -> Iterates:
            problem.meter.charge(self.calls, 0)
            yield Iterate(self.answer(start), "network")

        return Iteration("network", Iterate(start), iterates(), 1, evaluate, is_schedule=True)
