"""The paper's three extrapolators. Each takes R, from the QR factors of the differences
``u_i = x_(i+1) - x_i``, and returns weights in proportion to gamma."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from redve_cli.solvers.meter import Vector
from redve_cli.solvers.problem import inner

Matrix = NDArray[np.float64]
Extrapolator = Callable[[Matrix], Matrix]


def mpe(r: Matrix) -> Matrix:
    """Minimise ``|U c|`` with the last c equal to 1."""
    return np.append(np.linalg.solve(r[:-1, :-1], -r[:-1, -1]), 1)


def rre(r: Matrix) -> Matrix:
    """Minimise ``|U gamma|`` with gamma summing to 1."""
    return np.linalg.solve(r, np.linalg.solve(r.T, np.ones(len(r))))


def svd_mpe(r: Matrix) -> Matrix:
    """Minimise ``|U c|`` with ``|c| = 1``."""
    return np.linalg.svd(r).Vh[-1]


EXTRAPOLATORS: dict[str, Extrapolator] = {"mpe": mpe, "rre": rre, "svd-mpe": svd_mpe}


class Cycle:
    """One cycle's kappa + 2 vectors: its first iterate, and Q, orthogonalised in place."""

    def __init__(self, like: Vector, order: int) -> None:
        self._q = np.empty((order + 1, like.size), like.dtype)
        self._rounding = 8 * float(np.finfo(like.dtype).eps)
        self.restart(like)

    def restart(self, first: Vector) -> None:
        self._first, self._count, self._exhausted = first, 0, False
        self._r = np.zeros((len(self._q), len(self._q)))

    def add(self, x: Vector, following: Vector) -> None:
        """One column of modified Gram-Schmidt."""
        if self._exhausted:
            return
        k, r = self._count, self._r
        u = np.subtract(following.ravel(), x.ravel(), out=self._q[k])
        for j in range(k):
            r[j, k] = overlap = inner(self._q[j], u)
            u -= overlap * self._q[j]
        r[k, k] = length = inner(u, u) ** 0.5
        self._count += 1
        # Nothing new beyond rounding: the minimal polynomial's degree has been reached.
        self._exhausted = not length > self._rounding * np.linalg.norm(r[:, k])
        if not self._exhausted:
            u /= length

    def weights(self, extrapolator: Extrapolator) -> Matrix | None:
        """Gamma, or None where it does not exist."""
        r = self._r[: self._count, : self._count]
        if self._count < 2 or not np.isfinite(r).all():
            return None
        try:
            # With an exact polynomial the three agree, and only RRE's system is singular.
            c = (mpe if self._exhausted else extrapolator)(r / r[0, 0])
        except np.linalg.LinAlgError:
            return None
        return c / c.sum() if abs(c.sum()) > self._rounding * np.abs(c).sum() else None

    def fits(self, gamma: Matrix) -> bool:
        return len(gamma) == self._count

    def extrapolate(self, gamma: Matrix) -> Vector:
        """``sum gamma_i x_i``, as ``x_0 + Q R xi``."""
        xi = 1 - np.cumsum(gamma[:-1])
        eta = (self._r[: len(xi), : len(xi)] @ xi).astype(self._q.dtype)
        return self._first + (eta @ self._q[: len(xi)]).reshape(self._first.shape)
