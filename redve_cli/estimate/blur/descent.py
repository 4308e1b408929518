"""Blind deconvolution by learned gradient descent on the kernel, from coarse to fine.

``descent_network`` gives the gradient. The steps are those of mirror descent with momentum: a tap
moves in proportion to the mass around it, so a path grows at its ends and empty space stays empty.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from redve_cli.denoisers.dihedral import dihedral_for
from redve_cli.estimate.blur.descent_network import sensitivities
from redve_cli.estimate.blur.kernel_ops import centred, cleaned, cropped, enlarged, framed, reach
from redve_cli.estimate.blur.pyramid import ImagePyramid, Tiles, half_octave
from redve_cli.estimate.blur.scorer_features import ScorerFeatures
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel, gaussian, normalised

MOMENTUM = 0.5
#: Of each level's steps, as shares of the kernel's norm. On a small tile, steps cost little.
_COARSE_SIZES, _FINE_SIZES, _LAST_SIZES = (
    3 / np.linspace(*one) for one in ((4, 13, 10), (5, 13, 6), (6, 22, 10))
)
_COARSE_PIXELS = 150**2
_NEIGHBOURHOOD, _FAINT = 2.0, 0.05  # pixels; and a share of the typical tap
_COARSEST_SIDE, _MOST_REACH = 36, 32


class Descent:
    """An estimate in progress, from a kernel at a zoom. ``tiles_at`` gives any zoom's tiles.

    It ends at the zoom ``finest``, or sooner if the blur is so wide that no detail is finer.
    """

    def __init__(
        self, tiles_at: Callable[[float], Tiles], kernel: Kernel, zoom: float, finest: float = 1.0
    ) -> None:
        self._tiles_at, self._finest, self._count = tiles_at, finest, 0
        self._begin_level(kernel, zoom)

    def _begin_level(self, kernel: Kernel, zoom: float) -> None:
        tiles, far = self._tiles_at(zoom), max(reach(kernel))
        self.zoom, self._is_last = zoom, zoom > 0.99 * self._finest or far > _MOST_REACH
        self.kernel = cropped(framed(kernel, 4 + far // 6), min(tiles.pixels.shape[1:]) // 4)
        self.velocity = np.zeros_like(self.kernel)
        sizes = _COARSE_SIZES if tiles.pixels.size < _COARSE_PIXELS else _FINE_SIZES
        self.sizes: list[float] = (_LAST_SIZES if self._is_last else sizes).tolist()
        self._features = [
            ScorerFeatures(Tiles(pixels[None], clipped[None]), max(reach(self.kernel)) + 8)
            for pixels, clipped in zip(*tiles, strict=True)
        ]

    @property
    def features(self) -> ScorerFeatures:
        """The steps take the tiles in turn."""
        return self._features[self._count % len(self._features)]

    def gradient(self, network: Callable[[Array], Array] = sensitivities) -> Kernel:
        """Each step sees its tile turned another way, so that the network's errors cancel."""
        return self.features.gradient(self.kernel, network, dihedral_for(self._count))

    def metric(self, gradient: Kernel) -> Kernel:
        """What multiplies the gradient. It is 0 for an empty tap that would only be clipped."""
        mass = ndimage.gaussian_filter(self.kernel, _NEIGHBOURHOOD, mode="constant")
        return np.asarray(mass * ((self.kernel > 0) | (gradient < 0)))

    def step(self, gradient: Kernel) -> None:
        """Take the next of the ``sizes``. None is left once the estimate has ended."""
        direction = self.metric(gradient) * gradient
        direction /= np.linalg.norm(direction) + 1e-30
        self.velocity = MOMENTUM * self.velocity + (1 - MOMENTUM) * direction
        change = self.sizes.pop(0) * np.linalg.norm(self.kernel) * self.velocity
        self.kernel, self._count = normalised(np.maximum(self.kernel - change, 0)), self._count + 1
        if not self.sizes:
            self.kernel = framed(cleaned(self.kernel, _FAINT))
            if not self._is_last:
                factor = math.sqrt(2)
                self._begin_level(enlarged(self.kernel, factor), half_octave(self.zoom * factor))


def first_guess(shape: tuple[int, ...]) -> tuple[Kernel, float]:
    """Nearly no blur, at the coarsest zoom of a picture of this shape."""
    depth = max(int(2 * math.log2(min(shape) / _COARSEST_SIDE)), 0)
    return gaussian(0.8, 7), 2 ** (-depth / 2)


def descended(
    pyramid: ImagePyramid, kernel: Kernel, zoom: float, finest: float = 1.0
) -> tuple[Kernel, float]:
    """A free-form kernel and its zoom, from this first one at its zoom."""
    descent = Descent(pyramid.tiles, kernel, zoom, finest)
    while descent.sizes:
        descent.step(descent.gradient())
    return centred(descent.kernel), descent.zoom
