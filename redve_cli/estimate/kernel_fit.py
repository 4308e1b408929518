"""The kernel that best turns sharp edges into the blurred ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from redve_cli.estimate.support import reach
from redve_cli.operators.kernels import Kernel

_STEPS = 40
_RIDGE = 0.01


def transfer(kernel: Kernel, shape: tuple[int, int]) -> NDArray[Any]:
    """The half spectrum, in single precision, of a kernel centred on a periodic grid."""
    down, across = reach(kernel)
    grid = np.zeros(shape, np.float32)
    grid[np.ix_(np.arange(-down, down + 1), np.arange(-across, across + 1))] = kernel
    return fft.rfft2(grid)


@dataclass(frozen=True)
class KernelFit:
    """The misfit |k * edges - blurred|^2, reduced to arrays the size of the kernel."""

    autocorrelation: Kernel
    correlation: Kernel
    energy: float

    def solve(self, start: Kernel) -> Kernel:
        """The best non-negative kernel, by accelerated projected gradients; not normalised."""
        height, width = start.shape
        rows, columns = (fft.next_fast_len(n, real=True) for n in self.autocorrelation.shape)
        normal = transfer(self.autocorrelation, (rows, columns)).real
        normal += _RIDGE * self.autocorrelation.max()
        if normal.max() <= 0:
            return start
        kernel = ahead = start
        for step in range(_STEPS):
            product = fft.irfft2(fft.rfft2(ahead, (rows, columns)) * normal, (rows, columns))
            slope = product[:height, :width] - self.correlation
            better = np.maximum(ahead - slope / normal.max(), 0)
            kernel, ahead = better, better + step / (step + 3) * (better - kernel)
        return kernel if kernel.any() else start
