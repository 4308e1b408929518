"""A kernel for each channel, as a lens with colour fringes or a filter wheel gives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redve_cli.operators.blur import kernel_spectrum
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.protocol import Grid, Psf
from redve_cli.operators.uniform import UniformBlur


@dataclass(frozen=True, eq=False)
class ChannelKernels:
    """``kernels`` is (C, h, w), and each sums to 1."""

    kernels: Kernel

    @classmethod
    def of(cls, kernels: Sequence[Kernel]) -> "ChannelKernels":
        """From kernels of any sizes."""
        reach = np.max([kernel.shape for kernel in kernels], axis=0) // 2
        padded = np.zeros((len(kernels), *(2 * reach + 1)))
        for plane, kernel in zip(padded, kernels, strict=True):
            top, left = reach - np.array(kernel.shape) // 2
            plane[top : top + kernel.shape[0], left : left + kernel.shape[1]] = kernel
        even = [all(kernel.shape[axis] % 2 == 0 for kernel in kernels) for axis in (0, 1)]
        return cls(padded[:, : padded.shape[1] - even[0], : padded.shape[2] - even[1]])


class ChannelBlur(UniformBlur):
    """The same transforms, with a spectrum for each channel. Alpha and luma get the mean kernel."""

    def __init__(self, psf: ChannelKernels, grid: Grid) -> None:
        super().__init__(psf, grid)
        if len(psf.kernels) == grid.shape[0]:
            spectra = [kernel_spectrum(each, self.shape, grid.offset) for each in psf.kernels]
            self.blur.spectrum = np.stack(spectra)

    @staticmethod
    def accepts(psf: Psf) -> bool:
        return isinstance(psf, ChannelKernels)

    @staticmethod
    def typical_kernel(psf: Psf) -> Kernel:
        return np.asarray(psf.kernels.mean(axis=0))
