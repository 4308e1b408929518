"""A defocus map: at each place, the radius of the disk with the best local score."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import ndimage

from redve_cli.estimate.blur.kernel_ops import NO_BLUR, framed, shrunk
from redve_cli.estimate.blur.pyramid import ImagePyramid
from redve_cli.estimate.blur.scorer import CELL, TileScorer
from redve_cli.estimate.blur.varying.windows import Numbers, Places, sampled_field, zoom_to
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel, disk

_COARSE_PIXELS, _FINE_PIXELS = 3e5, 1.2e6
_COARSE_RADII = 1.3 * 1.5 ** np.arange(6)  # pixels at the map's zoom
_FINE_RADII = 2 ** (np.arange(-4, 4) / 3)  # of the typical radius
_BEST_RADIUS, _LEAST_RADIUS = 4.5, 0.9
# A blank cell takes the answer of those around it: how far they are in cells, and their weight.
_NEIGHBOURS = ((1.3, 1.0), (4.0, 0.25), (12.0, 0.03))
_SURE_MARGIN = 0.5  # of a disk over no blur, from which it is removed in full
_SUBJECT = 0.07  # of the picture's strong detail, in focus
_SHARP = -2.4  # a score of no blur


class DenseScorer:
    """Scores each cell of the whole image at one zoom. ``weights`` grow with a cell's detail."""

    def __init__(self, pyramid: ImagePyramid, zoom: float) -> None:
        tiles = pyramid.whole(zoom)
        self._scorer, self.zoom = TileScorer(tiles), zoom
        edges = ndimage.gaussian_gradient_magnitude(tiles.pixels[0], 1.5) ** 2
        energy = ndimage.uniform_filter(edges, CELL)[::CELL, ::CELL]
        self.weights: Numbers = energy / (energy + energy.mean() + 0.5) + 1e-4

    def __call__(self, kernel: Kernel) -> Numbers:
        """Each cell's score, pooled with its neighbours' by normalised convolution."""
        (scores,), (logits,) = self._scorer.maps(kernel).scores
        weights = self.weights * np.exp(logits - logits.max())
        pair = np.array([weights * scores, weights])
        total, share = sum(a * ndimage.gaussian_filter(pair, (0, s, s)) for s, a in _NEIGHBOURS)  # type: ignore[misc]
        return np.asarray(total / share)


@dataclass(frozen=True)
class DefocusMap:
    """For each cell, a radius in the picture's pixels, its score, and that of no blur."""

    scorer: DenseScorer
    radii: Numbers
    scores: Numbers
    no_blur_scores: Numbers

    @classmethod
    def _fitted(cls, scorer: DenseScorer, radii: Numbers) -> "DefocusMap":
        """Between these evenly growing radii, by the parabola through the best three."""
        volume = np.array([scorer(disk(radius)) for radius in radii])
        middle = volume.argmin(axis=0).clip(1, len(radii) - 2)
        below, at, above = np.take_along_axis(volume, np.add.outer([-1, 0, 1], middle), 0)
        past = (below - above) / (2 * np.maximum(below + above - 2 * at, 1e-6))
        best = radii[middle] * (radii[1] / radii[0]) ** past.clip(-1, 1)
        return cls(scorer, best / scorer.zoom, volume.min(axis=0), scorer(NO_BLUR))

    @classmethod
    def coarse(cls, pyramid: ImagePyramid) -> "DefocusMap":
        """From a few radii over a wide range, in a small copy of the image."""
        scorer = DenseScorer(pyramid, zoom_to(_COARSE_PIXELS, pyramid.shape))
        return cls._fitted(scorer, _COARSE_RADII)

    def refined(self, pyramid: ImagePyramid) -> "DefocusMap":
        """A map in finer steps round the typical radius, at the zoom that shows it best."""
        weights = self.scorer.weights * (self.hold + 1e-3)
        typical = float(np.exp(np.average(np.log(self.radii), weights=weights)))
        zoom = max(_BEST_RADIUS / typical, self.scorer.zoom)
        zoom = min(zoom, zoom_to(_FINE_PIXELS, pyramid.shape))
        radii = typical * zoom * _FINE_RADII
        return self._fitted(DenseScorer(pyramid, zoom), radii[radii >= _LEAST_RADIUS])

    @property
    def hold(self) -> Numbers:
        """For each cell, from 0 to 1, how far its disk is removed: ``KernelField.hold``."""
        return np.clip((self.no_blur_scores - self.scores) / _SURE_MARGIN, 0, 1)

    @property
    def has_subject(self) -> bool:
        """Whether enough of the detail is in focus to be the subject."""
        in_focus = (self.no_blur_scores < _SHARP) & (self.hold < 0.5)
        return bool(np.average(in_focus, weights=self.scorer.weights**2) > _SUBJECT)

    def margin(self, kernel: Kernel) -> float:
        """How much better the map scores than one kernel, where the image is blurred."""
        scores = self.scorer(framed(shrunk(kernel, self.scorer.zoom)))
        uniform, own = np.minimum([scores, self.scores], self.no_blur_scores)
        return float(np.average(uniform - own, weights=self.scorer.weights))

    def field(self, shape: tuple[int, ...]) -> KernelField:
        """The disks for an image of this shape, after a median filter on the radii."""
        logs = ndimage.gaussian_filter(ndimage.median_filter(np.log(self.radii), 3), 1)
        radii, disks = np.exp(logs) * self.hold, cache(disk)

        def kernels_at(places: Places) -> list[Kernel]:
            pixels = (places * math.hypot(*shape) + shape) / 2
            cells = pixels.T * self.scorer.zoom / CELL
            found = ndimage.map_coordinates(radii, cells, order=1, mode="nearest")
            return [disks(max(round(radius, 1), 0.1)) for radius in found.tolist()]

        field = sampled_field(kernels_at, shape, int(np.clip(max(radii.shape) // 3, 3, 17)))
        hold = ndimage.gaussian_filter(self.hold, 0.7)
        return replace(field, hold=hold) if hold.min() < 0.9 else field
