"""A 3-D kernel. The layer's first axis is then depth, and not colour."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from redve_cli.operators.blur import Spectrum
from redve_cli.operators.conjugate_gradients import conjugate_gradients
from redve_cli.operators.frame import Frame
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Planes
from redve_cli.operators.protocol import Grid, Psf, Solved


@dataclass(frozen=True, eq=False)
class VolumeKernel:
    """``kernel`` is (depth, h, w), sums to 1, and is centred at index ``size // 2``."""

    kernel: Kernel

    def cropped(self, shape: tuple[int, ...]) -> Kernel:
        """The taps by which one voxel of so small a volume can light another."""
        reaches = zip(self.kernel.shape, shape, strict=True)
        return self.kernel[
            tuple(slice(max(n // 2 - far, 0), n // 2 + far + 1) for n, far in reaches)
        ]

    def within(self, shape: tuple[int, ...]) -> "VolumeKernel":
        """Those taps, scaled to sum to 1 again."""
        return VolumeKernel(self.cropped(shape) / self.cropped(shape).sum())


def _margins(side: int, kernel_side: int) -> tuple[int, int]:
    """Half a kernel in all, which is enough to keep the volume's own light from wrapping round.

    A microscope's PSF is often as large as its volume, and half on each side would make the canvas
    eight times that. Only the faint tails of the unseen scene reach the wrong face.
    """
    both = fft.next_fast_len(side + max(kernel_side // 2, min(kernel_side - 1, 8)), True) - side
    return both // 2, both - both // 2


class VolumeBlur:
    """It does not enlarge."""

    scale = 1

    def __init__(self, psf: VolumeKernel, grid: Grid) -> None:
        kernel = psf.kernel if grid.periodic else psf.cropped(grid.shape)
        margins = tuple(
            (0, 0) if grid.periodic else _margins(side, size)
            for side, size in zip(grid.shape, kernel.shape, strict=True)
        )
        self.frame = Frame(tuple(grid.shape), margins, 1, grid.periodic)
        self.kernel, self._workers = self.typical_kernel(psf), grid.workers
        self._canvas = canvas = self.frame.canvas
        self.shape = canvas[1], canvas[2]
        wrapped = np.zeros(canvas, np.float32)
        places = (
            (np.arange(n) - n // 2) % side for n, side in zip(kernel.shape, canvas, strict=True)
        )
        np.add.at(wrapped, np.ix_(*places), kernel.astype(np.float32))
        self._spectrum: Spectrum = fft.rfftn(wrapped, workers=grid.workers)
        self._conjugate = self._spectrum.conj()

    @staticmethod
    def accepts(psf: Psf) -> bool:
        return isinstance(psf, VolumeKernel)

    @staticmethod
    def typical_kernel(psf: VolumeKernel) -> Kernel:
        return np.asarray(psf.kernel.sum(axis=0))

    @property
    def peak_power(self) -> np.float32:
        return np.float32(np.abs(self._spectrum).max() ** 2)

    def _filtered(self, response: Spectrum | Planes, volume: Planes) -> Planes:
        spectrum = fft.rfftn(volume, workers=self._workers)
        spectrum *= response
        return np.asarray(
            fft.irfftn(spectrum, self._canvas, overwrite_x=True, workers=self._workers)
        )

    def forward(self, image: Planes) -> Planes:
        return self._filtered(self._spectrum, image)

    def adjoint(self, coarse: Planes) -> Planes:
        return self._filtered(self._conjugate, coarse)

    def enlarge(self, coarse: Planes) -> Planes:
        return coarse

    def _damped_power(self, rho: float | Planes) -> Planes:
        return np.asarray(np.abs(self._spectrum) ** 2 + rho, np.float32)

    def correction(self, misfit: Planes, rho: float | Planes) -> Planes:
        return self._filtered(self._conjugate / self._damped_power(rho), misfit)

    def solve(
        self,
        misfit: Planes,
        rho: float,
        seen: Planes | None = None,
        tolerance: float = 0.0,
        start: Planes | None = None,
    ) -> Solved:
        if seen is None:
            return Solved(self.correction(misfit, rho))

        def masked(response: Planes, volume: Planes) -> Planes:
            return seen * self._filtered(response, volume)

        power = self._damped_power(rho)
        system, inverse = partial(masked, power), partial(masked, np.reciprocal(power))
        weights = conjugate_gradients(system, inverse, misfit, tolerance, start)
        return Solved(self.adjoint(weights), weights)
