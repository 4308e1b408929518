"""The one loop that runs every solver: the budget, the log and the reasons to stop."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from redve_cli.solvers.drift import DriftMonitor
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
    drift: DriftMonitor | None = None,
) -> Solution:
    """Take iterates from ``solver`` until ``iterations``, a residual of ``tol``, or a NaN.

    ``evaluate`` and ``watch`` see each iterate off the clock; ``watch`` may return its PSNR.
    If it diverges, the answer is the ``drift`` monitor's best iterate, or else the last finite one.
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
            if drift and residual is not None and drift.has_drifted(count, iterate.x, residual):
                return _rolled_back(history, drift)
            following = next(solver, None) if count < iterations else None
            if following is None:
                if drift and drift.has_strayed(iterate.x):
                    return _rolled_back(history, drift)
                return Solution(iterate.x, history, "iterations")
            if not np.isfinite(following.x).all():
                return (
                    _rolled_back(history, drift)
                    if drift
                    else Solution(iterate.x, history, "diverged")
                )
            iterate = following


def _rolled_back(history: list[Row], drift: DriftMonitor) -> Solution:
    """The last row then has the figures of the answer, as it always does."""
    (number, x), last = drift.best(), history[-1]
    figures = {name: getattr(history[number], name) for name in ("cost", "psnr", "residual")}
    history[-1] = replace(last, event=f"back to iteration {number}", **figures)
    return Solution(x, history, "diverged")
