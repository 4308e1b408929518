"""A picture as the layers that are restored, a tile at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redve_cli.likelihoods.quantisation import PERIOD
from redve_cli.operators.planes import Mask, Planes
from redve_cli.operators.sensor import Sensor
from redve_cli.picture.colour import Layout
from redve_cli.picture.holes import filled
from redve_cli.picture.samples import Pixels, Samples
from redve_cli.picture.source import Source
from redve_cli.picture.tiles import Tile

_SAMPLE_SIDE, _SAMPLES = 96, 6  # along each axis: a third of a megapixel


@dataclass(frozen=True)
class TileLayer:
    """One problem's data. Alpha and black ink are not ``is_picture``.

    ``ignored`` is (1, h, w), or has the planes' shape.
    """

    planes: Planes
    tile: Tile
    ignored: Mask | None
    is_picture: bool


@dataclass(frozen=True)
class Observation:
    """A source, how its channels become layers, and the (H, W) pixels to ignore.

    ``start`` is a first iterate, stored as the source is but at the result's size. ``neighbours``
    are other frames of a video, on the source's grid.
    """

    source: Source
    layout: Layout
    ignored: Mask | None
    start: Pixels | None = None
    neighbours: tuple[Pixels, ...] = ()

    @property
    def samples(self) -> Samples:
        return self.source.samples

    @property
    def sensor(self) -> Sensor | None:
        """If the first layer is restored from the mosaic's own samples."""
        return None if self.layout.luma or self.layout.neutral else self.source.sensor

    def planes(self, tile: Tile | None = None) -> Planes:
        """Every channel in grey levels, with the ignored pixels filled in."""
        planes = self.samples.planes(tile.cut(self.source.pixels) if tile else self.source.pixels)
        if self.ignored is None:
            return planes
        return filled(planes, tile.cut(self.ignored) if tile else self.ignored)

    def sample(self) -> Planes:
        """The first layer; or if it is large, evenly spread squares of it, side by side.

        They start at multiples of 16, so that JPEG's grid runs on unbroken.
        """
        rows, columns = (_sampled(side) for side in self.source.pixels.shape[:2])
        planes = self.samples.planes(self.source.pixels[np.ix_(rows, columns)])
        if self.ignored is not None:
            planes = filled(planes, self.ignored[np.ix_(rows, columns)])
        return self.layout.split(planes)[0]

    def first_iterate(self, layer: TileLayer, scale: int) -> Planes | None:
        """What a layer of a tile has of ``start``."""
        if self.start is None or not layer.is_picture:
            return None
        part = self.start
        for axis, (seen, _) in enumerate(layer.tile.extents):
            part = part.take(np.arange(scale * seen.start, scale * seen.stop), axis, mode="wrap")
        return self.layout.split(self.samples.planes(part))[0]

    def neighbours_of(self, layer: TileLayer) -> list[Planes]:
        """What a picture's layer of a tile has of each of the ``neighbours``."""
        parts = (self.samples.planes(layer.tile.cut(one)) for one in self.neighbours)
        return [self.layout.split(part)[0] for part in parts]

    def layers(self, planes: Planes, tile: Tile) -> list[TileLayer]:
        ignored = None if self.ignored is None else tile.cut(self.ignored)
        return [
            TileLayer(layer, tile, mask_for(layer, ignored, np.all), is_picture=index == 0)
            for index, layer in enumerate(self.layout.split(planes))
        ]


def mask_for(planes: Planes, marks: Mask | None, join: Any) -> Mask | None:
    """(H, W) or (H, W, C) ``marks`` for these planes. If their channels differ, ``join`` them."""
    if marks is None:
        return None
    marks = np.moveaxis(np.atleast_3d(marks), 2, 0)
    return marks if len(marks) in (1, len(planes)) else join(marks, axis=0, keepdims=True)


def _sampled(side: int) -> NDArray[np.int64]:
    if side <= _SAMPLE_SIDE * _SAMPLES:
        return np.arange(side)
    starts = np.linspace(0, side - _SAMPLE_SIDE, _SAMPLES, dtype=np.int64) // PERIOD * PERIOD
    return np.add.outer(starts, np.arange(_SAMPLE_SIDE)).ravel()
