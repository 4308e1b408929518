"""Kernels from light streaks: a point light draws the kernel itself (Hu et al., CVPR 2014)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from redve_cli.estimate.blur.context import Candidate, SearchContext
from redve_cli.estimate.blur.fourier import fast_shape, otf
from redve_cli.estimate.blur.kernel_ops import (
    centred,
    cleaned,
    extent,
    framed,
    kernel_similarity,
    shrunk,
)
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel, normalised

_MOST_STREAKS, _DISTINCT = 4, 0.92  # that are proposed, and their highest similarity
_THRESHOLDS = (0.06, 0.15, 0.35)  # of the brightest streak
_THICKEST, _SHORTEST, _LONGEST = 15, 6, 90  # pixels
_STACK_REACH, _FEWEST_MATCHES, _MOST_MATCHES = 40, 5, 24
_BACKGROUND = 0.04  # of a stack's brightest tap


class _Streak(NamedTuple):
    """A kernel in linear light, and its signal-to-clutter ratio."""

    kernel: Kernel
    contrast: float

    @property
    def merit(self) -> float:
        """Favours long, thin ones. The clearest are often of wide or clipped lights: too thick."""
        length = extent(self.kernel)
        thickness = 1 / (np.sum(self.kernel**2) * length)
        return float(self.contrast * length / thickness**4)


def isolated(context: SearchContext) -> list[Candidate]:
    """The clearest streak, and a few long and thin ones, by thresholding a top-hat transform."""
    found: list[_Streak] = []
    for peaks, light in map(_top_hat, context.pyramid.tiles(context.zoom).pixels):
        for threshold in _THRESHOLDS:
            found += sorted(_streaks(peaks, light, threshold), key=lambda one: -one.contrast)[:10]
    found.sort(key=lambda one: -one.merit)
    kept = [max(found, key=lambda one: one.contrast).kernel] if found else []
    for streak, _ in found:
        if len(kept) < _MOST_STREAKS and all(
            kernel_similarity(streak, k) < _DISTINCT for k in kept
        ):
            kept.append(streak)
    return [Candidate.from_zoom(centred(cleaned(one)), context.zoom, "streak") for one in kept]


def stacked(context: SearchContext) -> list[Candidate]:
    """For crowded lights: each ``isolated`` fragment finds others by template matching.

    What the surroundings of the matches share is the whole streak.
    """
    zoom = context.zoom
    light = np.stack([_top_hat(tile)[1] for tile in context.pyramid.tiles(zoom).pixels])
    fragments = (shrunk(one.kernel, zoom) for one in context.ranked if one.source == "streak")
    stacks = (_stack(light, fragment) for fragment in fragments)
    return [Candidate.from_zoom(centred(one), zoom, "stack") for one in stacks if one is not None]


def _top_hat(tile: Array) -> tuple[Array, Array]:
    """Its thin, bright structures: in grey levels, and in linear light."""
    background = ndimage.uniform_filter(ndimage.grey_opening(tile, _THICKEST), 5)
    return tile - background, np.maximum(tile**2 - background**2, 0)


def _streaks(peaks: Array, light: Array, threshold: float) -> Iterator[_Streak]:
    labels, _ = ndimage.label(peaks > threshold * peaks.max(), np.ones((3, 3)))
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        side = max(span.stop - span.start for span in box)
        rim = 4 + side // 3
        if not _SHORTEST <= side <= _LONGEST or any(
            span.start < 2 or span.stop > length - 2
            for span, length in zip(box, peaks.shape, strict=True)
        ):
            continue
        near = tuple(slice(max(span.start - rim, 0), span.stop + rim) for span in box)
        mask = ndimage.maximum_filter(labels[near] == label, 5)
        clutter = float(np.sum(peaks[near][~mask] ** 2)) + 9.0 * mask.size
        streak = (light[near] * mask).astype(np.float64)
        if streak.any():
            yield _Streak(normalised(streak), float(np.sum(peaks[near][mask] ** 2)) / clutter)


def _stack(light: Array, template: Kernel) -> Kernel | None:
    """From (N, H, W) top-hat tiles, in three rounds. None if few streaks match."""
    padded = np.pad(light, [(0, 0), *[(_STACK_REACH, _STACK_REACH)] * 2])
    around = sliding_window_view(padded, (2 * _STACK_REACH + 1,) * 2, (1, 2))
    for _ in range(3):
        places, heights = _matches(light, template)
        if len(heights) < _FEWEST_MATCHES:
            return None
        # Below the median, since neighbours only ever add light.
        shared = np.quantile(around[places] / heights[:, None, None], 0.35, axis=0)
        shared = np.maximum(shared - _BACKGROUND * shared.max(), 0)
        if not shared.any():
            return None
        template = framed(cleaned(shared.astype(np.float64), _BACKGROUND))
    return template


def _correlated(tiles: Array, taps: Kernel) -> Array:
    """``scipy.signal`` would do this, but takes a second to import."""
    _, height, width = tiles.shape
    shape = fast_shape(np.add((height, width), taps.shape))
    spectrum = fft.rfft2(tiles, shape) * otf(taps, shape).conj()
    return np.asarray(fft.irfft2(spectrum, shape)[:, :height, :width])


def _matches(light: Array, template: Kernel) -> tuple[tuple[np.ndarray, ...], Array]:
    """The indices and heights of the peaks of normalised cross-correlation. Dim ones count less."""
    template = framed(template, 2)
    template /= np.linalg.norm(template)
    near = ndimage.maximum_filter(template > 0.1 * template.max(), 5).astype(np.float64)
    height, energy = _correlated(light, template), _correlated(light**2, near)
    match = height / np.sqrt(np.abs(energy) + 0.01 * energy.max() + 1e-6)
    peaks = np.flatnonzero((match > 0.7) & (match == ndimage.maximum_filter(match, (1, 7, 7))))
    best = peaks[np.argsort(-match.flat[peaks])[:_MOST_MATCHES]]
    return np.unravel_index(best, light.shape), height.flat[best]
