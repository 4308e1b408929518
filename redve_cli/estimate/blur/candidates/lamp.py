"""The streak that a small lamp draws is the kernel itself."""

import numpy as np
from scipy import ndimage

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.support import centred, cleaned
from redve_cli.estimate.sampling import Array

_MOST = 3
_GROUND = 15  # pixels: a streak is thinner than this
_LEVELS = (0.15, 0.35)  # of the brightest streak
_SIDES = (6, 90)


def propose(case: Case) -> list[Candidate]:
    found = [one for tile in case.scene.view(case.zoom).pixels for one in _streaks(tile)]
    found.sort(key=lambda one: -one[0])
    return [
        Candidate.found(centred(cleaned(streak.astype(float))), case.zoom, "lamp")
        for _, streak in found[:_MOST]
    ]


def _streaks(tile: Array) -> list[tuple[float, Array]]:
    """Each bright stroke, in linear light, with how far it stands out from all around it."""
    ground = ndimage.uniform_filter(ndimage.grey_opening(tile, _GROUND), 5)
    raised, light = tile - ground, np.maximum(tile**2 - ground**2, 0)
    streaks = []
    for level in _LEVELS:
        labels, _ = ndimage.label(raised > level * raised.max(), np.ones((3, 3)))
        for label, box in enumerate(ndimage.find_objects(labels), 1):
            side = max(span.stop - span.start for span in box)
            rim = 4 + side // 3
            if not _SIDES[0] <= side <= _SIDES[1] or any(
                span.start < 2 or span.stop > length - 2
                for span, length in zip(box, tile.shape, strict=True)
            ):
                continue
            near = tuple(slice(max(span.start - rim, 0), span.stop + rim) for span in box)
            stroke = ndimage.maximum_filter(labels[near] == label, 5)
            clutter = float(np.sum(raised[near][~stroke] ** 2)) + 9.0 * stroke.size
            streak = (light[near] * stroke).astype(np.float64)
            if streak.any():
                streaks.append((float(np.sum(raised[near][stroke] ** 2)) / clutter, streak))
    return streaks
