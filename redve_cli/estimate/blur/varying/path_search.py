"""Coarse-to-fine estimation of a camera path, from the one kernel that suits the frame best."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from redve_cli.estimate.blur.kernel_ops import extent, shrunk
from redve_cli.estimate.blur.varying.camera_path import CameraPath
from redve_cli.estimate.blur.varying.guides import Guide
from redve_cli.estimate.blur.varying.path_fit import PathFit
from redve_cli.estimate.blur.varying.windows import Windows
from redve_cli.operators.kernels import Kernel

_LEVELS = 5
_WINDOWS, _FIRST_WINDOW, _WIDEST_WINDOW = 25, 56, 112
_COARSEST_SIDE = 128
_FIRST_EXTENT, _LAST_EXTENT = 5, 40  # of the kernel, in pixels at the first and last levels
_LEAST_EXTENT = 0.01  # of the diagonal: what a roll may add to a kernel that shows none of it
_FIRST_ROLL = 0.75  # pixels at the first level. From none, a fit finds only the slightest roll
_LOOSE_LEVELS = 2  # here a path's folds are too small to be told from its thickness
_MARGIN = 2
_LENS_KEPT = 0.65  # a guide's edges are sharper than a scene's, and the fit blames the lens


def camera_paths(guide: Guide, kernel: Kernel) -> Iterator[tuple[CameraPath, float]]:
    """The path after each level, and that level's zoom. The cost does not grow with the picture."""
    scene = guide.scene
    size = max(extent(kernel), _LEAST_EXTENT * math.hypot(*scene.shape))
    last = min(_LAST_EXTENT / size, 1)
    first = max(_FIRST_EXTENT / size, _COARSEST_SIDE / math.sqrt(math.prod(scene.shape)))
    first = min(first, last / 2)
    path = CameraPath.around(shrunk(kernel, last), last, _FIRST_ROLL / first)
    for level, zoom in enumerate(np.geomspace(first, last, _LEVELS).tolist(), 1):
        side = min(round(_FIRST_WINDOW * zoom / first), _WIDEST_WINDOW)
        windows = Windows.across(scene, zoom, _WINDOWS, side)
        down, across = (min(n, _LAST_EXTENT) for n in path.reach(windows.places, zoom, _MARGIN))
        frame = np.zeros((2 * down + 1, 2 * across + 1))
        for explained in guide.rounds(windows, frame, finest=level == _LEVELS):
            path = path.thinned(zoom) if level > _LOOSE_LEVELS else path
            kernels = path.kernels(windows.places, zoom, (down, across))
            path = PathFit(path, windows, explained(kernels)).solve()
            path = replace(path, lens=path.lens * _LENS_KEPT)
        yield path, zoom
