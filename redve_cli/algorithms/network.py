"""One call of a network that is told the picture's damage, and then one data step.

RED needs a known blur and white noise. Grain, JPEG and an unknown shrinking filter are neither.
"""

import math
from typing import NamedTuple

import numpy as np

from redve_cli.algorithms.base import Iteration
from redve_cli.algorithms.options import SolverOptions
from redve_cli.denoisers.dihedral import dihedral_for
from redve_cli.denoisers.restorer import Restorer
from redve_cli.likelihoods.correlated import Correlated
from redve_cli.operators.planes import Planes
from redve_cli.operators.resampling import bicubic, shrunk
from redve_cli.problem import Problem
from redve_cli.solvers.problem import Evaluation, Iterate, Iterates


class SelfEnsemble(NamedTuple):
    """The mean of ``calls``, each under another dihedral transform.

    A picture that was once enlarged by ``zoom`` is shrunk by that and enlarged anew. Only a
    ``share`` of the change is made.
    """

    restorer: Restorer
    calls: int
    zoom: int = 1
    share: float = 1.0
    periodic: bool = False


def suits(problem: Problem, solver: SolverOptions) -> bool:
    return isinstance(problem.prior.schedule, SelfEnsemble)


def plan(problem: Problem, solver: SolverOptions, scored: bool) -> Iteration:
    """The log has rows for the bicubic start and the answer, with the data term as cost."""
    start = problem.likelihood.start()

    def evaluate(x: Planes) -> Evaluation:
        penalty = problem.penalty(x)
        residual = math.sqrt(penalty / problem.likelihood.observed.size)
        return Evaluation(residual, problem.cost(x, (penalty, 0)))

    return Iteration(Iterate(start), _answer(problem, start), 1, evaluate, is_schedule=True)


def _answer(problem: Problem, start: Planes) -> Iterates:
    data, (restorer, calls, zoom, share, periodic) = problem.likelihood, problem.prior.schedule
    assert isinstance(data, Correlated)
    small, transforms = shrunk(data.observed, zoom), tuple(map(dihedral_for, range(calls)))
    scale = data.operator.scale * zoom
    x = restorer.change(small, data.damage, data.jpeg, scale, transforms, periodic)
    problem.meter.charge(calls, 0)
    x += bicubic(small, zoom) if zoom > 1 else start
    x = data.solve(x[:, : start.shape[1], : start.shape[2]], 0)
    yield Iterate(x if share == 1 else start + np.float32(share) * (x - start), "network")
