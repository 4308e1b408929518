"""Periodic convolution and sampling by FFT, which the operators are built from."""

import numpy as np
from numpy.typing import NDArray

from redve_cli.engine import fft
from redve_cli.operators import kernels
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Planes

Spectrum = NDArray[np.complex64]


def kernel_spectrum(kernel: Kernel, shape: tuple[int, ...], offset: int = 0) -> Spectrum:
    """Of periodic convolution, moved so that output pixel 0 is the one centred on ``offset``."""
    wrapped = np.zeros(shape, np.float32)
    rows, columns = (
        (np.arange(size) - size // 2 - offset) % side
        for size, side in zip(kernel.shape, shape, strict=True)
    )
    np.add.at(wrapped, (rows[:, None], columns), kernel)
    return fft.rfft2(wrapped)


def interpolated(coarse: Planes, kernel_shape: tuple[int, ...], scale: int, offset: int) -> Planes:
    """Bicubic interpolation, with samples put where H took them from and the edge repeated."""
    if scale == 1:
        return coarse
    for axis, taps in zip((1, 2), kernel_shape, strict=True):
        side = coarse.shape[axis]
        first = offset + (0.5 if scale % 2 == 0 and taps % 2 == 0 else 0)
        positions = (np.arange(side * scale) - first) / scale
        neighbours = np.floor(positions).astype(int) + np.arange(-1, 3)[:, None]
        shares = kernels.cubic(positions - neighbours).astype(np.float32)
        shares = shares[..., None] if axis == 1 else shares
        coarse = np.sum(
            [
                coarse.take(n, axis, mode="clip") * w
                for n, w in zip(neighbours, shares, strict=True)
            ],
            0,
        )
    return coarse


class PeriodicBlur:
    """Maps (C, H, W) to (C, H / scale, W / scale), with borders that wrap around.

    Output pixel ``i`` is the convolution at ``scale * i + offset``.
    """

    def __init__(
        self,
        kernel: Kernel,
        shape: tuple[int, int],
        scale: int = 1,
        offset: int = 0,
        workers: int = 1,
    ) -> None:
        self.kernel, self.shape, self.scale, self.offset = kernel, shape, scale, offset
        self.coarse_shape = (shape[0] // scale, shape[1] // scale)
        # Below this size, handing work to a thread costs more than it saves.
        self._workers = workers if shape[0] * shape[1] > 40_000 else 1
        self._spectrum = kernel_spectrum(kernel, shape, offset)
        self._conjugate = self._spectrum.conj()
        #: The spectrum of H Ht, which is circulant on the coarse grid.
        self.power: Planes = np.maximum(self._decimated(self._spectrum * self._conjugate).real, 0)

    def transform(self, image: Planes) -> Spectrum:
        return fft.rfft2(image, workers=self._workers)

    def coarse(self, spectrum: Spectrum) -> Planes:
        """The coarse image with this spectrum."""
        return self._inverse(spectrum, self.coarse_shape)

    def _inverse(self, spectrum: Spectrum, shape: tuple[int, int]) -> Planes:
        return fft.irfft2(spectrum, shape, self._workers)

    def filtered(self, image: Planes, response: Spectrum | Planes) -> Planes:
        return fft.filtered(image, response, self._workers)

    def _decimated(self, spectrum: Spectrum) -> Spectrum:
        if self.scale == 1:
            return spectrum
        return self.transform(
            self._inverse(spectrum, self.shape)[..., :: self.scale, :: self.scale]
        )

    def _spread(self, coarse: Planes) -> Planes:
        if self.scale == 1:
            return coarse
        fine = np.zeros((*coarse.shape[:-2], *self.shape), np.float32)
        fine[..., :: self.scale, :: self.scale] = coarse
        return fine

    def forward(self, image: Planes) -> Planes:
        return self.filtered(image, self._spectrum)[..., :: self.scale, :: self.scale]

    def adjoint(self, coarse: Planes) -> Planes:
        return self.filtered(self._spread(coarse), self._conjugate)

    def enlarge(self, coarse: Planes) -> Planes:
        return interpolated(coarse, self.kernel.shape, self.scale, self.offset)

    def correction(self, misfit: Planes, rho: float | Planes) -> Planes:
        """``Ht (H Ht + rho)^-1 misfit``, exactly: what the data step adds to the prior's image."""
        inverse = np.reciprocal(self.power + np.asarray(rho, np.float32))
        if self.scale == 1:
            return self.filtered(misfit, inverse * self._conjugate)
        return self.adjoint(self.filtered(misfit, inverse))
