"""The parts of a picture worth studying, at any magnification and for a bounded cost."""

import copy
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from redve_cli.estimate.sampling import WHITE, Array, luma

TILES = 3
_TILE_PIXELS = 360**2
_REACHES = (14, 24)  # from which a kernel needs a second tile, and a third
_OVERVIEW_SIDE = 512
_CLIPPED = 0.985 * WHITE  # JPEG and noise pull clipped pixels a little below white
# More clipping than this is white paper or sky, whose edges are as good as any, not lamps.
_MOST_LAMPS = 0.15


def half_octave(zoom: float) -> float:
    """The nearest of the zooms that every source shares, so that their views are cut once."""
    return float(2 ** (min(round(2 * math.log2(zoom)), 0) / 2))


def tiles_for(reach: int) -> int:
    """How many it takes to get a kernel roughly right. A short one has few taps to fit."""
    return 1 + sum(reach >= least for least in _REACHES)


class Regions(NamedTuple):
    """Equal tiles, (N, H, W), and which of their pixels follow the linear blur model."""

    pixels: Array
    usable: NDArray[np.bool_]


class View(NamedTuple):
    """The same tiles as they were taken, and the share of each pixel that is clipped."""

    pixels: Array
    clipped: Array

    def regions(self) -> Regions:
        """With the lamps painted over."""
        usable = ~ndimage.maximum_filter(self.clipped > 0.1, (1, 5, 5))
        if usable.mean() < 0.5:  # lamps everywhere: better their edges than none
            usable[:] = True
        return Regions(_painted_over(self.pixels, usable), usable)


class Scene:
    """A picture's brightness, from which tiles are cut at a chosen magnification."""

    def __init__(self, image: Array) -> None:
        self.shape = image.shape[1:]
        peak = image.max(axis=0)
        clipped = (peak >= _CLIPPED) & (peak.max() <= WHITE)
        if np.count_nonzero(clipped) > _MOST_LAMPS * clipped.size:
            clipped[:] = False
        del peak
        self._build(luma(image), clipped.view(np.uint8))

    def _build(self, brightness: Array, lamps: NDArray[Any]) -> None:
        self._octaves = [(brightness, lamps)]
        while min(brightness.shape) >= 4 and brightness.size > _OVERVIEW_SIDE**2:
            brightness, lamps = _halved(brightness), _halved(lamps)
            self._octaves.append((brightness, lamps))
        # Like a standard deviation, but not lowered by a plain background around the subject.
        self.contrast = float(np.ptp(np.quantile(brightness, [0.002, 0.998]))) / 4.5
        self._views: dict[tuple[float, int], View] = {}
        self._regions: dict[tuple[float, int], Regions] = {}

    def in_linear_light(self) -> "Scene":
        """With a gamma of 2 undone, which is near enough to a camera's."""
        (brightness, lamps), scene = self._octaves[0], copy.copy(self)
        light = np.square(brightness)
        light *= np.float32(1 / WHITE)
        scene._build(light, lamps)
        return scene

    def _shape_at(self, zoom: float) -> list[int]:
        return [max(1, math.floor(side * zoom + 1e-6)) for side in self.shape]

    def _key(self, zoom: float, tiles: int) -> tuple[float, int]:
        """Every count of tiles that holds the whole picture shares one view of it."""
        zoom = round(zoom, 9)
        return zoom, TILES if math.prod(self._shape_at(zoom)) <= tiles * _TILE_PIXELS else tiles

    def view(self, zoom: float, tiles: int = TILES) -> View:
        """The whole picture shrunk by ``zoom`` if that is small enough, else its best tiles."""
        zoom, tiles = self._key(zoom, tiles)
        if (zoom, tiles) not in self._views:
            height, width = self._shape_at(zoom)
            if height * width <= tiles * _TILE_PIXELS:
                corners = [(0.0, 0.0)]
            else:
                height = min(height, max(math.isqrt(_TILE_PIXELS), _TILE_PIXELS // width))
                width = min(width, _TILE_PIXELS // height)
                corners = self._best_corners(height / zoom, width / zoom)[:tiles]
            self._views[zoom, tiles] = self.cut(corners, (height, width), zoom)
        return self._views[zoom, tiles]

    def cut(
        self, corners: Sequence[tuple[float, float]], shape: tuple[int, int], zoom: float
    ) -> View:
        """Tiles of this ``shape`` after shrinking, with ``corners`` in the picture's pixels."""
        # Starting an octave finer than needed keeps the halving's own blur out of the tiles.
        octave = int(np.clip(math.floor(-math.log2(zoom)) - 1, 0, len(self._octaves) - 1))
        step = 2**octave
        pixels, lamps = (
            np.stack(
                [
                    _resampled(plane, (top / step, left / step), shape, zoom * step)
                    for top, left in corners
                ],
                dtype=np.float32,
            )
            for plane in self._octaves[octave]
        )
        return View(pixels, lamps.clip(0, 1))

    def regions(self, zoom: float, tiles: int = TILES) -> Regions:
        key = self._key(zoom, tiles)
        if key not in self._regions:
            self._regions[key] = self.view(*key).regions()
        return self._regions[key]

    def detail(self, height: float, width: float) -> tuple[NDArray[np.float64], int]:
        """For each corner of a tile, its edges in their weakest direction; and the corners' step.

        One direction shows only one side of a blur.
        """
        brightness, lamps = self._octaves[-1]
        step = 2 ** (len(self._octaves) - 1)
        down, across = np.gradient(brightness) * ~ndimage.maximum_filter(lamps > 0.1, 5)
        rows, columns = max(1, int(height / step)), max(1, int(width / step))
        dd, aa, da = (
            _window_sums(product, rows, columns) for product in (down**2, across**2, down * across)
        )
        return dd + aa - np.hypot(dd - aa, 2 * da), step

    def _best_corners(self, height: float, width: float) -> list[tuple[float, float]]:
        weakest_direction, step = self.detail(height, width)
        rows, columns = max(1, int(height / step)), max(1, int(width / step))
        corners = []
        for _ in range(TILES):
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
    if zoom != 1:
        spare = int(3 / zoom) + 2
        top, left = (max(int(start) - spare, 0) for start in corner)
        bottom, right = (int(at + n / zoom) + spare for at, n in zip(corner, shape, strict=True))
        plane, corner = plane[top:bottom, left:right], (corner[0] - top, corner[1] - left)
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
