"""One kernel for the whole frame and every channel."""

from functools import partial

import numpy as np

from redve_cli.operators.blur import PeriodicBlur
from redve_cli.operators.conjugate_gradients import conjugate_gradients
from redve_cli.operators.frame import Frame
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Planes
from redve_cli.operators.protocol import Grid, Psf, Solved


class UniformBlur(PeriodicBlur):
    """Periodic convolution on a canvas wide enough that nothing wraps into the picture."""

    def __init__(self, psf: Kernel, grid: Grid) -> None:
        self.frame = Frame.around(grid.shape[1:], psf.shape[-2:], grid.scale, grid.periodic)
        height, width = self.frame.canvas
        super().__init__(psf, (height, width), grid.scale, grid.offset, grid.workers)

    @staticmethod
    def accepts(psf: Psf) -> bool:
        return isinstance(psf, np.ndarray) and psf.ndim == 2

    @staticmethod
    def typical_kernel(psf: Kernel) -> Kernel:
        return psf

    @property
    def peak_power(self) -> np.float32:
        return np.float32(self.power.max())

    def solve(
        self,
        misfit: Planes,
        rho: float,
        seen: Planes | None = None,
        tolerance: float = 0.0,
        start: Planes | None = None,
    ) -> Solved:
        """Without a mask the periodic formula is exact. With one it is the preconditioner."""
        if seen is None:
            return Solved(self.correction(misfit, rho))
        weights = self._weights(misfit, rho, seen, tolerance, start)
        return Solved(self.adjoint(weights), weights)

    def explained(self, misfit: Planes, rho: float, seen: Planes, tolerance: float) -> Planes:
        """The blur of the change that ``solve`` gives, unseen parts included."""
        return self.filtered(self._weights(misfit, rho, seen, tolerance), self.power)

    def _weights(
        self,
        misfit: Planes,
        rho: float,
        seen: Planes,
        tolerance: float,
        start: Planes | None = None,
    ) -> Planes:
        def filtered(response: Planes, image: Planes) -> Planes:
            image = self.filtered(image, response)
            image *= seen
            return image

        response = self.power + np.float32(rho)
        system, inverse = partial(filtered, response), partial(filtered, 1 / response)
        return conjugate_gradients(system, inverse, misfit, tolerance, start, self.scale)
