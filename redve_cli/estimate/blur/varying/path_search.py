"""Coarse-to-fine estimation of a camera path, from the one kernel that suits the frame best."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from redve_cli.estimate.blur.canvas import Canvas
from redve_cli.estimate.blur.regions import Scene
from redve_cli.estimate.blur.support import extent, shrunk
from redve_cli.estimate.blur.varying.camera_path import CameraPath
from redve_cli.estimate.blur.varying.path_fit import Explained, PathFit
from redve_cli.estimate.blur.varying.windows import Windows
from redve_cli.operators.kernels import Kernel

LEVELS = 5
_WINDOWS, _WIDEST_WINDOW = 25, 112
_COARSEST_SIDE = 128
_FIRST_EXTENT, _LAST_EXTENT = 5, 40  # of the kernel, in pixels at the first and last levels
_LEAST_EXTENT = 0.01  # of the diagonal: what a roll may add to a kernel that shows none of it
_FIRST_ROLL = 0.75  # pixels at the first level. From none, a fit finds only the slightest roll
_LOOSE_LEVELS = 2  # here a path's folds are too small to be told from its thickness
_MARGIN = 2
# As in the pyramid: what an edge pixel costs in each round, and the noise's part in that.
_COARSE_PRICES, _FINEST_PRICES = np.geomspace(0.29, 0.1, 4), np.geomspace(0.1, 0.016, 6)
_NOISE_PRICE = 4.0
_LENS_KEPT = 0.65  # a cartoon's edges are sharper than a scene's, and the fit blames the lens


def camera_paths(scene: Scene, kernel: Kernel, noise: float) -> Iterator[tuple[CameraPath, float]]:
    """The path after each level, and that level's zoom. The cost does not grow with the picture."""
    size = max(extent(kernel), _LEAST_EXTENT * math.hypot(*scene.shape))
    last = min(_LAST_EXTENT / size, 1)
    first = max(_FIRST_EXTENT / size, _COARSEST_SIDE / math.sqrt(math.prod(scene.shape)))
    first = min(first, last / 2)
    overview = scene.regions(min(40 / min(scene.shape), 1)).pixels
    contrast = sum(float(np.mean(np.diff(overview, axis=axis) ** 2)) for axis in (1, 2))
    path = CameraPath.around(shrunk(kernel, last), last, _FIRST_ROLL / first)
    for level, zoom in enumerate(np.geomspace(first, last, LEVELS).tolist(), 1):
        side = min(round(56 * zoom / first), _WIDEST_WINDOW)
        windows, variance = Windows.across(scene, zoom, _WINDOWS, side), (noise * zoom) ** 2
        prices = contrast * (_FINEST_PRICES if level == LEVELS else _COARSE_PRICES)
        path = _refined(path, windows, prices.tolist(), variance, thin=level > _LOOSE_LEVELS)
        yield path, zoom


def _refined(
    path: CameraPath, windows: Windows, prices: list[float], variance: float, thin: bool
) -> CameraPath:
    view, places, zoom = windows
    down, across = (min(half, _LAST_EXTENT) for half in path.reach(places, zoom, _MARGIN))
    canvas = Canvas(view.regions(), np.zeros((2 * down + 1, 2 * across + 1)))
    for price in prices:
        path = path.thinned(zoom) if thin else path
        kernels = path.kernels(places, zoom, (down, across))
        edges = canvas.edges(kernels, price + _NOISE_PRICE * variance + 1e-3)
        auto, cross = canvas.correlations(edges, kernels)
        explained = Explained(kernels, auto, cross, view.pixels[0].size * variance)
        path = PathFit(path, windows, explained).solve()
        path = replace(path, lens=path.lens * _LENS_KEPT)
    return path
