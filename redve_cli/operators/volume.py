"""A 3-D kernel. The layer's first axis is then depth, and not colour."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from redve_cli.operators.blur import PeriodicBlur
from redve_cli.operators.frame import Frame
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.protocol import Grid, Operator, Psf
from redve_cli.operators.uniform import UniformBlur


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


class VolumeBlur(UniformBlur):
    """It does not enlarge."""

    def __init__(self, psf: VolumeKernel, grid: Grid) -> None:
        Operator.__init__(self, psf, grid)
        kernel = psf.kernel if grid.periodic else psf.cropped(grid.shape)
        margins = tuple(
            (0, 0) if grid.periodic else _margins(side, size)
            for side, size in zip(grid.shape, kernel.shape, strict=True)
        )
        self.frame = Frame(tuple(grid.shape), margins, 1, grid.periodic)
        self.blur = PeriodicBlur(kernel, self.frame.canvas, workers=grid.workers)

    @staticmethod
    def accepts(psf: Psf) -> bool:
        return isinstance(psf, VolumeKernel)

    @staticmethod
    def typical_kernel(psf: VolumeKernel) -> Kernel:
        return np.asarray(psf.kernel.sum(axis=0))
