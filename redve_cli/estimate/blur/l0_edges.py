"""Edge-based blind deconvolution with an L0 gradient prior (Xu, Zheng and Jia, CVPR 2013).

Each round predicts the sharp image's salient edges, then fits the kernel that blurs them into the
observed gradient (Cho and Lee, 2009). It runs coarse to fine, and each level gives the last one's
kernel a margin to grow into, so the kernel finds its own size.
"""

import math

import numpy as np
from scipy import ndimage

from redve_cli.engine import fft
from redve_cli.engine.gradients import gradient, strong_edges
from redve_cli.estimate.blur import fourier
from redve_cli.estimate.blur.fourier import fast_shape, laplacian, near_origin, otf
from redve_cli.estimate.blur.kernel_ops import centred, cleaned, cropped, enlarged, framed, reach
from redve_cli.estimate.blur.pyramid import ImagePyramid, MaskedTiles, tiles_for
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel, gaussian

#: The edges' autocorrelation, and their correlation with the residual: a fit's normal equations.
Correlations = tuple[Kernel, Kernel]

_RIDGE = 0.01
NOISE_PENALTY = 4.0  # times the noise's variance, added to the L0 penalty
_RATIO = math.sqrt(2)
_COARSEST_SIDE, _MOST_LEVELS, _MOST_REACH = 36, 9, 40
_FIRST_THRESHOLD = 120.0  # grey levels a pixel
# The L0 penalty of each round, as a share of the coarsest level's mean squared gradient.
# A high one keeps only strong edges, which pull the kernel away from the no-blur solution.
_COARSE_PENALTIES = np.geomspace(0.29, 0.1, 5)
_FINEST_PENALTIES = np.geomspace(0.2, 0.013, 8)


class L0Edges:
    """Edge prediction on blurred tiles, for kernels of the size of ``kernel``.

    The tiles are padded to a periodic grid. The scene goes on past each tile, so each round fills
    the padding with its own estimate, blurred again.
    """

    def __init__(self, tiles: MaskedTiles, kernel: Kernel) -> None:
        _, height, width = tiles.pixels.shape
        self._shape = fast_shape(np.add((height, width), 2 * np.array(reach(kernel)) + 6))
        self._inside = np.s_[:, :height, :width]
        self._pixels, self._laplacian = tiles.pixels, laplacian(self._shape)
        tapered = fourier.edge_tapered(tiles.pixels, self._shape)
        self._padded = ndimage.gaussian_filter(tapered, (0, 2, 2), mode="wrap")
        self._padded[self._inside] = tiles.pixels
        self.mask = np.zeros_like(self._padded)
        self.mask[:, : height - 1, : width - 1] = tiles.usable[:, :-1, :-1]
        self.observed = gradient(self._padded)

    def _l0_deconvolved(self, kernel: Kernel, penalty: float, growth: float) -> Array:
        """The salient edges of the x that minimises |kernel * x - y|^2 + penalty |grad x|_0.

        By half-quadratic splitting, whose coupling is multiplied by ``growth`` until it is 1.
        """
        blur = otf(kernel, self._shape)
        gain, data = blur.real**2 + blur.imag**2, fft.filtered(self._padded, blur.conj())
        latent, coupling = self._padded, min(penalty / _FIRST_THRESHOLD**2, 0.25)
        while coupling < 1:
            edges, pull = strong_edges(latent, penalty / coupling, coupling)
            pull += data
            latent = fft.filtered(pull, 1 / (gain + np.float32(coupling) * self._laplacian))
            coupling *= growth
        self._padded = fft.filtered(latent, blur)
        self._padded[self._inside] = self._pixels
        return edges

    def l0_correlations(self, kernel: Kernel, penalty: float, growth: float = 2.0) -> Correlations:
        """Predict edges under ``kernel``. A stack of kernels gets correlations for each tile."""
        edges = self._l0_deconvolved(kernel, penalty, growth)
        # Local energy is normalised, so that no long edge dominates the fit.
        window = (1, 2 * kernel.shape[-2], 2 * kernel.shape[-1])
        energy = ndimage.uniform_filter(edges[0] ** 2 + edges[1] ** 2, window, mode="wrap")
        weight = 1 / np.sqrt(1 + 2 * energy / (energy.mean() + 1e-9))
        weight /= np.sqrt(np.mean(weight**2))
        spectra, blurred = fft.rfft2(edges * weight), fft.filtered(edges, otf(kernel, self._shape))
        residual = fft.rfft2((self.observed - blurred) * (self.mask * weight))
        axes, (down, across) = 0 if kernel.ndim == 3 else (0, 1), reach(kernel)
        auto = fft.irfft2((spectra.real**2 + spectra.imag**2).sum(axes), self._shape)
        cross = fft.irfft2((spectra.conj() * residual).sum(axes), self._shape)
        return near_origin(auto, 2 * down, 2 * across), near_origin(cross, down, across)


def fit_kernel(
    start: Kernel,
    auto: Kernel,
    cross: Kernel,
    smoothness: float,
    steps: int = 25,
    ridge: float = _RIDGE,
) -> Kernel:
    """The k >= 0 that minimises |k * edges - observed|^2 + smoothness |grad k|^2; not normalised.

    By accelerated projected gradients (FISTA), from the ``Correlations`` under ``start``.
    """
    if auto.max() <= 0:
        return start
    shape, (height, width) = fast_shape(auto.shape), start.shape

    def filtered(kernel: Kernel, spectrum: Array) -> Kernel:
        return fft.irfft2(fft.rfft2(kernel, shape) * spectrum, shape)[:height, :width]

    power = otf(auto, shape).real
    target = cross + filtered(start, power)
    normal = power + ridge * auto.max() + smoothness * laplacian(shape)
    kept, target = (1 - normal / normal.max()).astype("f"), (target / normal.max()).astype("f")
    kernel = ahead = start.astype("f")
    for step in range(steps):
        better = np.maximum(filtered(ahead, kept) + target, 0)
        kernel, ahead = better, better + step / (step + 3) * (better - kernel)
    return kernel.astype(np.float64) if kernel.any() else start


def l0_kernel(
    pyramid: ImagePyramid,
    noise: float,
    start: tuple[Kernel, float] | None = None,
    finest: float = 1.0,
) -> tuple[Kernel, float]:
    """A free-form kernel and its zoom, from a ``start`` of the same form or from no blur.

    It stops at the zoom ``finest``, or sooner if the blur is so wide that no detail is finer.
    """
    depth = int(np.clip(math.log(min(pyramid.shape) / _COARSEST_SIDE, _RATIO), 0, _MOST_LEVELS))
    contrast, kernel = pyramid.gradient_energy(_RATIO**-depth), gaussian(0.67, 3)
    if start:
        kernel, depth = start[0], round(-math.log(start[1], _RATIO))

    def refined(kernel: Kernel, tiles: MaskedTiles, zoom: float, penalties: Kernel) -> Kernel:
        kernel = cropped(framed(kernel, margin=3), min(tiles.pixels.shape[1:]) // 7 + 1)
        edges, variance = L0Edges(tiles, kernel), (noise * zoom) ** 2
        # Fewer steps do at full size, where they cost most, but lose a long path's faint ends.
        growth = 3.0 if zoom == 1 and max(reach(kernel)) < 22 else 2.0
        for share in penalties.tolist():
            penalty = share * contrast + NOISE_PENALTY * variance
            auto, cross = edges.l0_correlations(kernel, penalty, growth)
            kernel = cleaned(fit_kernel(kernel, auto, cross, 2 * tiles.pixels.size * variance))
        return framed(pyramid.without_echoes(kernel, zoom))

    while True:
        zoom = _RATIO**-depth
        tiles = pyramid.masked_tiles(zoom, tiles_for(kernel))
        if zoom > 0.99 * finest or max(reach(kernel)) * _RATIO > _MOST_REACH:
            break
        kernel = framed(cleaned(enlarged(refined(kernel, tiles, zoom, _COARSE_PENALTIES), _RATIO)))
        depth -= 1
    penalties, every_tile = _FINEST_PENALTIES, pyramid.masked_tiles(zoom)
    if every_tile.pixels.size > tiles.pixels.size:  # only the last rounds need them all
        first, penalties = np.split(penalties, 2)
        kernel = refined(kernel, tiles, zoom, first)
    return centred(refined(kernel, every_tile, zoom, penalties)), zoom
