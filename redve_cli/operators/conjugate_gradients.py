"""The iterative part of a regularised solve, for any operator."""

from collections.abc import Callable

import numpy as np

from redve_cli.operators.planes import Planes, dot

MOST_STEPS = 30


def conjugate_gradients(
    system: Callable[[Planes], Planes],
    precondition: Callable[[Planes], Planes],
    residual: Planes,
    tolerance: float,
    start: Planes | None = None,
    scale: int = 1,
    most_steps: int = MOST_STEPS,
) -> Planes:
    """Solve ``system(w) = residual``, for a positive definite system.

    It stops when the preconditioned residual is within ``tolerance`` RMS. Where the system is
    ``M H Ht M + rho``, so then is ``Ht w``. ``residual`` and ``start`` are overwritten.
    """
    weights = np.zeros_like(residual) if start is None else start
    if start is not None:
        residual -= system(start)
    direction, last_energy = np.zeros_like(residual), np.inf
    for step in range(most_steps):
        preconditioned = precondition(residual)
        # This bounds the squared error in x from above.
        energy = dot(residual, preconditioned)
        floor = 1e-6 if step < 2 else max(tolerance, 1e-6)
        if not energy > floor**2 * residual.size * scale**2:
            break
        direction *= np.float32(energy / last_energy)
        direction += preconditioned
        applied = system(direction)
        length, last_energy = np.float32(energy / dot(direction, applied)), energy
        weights += length * direction
        residual -= length * applied
    return weights
