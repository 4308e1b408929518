"""Nesterov's method around any step."""

from collections import deque

from redve_cli.solvers.meter import Vector
from redve_cli.solvers.problem import FixedPoint, Iterate, Iterates

# Constant: the textbook's slow ramp falls 1 dB short of the paper's table at iteration 20.
_MOMENTUM = 0.92
_PATIENCE, _GROWTH = 10, 1.5


def nesterov(problem: FixedPoint, x: Vector, *, safeguard: bool) -> Iterates:
    """Nesterov's look-ahead points from ``x``. Their cost is free: the next step starts there.

    The safeguard restarts the momentum when the residual climbs well above its recent values.
    """
    last: Vector | None = None
    recent: deque[float] = deque(maxlen=_PATIENCE)
    while True:
        stepped, event = problem.step(x), ""
        if safeguard:
            residual = problem.evaluate(x).residual or 0
            if len(recent) == _PATIENCE and residual > _GROWTH * max(recent):
                last, event = None, "restart"
            recent.append(residual)
        x = stepped if last is None else problem.clip(stepped + _MOMENTUM * (stepped - last))
        last = stepped
        yield Iterate(x, event)
