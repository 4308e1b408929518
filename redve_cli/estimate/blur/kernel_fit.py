"""The kernel that best turns sharp edges into the blurred ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from redve_cli.estimate.blur.kernel_ops import reach
from redve_cli.operators.kernels import Kernel

_STEPS = 25
RIDGE = 0.01


def transfer(kernel: Kernel, shape: tuple[int, int]) -> NDArray[Any]:
    """The half spectrum, in single precision, of a kernel or a stack on a periodic grid."""
    down, across = reach(kernel)
    grid = np.zeros((*kernel.shape[:-2], *shape), np.float32)
    grid[..., np.arange(-down, down + 1)[:, None], np.arange(-across, across + 1)] = kernel
    return fft.rfft2(grid)


def laplacian(shape: tuple[int, int]) -> NDArray[np.float32]:
    """The half spectrum of the squared gradient."""
    rows, columns = fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    return (4 * np.sin(np.pi * rows) ** 2 + 4 * np.sin(np.pi * columns) ** 2).astype(np.float32)


@dataclass(frozen=True)
class KernelFit:
    """The misfit |k * edges - blurred|^2 around ``start``, in arrays the size of the kernel."""

    start: Kernel
    edge_autocorrelation: Kernel
    residual_correlation: Kernel

    def solve(self, smoothness: float, steps: int = _STEPS) -> Kernel:
        """The best non-negative kernel, by accelerated projected gradients; not normalised."""
        energy = self.edge_autocorrelation.max()
        if energy <= 0:
            return self.start
        rows, columns = (fft.next_fast_len(n, real=True) for n in self.edge_autocorrelation.shape)
        height, width = self.start.shape

        def filtered(kernel: Kernel, spectrum: NDArray[Any]) -> Kernel:
            product = fft.rfft2(kernel, (rows, columns)) * spectrum
            return fft.irfft2(product, (rows, columns))[:height, :width]

        power = transfer(self.edge_autocorrelation, (rows, columns)).real
        target = self.residual_correlation + filtered(self.start, power)
        normal = power + RIDGE * energy + smoothness * laplacian((rows, columns))
        kept, target = (1 - normal / normal.max()).astype("f"), (target / normal.max()).astype("f")
        kernel = ahead = self.start.astype("f")
        for step in range(steps):
            better = np.maximum(filtered(ahead, kept) + target, 0)
            kernel, ahead = better, better + step / (step + 3) * (better - kernel)
        return kernel.astype(np.float64) if kernel.any() else self.start
