"""White Gaussian noise under any linear operator: ``D(x) = |A x - y|^2``."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator, lsqr

from redve_cli.engine.colours import OPPONENT
from redve_cli.likelihoods.base import Likelihood
from redve_cli.operators.linear.base import is_colour
from redve_cli.operators.linear.checked import Checked
from redve_cli.operators.planes import Planes, dot

_STEPS, _SETTLED = 25, 1e-3  # of conjugate gradients; and a step's RMS, in grey levels
_EXACT_STEPS, _ROUNDING = 2000, 2e-7  # of single precision
SMOOTHING, _SMOOTHER_COLOUR, _START_STEPS = 0.01, 12, 60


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


def smooth_start(operator: Checked, pull: Planes) -> Planes:
    """Least squares with a slight penalty on the gradient. ``pull`` is ``At y``."""
    mixing = np.eye(len(pull), dtype=np.float32)
    if is_colour(operator.shape):
        colours = OPPONENT.T * np.array([1, _SMOOTHER_COLOUR, _SMOOTHER_COLOUR]) @ OPPONENT
        mixing = np.kron(np.eye(len(pull) // 3), colours).astype(np.float32)

    def system(x: Planes) -> Planes:
        rough = ndimage.correlate1d(x, [-1, 2, -1], 1) + ndimage.correlate1d(x, [-1, 2, -1], 2)
        rough = np.tensordot(mixing, rough, 1) if is_colour(operator.shape) else rough
        return (
            operator.adjoint(operator.forward(x)) + np.float32(SMOOTHING * operator.power) * rough
        )

    return minimised(system, pull, np.zeros_like(pull), _START_STEPS)


class LinearGaussian(Likelihood):
    """``observed`` is a flat vector, and ``first`` the image to start from."""

    def __init__(self, operator: Checked, observed: Planes, first: Planes) -> None:
        self.operator, self.observed, self._first = operator, observed, first
        self._change: Planes | None = None

    def start(self) -> Planes:
        return self._first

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

    def exact(self, prior: Planes) -> Planes:
        """The nearest x that fits noiseless data, by LSQR, which copes with small gains."""
        operator = self.operator
        system = LinearOperator(
            (self.observed.size, prior.size),
            lambda x: operator.forward(x.reshape(prior.shape)),
            lambda y: operator.adjoint(y).ravel(),
            dtype=float,
        )
        misfit = self.misfit(prior).astype(float)
        floor = _ROUNDING * np.linalg.norm(self.observed) / (np.linalg.norm(misfit) or 1)
        change = lsqr(
            system, misfit, atol=_ROUNDING, btol=floor, conlim=1e7, iter_lim=_EXACT_STEPS
        )[0]
        return prior + change.reshape(prior.shape).astype(np.float32)
