"""Blur segmentation: a U-Net says, pixel by pixel, whether a given kernel blurred the picture."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from redve_cli.engine import fft
from redve_cli.engine.stored import shipped
from redve_cli.estimate.blur.fourier import edge_tapered, fast_shape, laplacian, otf
from redve_cli.estimate.blur.kernel_ops import reach
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

WEIGHTS = Path(__file__).with_name("blur_mask.npz")
_REGULARISATION, _HIGH_PASS = 0.003, 0.1
_KNEES = np.array([4, 8, 1], np.float32)[:, None, None]  # grey levels, for each plane
# Plain ground takes the answer of what is around it: how far that is in pixels, and its weight.
_NEIGHBOURS = ((2.0, 1.0), (8.0, 1.0), (24.0, 0.5))


def mask_planes(pixels: Array, kernel: Kernel) -> Array:
    """(3, H, W): the high-passed picture, its Wiener deconvolution, and that one's residual."""
    height, width = pixels.shape
    shape = fast_shape(np.add(pixels.shape, 2 * np.array(reach(kernel)) + 8))
    blur, rough = otf(kernel, shape), laplacian(shape)
    passed, total = rough / (rough + _HIGH_PASS), np.abs(blur) ** 2 + _REGULARISATION * rough
    responses = np.stack([passed, passed * blur.conj() / total, _REGULARISATION * rough / total])
    spectra = fft.rfft2(edge_tapered(pixels[None], shape)) * responses
    return np.arcsinh(fft.irfft2(spectra, shape)[:, :height, :width] / _KNEES)


def blur_logits(pixels: Array, kernel: Kernel) -> Array:
    """The log odds, at each of these (H, W) pixels, that ``kernel`` blurred it."""
    network, (height, width) = shipped(WEIGHTS).network, pixels.shape
    spare = [(0, 0), *((0, -side % network.multiple) for side in pixels.shape)]
    logits = network(np.pad(mask_planes(pixels, kernel), spare, "edge"))[0, :height, :width]
    near = (
        weight * ndimage.uniform_filter(ndimage.uniform_filter(logits, side), side)
        for side, weight in ((round(1.2 * far) * 2 + 1, weight) for far, weight in _NEIGHBOURS)
    )
    return np.asarray(sum(near) / sum(weight for _, weight in _NEIGHBOURS), np.float32)
