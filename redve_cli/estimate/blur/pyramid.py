"""An image pyramid, from which the most informative tiles are cut at a bounded cost."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from redve_cli.estimate.blur.kernel_ops import framed, reach
from redve_cli.estimate.blur.repetition import folded, period_of
from redve_cli.estimate.sampling import WHITE, Array, luma
from redve_cli.operators.kernels import Kernel

TILES = 3
_TILE_PIXELS = 360**2
_OVERVIEW_SIDE = 512
_CLIPPED = 0.985 * WHITE  # JPEG and noise pull clipped pixels a little below white
# More clipping than this is white paper or sky, whose edges are as good as any, not lights.
_MOST_CLIPPED = 0.15


def half_octave(zoom: float) -> float:
    """The nearest of the zooms that every source shares, so that their tiles are cut once."""
    return float(2 ** (min(round(2 * math.log2(zoom)), 0) / 2))


def tiles_for(kernel: Kernel) -> int:
    """How many tiles it takes to get this kernel roughly right. A short one has few taps."""
    return 1 + sum(max(reach(kernel)) >= least for least in (14, 24))


class MaskedTiles(NamedTuple):
    """Tiles with their highlights inpainted, and which pixels follow the linear blur model."""

    pixels: Array
    usable: NDArray[Any]


class Tiles(NamedTuple):
    """Equal tiles of luma, (N, H, W), and the share of each pixel that is clipped."""

    pixels: Array
    clipped: Array

    def masked(self) -> MaskedTiles:
        """The same tiles, without the pixels near clipped ones."""
        usable = ~ndimage.maximum_filter(self.clipped > 0.1, (1, 5, 5))
        if usable.mean() < 0.5:  # highlights everywhere: better their edges than none
            usable[:] = True
        return MaskedTiles(_inpainted(self.pixels, usable), usable)


class ImagePyramid:
    """The luma of a (C, H, W) image and its clipped pixels, at each octave down to an overview."""

    def __init__(self, image: Array) -> None:
        self.shape = image.shape[1:]
        peak = image.max(axis=0)
        clipped = (peak >= _CLIPPED) & (peak.max() <= WHITE)
        if np.count_nonzero(clipped) > _MOST_CLIPPED * clipped.size:
            clipped[:] = False
        del peak
        self._build(luma(image), clipped.view(np.uint8))

    def _build(self, brightness: Array, highlights: NDArray[Any]) -> None:
        self._octaves = [(brightness, highlights)]
        while min(brightness.shape) >= 4 and brightness.size > _OVERVIEW_SIDE**2:
            brightness, highlights = _halved(brightness), _halved(highlights)
            self._octaves.append((brightness, highlights))
        # Like a standard deviation, but not lowered by a plain background around the subject.
        self.contrast = float(np.ptp(np.quantile(brightness, [0.002, 0.998]))) / 4.5
        self._tiles: dict[tuple[float, int], Tiles] = {}
        self._masked: dict[tuple[float, int], MaskedTiles] = {}

    def in_linear_light(self) -> "ImagePyramid":
        """A copy with a gamma of 2 undone, which is near enough to a camera's."""
        (brightness, highlights), pyramid = self._octaves[0], copy.copy(self)
        light = np.square(brightness)
        light *= np.float32(1 / WHITE)
        pyramid._build(light, highlights)
        return pyramid

    @cached_property
    def period(self) -> Array | None:
        """The shift by which the scene repeats, if it does."""
        zoom = half_octave(1.4 * _OVERVIEW_SIDE / math.sqrt(math.prod(self.shape)))
        period = period_of(self.tiles(zoom).pixels)
        return None if period is None else period / zoom

    def without_echoes(self, kernel: Kernel, zoom: float = 1.0) -> Kernel:
        """A kernel at this zoom, without the copies of itself that a repeating scene allows."""
        return kernel if self.period is None else framed(folded(kernel, self.period * zoom))

    def shape_at(self, zoom: float) -> tuple[int, int]:
        """Of the whole image, shrunk by ``zoom``."""
        height, width = (max(1, math.floor(side * zoom + 1e-6)) for side in self.shape)
        return height, width

    def _key(self, zoom: float, count: int) -> tuple[float, int]:
        """Every count of tiles that holds the whole image shares one copy of it."""
        zoom = round(zoom, 9)
        return zoom, TILES if math.prod(self.shape_at(zoom)) <= count * _TILE_PIXELS else count

    def tiles(self, zoom: float, count: int = TILES) -> Tiles:
        """The whole image shrunk by ``zoom`` if that is small enough, else its best tiles."""
        zoom, count = self._key(zoom, count)
        if (zoom, count) not in self._tiles:
            (height, width), corners = self.shape_at(zoom), [(0.0, 0.0)]
            if height * width > count * _TILE_PIXELS:
                height = min(height, max(math.isqrt(_TILE_PIXELS), _TILE_PIXELS // width))
                width = min(width, _TILE_PIXELS // height)
                corners = self._best_corners(height / zoom, width / zoom)[:count]
            self._tiles[zoom, count] = self.cut(corners, (height, width), zoom)
        return self._tiles[zoom, count]

    def best_tile(self, zoom: float, side: int) -> tuple[Tiles, tuple[float, float]]:
        """The most detailed square of up to this side at ``zoom``; and its corner."""
        height, width = (min(side, length) for length in self.shape_at(zoom))
        corner = self._best_corners(height / zoom, width / zoom)[0]
        return self.cut([corner], (height, width), zoom), corner

    def masked_tiles(self, zoom: float, count: int = TILES) -> MaskedTiles:
        """``tiles``, with the highlights inpainted and masked."""
        if (key := self._key(zoom, count)) not in self._masked:
            self._masked[key] = self.tiles(*key).masked()
        return self._masked[key]

    def gradient_energy(self, zoom: float) -> float:
        """The mean squared gradient at ``zoom``, without the highlights."""
        pixels = self.masked_tiles(zoom).pixels
        return sum(float(np.mean(np.diff(pixels, axis=axis) ** 2)) for axis in (1, 2))

    def whole(self, zoom: float) -> Tiles:
        """The whole image shrunk by ``zoom``, as one tile of any size."""
        return self.cut([(0.0, 0.0)], self.shape_at(zoom), zoom)

    def cut(self, corners: Sequence[Sequence[float]], shape: Sequence[int], zoom: float) -> Tiles:
        """Tiles of this ``shape`` after shrinking, with ``corners`` in the picture's pixels."""
        # Starting an octave finer than needed keeps the halving's own blur out of the tiles.
        octave = int(np.clip(math.floor(-math.log2(zoom)) - 1, 0, len(self._octaves) - 1))
        step = 2**octave
        pixels, highlights = (
            np.stack(
                [
                    _resampled(plane, (top / step, left / step), shape, zoom * step)
                    for top, left in corners
                ],
                dtype=np.float32,
            )
            for plane in self._octaves[octave]
        )
        return Tiles(pixels, highlights.clip(0, 1))

    def detail(self, height: float, width: float) -> tuple[NDArray[np.float64], int]:
        """A score for each top left corner of a tile of this size, and the corners' step.

        It is the structure tensor's smaller eigenvalue (Shi and Tomasi, 1994), doubled: edges in
        one direction show only one side of a blur.
        """
        brightness, highlights = self._octaves[-1]
        step = 2 ** (len(self._octaves) - 1)
        down, across = np.gradient(brightness) * ~ndimage.maximum_filter(highlights > 0.1, 5)
        rows, columns = max(1, int(height / step)), max(1, int(width / step))
        dd, aa, da = (
            _window_sums(product, rows, columns) for product in (down**2, across**2, down * across)
        )
        return dd + aa - np.hypot(dd - aa, 2 * da), step

    def _best_corners(self, height: float, width: float) -> list[tuple[float, float]]:
        detail, step = self.detail(height, width)
        rows, columns = max(1, int(height / step)), max(1, int(width / step))
        corners = []
        for _ in range(TILES):
            top, left = divmod(int(detail.argmax()), detail.shape[1])
            corners.append((float(top * step), float(left * step)))
            apart_down = np.abs(np.arange(detail.shape[0]) - top) / rows
            apart_across = np.abs(np.arange(detail.shape[1]) - left) / columns
            overlap = np.outer(np.maximum(1 - apart_down, 0), np.maximum(1 - apart_across, 0))
            detail *= (1 - overlap) ** 4
        return corners


def _inpainted(pixels: Array, usable: NDArray[np.bool_]) -> Array:
    """By normalised convolution. Clipping would give a blurred light a sharp outline."""
    if usable.all():
        return pixels
    fill, known = np.full_like(pixels, pixels[usable].mean()), usable.astype(np.float32)
    for side in (41, 13, 5):
        total, share = (ndimage.uniform_filter(a, (1, side, side)) for a in (pixels * known, known))
        fill = (total + 0.05 * fill) / (share + 0.05)
    return np.where(usable, pixels, fill).astype(np.float32)


def _halved(plane: Array) -> Array:
    rows = plane[:-1:2] + plane[1::2]
    return np.divide(rows[:, :-1:2] + rows[:, 1::2], 4, dtype=np.float32)


def _window_sums(plane: Array, rows: int, columns: int) -> NDArray[np.float64]:
    total = np.pad(plane, (1, 0)).cumsum(axis=0, dtype=np.float64)
    total = (total[rows:] - total[:-rows]).cumsum(axis=1)
    return total[:, columns:] - total[:, :-columns]


def _resampled(
    plane: Array, corner: tuple[float, float], shape: Sequence[int], zoom: float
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
