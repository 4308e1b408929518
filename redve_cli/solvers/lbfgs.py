"""Limited-memory BFGS with a unit step: a line search would spend calls."""

from collections import deque
from collections.abc import Callable

from redve_cli.solvers.meter import Vector
from redve_cli.solvers.problem import FixedPoint, Iterate, Iterates, inner
from redve_cli.solvers.safeguard import Safeguard

Pairs = deque[tuple[Vector, Vector, float]]


def _direction(gradient: Vector, pairs: Pairs) -> Vector:
    """The two-loop recursion. Each pair is a move, the gradient's change, and their product."""
    direction, shares = -gradient, []
    for move, change, curvature in reversed(pairs):
        shares.append(inner(move, direction) / curvature)
        direction -= shares[-1] * change
    _, change, curvature = pairs[-1]
    direction *= curvature / inner(change, change)
    for (move, change, curvature), share in zip(pairs, reversed(shares), strict=True):
        direction += (share - inner(change, direction) / curvature) * move
    return direction


def lbfgs(
    problem: FixedPoint,
    x: Vector,
    gradient_at: Callable[[Vector], Vector],
    *,
    memory: int,
    safeguard: bool,
) -> Iterates:
    """L-BFGS iterates from ``x``, with ``memory`` curvature pairs.

    ``problem.step`` is a gradient step, taken whenever there is no curvature to go by.
    """
    pairs: Pairs = deque(maxlen=memory)
    guard, gradient = Safeguard(problem, safeguard, patience=5), gradient_at(x)
    while True:
        following, event = problem.step(x), ""
        if pairs:
            stepped = following
            following = guard.choose(x + _direction(gradient, pairs), x, stepped)
            event = "rejected" if following is stepped else ""
        yield Iterate(following, event)
        new_gradient = gradient_at(following)
        move, change = following - x, new_gradient - gradient
        x, gradient, curvature = following, new_gradient, inner(move, change)
        if curvature > 1e-4 * (inner(move, move) * inner(change, change)) ** 0.5:
            pairs.append((move, change, curvature))
