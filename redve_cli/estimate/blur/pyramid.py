"""Coarse-to-fine estimation of a kernel of any shape.

In a small enough copy of the picture any blur is a few pixels wide. Each level starts from the
kernel of the one before, with a margin to grow into, so the kernel finds its own size.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from redve_cli.estimate.blur.canvas import GROWTH, Canvas
from redve_cli.estimate.blur.kernel_ops import centred, cleaned, cropped, enlarged, framed, reach
from redve_cli.estimate.blur.regions import Regions, Scene, tiles_for
from redve_cli.operators.kernels import Kernel, gaussian

_RATIO = math.sqrt(2)
_COARSEST_SIDE = 36
_MOST_LEVELS = 9
_MOST_REACH = 40
_MARGIN = 3
# What an edge pixel costs in each round, as a share of the coarsest level's squared gradient.
# A high price keeps only bold edges, which pull the kernel away from "no blur".
_COARSE_PRICES = np.geomspace(0.29, 0.1, 5)
_FINEST_PRICES = np.geomspace(0.2, 0.013, 8)
# Rougher cartoons do at full size, where they cost most, but they lose a long path's faint ends.
_ROUGH_GROWTH, _SHORT_REACH = 3.0, 22
# These two multiply the noise's variance.
_NOISE_PRICE = 4.0
_SMOOTHNESS = 2.0


@dataclass(frozen=True)
class Level:
    """Regions of the picture shrunk by ``zoom``, with the noise variance left in them."""

    regions: Regions
    zoom: float
    variance: float
    contrast: float

    def refined(self, kernel: Kernel, prices: Kernel) -> Kernel:
        pixels = self.regions.pixels
        kernel = cropped(framed(kernel, _MARGIN), min(pixels.shape[1:]) // 7 + 1)
        canvas = Canvas(self.regions, kernel)
        smoothness = _SMOOTHNESS * pixels.size * self.variance
        growth = _ROUGH_GROWTH if self.zoom == 1 and max(reach(kernel)) < _SHORT_REACH else GROWTH
        for price in prices.tolist():
            edges = canvas.edges(kernel, self._price(price), growth)
            kernel = cleaned(canvas.fit(edges, kernel).solve(smoothness))
        return framed(kernel)

    def _price(self, share: float) -> float:
        return share * self.contrast + _NOISE_PRICE * self.variance


def _finished(scene: Scene, level: Level, kernel: Kernel) -> tuple[Kernel, Level]:
    """The last rounds see every tile."""
    prices, full = _FINEST_PRICES, scene.regions(level.zoom)
    if full.pixels.size > level.regions.pixels.size:
        first, prices = np.split(prices, 2)
        kernel = level.refined(kernel, first)
    level = replace(level, regions=full)
    return centred(level.refined(kernel, prices)), level


def free_kernel(
    scene: Scene, noise: float, start: tuple[Kernel, float] | None = None, finest: float = 1.0
) -> tuple[Kernel, Level]:
    """The kernel and its level: short of full size if the blur is so wide that no detail is.

    ``start`` is a kernel to begin with, and its zoom. No level is finer than ``finest``.
    """
    depth = int(np.clip(math.log(min(scene.shape) / _COARSEST_SIDE, _RATIO), 0, _MOST_LEVELS))
    pixels = scene.regions(_RATIO**-depth).pixels
    contrast = sum(float(np.mean(np.diff(pixels, axis=axis) ** 2)) for axis in (1, 2))
    kernel = gaussian(0.67, 3)
    if start:
        kernel, depth = start[0], round(-math.log(start[1], _RATIO))
    while True:
        zoom = _RATIO**-depth
        regions = scene.regions(zoom, tiles_for(max(reach(kernel))))
        level = Level(regions, zoom, (noise * zoom) ** 2, contrast)
        if zoom > 0.99 * finest or max(reach(kernel)) * _RATIO > _MOST_REACH:
            return _finished(scene, level, kernel)
        kernel = level.refined(kernel, _COARSE_PRICES)
        kernel = framed(cleaned(enlarged(kernel, _RATIO)))
        depth -= 1
