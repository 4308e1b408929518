"""The cost of an iterate that a schedule yields, from a few windows of it."""

import math
from collections.abc import Callable

import numpy as np

from redve_cli.operators.planes import Planes
from redve_cli.problem import Problem
from redve_cli.solvers.problem import Evaluation, rms

WINDOW = 48  # pixels a side
_SAMPLED_SHARE, _MOST_WINDOWS = 1 / 32, 6


def sampled_evaluation(
    problem: Problem, penalty: Callable[[Planes], float], exact: bool = False
) -> Callable[[Planes], Evaluation]:
    """A schedule's call is not the one that the cost needs, so an ``exact`` cost doubles the time.

    Otherwise the prior's term is taken on the same few windows in every row. The residual is the
    change since the last row; at the start it is the misfit.
    """
    last: Planes | None = None

    def evaluate(x: Planes) -> Evaluation:
        nonlocal last
        seen, data = x if exact else _windows(x), penalty(x)
        roughness = problem.prior.roughness(seen, problem.denoised(seen)) * x.size / seen.size
        rows = x[:, :: 1 + 2 * (x.shape[1] // 256)]  # every few are as good as all
        misfit = math.sqrt(max(data, 0) / problem.likelihood.observed.size)
        residual, last = misfit if last is None else rms(rows - last), rows.copy()
        return Evaluation(residual, problem.cost(x, (data, roughness)))

    return evaluate


def _windows(x: Planes) -> Planes:
    """Side by side, from a golden-ratio lattice. A volume's come from its middle slice."""
    x = x if len(x) in (1, 3) else x[len(x) // 2][None]
    _, height, width = x.shape
    tall, wide = min(WINDOW, height), min(WINDOW, width)
    count = int(np.clip(_SAMPLED_SHARE * height * width / (tall * wide), 1, _MOST_WINDOWS))
    corners = [
        (int((n + 0.5) / count * (height - tall)), int((0.5 + 0.618 * n) % 1 * (width - wide)))
        for n in range(count)
    ]
    return np.hstack([x[:, top : top + tall, left : left + wide] for top, left in corners])
