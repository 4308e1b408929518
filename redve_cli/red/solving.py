"""Solve one RED problem: the learned steps if there are any, then the chosen solver."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.groups import Solver
from redve_cli.operators.planes import dot
from redve_cli.red.problem import Red
from redve_cli.red.schedule import Step, continued, scheduled
from redve_cli.red.solver_choice import solver_iterates
from redve_cli.solvers.driver import Solution, drive
from redve_cli.solvers.problem import Iterate, Iterates, Look, rms

_ITERATIONS, _AUTO_ITERATIONS, _TOL = 200, 60, 0.02
_WINDOW, _SAMPLED_SHARE = 48, 1 / 32


def budget(solver: Solver, steps: list[Step]) -> int:
    if solver.iterations is not None:
        return solver.iterations
    return len(steps) or (_AUTO_ITERATIONS if solver.name == "auto" else _ITERATIONS)


def solve(
    red: Red,
    solver: Solver,
    steps: list[Step],
    watch: Callable[[int, Planes], float | None],
    head_start: Iterable[Iterate] = (),
) -> Solution:
    """The solver goes on from the last of ``head_start``, which count as its first iterates."""
    iterations, start = budget(solver, steps), red.data.start()

    def iterates() -> Iterates:
        x, left = start, iterations
        for iterate in scheduled(red, start, steps) if steps else head_start:
            x, left = iterate.x, left - 1
            yield iterate
        if steps:
            yield from continued(red, x, len(steps))
        else:
            yield from solver_iterates(red, x, solver, left)

    only_scheduled = bool(steps) and iterations <= len(steps)
    sampled = bool(steps) and not solver.exact_cost and start[0].size > 2 * _WINDOW**2
    solution = drive(
        iterates(),
        Iterate(start, "cost sampled" if sampled else ""),
        red.meter,
        _sampled_look(red) if sampled else lambda _, x: red.look(x),
        iterations=iterations,
        tol=0 if only_scheduled else _TOL if solver.tol is None else solver.tol,
        watch=watch,
    )
    finished = bool(steps) and iterations == len(steps) and solution.stop_reason == "iterations"
    return replace(solution, stop_reason="schedule") if finished else solution


def _sampled_look(red: Red) -> Callable[[int, Planes], Look]:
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
    last: Planes | None = None

    def look(_: int, x: Planes) -> Look:
        nonlocal last
        windows = [x[:, top : top + tall, left : left + wide].copy() for top, left in corners]
        prior = np.mean([dot(window, window - red.denoised(window)) for window in windows])
        change, last = red.data.misfit(x) if last is None else x - last, x
        return Look(rms(change), red.cost(x, float(prior) * height * width / (tall * wide)))

    return look
