"""What an algorithm hands to the driver."""

from collections.abc import Callable
from typing import NamedTuple

from redve_cli.operators.planes import Planes
from redve_cli.solvers.drift import DriftMonitor
from redve_cli.solvers.history import AlgorithmName
from redve_cli.solvers.problem import Evaluation, Iterate, Iterates


class Iteration(NamedTuple):
    """One run of an algorithm.

    Attributes:
        algorithm: Its name in the result.
        start: The first iterate.
        iterates: Those that follow, made as they are asked for.
        iterations: The most to take.
        evaluate: Gives an iterate's residual and cost.
        tol: The residual at which to stop; 0 never does.
        is_schedule: Whether ``iterations`` is the algorithm's own end, and not a limit.
        drift: Watches for divergence, if it iterates one map.
        unknown: Gives the problem's x for an iterate.
    """

    algorithm: AlgorithmName
    start: Iterate
    iterates: Iterates
    iterations: int
    evaluate: Callable[[Planes], Evaluation]
    tol: float = 0.0
    is_schedule: bool = False
    drift: DriftMonitor | None = None
    unknown: Callable[[Planes], Planes] = lambda x: x
