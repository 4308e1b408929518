"""What a blur offers beyond any ``LinearMap``: a canvas, and the data step with a mask."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from redve_cli.operators.blur import interpolated
from redve_cli.operators.conjugate_gradients import MOST_STEPS, conjugate_gradients
from redve_cli.operators.frame import Frame
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.linear.base import LinearMap
from redve_cli.operators.planes import Planes

#: A blur as it was given or found: a kernel, or whatever else some operator accepts.
Psf = Any


@dataclass(frozen=True)
class Grid:
    """Where a layer was sampled. Its ``shape`` is (C, h, w), in observed pixels.

    Observed pixel ``i`` is the blurred scene at ``scale * i + offset``. The layer may be a tile,
    whose first pixel is at ``corner`` of a picture of size ``whole``. An ``estimated`` blur
    has errors of its own, which no exact solve would mend.
    """

    shape: tuple[int, ...]
    scale: int = 1
    offset: int = 0
    periodic: bool = False
    workers: int = 1
    corner: tuple[int, int] = (0, 0)
    whole: tuple[int, int] | None = None
    estimated: bool = False


class Solved(NamedTuple):
    """``change`` is ``Ht weights``. The weights can start the next solve."""

    change: Planes
    weights: Planes | None = None


class Operator(LinearMap):
    """A blur H, from the scene's canvas to the observed one. Both are float32 (C, H, W).

    The canvases reach past the picture by the margins of ``frame``, which the operator chooses.
    A new kind needs only its ``forward``, its ``adjoint`` and the two static methods. A
    ``preconditioner`` makes it fast.
    """

    frame: Frame
    #: One 2-D kernel that stands for the blur.
    kernel: Kernel
    #: The most steps of conjugate gradients in one ``solve``.
    most_steps = MOST_STEPS
    #: Whether ``correction`` is exact, so that a ``solve`` with no mask needs no iteration.
    is_exact = False

    def __init__(self, psf: Psf, grid: Grid) -> None:
        self.kernel, self.grid, self.scale = self.typical_kernel(psf), grid, grid.scale
        self.frame = Frame.around(grid.shape[1:], self.kernel.shape, grid.scale, grid.periodic)

    @staticmethod
    @abstractmethod
    def accepts(psf: Psf) -> bool:
        """Whether this is the operator for such a PSF."""

    @staticmethod
    @abstractmethod
    def typical_kernel(psf: Psf) -> Kernel:
        """It chooses the prior, its size sets the tiles' overlap, and the user is shown it."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The (H, W) of the scene's canvas, which is ``scale`` times the observed one."""
        return self.frame.canvas[-2:]

    @cached_property
    def peak_power(self) -> np.float32:
        """The largest eigenvalue of ``H Ht``, which the power method bounds from above."""
        image = np.ones((1, *self.shape), np.float32)
        for _ in range(3):
            last, image = image, self.adjoint(self.forward(image))
        lit = last > 1e-3 * last.max()
        return np.float32(np.max(image[lit] / last[lit]))

    def enlarge(self, coarse: Planes) -> Planes:
        """The observed canvas on the scene's grid, as a start."""
        return interpolated(coarse, self.kernel.shape, self.scale, self.grid.offset)

    def correction(self, misfit: Planes, rho: Any) -> Planes:
        """``Ht (H Ht + rho)^-1 misfit`` with no mask. It may be approximate."""
        return self.adjoint(self.weights(misfit.copy(), rho))

    def gram(self, rho: float) -> Callable[[Planes], Planes]:
        """The map ``H Ht + rho``."""
        return lambda weights: self.forward(self.adjoint(weights)) + np.float32(rho) * weights

    def weights(
        self,
        misfit: Planes,
        rho: float,
        seen: Planes | None = None,
        tolerance: float = 0.0,
        start: Planes | None = None,
    ) -> Planes:
        """The w for which ``Ht w`` is the d that minimises ``|seen (H d - misfit)|^2 + rho |d|^2``.

        ``seen`` holds ones and zeros. ``misfit`` is zero where it is, and is overwritten. That d
        is within ``tolerance`` grey levels RMS. ``start`` is an earlier w.
        """
        system, inverse = self.gram(rho), self.preconditioner(rho) or np.copy

        def masked(image: Planes) -> Planes:
            return image if seen is None else np.multiply(image, seen, out=image)

        return conjugate_gradients(
            lambda weights: masked(system(weights)),
            lambda residual: masked(inverse(residual)),
            *(misfit, tolerance, start, self.scale, self.most_steps),
        )

    def solve(
        self,
        misfit: Planes,
        rho: float,
        seen: Planes | None = None,
        tolerance: float = 0.0,
        start: Planes | None = None,
    ) -> Solved:
        """That d, and its ``weights``."""
        if seen is None and self.is_exact:
            return Solved(self.correction(misfit, rho))
        weights = self.weights(misfit, rho, seen, tolerance, start)
        return Solved(self.adjoint(weights), weights)
