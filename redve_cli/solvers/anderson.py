"""Anderson acceleration: extrapolate at every step from a sliding window of the last ones."""

import numpy as np

from redve_cli.solvers.extrapolation import Matrix
from redve_cli.solvers.meter import Vector
from redve_cli.solvers.problem import FixedPoint, Iterate, Iterates, inner
from redve_cli.solvers.safeguard import Safeguard


def mixing_weights(
    moves: Vector, changes: Vector, residual: Vector, kind: int, ridge: float
) -> Matrix:
    """The c that makes ``residual - c @ changes`` orthogonal to the moves (type I) or least (II).

    Each move has unit length, so the ridge is relative to the data's scale.
    """
    tests = -moves if kind == 1 else changes
    system = (tests @ changes.T).astype(np.float64)
    if kind == 1:  # Damps by the length of the jump, as an implicit time step would.
        system += ridge * (moves @ moves.T + 1e-4 * np.eye(len(moves)))
    else:
        system += ridge**2 * np.eye(len(moves))
    return np.asarray(np.linalg.lstsq(system, tests @ residual, rcond=1e-12)[0], np.float64)


def anderson(
    problem: FixedPoint,
    x: Vector,
    *,
    kind: int,
    memory: int,
    ridge: float,
    warmup: int = 0,
    safeguard: bool,
) -> Iterates:
    """Iterates from ``x`` of type ``kind``, each mixing the last ``memory`` plain steps."""
    moves, changes = np.empty((2, memory, x.size), x.dtype)
    guard = Safeguard(problem, safeguard, patience=5)
    stored, previous = -warmup, None
    while True:
        stepped = problem.step(x)
        here, residual = x.ravel(), (stepped - x).ravel()
        if previous is not None:
            move = here - previous[0]
            if 0 < (length := inner(move, move) ** 0.5) < np.inf:
                row = max(stored, 0) % memory
                moves[row], changes[row] = move / length, (residual - previous[1]) / length
                stored += 1
        previous = here, residual
        used = min(stored, memory)
        if used <= 0 or not np.isfinite(changes[(stored - 1) % memory]).all():
            x = stepped
            yield Iterate(x)
            continue
        c = mixing_weights(moves[:used], changes[:used], residual, kind, ridge).astype(x.dtype)
        jump = c @ moves[:used] + c @ changes[:used]
        x = guard.choose(stepped - jump.reshape(x.shape), x, stepped)
        yield Iterate(x, "rejected" if x is stepped else "")
