"""One kernel for the whole frame and every channel."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from redve_cli.operators.blur import PeriodicBlur
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Planes
from redve_cli.operators.protocol import Grid, Operator, Psf


class UniformBlur(Operator):
    """Periodic convolution on a canvas wide enough that nothing wraps into the picture."""

    is_exact = True

    def __init__(self, psf: Psf, grid: Grid) -> None:
        super().__init__(psf, grid)
        self.blur = PeriodicBlur(self.kernel, self.shape, grid.scale, grid.offset, grid.workers)

    @staticmethod
    def accepts(psf: Psf) -> bool:
        return isinstance(psf, np.ndarray) and psf.ndim == 2

    @staticmethod
    def typical_kernel(psf: Psf) -> Kernel:
        return np.asarray(psf)

    @cached_property
    def peak_power(self) -> np.float32:
        return np.float32(self.blur.power.max())

    def forward(self, image: Planes) -> Planes:
        return self.blur.forward(image)

    def adjoint(self, coarse: Planes) -> Planes:
        return self.blur.adjoint(coarse)

    def preconditioner(self, rho: float) -> Callable[[Planes], Planes]:
        return self.blur.preconditioner(rho)

    def correction(self, misfit: Planes, rho: float | Planes) -> Planes:
        return self.blur.correction(misfit, rho)

    def gram(self, rho: float) -> Callable[[Planes], Planes]:
        return partial(self.blur.filtered, response=self.blur.power + np.float32(rho))
