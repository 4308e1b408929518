"""The kernel scorer on windows all over the frame, each of which may have its own kernel."""

import math
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from redve_cli.estimate.blur.kernel_ops import extent, framed, reach, shrunk
from redve_cli.estimate.blur.pyramid import ImagePyramid
from redve_cli.estimate.blur.scorer import Maps, maps_of
from redve_cli.estimate.blur.scorer_features import ScorerFeatures
from redve_cli.estimate.blur.varying.windows import Numbers, select_windows
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel

SIDE = 96  # as the scorer was trained
_WINDOWS, _MARGIN = 20, 20


def kernels_at(field: KernelField, pixels: Numbers, zoom: float) -> Kernel:
    """The stack of kernels at these (N, 2) rows and columns, as they are at ``zoom``."""
    pixels = pixels[:1] if field.nodes == (1, 1) else pixels
    kernels = [framed(shrunk(field.at(*pixel), zoom)) for pixel in pixels]
    return KernelField.of([kernels], field.size).kernels[0]


def zoom_for(kernel: Kernel) -> float:
    """The finest octave at which the kernel is at most 44 pixels wide, to fit in a window."""
    return 2.0 ** min(math.floor(math.log2(44 / extent(kernel))), 0)


class WindowScorer:
    """Scores windows with these (N, 2) corners in the image, and this shape at ``zoom``.

    Each is deconvolved with a margin around it, or its borders would ring under any kernel.
    """

    def __init__(
        self, pyramid: ImagePyramid, corners: Numbers, shape: NDArray[np.int_], zoom: float
    ) -> None:
        outer = np.minimum(shape + 2 * _MARGIN, pyramid.shape_at(zoom))
        starts = np.clip(corners - _MARGIN / zoom, 0, np.maximum(pyramid.shape - outer / zoom, 0))
        insets = np.clip((corners - starts) * zoom, 0, outer - shape).round().astype(int)
        self._insides = [np.s_[y : y + shape[0], x : x + shape[1]] for y, x in insets]
        tiles = pyramid.cut(starts.tolist(), outer.tolist(), zoom)
        self._features = cache(partial(ScorerFeatures, tiles))
        self.centres = corners + shape / (2 * zoom)
        # A window with little detail has little weight, and no few windows have it all.
        down, across = np.gradient(self._inside(tiles.pixels), axis=(1, 2))
        detail = np.sqrt(np.mean(down**2 + across**2, axis=(1, 2))) + 1e-6
        self.weights = np.minimum(detail, np.quantile(detail, 0.7)) ** 2

    def _inside(self, tiles: Array) -> Array:
        return np.stack([tile[inside] for tile, inside in zip(tiles, self._insides, strict=True)])

    def maps(self, kernels: Kernel) -> Maps:
        """The local scores and gains, with a kernel for each window or one for all."""
        features = self._features(12 * (max(reach(kernels)) // 24 + 1))
        return maps_of(self._inside(features.planes(kernels)))


class FieldScorer:
    """Scores kernel fields, by the weighted mean over windows that are spread over the image."""

    def __init__(self, pyramid: ImagePyramid) -> None:
        @cache
        def windows_at(zoom: float) -> WindowScorer:
            return WindowScorer(pyramid, *select_windows(pyramid, zoom, _WINDOWS, SIDE), zoom)

        @cache
        def pooled(field: KernelField, zoom: float) -> list[float]:
            windows = windows_at(zoom)
            maps = windows.maps(kernels_at(field, windows.centres, zoom))
            each = [np.sum(softmax(logits, (1, 2)) * values, (1, 2)) for values, logits in maps]
            return np.average(each, axis=1, weights=windows.weights).tolist()

        self._pooled, self._coarsest = pooled, min(SIDE / min(pyramid.shape), 1)

    def at(self, field: KernelField, zoom: float) -> float:
        """The score at ``zoom``, or at the coarsest that holds a whole window."""
        return self._pooled(field, max(zoom, self._coarsest))[0]

    def gain(self, field: KernelField, zoom: float) -> float:
        """As ``at``, but the gain."""
        return self._pooled(field, max(zoom, self._coarsest))[1]

    def __call__(self, field: KernelField, zoom: float) -> float:
        """At ``zoom``, and a little at the octave below it, where a rough fit looks too good."""
        return (3 * self.at(field, zoom) + self.at(field, zoom / 2)) / 4
