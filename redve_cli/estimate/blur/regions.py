"""The parts of a picture worth studying, at any magnification and for a bounded cost."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from redve_cli.estimate.sampling import WHITE, Array, luma

_TILES = 3
_MOST_PIXELS = _TILES * 360**2
_OVERVIEW_SIDE = 512
_CLIPPED = 0.985 * WHITE  # JPEG and noise pull clipped pixels a little below white
# More clipping than this is white paper or sky, whose edges are as good as any, not lamps.
_MOST_LAMPS = 0.15


class Regions(NamedTuple):
    """Equal tiles, (N, H, W), and which of their pixels follow the linear blur model."""

    pixels: Array
    usable: NDArray[np.bool_]


class Scene:
    """A picture's brightness, from which tiles are cut at a chosen magnification."""

    def __init__(self, image: Array) -> None:
        self.shape = image.shape[1:]
        peak = image.max(axis=0)
        clipped = (peak >= _CLIPPED) & (peak.max() <= WHITE)
        if clipped.mean() > _MOST_LAMPS:
            clipped[:] = False
        self._octaves = [(luma(image), clipped.astype(np.float32))]
        while (
            min(self._octaves[-1][0].shape) >= 4 and self._octaves[-1][0].size > _OVERVIEW_SIDE**2
        ):
            brightness, lamps = self._octaves[-1]
            self._octaves.append((_halved(brightness), _halved(lamps)))
        # Like a standard deviation, but not lowered by a plain background around the subject.
        self.contrast = float(np.ptp(np.quantile(self._octaves[-1][0], [0.002, 0.998]))) / 4.5

    def regions(self, zoom: float) -> Regions:
        """The whole picture shrunk by ``zoom`` if that is small enough, else its best tiles."""
        height, width = (max(1, math.floor(side * zoom)) for side in self.shape)
        if height * width <= _MOST_PIXELS:
            corners = [(0.0, 0.0)]
        else:
            area = _MOST_PIXELS // _TILES
            height = min(height, max(math.isqrt(area), area // width))
            width = min(width, area // height)
            corners = self._best_corners(height / zoom, width / zoom)
        # Starting an octave finer than needed keeps the halving's own blur out of the tiles.
        octave = int(np.clip(math.floor(-math.log2(zoom)) - 1, 0, len(self._octaves) - 1))
        step = 2**octave
        pixels, lamps = (
            np.stack(
                [
                    _resampled(plane, (top / step, left / step), (height, width), zoom * step)
                    for top, left in corners
                ]
            )
            for plane in self._octaves[octave]
        )
        usable = ~ndimage.maximum_filter(lamps > 0.1, (1, 5, 5))
        if usable.mean() < 0.5:  # lamps everywhere: better their edges than none
            usable[:] = True
        return Regions(_painted_over(pixels, usable), usable)

    def _best_corners(self, height: float, width: float) -> list[tuple[float, float]]:
        """Tiles with strong edges in every direction: one direction shows one side of a blur."""
        brightness, lamps = self._octaves[-1]
        step = 2 ** (len(self._octaves) - 1)
        down, across = np.gradient(brightness) * ~ndimage.maximum_filter(lamps > 0.1, 5)
        rows, columns = max(1, int(height / step)), max(1, int(width / step))
        dd, aa, da = (
            _window_sums(product, rows, columns) for product in (down**2, across**2, down * across)
        )
        weakest_direction = dd + aa - np.hypot(dd - aa, 2 * da)
        corners = []
        for _ in range(_TILES):
            top, left = divmod(int(weakest_direction.argmax()), weakest_direction.shape[1])
            corners.append((float(top * step), float(left * step)))
            apart_down = np.abs(np.arange(weakest_direction.shape[0]) - top) / rows
            apart_across = np.abs(np.arange(weakest_direction.shape[1]) - left) / columns
            overlap = np.outer(np.maximum(1 - apart_down, 0), np.maximum(1 - apart_across, 0))
            weakest_direction *= (1 - overlap) ** 4
        return corners


def _painted_over(pixels: Array, usable: NDArray[np.bool_]) -> Array:
    """Clipping gives a blurred lamp a sharp outline, so replace it with its surroundings."""
    if usable.all():
        return pixels
    paint, known = np.full_like(pixels, pixels[usable].mean()), usable.astype(np.float32)
    for side in (41, 13, 5):
        total, share = (ndimage.uniform_filter(a, (1, side, side)) for a in (pixels * known, known))
        paint = (total + 0.05 * paint) / (share + 0.05)
    return np.where(usable, pixels, paint).astype(np.float32)


def _halved(plane: Array) -> Array:
    rows = plane[:-1:2] + plane[1::2]
    return np.divide(rows[:, :-1:2] + rows[:, 1::2], 4, dtype=np.float32)


def _window_sums(plane: Array, rows: int, columns: int) -> NDArray[np.float64]:
    total = np.pad(plane, (1, 0)).cumsum(axis=0, dtype=np.float64)
    total = (total[rows:] - total[:-rows]).cumsum(axis=1)
    return total[:, columns:] - total[:, :-columns]


def _resampled(
    plane: Array, corner: tuple[float, float], shape: tuple[int, int], zoom: float
) -> Array:
    """A window of ``plane``, shrunk with a Lanczos filter."""
    for start, size in zip(corner, shape, strict=True):
        if zoom == 1:
            start = min(int(start), len(plane) - size)
            plane = plane[start : start + size].T
            continue
        centres = start + (np.arange(size) + 0.5) / zoom - 0.5
        taps = np.floor(centres)[:, None] + np.arange(-int(3 / zoom), int(3 / zoom) + 2)
        offsets = (taps - centres[:, None]) * zoom
        weights = np.sinc(offsets) * np.sinc(offsets / 3) * (np.abs(offsets) < 3)
        weights /= weights.sum(axis=1, keepdims=True)
        sources = np.clip(taps, 0, len(plane) - 1).astype(int)
        entries = (weights.ravel(), (np.arange(size).repeat(taps.shape[1]), sources.ravel()))
        plane = (sparse.csr_array(entries, (size, len(plane)), np.float32) @ plane).T
    return plane
