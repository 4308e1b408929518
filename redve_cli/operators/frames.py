"""One picture under several blurs, each that of one frame or of a group of them."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from redve_cli.engine import fft
from redve_cli.operators.blur import kernel_spectrum
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.linear.base import LinearMap
from redve_cli.operators.planes import Planes


class FrameBlurs(LinearMap):
    """From (C, H, W) to (kernels, C, H, W), by periodic convolution on a padded canvas.

    Args:
        kernels: On the result's grid, with their origins at ``size // 2``.
        size: The picture's (h, w) on that grid. It lies at the canvas's first corner.
        scale: The ratio of that grid to the frames' own.
    """

    def __init__(self, kernels: Sequence[Kernel], size: tuple[int, ...], scale: int = 1) -> None:
        widest = np.max([kernel.shape for kernel in kernels], axis=0)
        self.size, self.scale = size, scale
        self.shape = tuple(fft.fast_length(int(side)) for side in widest + size)
        self.spectra = np.stack([kernel_spectrum(kernel, self.shape) for kernel in kernels])

    def forward(self, planes: Planes) -> Planes:
        spectrum = fft.rfft2(planes)
        return np.stack([fft.irfft2(spectrum * each, self.shape) for each in self.spectra])

    def adjoint(self, blurred: Planes) -> Planes:
        pairs = zip(blurred, self.spectra, strict=True)
        total = reduce(np.add, (fft.rfft2(one) * each.conj() for one, each in pairs))
        return fft.irfft2(total, self.shape)

    def extended(self, planes: Planes) -> Planes:
        """A picture on the canvas, mirrored at each of its four edges."""
        spare = np.subtract(self.shape, self.size)
        padded = np.pad(planes, [(0, 0), *((n // 2, n - n // 2) for n in spare)], "symmetric")
        return np.roll(padded, -(spare // 2), (1, 2))

    def crop(self, canvas: Planes) -> Planes:
        return canvas[..., : self.size[0], : self.size[1]]
