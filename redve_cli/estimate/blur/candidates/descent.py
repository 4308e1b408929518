"""Gradient descent on the score, from the best kernel so far.

Edge-based fits favour a kernel with a spike, which leaves the image half blurred. The scorer
does not.
"""

import math

import numpy as np
from scipy import ndimage

from redve_cli.estimate.blur.context import Candidate, SearchContext
from redve_cli.estimate.blur.kernel_ops import cleaned, enlarged, framed, reach
from redve_cli.estimate.blur.pyramid import Tiles, half_octave
from redve_cli.estimate.blur.scorer import score_gradient
from redve_cli.estimate.blur.scorer_features import ScorerFeatures
from redve_cli.operators.kernel_field import padded
from redve_cli.operators.kernels import Kernel, normalised

_WINDOWS, _SIDE = 4, 192
_STEPS, _RATE, _MOMENTUM = 20, 0.075, 0.7


def descended(context: SearchContext) -> list[Candidate]:
    """A kernel from each of two levels, averaged with the start, since alone it is uneven."""
    best, found = context.ranked[0], []
    kernel, zoom = best.at_extent(11)
    for _ in range(2):
        kernel = _descend(context.pyramid.tiles(zoom), kernel)
        moved = Candidate.from_zoom(kernel, zoom, f"{best.source}, descended")
        shape = np.maximum(moved.kernel.shape, best.kernel.shape).tolist()
        mean = normalised(padded(moved.kernel, shape) + padded(best.kernel, shape))
        found.append(moved._replace(kernel=mean, descended_from=best.kernel))
        if zoom == 1:
            break
        kernel, zoom = enlarged(kernel, math.sqrt(2)), half_octave(zoom * math.sqrt(2))
    return found


def _descend(tiles: Tiles, kernel: Kernel) -> Kernel:
    kernel = framed(kernel, margin=5)
    windows = [ScorerFeatures(window, max(reach(kernel))) for window in _windows(tiles)]
    velocity = np.zeros_like(kernel)
    for step in range(_STEPS):
        features = windows[step % len(windows)]
        planes = features.planes(kernel)
        gradient = features.kernel_gradient(kernel, planes, score_gradient(planes))
        gradient = ndimage.gaussian_filter(gradient - np.sum(gradient * kernel), 0.6)
        gradient *= np.sqrt(ndimage.gaussian_filter(kernel, 1.5))  # to grow from its support
        velocity = _MOMENTUM * velocity + gradient / (np.linalg.norm(gradient) + 1e-30)
        rate = _RATE * (1 - 0.8 * step / _STEPS) * np.linalg.norm(kernel)
        kernel = normalised(np.maximum(kernel - rate * velocity, 0))
    return framed(cleaned(kernel, 0.05))


def _windows(tiles: Tiles) -> list[Tiles]:
    """Each is the most detailed of three random_box at random."""
    count, *sides = tiles.pixels.shape
    rng = np.random.default_rng(0)

    def random_box() -> tuple[slice, ...]:
        tile, corner = rng.integers(count), [rng.integers(max(n - _SIDE, 0) + 1) for n in sides]
        return slice(tile, tile + 1), *(slice(start, start + _SIDE) for start in corner)

    def detail(box: tuple[slice, ...]) -> float:
        return float(np.abs(np.diff(tiles.pixels[box][:, ::2, ::2])).mean())

    boxes = [max((random_box() for _ in range(3)), key=detail) for _ in range(_WINDOWS)]
    return [Tiles(tiles.pixels[box], tiles.clipped[box]) for box in boxes]
