"""The streak that a small lamp draws is the kernel itself."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.kernel_ops import centred, cleaned, extent, kernel_similarity
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel, normalised

_MOST, _SHORTLIST = 4, 10
_GROUND = 15  # pixels: a streak is thinner than this
_LEVELS = (0.06, 0.15, 0.35)  # of the brightest streak
_SIDES = (6, 90)
_THINNESS_POWER, _ALIKE = 4, 0.92


class _Streak(NamedTuple):
    """In linear light, with how far it stands out from all around it."""

    light: Kernel
    clearness: float

    @property
    def promise(self) -> float:
        """The clearest are often wide or clipped lamps, which draw the path too thick."""
        length = extent(self.light)
        thickness = 1 / (np.sum(self.light**2) * length)
        return float(self.clearness * length / thickness**_THINNESS_POWER)


def propose(case: Case) -> list[Candidate]:
    found = [one for tile in case.scene.view(case.zoom).pixels for one in _clearest(tile)]
    found.sort(key=lambda one: -one.promise)
    kept = [max(found, key=lambda one: one.clearness).light] if found else []
    for streak, _ in found:
        if len(kept) < _MOST and all(kernel_similarity(streak, one) < _ALIKE for one in kept):
            kept.append(streak)
    return [Candidate.found(centred(cleaned(one)), case.zoom, "lamp") for one in kept]


def above_ground(tile: Array) -> tuple[Array, Array]:
    """Its thin, bright marks: in grey levels, and in linear light."""
    ground = ndimage.uniform_filter(ndimage.grey_opening(tile, _GROUND), 5)
    return tile - ground, np.maximum(tile**2 - ground**2, 0)


def _clearest(tile: Array) -> Iterator[_Streak]:
    raised, light = above_ground(tile)
    for level in _LEVELS:
        streaks = _streaks(raised, light, level)
        yield from sorted(streaks, key=lambda one: -one.clearness)[:_SHORTLIST]


def _streaks(raised: Array, light: Array, level: float) -> Iterator[_Streak]:
    labels, _ = ndimage.label(raised > level * raised.max(), np.ones((3, 3)))
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        side = max(span.stop - span.start for span in box)
        rim = 4 + side // 3
        if not _SIDES[0] <= side <= _SIDES[1] or any(
            span.start < 2 or span.stop > length - 2
            for span, length in zip(box, raised.shape, strict=True)
        ):
            continue
        near = tuple(slice(max(span.start - rim, 0), span.stop + rim) for span in box)
        stroke = ndimage.maximum_filter(labels[near] == label, 5)
        clutter = float(np.sum(raised[near][~stroke] ** 2)) + 9.0 * stroke.size
        streak = (light[near] * stroke).astype(np.float64)
        if streak.any():
            yield _Streak(normalised(streak), float(np.sum(raised[near][stroke] ** 2)) / clutter)
