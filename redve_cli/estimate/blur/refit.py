"""A kernel fitted again, by least squares, to a restoration that it gave.

Edge prediction sees only bold edges, and finds a kernel too thick. A restoration has the rest.
"""

import numpy as np

from redve_cli.engine import fft
from redve_cli.engine.gradients import gradient
from redve_cli.estimate.blur.fourier import fast_shape, near_origin, otf
from redve_cli.estimate.blur.kernel_ops import cleaned, framed, reach
from redve_cli.estimate.blur.l0_edges import fit_kernel
from redve_cli.estimate.blur.pyramid import MaskedTiles
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

_STEPS, _FAINT = 60, 0.02


def refitted(kernel: Kernel, tiles: MaskedTiles, sharp: Array, step: float = 1.0) -> Kernel:
    """A ``step`` towards the kernel that blurs the gradients of ``sharp`` into the tiles' own."""
    kernel, (_, height, width) = framed(kernel, margin=1), sharp.shape
    (down, across), shape = reach(kernel), fast_shape((height, width))
    spare = [(0, 0), (0, shape[0] - height), (0, shape[1] - width)]
    seen, edges = (gradient(np.pad(one, spare, "edge")) for one in (tiles.pixels, sharp))
    mask, inside = (
        np.zeros_like(seen[0]),
        np.s_[:, down : height - down - 1, across : width - across - 1],
    )
    mask[inside] = tiles.usable[inside]  # nearer the border, unseen light was blurred in
    spectra = fft.rfft2(edges)
    residual = (seen - fft.irfft2(spectra * otf(kernel, shape), shape)) * mask
    power = np.sum(np.abs(fft.rfft2(edges * mask)) ** 2, (0, 1))
    auto = near_origin(fft.irfft2(power, shape), 2 * down, 2 * across)
    cross = fft.irfft2(np.sum(spectra.conj() * fft.rfft2(residual), (0, 1)), shape)
    fitted = fit_kernel(kernel, auto, near_origin(cross, down, across), 0, _STEPS, ridge=0)
    return framed(cleaned(kernel + step * (fitted - kernel), _FAINT))
