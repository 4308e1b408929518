"""Solve one RED problem: the learned steps if there are any, then the chosen solver."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Protocol

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.groups import Solver
from redve_cli.operators.planes import dot
from redve_cli.red.problem import Red
from redve_cli.red.solver_choice import solver_iterates
from redve_cli.solvers.driver import Solution, drive
from redve_cli.solvers.problem import Evaluation, Iterate, Iterates, rms

_ITERATIONS, _AUTO_ITERATIONS, _TOL = 200, 60, 0.02
_WINDOW, _SAMPLED_SHARE = 48, 1 / 32


class Schedule(Protocol):
    """A network's learned steps on one problem."""

    calls: int

    def penalty(self, image: Planes) -> float: ...

    def iterates(self, x: Planes, iterations: int, polished: bool) -> Iterates: ...


def budget(solver: Solver, schedule: Schedule | None) -> int:
    if solver.iterations is not None:
        return solver.iterations
    if schedule:
        return schedule.calls
    return _AUTO_ITERATIONS if solver.name == "auto" else _ITERATIONS


def solve(
    red: Red,
    solver: Solver,
    schedule: Schedule | None,
    watch: Callable[[int, Planes], float | None],
    head_start: Iterable[Iterate] = (),
    *,
    scored: bool = False,
) -> Solution:
    """The solver goes on from the last of ``head_start``, which count as its first iterates.

    ``scored`` says that ``watch`` looks at the images, and not only at their number.
    """
    iterations, start = budget(solver, schedule), red.data.start()
    tol = _TOL if solver.tol is None else solver.tol

    def plain() -> Iterates:
        x, left = start, iterations
        for iterate in head_start:
            x, left = iterate.x, left - 1
            yield iterate
        yield from solver_iterates(red, x, solver, left)

    def look(_: int, x: Planes) -> Evaluation:
        return red.evaluate(x)

    if not schedule:
        return drive(
            plain(), Iterate(start), red.meter, look, iterations=iterations, tol=tol, watch=watch
        )
    sampled = not solver.exact_cost and start[0].size > 2 * _WINDOW**2
    solution = drive(
        schedule.iterates(start, iterations, polished=scored or not sampled),
        Iterate(start, "cost sampled" if sampled else ""),
        red.meter,
        _sampled_look(red, schedule) if sampled else look,
        iterations=iterations,
        tol=0 if iterations <= schedule.calls else tol,
        watch=watch,
    )
    finished = iterations == schedule.calls and solution.stop_reason == "iterations"
    return replace(solution, stop_reason="schedule") if finished else solution


def _sampled_look(red: Red, schedule: Schedule) -> Callable[[int, Planes], Evaluation]:
    """A learned step's call is not the one that the cost needs: an exact cost doubles the time.

    Instead the prior's term is taken on the same few windows in every row. The residual is the
    change since the last row; at the start it is the misfit.
    """
    height, width = red.operator.shape
    tall, wide = min(_WINDOW, height), min(_WINDOW, width)
    count = int(np.clip(_SAMPLED_SHARE * height * width / (tall * wide), 1, 12))
    # A golden-ratio lattice spreads any number of windows evenly.
    corners = [
        (int((n + 0.5) / count * (height - tall)), int((0.5 + 0.618 * n) % 1 * (width - wide)))
        for n in range(count)
    ]
    every = 1 + 2 * (height // 256)
    last: Planes | None = None

    def look(_: int, x: Planes) -> Evaluation:
        nonlocal last
        windows = np.hstack([x[:, top : top + tall, left : left + wide] for top, left in corners])
        prior = dot(windows, windows - red.denoised(windows)) / count
        penalty = schedule.penalty(x)
        # Every few rows are as good as all.
        change = None if last is None else rms(x[:, ::every] - last)
        last = x[:, ::every].copy()
        residual = math.sqrt(penalty / red.data.observed.size) if change is None else change
        return Evaluation(residual, red.cost(x, (penalty, prior * height * width / (tall * wide))))

    return look
