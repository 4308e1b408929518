"""Coarse-to-fine estimation of a kernel of any shape."""

import math

import numpy as np

from redve_cli.estimate.canvas import Canvas
from redve_cli.estimate.regions import Regions, Scene
from redve_cli.estimate.support import centred, cleaned, enlarged, framed, reach
from redve_cli.operators.kernels import Kernel, gaussian

_RATIO = math.sqrt(2)
_COARSEST_SIDE = 44
_MOST_LEVELS = 9
_MOST_REACH = 48
_MARGIN = 3
_PRICES = (130.0, 45.0, 13.0)
_ROUNDS = (5, 8)
_NOISE_PRICE = 4.0
_CONTRAST = 50.0
_SMOOTHNESS = 3.0
_ADAPT=30


def free_kernel(scene: Scene, noise: float) -> Kernel:
    levels = min(int(math.log(min(scene.shape) / _COARSEST_SIDE, _RATIO)), _MOST_LEVELS)
    kernel = gaussian(0.67, 3)
    for level in range(max(levels, 0), -1, -1):
        zoom = _RATIO**-level
        regions = scene.regions(zoom)
        kernel = framed(kernel, _MARGIN if level < levels else 2)
        canvas = Canvas(regions, kernel)
        unit = float(regions.pixels.std() / _CONTRAST) ** 2
        if _ADAPT:
            unit = float(np.mean(np.diff(regions.pixels,axis=1)**2)+np.mean(np.diff(regions.pixels,axis=2)**2))/_ADAPT**2 if level==levels else u0
            u0=unit
        last = level == 0
        for price in np.geomspace(_PRICES[0], _PRICES[1 + last], _ROUNDS[last]):
            edges = canvas.edges(kernel, float(price * unit + _NOISE_PRICE * (noise * zoom) ** 2))
            kernel = cleaned(canvas.fit(edges, kernel).solve(kernel, _SMOOTHNESS * regions.pixels.size * (noise * zoom) ** 2))
        if not last:
            kernel = cleaned(enlarged(kernel, _RATIO))
    return centred(kernel)
