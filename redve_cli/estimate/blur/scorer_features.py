"""The kernel scorer's input: the high-passed image, and Wiener deconvolutions with the kernel."""

import numpy as np

from redve_cli.engine import fft
from redve_cli.estimate.blur.fourier import edge_tapered, fast_shape, laplacian, otf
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

    def _image(self, spectrum: Array) -> Array:
        return fft.irfft2(spectrum, self._shape)[self._inside]
