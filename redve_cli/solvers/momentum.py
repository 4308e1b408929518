"""Nesterov's method around any step."""

from redve_cli.solvers.meter import Vector
from redve_cli.solvers.problem import FixedPoint, Iterate, Iterates, inner


def nesterov(problem: FixedPoint, x: Vector, *, safeguard: bool) -> Iterates:
    """The iterate is the look-ahead point, whose cost is free since the next step starts there.

    The safeguard drops the momentum when the step opposes it (O'Donoghue and Candes).
    """
    last, t = x, 1.0
    while True:
        stepped = problem.step(x)
        change, last, event = stepped - last, stepped, ""
        if safeguard and inner(stepped - x, change) < 0:
            t, event = 1.0, "restart"
        t, previous = (1 + (1 + 4 * t * t) ** 0.5) / 2, t
        x = problem.clip(stepped + (previous - 1) / t * change)
        yield Iterate(x, event)
