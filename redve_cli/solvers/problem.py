"""What a solver is given, and what it yields. A solver is a generator of iterates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from redve_cli.solvers.meter import Vector


class Evaluation(NamedTuple):
    """How good a point is: the RMS of its step, and its cost if the problem has one."""

    residual: float | None
    cost: float | None = None


@dataclass(frozen=True)
class FixedPoint:
    """Find ``x = step(x)``. After ``evaluate(x)``, ``step(x)`` is free of new calls."""

    step: Callable[[Vector], Vector]
    evaluate: Callable[[Vector], Evaluation]
    clip: Callable[[Vector], Vector] = lambda x: x


class Iterate(NamedTuple):
    x: Vector
    event: str = ""
    gamma_abs_sum: float | None = None


Iterates = Iterator[Iterate]


def inner(left: Vector, right: Vector) -> float:
    return float(np.vdot(left, right))


def rms(vector: Vector) -> float:
    return float(np.sqrt(inner(vector, vector) / vector.size))


def plain(problem: FixedPoint, x: Vector) -> Iterates:
    """The iterates of ``x = step(x)``: Picard iteration, the paper's FP."""
    while True:
        x = problem.step(x)
        yield Iterate(x)


def with_final_steps(solver: Iterates, problem: FixedPoint, x: Vector, after: int) -> Iterates:
    """``after`` iterations of the solver, then plain steps, which the paper says stabilise it."""
    for _, iterate in zip(range(after), solver, strict=False):
        x = iterate.x
        yield iterate
    yield from plain(problem, x)
