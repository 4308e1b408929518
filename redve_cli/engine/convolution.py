"""The 3x3 convolution of channels-last pixels, with what follows it fused in.

Its units of work are tiles, counted along rows. It takes a run of them at a time through the input
transform, the products and the output transform, so that they stay in cache in between.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from redve_cli.engine import winograd
from redve_cli.engine.code import Code, Index, Pixels, Value
from redve_cli.engine.compiler import (
    LINE,
    Floats,
    Kernel,
    Table,
    Vectors,
    aligned,
    compiled,
    rounded_up,
)
from redve_cli.engine.product import ROWS, RegisterBlock, in_panels, panel_width

_RUN = 4 * ROWS  # tiles
_HALFWAY_PLANES = 3  # hold one tile, with padding


@dataclass(frozen=True)
class Convolution:
    """Pixels hold whole cache lines of channels, used or not; ``inputs`` is a multiple of 4.

    It writes ``sum + other`` if it ``adds``, and else ``max(sum + constants[0], constants[1])``.
    ``other`` lies as the target does, and may be the target.
    """

    inputs: int
    outputs: int
    tile: int
    adds: bool

    @property
    def plane(self) -> int:
        # The spare line keeps the planes from falling on the same cache sets.
        return _RUN * rounded_up(max(self.inputs, self.outputs), LINE) + LINE

    @property
    def scratch_size(self) -> int:
        return self.plane * ((self.tile + 2) ** 2 + 1 + _HALFWAY_PLANES)

    def kernel(self, vectors: Vectors) -> Kernel:
        """Layers of any size share one, which saves compiling. Bind it with ``bound``."""
        return compiled(vectors, _write, self.tile, self.adds, panel_width(vectors, self.outputs))

    def bound(
        self,
        vectors: Vectors,
        source: tuple[Floats, Table, Table],
        target: tuple[Floats, Table, Table],
        filters: Floats,
        scratch: Floats,
        *more: Floats | int,
    ) -> Callable[[int, int], None]:
        """For each row or column of tiles, the target's tables hold ``tile`` offsets and the
        source's two more. ``more`` starts with ``constants`` and ``other``.
        """
        return self.kernel(vectors).bound(
            *source,
            *target,
            target[2].size // self.tile,
            self.inputs,
            rounded_up(self.inputs, vectors.lanes),
            rounded_up(self.outputs, LINE),
            self.plane,
            filters,
            scratch,
            *more,
        )


def transformed(vectors: Vectors, filters: Floats, tile: int) -> Floats:
    """(out, in, 3, 3) filters as the kernel reads them."""
    taps = in_panels(vectors, filters.transpose(2, 3, 1, 0)).reshape(9, -1)
    result = aligned((tile + 2) ** 2, taps.shape[1])
    return np.matmul(winograd.filter_transform(tile), taps, out=result)


def _write(code: Code, tile: int, adds: bool, width: int) -> None:
    ConvolutionWriter(code, tile, adds, width).write()


class ConvolutionWriter:
    """Writes the kernel's code. ``training/periodic.py`` extends it to the backward pass."""

    def __init__(self, code: Code, tile: int, adds: bool, width: int) -> None:
        self.code, self.tile, self.adds, self.width = code, tile, adds, width
        self.span, self.matrices = tile + 2, winograd.transforms(tile)
        self.source, self.target, self.across = Pixels(code), Pixels(code), code.integer()
        self.depth, self.inputs, self.outputs, self.plane = (code.integer() for _ in range(4))
        self.filters, self.scratch, self.constants, self.other = (code.floats() for _ in range(4))
        # Each plane of products replaces the plane of tiles before its own, which is still hot.
        self.products = self.scratch + self.plane * _HALFWAY_PLANES
        self.tiles = self.products + self.plane

    def write(self) -> None:
        code, target = self.code, self.target
        with code.loop(code.first, code.last, _RUN) as first:
            count = (code.last - first).at_most(_RUN)
            self.split_run(first, count)
            with code.loop(0, self.span**2) as plane:
                self.multiply(plane, count)
            with code.loop(0, count) as index:
                tables = self.tables(target, first + index, self.tile)
                self.join(self.products + index * self.outputs, tables)

    def split_run(self, first: Value, count: Value) -> None:
        # A short run repeats its last tile, since stale numbers might be slow denormals.
        with self.code.loop(0, (count + (ROWS - 1)) // ROWS * ROWS) as index:
            tables = self.tables(self.source, first + index.at_most(count - 1), self.span)
            tiles = self.tiles + index * self.inputs
            self.split(self.matrices.inputs, self.source.start, tables, tiles, self.inputs)

    def tables(self, pixels: Pixels, tile: Value, size: int) -> tuple[Value, Value]:
        row = tile // self.across
        return pixels.rows + row * size, pixels.columns + (tile - row * self.across) * size

    def halfway(self, channel: Value, y: Index, x: Index) -> Value:
        """One tile, transformed along one axis."""
        lanes, pitch = self.code.lanes, self.span**2 + LINE // self.code.lanes
        return self.scratch + channel * pitch + y * (self.span * lanes) + x * lanes

    def split(
        self,
        matrix: winograd.Matrix,
        image: Value,
        tables: tuple[Value, Value],
        tiles: Value,
        channels: Value,
    ) -> None:
        """``tiles = matrix @ pixels @ matrix.T``, with each element in a plane of its own."""
        code, (span, size), (rows, columns) = self.code, matrix.shape, tables
        starts = [image + rows[y] for y in range(size)]
        with code.loop(0, size) as x:
            column = columns[x]
            with code.loop(0, channels, code.lanes) as channel:
                at, halfway = column + channel, self.halfway(channel, 0, x)
                line = [code.vector(start + at) for start in starts]
                next_tile = at + channels * self.tile
                for start in starts:
                    code.prefetch(start + next_tile)
                for k, value in enumerate(winograd.spread(matrix, line)):
                    halfway[k * span * code.lanes] = value
        with code.loop(0, span) as y:
            planes = [tiles + (y * span + k) * self.plane for k in range(span)]
            with code.loop(0, channels, code.lanes) as channel:
                halfway = self.halfway(channel, y, 0)
                line = [code.vector(halfway + k * code.lanes) for k in range(size)]
                for plane, value in zip(planes, winograd.spread(matrix, line), strict=True):
                    plane[channel] = value

    def multiply(self, plane: Value, count: Value) -> None:
        code, width, at, size = self.code, self.width, plane * self.plane, self.depth * self.width
        with code.loop(0, self.outputs, width) as column, code.loop(0, count, ROWS) as row:
            panel = self.filters + (plane * self.outputs + column) * self.depth
            block = RegisterBlock(code, ROWS, width)
            block.add_products(
                self.tiles + at + row * self.inputs,
                (self.inputs, 1),
                (panel, width),
                self.depth,
                unrolled=4,
                upcoming=panel + size + row * size // _RUN,
            )
            block.store(self.products + at + row * self.outputs + column, self.outputs)

    def join(self, products: Value, tables: tuple[Value, Value]) -> None:
        code, matrix, channels = self.code, self.matrices.outputs, self.outputs
        (tile, span), (rows, columns) = matrix.shape, tables
        with code.loop(0, span) as y:
            planes = [products + (y * span + k) * self.plane for k in range(span)]
            with code.loop(0, channels, code.lanes) as channel:
                line = [code.vector(plane + channel) for plane in planes]
                halfway = self.halfway(channel, y, 0)
                for k, value in enumerate(winograd.gathered(matrix, line)):
                    halfway[k * code.lanes] = value
        starts = [rows[k] for k in range(tile)]
        with code.loop(0, tile) as x:
            column = columns[x]
            with code.loop(0, channels, code.lanes) as channel:
                halfway, at = self.halfway(channel, 0, x), column + channel
                line = [code.vector(halfway + k * span * code.lanes) for k in range(span)]
                others = [self.other + at + start for start in starts]
                target = self.target.start + at
                values = self.finished(winograd.gathered(matrix, line), others, channel)
                for start, value in zip(starts, values, strict=True):
                    target[start] = value
                    code.prefetch(target + channels * tile + start)

    def finished(self, sums: list[Value], others: list[Value], channel: Value) -> list[Value]:
        vector = self.code.vector
        if self.adds:
            return [total + vector(other) for total, other in zip(sums, others, strict=True)]
        shift, floor = (vector(self.constants + channel + self.outputs * row) for row in range(2))
        return [(total + shift).at_least(floor) for total in sums]
