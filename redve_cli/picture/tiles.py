"""Cut a large image into overlapping tiles. Sizes and indices are in the input's pixels."""

import math
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redve_cli.groups import Blur
from redve_cli.system.resources import available_memory

_BYTES_PER_PIXEL = 600  # the network's features and the solver's vectors, in colour
_LARGEST_SIDE = 1100  # more is no faster, and the same side everywhere gives the same result
_LEAN_BYTES_PER_PIXEL, _LEAN_SIDE = 250, 1600  # for the learned steps on the engine
_LARGEST_TILE = 1350  # a large picture needs room for itself too
_SMALLEST_SIDE = 128
_DENOISER_REACH = 24


@dataclass(frozen=True)
class Span:
    """On one axis, a tile keeps ``first`` to ``last`` and sees ``before``, ``after`` more."""

    first: int
    last: int
    before: int
    after: int

    def seen(self) -> NDArray[np.int64]:
        return np.arange(self.first - self.before, self.last + self.after)


@dataclass(frozen=True)
class Tile:
    rows: Span
    columns: Span
    is_whole: bool = False

    @property
    def corner(self) -> tuple[int, int]:
        """Where the first pixel that it sees lies in the picture."""
        return self.rows.first - self.rows.before, self.columns.first - self.columns.before

    def cut(self, array: NDArray[Any]) -> NDArray[Any]:
        """What the tile sees of an (H, W, ...) array, wrapping around its edges."""
        return array.take(self.rows.seen(), 0, mode="wrap").take(
            self.columns.seen(), 1, mode="wrap"
        )

    def target(self, scale: int) -> tuple[slice, ...]:
        """Where its kept part goes in the result."""
        return tuple(
            slice(span.first * scale, span.last * scale) for span in (self.rows, self.columns)
        )

    def kept(self, planes: NDArray[Any], scale: int) -> NDArray[Any]:
        rows, columns = (
            slice(span.before * scale, (span.before + span.last - span.first) * scale)
            for span in (self.rows, self.columns)
        )
        return planes[:, rows, columns]


def plan_tiles(
    shape: tuple[int, ...],
    kernel_side: int,
    blur: Blur,
    side: int | None,
    lean: bool = False,
    multiple: int = 4,
) -> list[Tile]:
    """``side`` is in the result's pixels. 0 never tiles, and None goes by the free memory.

    Tiles start at a ``multiple``, so that a network's strided layers fall on the same pixels.
    """
    scale = blur.scale
    overlap = multiple * math.ceil((kernel_side + _DENOISER_REACH) / scale / multiple)
    if side is None:
        cost, largest = (
            (_LEAN_BYTES_PER_PIXEL, _LEAN_SIDE) if lean else (_BYTES_PER_PIXEL, _LARGEST_SIDE)
        )
        affordable = math.sqrt(available_memory() / 2 / cost) - 3 * overlap * scale
        side = int(np.clip(affordable, _SMALLEST_SIDE, largest))
        side = min(side, _LARGEST_TILE) if shape[0] * shape[1] * scale**2 > side**2 else 0
    if side == 0 or max(shape[:2]) * scale <= side:
        # The denoiser and the start do not wrap, so a texture must see its other side to stay
        # seamless. The paper's problems, at scale 1 or aligned by the corner, stay as published.
        if blur.periodic and scale > 1 and blur.align == "center":
            rows, columns = (Span(0, length, overlap, overlap) for length in shape[:2])
            return [Tile(rows, columns)]
        return [Tile(Span(0, shape[0], 0, 0), Span(0, shape[1], 0, 0), is_whole=True)]
    wraps = blur.periodic
    spans = (
        _spans(length, max(side // scale, multiple), overlap, wraps, multiple)
        for length in shape[:2]
    )
    return [Tile(rows, columns) for rows, columns in product(*spans)]


def _spans(length: int, side: int, overlap: int, wraps: bool, multiple: int) -> list[Span]:
    count = math.ceil(length / side)
    edges = sorted({length * n // count // multiple * multiple for n in range(count)} | {length})
    return [
        Span(first, last, overlap, overlap)
        if wraps
        else Span(first, last, min(overlap, first), min(overlap, length - last))
        for first, last in pairwise(edges)
    ]
