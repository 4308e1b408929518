"""Periodic convolution and sampling by FFT, which the operators are built from."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfftn, rfftn

from redve_cli.engine import fft
from redve_cli.operators import kernels
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.linear.base import LinearMap
from redve_cli.operators.planes import Planes

Spectrum = NDArray[np.complex64]


def wrapped(kernel: Kernel, shape: Sequence[int], offset: int = 0) -> Kernel:
    """On a periodic canvas of this shape, with tap ``size // 2 + offset`` at the origin."""
    canvas, pairs = np.zeros(shape, kernel.dtype), zip(kernel.shape, shape, strict=True)
    np.add.at(
        canvas, np.ix_(*((np.arange(n) - n // 2 - offset) % side for n, side in pairs)), kernel
    )
    return canvas


def kernel_spectrum(kernel: Kernel, shape: tuple[int, ...], offset: int = 0) -> Spectrum:
    """Of periodic convolution, moved so that output pixel 0 is the one centred on ``offset``."""
    canvas = wrapped(kernel.astype(np.float32), shape, offset)
    return fft.rfft2(canvas) if len(shape) == 2 else np.asarray(rfftn(canvas))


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


class PeriodicBlur(LinearMap):
    """Convolution of (C, H, W) planes by a 2-D kernel, or of a volume by a 3-D one, by FFT.

    Its borders wrap around. Output pixel ``i`` is the convolution at ``scale * i + offset``.
    """

    def __init__(
        self,
        kernel: Kernel,
        shape: tuple[int, ...],
        scale: int = 1,
        offset: int = 0,
        workers: int = 1,
    ) -> None:
        self.shape, self.scale = shape, scale
        # Below this size, handing work to a thread costs more than it saves.
        self._workers = workers if math.prod(shape) > 40_000 else 1
        self.spectrum = kernel_spectrum(kernel, shape, offset)

    @cached_property
    def _conjugate(self) -> Spectrum:
        return self.spectrum.conj()

    @cached_property
    def power(self) -> Planes:
        """The spectrum of H Ht, which is circulant on the coarse grid."""
        power = self.spectrum * self._conjugate
        if self.scale > 1:
            lags = fft.irfft2(power, self.shape, self._workers)
            power = fft.rfft2(lags[..., :: self.scale, :: self.scale], workers=self._workers)
        return np.maximum(power.real, 0)

    def filtered(self, image: Planes, response: Spectrum | Planes) -> Planes:
        if len(self.shape) == 3:
            spectrum = rfftn(image, workers=self._workers)
            spectrum *= response
            return np.asarray(irfftn(spectrum, self.shape, overwrite_x=True, workers=self._workers))
        if response.ndim == 3 and len(image) == 1:  # a mask, which all the channels share
            response = response.mean(axis=0)
        return fft.filtered(image, response, self._workers)

    def forward(self, image: Planes) -> Planes:
        return self.filtered(image, self.spectrum)[..., :: self.scale, :: self.scale]

    def adjoint(self, coarse: Planes) -> Planes:
        fine = coarse
        if self.scale > 1:
            fine = np.zeros((*coarse.shape[:-2], *self.shape), np.float32)
            fine[..., :: self.scale, :: self.scale] = coarse
        return self.filtered(fine, self._conjugate)

    def preconditioner(self, rho: float | Planes) -> Callable[[Planes], Planes]:
        """It is exact."""
        return partial(self.filtered, response=np.reciprocal(self.power + np.asarray(rho, "f")))

    def correction(self, misfit: Planes, rho: float | Planes) -> Planes:
        """``Ht (H Ht + rho)^-1 misfit``, exactly: what the data step adds to the prior's image."""
        if self.scale > 1:
            return self.adjoint(self.preconditioner(rho)(misfit))
        inverse = np.reciprocal(self.power + np.asarray(rho, np.float32))
        return self.filtered(misfit, inverse * self._conjugate)
