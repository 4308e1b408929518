"""The kernel that best turns sharp edges into the blurred ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from redve_cli.estimate.support import reach
from redve_cli.operators.kernels import Kernel

_STEPS = 25
_RIDGE = 0.01
_SPARSE = 0.0


def transfer(kernel: Kernel, shape: tuple[int, int]) -> NDArray[Any]:
    """The half spectrum, in single precision, of a kernel centred on a periodic grid."""
    down, across = reach(kernel)
    grid = np.zeros(shape, np.float32)
    grid[np.ix_(np.arange(-down, down + 1), np.arange(-across, across + 1))] = kernel
    return fft.rfft2(grid)


def laplacian(shape: tuple[int, int]) -> NDArray[np.float32]:
    """The half spectrum of the squared gradient."""
    rows, columns = fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    return (4 * np.sin(np.pi * rows) ** 2 + 4 * np.sin(np.pi * columns) ** 2).astype(np.float32)


@dataclass(frozen=True)
class KernelFit:
    """The misfit |k * edges - blurred|^2, reduced to arrays the size of the kernel."""

    autocorrelation: Kernel
    correlation: Kernel
    energy: float

    def solve(self, start: Kernel, smoothness: float) -> Kernel:
        """The best non-negative kernel, by accelerated projected gradients; not normalised."""
        height, width = start.shape
        rows, columns = (fft.next_fast_len(n, real=True) for n in self.autocorrelation.shape)
        normal = transfer(self.autocorrelation, (rows, columns)).real
        normal += _RIDGE * self.autocorrelation.max()
        normal += smoothness * laplacian((rows, columns))
        if normal.max() <= 0:
            return start
        typical = np.sum(start**2)
        target = self.correlation - _SPARSE * self.autocorrelation.max() * typical / (1 + ndimage.gaussian_filter(start, 0.7) / (0.2 * typical))
        kernel = ahead = start
        for step in range(_STEPS):
            product = fft.irfft2(fft.rfft2(ahead, (rows, columns)) * normal, (rows, columns))
            slope = product[:height, :width] - target
            better = np.maximum(ahead - slope / normal.max(), 0)
            kernel, ahead = better, better + step / (step + 3) * (better - kernel)
        return kernel if kernel.any() else start
