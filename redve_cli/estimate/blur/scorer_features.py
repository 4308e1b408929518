"""The kernel scorer's input: the high-passed image, and Wiener deconvolutions with the kernel."""

from collections.abc import Callable

import numpy as np

from redve_cli.denoisers.dihedral import Dihedral
from redve_cli.engine import fft
from redve_cli.estimate.blur.fourier import edge_tapered, fast_shape, laplacian, near_origin, otf
from redve_cli.estimate.blur.kernel_ops import reach
from redve_cli.estimate.blur.pyramid import Tiles
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

_REGULARISATIONS = (0.002, 0.03)  # weights of the squared gradient, one for each deconvolution
_HIGH_PASS = 0.25  # the Laplacian's response at which half passes
_BRIGHT = 215  # grey levels


def _compressed(values: Array) -> Array:
    """Linear near zero and a square root far from it, so that a highlight does not dominate."""
    return values / np.sqrt(1 + np.abs(values))


class ScorerFeatures:
    """Of tiles, for kernels of up to this reach. The high-passed image gets this ``deviation``."""

    def __init__(self, tiles: Tiles, most_reach: int, deviation: float = 1.0) -> None:
        _, height, width = tiles.pixels.shape
        self._shape = fast_shape(side + 2 * most_reach + 8 for side in (height, width))
        self._inside = np.s_[:, :height, :width]
        self._laplacian = laplacian(self._shape)
        # A wide white is not marked as clipped, but a blown sky's outline looks sharp all the same.
        self._clipped = np.maximum(tiles.clipped, np.clip((tiles.pixels - _BRIGHT) / 80, 0, 0.5))
        self._spectrum = fft.rfft2(edge_tapered(tiles.pixels, self._shape))
        self._spectrum *= self._laplacian / (self._laplacian + np.float32(_HIGH_PASS))
        passed = self._image(self._spectrum)
        gain = np.float32(deviation / (passed.std() + 0.05))
        self._spectrum *= gain
        self._high_passed = _compressed(passed * gain)

    def planes(self, kernel: Kernel, window: tuple[slice, slice] = np.s_[:, :]) -> Array:
        """(N, H, W, 4), within ``window``: the image, two deconvolutions, and what is clipped."""
        blur, part = otf(kernel, self._shape), (slice(None), *window)
        gain, matched = blur.real**2 + blur.imag**2, self._spectrum * blur.conj()
        restored = (
            _compressed(self._image(matched * (1 / (gain + weight * self._laplacian)))[part])
            for weight in _REGULARISATIONS
        )
        return np.stack([self._high_passed[part], *restored, self._clipped[part]], axis=-1)

    def gradient(self, kernel: Kernel, network: Callable[[Array], Array], turn: Dihedral) -> Kernel:
        """That of a loss by the taps of a kernel, whose sum stays 1. There must be one tile.

        ``network`` takes the (H, W, 4) planes after that ``turn``, and gives the loss's gradient by
        the middle two.
        """
        blur = otf(kernel, self._shape)
        ridges = np.array(_REGULARISATIONS, np.float32)[:, None, None] * self._laplacian
        inverse = 1 / (blur.real**2 + blur.imag**2 + ridges)
        spectra = self._spectrum * blur.conj() * inverse
        restored = self._image(spectra)
        planes = np.stack([*self._high_passed, *_compressed(restored), *self._clipped])
        changes = turn.undone(network(turn.applied(planes).transpose(1, 2, 0)).transpose(2, 0, 1))
        slopes, size = np.zeros((2, *self._shape), np.float32), 1 + np.abs(restored)
        slopes[self._inside] = changes * (1 + size) / (2 * size * np.sqrt(size))
        pull = fft.rfft2(slopes).conj() * inverse
        total = self._spectrum[0] * pull.sum(0) - 2 * (pull * spectra).real.sum(0) * blur
        gradient = near_origin(fft.irfft2(total, self._shape), *reach(kernel))
        return np.asarray(gradient - np.vdot(gradient, kernel))

    def _image(self, spectrum: Array) -> Array:
        return fft.irfft2(spectrum, self._shape)[self._inside]
