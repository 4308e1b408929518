"""Vector extrapolation in cycling mode: the paper's Algorithm 3."""

import numpy as np

from redve_cli.solvers.extrapolation import Cycle, Extrapolator, rre
from redve_cli.solvers.meter import Vector
from redve_cli.solvers.problem import FixedPoint, Iterate, Iterates
from redve_cli.solvers.safeguard import Safeguard


def cycling(
    problem: FixedPoint,
    x: Vector,
    extrapolator: Extrapolator,
    *,
    warmup: int,
    order: int,
    safeguard: bool,
    frozen: bool = False,
) -> Iterates:
    """Replace the last of every ``warmup + order + 1`` steps by an extrapolation.

    With ``frozen``, the first cycle's weights serve every later one, until one is rejected.
    """
    cycle, guard, gamma = Cycle(x, order), Safeguard(problem, safeguard, patience=2), None
    while True:
        for step in range(warmup + order + 1):
            if step == warmup:
                cycle.restart(x)
            last, x = x, problem.step(x)
            if step >= warmup:
                cycle.add(last, x)
            if step < warmup + order:
                yield Iterate(x)
        event = "extrapolated"
        if not (frozen and gamma is not None and cycle.fits(gamma)):
            gamma = cycle.weights(extrapolator)
        if gamma is None:
            gamma, event = cycle.weights(rre), "fallback"
        if gamma is None:
            yield Iterate(x, "skipped")
            continue
        stepped, size = x, float(np.abs(gamma).sum())
        x = guard.choose(cycle.extrapolate(gamma), last, stepped)
        if x is stepped:
            event, gamma = "rejected", None
        yield Iterate(x, event, size)
