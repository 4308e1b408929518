"""What the judge is shown of a kernel: the picture, and what undoing that kernel does to it."""

import numpy as np
from scipy import fft

from redve_cli.estimate.blur.canvas import bridged, near_origin
from redve_cli.estimate.blur.kernel_fit import laplacian, transfer
from redve_cli.estimate.blur.kernel_ops import reach
from redve_cli.estimate.blur.regions import View
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

_GRADIENT_WEIGHTS = (0.002, 0.03)  # of the bold and of the timid Wiener restoration
_HIGH_PASS = 0.25  # the squared gradient's response at which half passes


def compressed(values: Array) -> Array:
    """Linear near zero and a square root far from it, so that a lamp does not drown the rest."""
    return values / np.sqrt(1 + np.abs(values))


class Witness:
    """For kernels that reach up to ``room`` pixels from their middle.

    The planes are scaled so that the high-passed picture has this ``deviation``.
    """

    def __init__(self, view: View, room: int, deviation: float = 1.0) -> None:
        _, height, width = view.pixels.shape
        rows, columns = (fft.next_fast_len(n + 2 * room + 8, real=True) for n in (height, width))
        self._shape, self._inside = (rows, columns), np.s_[:, :height, :width]
        self._laplacian, self._clipped = laplacian(self._shape), view.clipped
        self._spectrum = fft.rfft2(bridged(view.pixels, self._shape))
        self._spectrum *= self._laplacian / (self._laplacian + np.float32(_HIGH_PASS))
        passed = self._image(self._spectrum)
        gain = np.float32(deviation / (passed.std() + 0.05))
        self._spectrum *= gain
        self._picture = compressed(passed * gain)

    def planes(self, kernel: Kernel, window: tuple[slice, slice] = np.s_[:, :]) -> Array:
        """(N, H, W, 4): the picture, two restorations, and what is clipped."""
        blur, part = transfer(kernel, self._shape), (slice(None), *window)
        gain, matched = blur.real**2 + blur.imag**2, self._spectrum * blur.conj()
        restored = (
            compressed(self._image(matched * (1 / (gain + weight * self._laplacian)))[part])
            for weight in _GRADIENT_WEIGHTS
        )
        return np.stack([self._picture[part], *restored, self._clipped[part]], axis=-1)

    def kernel_slope(self, kernel: Kernel, planes: Array, slope: Array) -> Kernel:
        """Carry a gradient with respect to the ``planes`` of ``kernel`` back to the kernel."""
        blur = transfer(kernel, self._shape)
        gain, total = blur.real**2 + blur.imag**2, np.zeros_like(blur)
        for index, weight in enumerate(_GRADIENT_WEIGHTS, 1):
            size = np.abs(planes[..., index])
            root = (size + np.sqrt(size**2 + 4)) / 2  # what ``compressed`` divided by
            back = fft.rfft2(slope[..., index] * (1 + root**2) / (2 * root**3), self._shape)
            pull, prior = (back.conj() * self._spectrum).sum(axis=0), weight * self._laplacian
            total += (pull * prior - pull.conj() * blur**2) / (gain + prior) ** 2
        return near_origin(fft.irfft2(total, self._shape), *reach(kernel))

    def _image(self, spectrum: Array) -> Array:
        return fft.irfft2(spectrum, self._shape)[self._inside]
