"""Edge-based blind deconvolution as in ``l0_edges``, with edges that a U-Net predicts.

It is trained through the kernel's fit; ``training/edge_model.py`` is the differentiable copy.
"""

import math
from pathlib import Path

import numpy as np

from redve_cli.engine import fft
from redve_cli.engine.gradients import gradient
from redve_cli.engine.stored import shipped
from redve_cli.estimate.blur.fourier import otf
from redve_cli.estimate.blur.kernel_ops import centred, cleaned, cropped, enlarged, framed, reach
from redve_cli.estimate.blur.l0_edges import Correlations, L0Edges, fit_kernel
from redve_cli.estimate.blur.pyramid import (
    TILES,
    ImagePyramid,
    MaskedTiles,
    Tiles,
    half_octave,
    tiles_for,
)
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel, gaussian

WEIGHTS = Path(__file__).with_name("edges.npz")
FIT_STEPS, FAINT = 14, 0.05
UNIT = np.float32(12)  # grey levels to one of the network's
_CONTRAST = 40.0  # grey levels, which every image is brought to
_MOST_REACH, _COARSEST_SIDE = 28, 40


class LearnedEdges(L0Edges):
    """Edge prediction by the network. Clipped pixels are marked for it, and not inpainted."""

    def __init__(self, tiles: Tiles, contrast: float, kernel: Kernel) -> None:
        pixels = tiles.pixels * np.float32(_CONTRAST / max(contrast, 1e-3))
        super().__init__(MaskedTiles(pixels, np.ones(pixels.shape, bool)), kernel, multiple=16)
        self._clipped = tiles.clipped

    def planes(self, kernel: Kernel) -> Array:
        """The (N, 3, H, W) input: a rough L0 deconvolution, a Wiener one, and the image."""
        latent, _ = self._l0_deconvolved(kernel, penalty=0.012 * _CONTRAST**2, growth=5.0)
        blur = otf(kernel, self._shape)
        gain = blur.real**2 + blur.imag**2 + 0.01 * self._laplacian
        wiener = fft.filtered(self._padded, blur.conj() * (1 / gain))
        planes = np.stack([latent, wiener, self._padded], axis=1) / UNIT
        planes[:, 2][self._inside] += 4.0 * self._clipped
        return planes.astype(np.float32, copy=False)

    def learned_correlations(self, kernel: Kernel) -> Correlations:
        """As ``l0_correlations``. The network also weights each edge and each residual."""
        planes = self.planes(kernel)
        output = np.stack(
            [shipped(WEIGHTS).network(tile, onto=tile.copy(), gain=-1) for tile in planes]
        )
        edges = gradient(output[:, 0] * UNIT)
        logits = (planes[:, 1:] - output[:, 1:]).clip(-20, 20).swapaxes(0, 1)
        weight, residual_weight = 1 / (1 + np.exp(logits[0])), 1 / (1 + np.exp(logits[1] - 2))
        residual = self._residual(edges, kernel, residual_weight)
        edges *= weight
        return self._correlations(kernel, fft.rfft2(edges), fft.rfft2(edges * weight), residual)

    def improved(self, kernel: Kernel) -> Kernel:
        """The kernel after one round of edge prediction and fitting."""
        return cleaned(fit_kernel(kernel, *self.learned_correlations(kernel), 0, FIT_STEPS), FAINT)


def with_margin(kernel: Kernel, tiles: Tiles) -> Kernel:
    """The kernel with empty taps to grow into, as far as these tiles can determine them."""
    margin = 3 + max(reach(kernel)) // 6
    return cropped(framed(kernel, margin), min(tiles.pixels.shape[1:]) // 6 + 1)


def upsampled(kernel: Kernel) -> Kernel:
    """The kernel for the next level, half an octave finer."""
    return framed(cleaned(enlarged(framed(kernel), math.sqrt(2)), FAINT))


def depth_for(shape: tuple[int, ...]) -> int:
    """How many half octaves below an image of this shape the coarsest level is."""
    return max(int(2 * math.log2(min(shape) / _COARSEST_SIDE)), 0)


def learned_kernel(
    pyramid: ImagePyramid, start: tuple[Kernel, float] | None = None, finest: float = 1.0
) -> tuple[Kernel, float]:
    """As ``l0_kernel``, with two rounds of the network's edges at each level."""
    kernel, zoom = start or (gaussian(0.67, 3), 2 ** (-depth_for(pyramid.shape) / 2))
    while True:
        last = zoom > 0.99 * finest
        tiles = pyramid.tiles(zoom, TILES if last else tiles_for(kernel))
        kernel = with_margin(kernel, tiles)
        edges = LearnedEdges(tiles, pyramid.contrast, kernel)
        kernel = framed(pyramid.without_echoes(edges.improved(edges.improved(kernel)), zoom))
        if last or max(reach(kernel)) > _MOST_REACH:
            return centred(kernel), zoom
        kernel, zoom = upsampled(kernel), half_octave(zoom * math.sqrt(2))
