"""White Gaussian noise under any linear operator: ``D(x) = |A x - y|^2``."""

from collections.abc import Callable

import numpy as np

from redve_cli.operators.linear.checked import Checked
from redve_cli.operators.planes import Planes, dot

_STEPS, _SETTLED = 25, 1e-3  # of conjugate gradients; and a step's RMS, in grey levels


def minimised(
    system: Callable[[Planes], Planes], b: Planes, x: Planes, steps: int = _STEPS
) -> Planes:
    """Towards ``system(x) = b`` from ``x``, by conjugate gradients."""
    residual = b - system(x)
    direction, energy = residual, dot(residual, residual)
    for _ in range(steps):
        applied = system(direction)
        if not (curvature := dot(direction, applied)) > 0:
            break
        length = np.float32(energy / curvature)
        x, residual = x + length * direction, residual - length * applied
        if length**2 * dot(direction, direction) < _SETTLED**2 * x.size:
            break
        last, energy = energy, dot(residual, residual)
        direction = residual + np.float32(energy / last) * direction
    return x


class LinearGaussian:
    """It has the methods of ``DataTerm`` that ``Red`` calls."""

    def __init__(self, operator: Checked, observed: Planes) -> None:
        self.operator, self.observed = operator, observed
        self._change: Planes | None = None

    def misfit(self, image: Planes) -> Planes:
        return self.observed - self.operator.forward(image)

    def penalty(self, image: Planes, misfit: Planes) -> float:
        return dot(misfit, misfit)

    def solve(
        self, prior: Planes, rho: float, tolerance: float = 0.0, warm: bool = False
    ) -> Planes:
        operator = self.operator
        pull = operator.adjoint(self.misfit(prior))
        change = operator.regularised(pull, rho)
        if change is None:
            start = self._change if warm and self._change is not None else np.zeros_like(prior)
            change = self._change = minimised(
                lambda x: operator.adjoint(operator.forward(x)) + np.float32(rho) * x, pull, start
            )
        return prior + change
