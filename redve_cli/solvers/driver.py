"""The one loop that runs every solver: the budget, the log and the reasons to stop."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from redve_cli.solvers.history import Row, StopReason
from redve_cli.solvers.meter import Meter, Vector
from redve_cli.solvers.problem import Evaluation, Iterate, Iterates


@dataclass(frozen=True)
class Solution:
    """The last iterate, a row for each iterate from the start, and why the solver stopped."""

    x: Vector
    history: list[Row]
    stop_reason: StopReason


def drive(
    solver: Iterates,
    start: Iterate,
    meter: Meter,
    evaluate: Callable[[int, Vector], Evaluation],
    *,
    iterations: int,
    tol: float,
    watch: Callable[[int, Vector], float | None] = lambda iteration, x: None,
) -> Solution:
    """Take iterates from ``solver`` until ``iterations``, a residual of ``tol``, or a NaN.

    ``evaluate`` and ``watch`` see each iterate off the clock; ``watch`` may return its PSNR.
    """
    history: list[Row] = []
    iterate = start
    with np.errstate(over="ignore", invalid="ignore"):  # reported below, as "diverged"
        while True:
            count, calls, seconds = len(history), meter.calls, meter.seconds
            with meter.paused():
                (residual, cost), psnr = evaluate(count, iterate.x), watch(count, iterate.x)
            history.append(Row(count, calls, seconds, cost, psnr, residual, *iterate[1:]))
            if tol > 0 and residual is not None and residual <= tol:
                return Solution(iterate.x, history, "converged")
            following = next(solver, None) if count < iterations else None
            if following is None:
                return Solution(iterate.x, history, "iterations")
            if not np.isfinite(following.x).all():
                return Solution(iterate.x, history, "diverged")
            iterate = following
