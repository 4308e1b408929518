"""White Gaussian noise under any linear operator: ``D(x) = |A x - y|^2``."""

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator, lsqr

from redve_cli.engine.colours import OPPONENT
from redve_cli.likelihoods.base import Likelihood
from redve_cli.operators.conjugate_gradients import conjugate_gradients
from redve_cli.operators.linear.base import is_colour
from redve_cli.operators.linear.checked import Checked
from redve_cli.operators.planes import Planes

_STEPS, _SETTLED = 25, 1e-2  # of conjugate gradients; and the RMS error, in grey levels
_PRECONDITIONED_STEPS = 5
_EXACT_STEPS, _ROUNDING = 2000, 2e-7  # of single precision
SMOOTHING, _SMOOTHER_COLOUR, _START_STEPS = 0.01, 12, 60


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

    tolerance = _SETTLED * SMOOTHING * operator.power
    return conjugate_gradients(system, np.asarray, pull.copy(), tolerance, most_steps=_START_STEPS)


class LinearGaussian(Likelihood):
    """``observed`` is a flat vector, and ``first`` the image to start from."""

    def __init__(self, operator: Checked, observed: Planes, first: Planes) -> None:
        self.operator, self.observed, self._first = operator, observed, first
        self._last: Planes | None = None

    def start(self) -> Planes:
        return self._first

    def solve(
        self, prior: Planes, rho: float, tolerance: float = 0.0, warm: bool = False
    ) -> Planes:
        operator, misfit, damping = self.operator, self.misfit(prior), np.float32(rho)
        forward, adjoint = operator.forward, operator.adjoint
        start = self._last.copy() if warm and self._last is not None else None
        if precondition := operator.preconditioner(rho):  # among the data, which are few
            self._last = conjugate_gradients(
                lambda w: forward(adjoint(w)) + damping * w,
                precondition,
                misfit,
                _SETTLED,
                start,
                most_steps=_PRECONDITIONED_STEPS,
            )
            return prior + adjoint(self._last)
        pull = adjoint(misfit)
        if (change := operator.regularised(pull, rho)) is None:
            change = self._last = conjugate_gradients(
                lambda x: adjoint(forward(x)) + damping * x,
                np.asarray,
                pull,
                _SETTLED * rho,
                start,
                most_steps=_STEPS,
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
