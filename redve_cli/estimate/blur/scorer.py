"""The kernel scorer: a CNN that predicts a kernel's similarity to the true one, and its gain.

It sees what deconvolving with the kernel does to the image. A score is
``log(1.03 - similarity^2)``: about -2.5 to -3.5 for a right kernel, and -1.5 to 0 for a wrong one.
A gain is what the deconvolution adds to the PSNR, as ``arcsinh(dB / GAIN_UNIT)``. On a smooth
scene a nearly right kernel can lose, and on a busy one a rough kernel can gain.
"""

import math
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from redve_cli.engine.stored import shipped
from redve_cli.estimate.blur.kernel_ops import extent, framed, reach, shrunk
from redve_cli.estimate.blur.pyramid import ImagePyramid, Tiles
from redve_cli.estimate.blur.scorer_features import ScorerFeatures
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

WEIGHTS = Path(__file__).with_name("scorer.npz")
WIDEST = 80  # pixels: it was trained on no wider kernel
CELL = 16  # pixels a side, to each score of a map
GAIN_UNIT = 2.0  # dB
_SMALLEST_SIDE = 64
# It learned to pool small crops. A whole frame always has some cell that would outweigh the rest.
ATTENTION = 0.5  # multiplies the logits


def score_for(similarity: float) -> float:
    """The score that the network is trained to give at this kernel similarity."""
    return math.log(1.03 - min(similarity, 1) ** 2)


def similarity_for(score: float) -> float:
    """The inverse of ``score_for``, within 0..1."""
    return math.sqrt(np.clip(1.03 - math.exp(min(score, 0)), 0, 1))


class ScoreMap(NamedTuple):
    """(N, H / CELL, W / CELL) local scores or gains, and the logits of their attention."""

    values: Array
    logits: Array

    @property
    def pooled(self) -> float:
        """One value for all the tiles, by attention pooling."""
        weights = np.exp(self.logits - self.logits.max())
        return float(np.sum(weights * self.values) / weights.sum())


class Maps(NamedTuple):
    scores: ScoreMap
    gains: ScoreMap


def maps_of(planes: Array) -> Maps:
    """Run the network of ``training/scorer_model.py`` on ``ScorerFeatures.planes``."""
    weights = shipped(WEIGHTS)
    outputs = np.moveaxis(weights.perceptron("last", weights.batched(planes)), -1, 0)
    outputs[1::2] *= ATTENTION
    return Maps(ScoreMap(*outputs[:2]), ScoreMap(*outputs[2:]))


class TileScorer:
    """Scores kernels on tiles, at the tiles' own zoom."""

    def __init__(self, tiles: Tiles) -> None:
        self._features = cache(partial(ScorerFeatures, tiles))

    def maps(self, kernel: Kernel) -> Maps:
        """The kernel's local scores and gains."""
        return maps_of(self._features(24 * (max(reach(kernel)) // 24 + 1)).planes(kernel))

    def bounded_maps(self, kernel: Kernel) -> Maps:
        """As ``maps``, but one cell with the worst score if the kernel is too wide to judge."""
        blank = ScoreMap(*np.zeros((2, 1, 1, 1), np.float32))
        return Maps(blank, blank) if extent(kernel) > 1.25 * WIDEST else self.maps(kernel)

    def __call__(self, kernel: Kernel) -> float:
        return self.bounded_maps(kernel).scores.pooled


class KernelScorer:
    """Scores full-size kernels: the mean over a zoom and the two octaves below it."""

    def __init__(self, pyramid: ImagePyramid) -> None:
        self._side = min(pyramid.shape)
        self._scorer = cache(lambda zoom: TileScorer(pyramid.tiles(zoom)))
        self._maps: dict[tuple[bytes, tuple[int, ...], float], Maps] = {}

    def _map(self, kernel: Kernel, zoom: float) -> Maps:
        if (key := (kernel.tobytes(), kernel.shape, zoom)) not in self._maps:
            self._maps[key] = self._scorer(zoom).bounded_maps(framed(shrunk(kernel, zoom)))
        return self._maps[key]

    def _zooms(self, zoom: float) -> list[float]:
        return [zoom, *(one for one in (zoom / 2, zoom / 4) if self._side * one >= _SMALLEST_SIDE)]

    def at(self, kernel: Kernel, zoom: float) -> float:
        """At this zoom alone."""
        return self._map(kernel, zoom).scores.pooled

    def gain(self, kernel: Kernel, zoom: float) -> float:
        """At this zoom alone: a coarser one hides the detail that is gained or lost."""
        return self._map(kernel, zoom).gains.pooled

    def __call__(self, kernel: Kernel, zoom: float = 1.0) -> float:
        return float(np.mean([self.at(kernel, one) for one in self._zooms(zoom)]))
