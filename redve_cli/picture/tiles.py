"""Cut a large image or volume into overlapping tiles. Indices are in the input's pixels."""

import math
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from redve_cli.system.resources import available_memory

_DENOISER_REACH = 24
_FEWEST_PIXELS = 2**15


class Tiling(NamedTuple):
    """What a method needs of its tiles.

    Attributes:
        overlaps: For rows, columns and, in a volume, slices: how far a tile sees past its part.
        multiple: Tiles start at one, so that a network's strides fall on the same pixels.
        bytes_per_pixel: The memory that a pixel of the result takes while it is solved.
        most_pixels: Of the result, in one piece. More is no faster, and with a fixed limit every
            machine gives the same result.
    """

    overlaps: tuple[int, ...]
    multiple: int
    bytes_per_pixel: int
    most_pixels: float

    @classmethod
    def for_plane(
        cls, reach: int, scale: int, bytes_per_pixel: int, most_pixels: float, multiple: int = 4
    ) -> "Tiling":
        """``reach`` is the operator's, in the result's pixels."""
        overlap = multiple * math.ceil((reach + _DENOISER_REACH) / scale / multiple)
        return cls((overlap, overlap), multiple, bytes_per_pixel, most_pixels)


class Extent(NamedTuple):
    """On one axis, the indices that a tile sees, which may wrap, and those that it keeps."""

    seen: range
    kept: range


@dataclass(frozen=True)
class Tile:
    """``extents`` are of rows, columns and, in a volume, slices."""

    extents: tuple[Extent, ...]

    @property
    def is_whole(self) -> bool:
        return all(seen == kept for seen, kept in self.extents)

    @property
    def corner(self) -> tuple[int, int]:
        """Where the first pixel that it sees lies in the picture."""
        return self.extents[0].seen.start, self.extents[1].seen.start

    def cut(self, array: NDArray[Any]) -> NDArray[Any]:
        """What the tile sees of an (H, W, ...) array, wrapping around its edges: maybe a view."""
        for axis, (seen, _) in enumerate(self.extents[: array.ndim]):
            if seen.start < 0 or seen.stop > array.shape[axis]:
                array = array.take(np.arange(seen.start, seen.stop), axis, mode="wrap")
            else:
                array = array[(slice(None),) * axis + (slice(seen.start, seen.stop),)]
        return array

    def target(self, scale: int) -> tuple[slice, ...]:
        """Where its kept part goes in the (H, W, C) result."""
        return tuple(slice(kept.start * scale, kept.stop * scale) for _, kept in self.extents)

    def kept(self, planes: NDArray[Any], scale: int) -> NDArray[Any]:
        """That part of its own (C, H, W) result."""
        rows, columns, *slices = (
            slice((kept.start - seen.start) * scale, (kept.stop - seen.start) * scale)
            for seen, kept in self.extents
        )
        return planes[slices[0] if slices else slice(None), rows, columns]


def plan_tiles(
    shape: tuple[int, ...],
    tiling: Tiling,
    scale: int,
    side: int | None,
    wraps: bool = False,
    wraps_whole: bool = False,
) -> list[Tile]:
    """The tiles of an (H, W, C) image.

    ``side`` is in the result's pixels: 0 never tiles, and None goes by the free memory. If the
    image ``wraps``, its tiles see across its edges; a lone tile does so only if it ``wraps_whole``.
    """
    shape, counts = shape[: len(tiling.overlaps)], [1] * len(tiling.overlaps)
    if side is None:
        counts = _counts_that_fit(shape, tiling, scale)
    elif side and max(shape[:2]) * scale > side:
        counts[:2] = (math.ceil(n / max(side // scale, tiling.multiple, 4)) for n in shape[:2])
    wraps = wraps and (wraps_whole or max(counts) > 1)
    axes = zip(shape, counts, tiling.overlaps, strict=True)
    extents = (_extents(*axis, tiling.multiple, wraps) for axis in axes)
    return [Tile(each) for each in product(*extents)]


def _counts_that_fit(shape: tuple[int, ...], tiling: Tiling, scale: int) -> list[int]:
    room = min(available_memory() / 2 / tiling.bytes_per_pixel, tiling.most_pixels)
    if math.prod(shape) * scale**2 > room:
        room *= 0.8  # a large picture needs room for itself too
    lengths, overlaps, counts = np.array(shape), np.array(tiling.overlaps), np.ones(len(shape), int)
    while np.prod(lengths / counts + np.minimum(counts - 1, 2) * overlaps) * scale**2 > max(
        room, _FEWEST_PIXELS
    ):
        spare = lengths / counts / overlaps
        if spare.max() < 2:  # smaller tiles would be mostly overlap
            break
        counts[spare.argmax()] += 1
    return list(map(int, counts))


def _extents(length: int, count: int, overlap: int, multiple: int, wraps: bool) -> list[Extent]:
    low, high = (-overlap, length + overlap) if wraps else (0, length)
    edges = sorted({length * n // count // multiple * multiple for n in range(count)} | {length})
    return [
        Extent(range(max(first - overlap, low), min(last + overlap, high)), range(first, last))
        for first, last in pairwise(edges)
    ]
