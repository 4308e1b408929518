"""Receiver coils' sensitivities, from the fully sampled centre of their own k-space."""

import numpy as np
from scipy import fft, ndimage

from redve_cli.errors import ImageError
from redve_cli.operators.linear.base import Array

_LEAST_REACH, _MOST_REACH = 2, 16  # samples from the centre
_EMPTY = 0.03  # of the brightest part


def coil_maps(kspace: Array, mask: Array) -> Array:
    """(coils, H, W) maps with unit norm at each pixel, for data and a mask in FFT order.

    Each is its coil's low-resolution image over the root sum of squares of all (McKenzie et al.,
    2002). They hold the object's smooth phase too, and are zero where there is no object.
    """
    distances = [np.abs(fft.fftfreq(side, 1 / side)) for side in mask.shape]
    rings = np.maximum.outer(*distances)
    reach = min(int(rings[~mask].min(initial=len(mask))) - 1, _MOST_REACH)
    if reach < _LEAST_REACH:
        raise ImageError(
            "The centre of k-space is not fully sampled, so the coils' maps cannot be found. "
            "Give them in Python, as Fourier(mask, coils)."
        )
    down, across = (np.cos(np.pi / 2 * np.minimum(one / (reach + 1), 1)) for one in distances)
    images = fft.ifft2(kspace * np.outer(down, across))
    total = np.sqrt(np.sum(np.abs(images) ** 2, axis=0))
    inside = fft.fftshift(total > _EMPTY * total.max())
    inside = fft.ifftshift(ndimage.binary_fill_holes(inside))
    return np.asarray(inside * images / np.maximum(total, 1e-30))
