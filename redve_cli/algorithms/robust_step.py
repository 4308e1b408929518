"""The data step of the learned schedule: ``x = v + Ht (H Ht + rho)^-1 (w (y - H v))``.

A small CNN predicts each pixel's weight ``w`` from the residual, so that outliers, such as a lamp's
glow, a caption or a hot pixel, do not ring. Only a likely outlier may be given less than 1.
``training/unrolled.py`` has the same step in PyTorch.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from redve_cli.denoisers.base import Planes, UnrolledWeights
from redve_cli.likelihoods.gaussian import Gaussian
from redve_cli.likelihoods.outliers import outlier_probability
from redve_cli.operators.bands import in_bands
from redve_cli.operators.open_borders import OpenCorrection
from redve_cli.operators.planes import Mask, dot
from redve_cli.solvers.meter import Meter

SIGNIFICANT = 8.0  # deviations of the noise


class Recorded(NamedTuple):
    """A layer as it was recorded, and its pixels that are missing, clipped or lit by a lamp."""

    planes: Planes
    holes: Mask | None = None
    clipped: Mask | None = None
    glow: Mask | None = None


class RobustStep:
    def __init__(
        self,
        data: Gaussian,
        recorded: Recorded,
        learned: UnrolledWeights,
        noise: float,
        threads: int,
        meter: Meter,
    ) -> None:
        layer, holes, clipped, glow = recorded
        self._data, frame = data, data.operator.frame
        assert learned.outlier_network and learned.biases is not None
        self._network, self._biases = learned.outlier_network, learned.biases
        self._noise, self._threads = np.float32(noise), threads
        self._observed = data.observed if glow is None else frame.extended(layer)
        self._seen = None
        if holes is not None or not frame.periodic:
            self._seen = frame.on_canvas(np.ones_like(layer[:1], bool) if holes is None else ~holes)
        self._correction = OpenCorrection(data.operator, self._seen, holes is not None, threads)
        self._clipped = None
        if clipped is not None:
            clipped = clipped if holes is None else clipped & ~holes
            self._clipped = np.pad(clipped, [(0, 0), *frame.margins])
        # What the CNN sees: the misfit in brightness and colour, the brightness, and a mark.
        self._features = np.zeros((4, *self._observed.shape[1:]), np.float32)
        self._features[3] = 1.5
        marks = frame.crop(self._features[3:])
        marks[:] = 0 if glow is None else np.float32(0.5) * glow
        if clipped is not None:
            marks -= clipped.any(axis=0)
        if holes is not None:
            marks[holes] = 1.5
        self._in_bands(self._show_brightness)
        self._outliers = outlier_probability(
            data.operator, self._observed, self._seen, self._correction, noise
        )
        self._misfit = meter.own(self._measure)

    def _in_bands(self, work: Callable[[slice], object]) -> None:
        in_bands(work, self._observed.shape, self._threads)

    def _show_brightness(self, rows: slice) -> None:
        brightness = self._observed[:, rows].max(axis=0) * np.float32(1 / 255)
        self._features[2, rows] = brightness.clip(0, 1.5) - 0.5

    def _measure(self, image: Planes) -> Planes:
        misfit = self._data.predicted(image)

        def subtract(rows: slice) -> None:
            band = np.subtract(self._observed[:, rows], misfit[:, rows], out=misfit[:, rows])
            if self._clipped is not None and (white := self._clipped[:, rows]).any():
                np.maximum(band, 0, out=band, where=white)
            if self._seen is not None:
                band *= self._seen[:, rows]

        self._in_bands(subtract)
        return misfit

    def penalty(self, image: Planes) -> float:
        """The data term's, from the misfit that the next step needs anyway."""
        misfit, data, parts = self._misfit(image), self._data, {}

        def add(rows: slice) -> None:
            band = misfit[:, rows]
            masks = [mask[:, rows] for mask in (data.seen, data.clipped) if mask is not None]
            parts[rows.start] = (
                sum(dot(band, band * mask) for mask in masks) if masks else dot(band, band)
            )

        self._in_bands(add)
        return sum(parts[top] for top in sorted(parts))

    def __call__(
        self, prior: Planes, rho: float, tolerance: float, biases: Planes, last: bool = False
    ) -> Planes:
        """``biases`` are this step's own: one for the CNN's last layer, 16 for its first.

        The ``last`` step gives back in full what the data plainly shows and the prior lacks: the
        network expects smooth colour, and would fade a small red star.
        """
        misfit, features, knee = self._misfit(prior), self._features, 8 * self._noise

        def show(rows: slice) -> None:
            band, seen = misfit[:, rows], features[:2, rows]
            np.mean(band, axis=0, out=seen[0])
            np.subtract(band.max(axis=0), band.min(axis=0), out=seen[1])
            seen *= 3 / (np.abs(seen) + knee)

        self._in_bands(show)
        own = self._biases.copy()
        own[0] += biases[1:]
        own[-1] += biases[0] + np.log(2)
        logits, weighed = self._network(features, own), np.empty_like(misfit)

        def weigh(rows: slice) -> None:
            weights = 1.5 / (1 + np.exp(np.minimum(-logits[rows], 30)))
            inlier, marks = 1 - self._outliers[rows], features[3, rows]
            weights += np.maximum(1 - weights, 0) * inlier * (marks == 0)
            if last:
                inlier *= (marks == 0) | (marks == -1)  # white with no glow is plain too
                size = np.abs(misfit[:, rows]).max(axis=0) / (SIGNIFICANT * self._noise)
                weights += (size - 1).clip(0, 1) * inlier * (1 + rho - weights)
            np.multiply(misfit[:, rows], weights, out=weighed[:, rows])

        self._in_bands(weigh)
        solved = self._correction(weighed, rho, tolerance)
        self._in_bands(lambda rows: np.add(solved[:, rows], prior[:, rows], out=solved[:, rows]))
        return solved
