"""Blurred tiles on a periodic grid, and the two halves of a blind step: edges, then kernel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from redve_cli.estimate.blur.kernel_fit import KernelFit, laplacian, transfer
from redve_cli.estimate.blur.kernel_ops import reach
from redve_cli.estimate.blur.regions import Regions
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

_FINAL_COUPLING = 1.0
GROWTH = 2.0
_FIRST_THRESHOLD = 120.0


class Canvas:
    """The scene goes on past each tile, so a margin joins opposite sides and is filled in."""

    def __init__(self, regions: Regions, kernel: Kernel, multiple: int = 1) -> None:
        """The canvas's sides are a ``multiple`` of this."""
        _, height, width = regions.pixels.shape
        down, across = reach(kernel)
        rows, columns = (
            multiple * fft.next_fast_len(-(-(side + 2 * half + 6) // multiple), real=True)
            for side, half in ((height, down), (width, across))
        )
        self._shape = rows, columns
        self._inside = np.s_[:, :height, :width]
        self._pixels = regions.pixels
        self._filled = ndimage.gaussian_filter(
            bridged(regions.pixels, self._shape), (0, 2, 2), mode="wrap"
        )
        self._filled[self._inside] = regions.pixels
        self._counted = np.zeros_like(self._filled)
        self._counted[:, : height - 1, : width - 1] = regions.usable[:, :-1, :-1]
        self._observed = gradient(self._filled)
        self._laplacian = laplacian(self._shape)

    def edges(self, kernel: Kernel, price: float, growth: float = GROWTH) -> Array:
        """The gradient of a cartoon x that minimises |kernel * x - y|^2 + price x (edge pixels).

        This is L0 smoothing by half-quadratic splitting: keep the steep gradients, fit an image
        to them and to the data, and repeat with a lower threshold.
        """
        blur = transfer(kernel, self._shape)
        gain = blur.real**2 + blur.imag**2
        data = blur.conj() * fft.rfft2(self._filled)
        cartoon = self._filled
        coupling = min(price / _FIRST_THRESHOLD**2, _FINAL_COUPLING / 4)
        while coupling < _FINAL_COUPLING:
            edges = gradient(cartoon)
            edges *= np.einsum("i...,i...->...", edges, edges) > price / coupling
            spectrum = fft.rfft2(gradient_adjoint(edges))
            spectrum *= coupling
            spectrum += data
            spectrum *= (1 / (gain + coupling * self._laplacian)).astype(spectrum.dtype)
            cartoon = self._image(spectrum)
            coupling *= growth
        self._cartoon, self._filled = cartoon, self._image(spectrum * blur)
        self._filled[self._inside] = self._pixels
        return edges

    def fit(self, edges: Array, kernel: Kernel) -> KernelFit:
        """The least-squares problem for the change to ``kernel``, given the sharp edges."""
        spectra, residuals = self._evened(edges, kernel)
        return self._kernel_fit(kernel, spectra, spectra, residuals)

    def correlations(self, edges: Array, kernels: Kernel) -> tuple[Kernel, Kernel]:
        """What ``fit`` gives a ``KernelFit``, for each tile and its own kernel apart."""
        spectra, residuals = self._evened(edges, kernels)
        return self._correlations(kernels, spectra, spectra, residuals)

    def _correlations(
        self, kernels: Kernel, spectra: NDArray[Any], probes: NDArray[Any], residuals: NDArray[Any]
    ) -> tuple[Kernel, Kernel]:
        auto = self._image((spectra.real**2 + spectra.imag**2).sum(axis=0))
        cross = self._image((probes.conj() * residuals).sum(axis=0))
        down, across = reach(kernels)
        return near_origin(auto, 2 * down, 2 * across), near_origin(cross, down, across)

    def _evened(self, edges: Array, kernel: Kernel) -> tuple[NDArray[Any], NDArray[Any]]:
        """Spectra of the edges and the misfit, evened out so that no long edge has all the say."""
        window = (1, 2 * kernel.shape[-2], 2 * kernel.shape[-1])
        busy = ndimage.uniform_filter(edges[0] ** 2 + edges[1] ** 2, window, mode="wrap")
        weight = 1 / np.sqrt(1 + 2 * busy / (busy.mean() + 1e-9))
        weight /= np.sqrt(np.mean(weight**2))
        residual = self._residual(edges, kernel) * (self._counted * weight)
        return fft.rfft2(edges * weight), fft.rfft2(residual)

    def _kernel_fit(
        self, kernel: Kernel, spectra: NDArray[Any], probes: NDArray[Any], residuals: NDArray[Any]
    ) -> KernelFit:
        auto = self._image((spectra.real**2 + spectra.imag**2).sum(axis=(0, 1)))
        cross = self._image((probes.conj() * residuals).sum(axis=(0, 1)))
        down, across = reach(kernel)
        return KernelFit(
            kernel, near_origin(auto, 2 * down, 2 * across), near_origin(cross, down, across)
        )

    def _residual(self, edges: Array, kernel: Kernel) -> Array:
        return self._observed - self._image(fft.rfft2(edges) * transfer(kernel, self._shape))

    def _image(self, spectrum: NDArray[Any]) -> Array:
        return fft.irfft2(spectrum, self._shape)


def bridged(tiles: Array, shape: tuple[int, int]) -> Array:
    """Each tile, padded with ramps from its last row and column back to its first."""
    for axis, size in enumerate(shape, start=1):
        last, first = tiles.take(-1, axis), tiles.take(0, axis)
        ramp = np.linspace(last, first, size - tiles.shape[axis], axis=axis, dtype=np.float32)
        tiles = np.concatenate([tiles, ramp], axis)
    return tiles


def gradient(tiles: Array) -> Array:
    """Periodic forward differences, down and across."""
    result = np.empty((2, *tiles.shape), tiles.dtype)
    np.subtract(tiles[:, 1:], tiles[:, :-1], out=result[0, :, :-1])
    np.subtract(tiles[:, 0], tiles[:, -1], out=result[0, :, -1])
    np.subtract(tiles.ravel()[1:], tiles.ravel()[:-1], out=result[1].ravel()[:-1])
    np.subtract(tiles[..., 0], tiles[..., -1], out=result[1, ..., -1])
    return result


def gradient_adjoint(gradient: Array) -> Array:
    down, across = gradient
    result = np.roll(across, 1, axis=2)
    result -= across
    result -= down
    result[:, 1:] += down[:, :-1]
    result[:, 0] += down[:, -1]
    return result


def near_origin(periodic: Array, down: int, across: int) -> Kernel:
    rows = periodic.take(np.arange(-down, down + 1), axis=-2, mode="wrap")
    return rows.take(np.arange(-across, across + 1), axis=-1, mode="wrap").astype(np.float64)
