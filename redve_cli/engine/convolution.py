"""The 3x3 convolution of channels-last pixels, with what follows it fused in.

Its units of work are tiles, counted along rows. It takes a run of them at a time through the input
transform, the products and the output transform, so that they stay in cache in between.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from redve_cli.engine import winograd
from redve_cli.engine.code import Code, Index, Pixels, Value
from redve_cli.engine.compiler import LINE, Floats, Vectors, aligned, rounded_up
from redve_cli.engine.product import ROWS, Block, in_panels, panel_width

_RUN = 4 * ROWS  # tiles


class Finish(Enum):
    """What becomes of each sum. ``other`` lies as the target does, and may be the target."""

    STORE = auto()
    #: ``sum + other``
    ADD = auto()
    #: ``max(sum + constants[0], constants[1])``
    ACTIVATE = auto()
    #: The gradient through ACTIVATE, whose output was ``other``: the sum where that is above
    #: ``constants[1]``, else zero. ``constants[2]`` and ``[3]`` total what passed and what did not.
    GATE = auto()


class Convolution(NamedTuple):
    """What a kernel is specialised for. Pixels hold whole vectors of channels, used or not.

    One that ``learns`` also adds to the gradient, by its transformed filters, of the inner product
    of its sums with ``other``. That is the rest of a backward pass, if the source is the gradient
    of a layer's output and the filters are the layer's adjoint.
    """

    inputs: int
    outputs: int
    tile: int
    finish: Finish
    learns: bool = False

    @property
    def span(self) -> int:
        return self.tile + 2

    @property
    def widest(self) -> int:
        return rounded_up(max(self.inputs, self.outputs), LINE)

    @property
    def plane(self) -> int:
        # The spare line keeps the planes from falling on the same cache sets.
        return _RUN * self.widest + LINE

    @property
    def scratch_size(self) -> int:
        return self.span**2 * (self.widest + self.plane * (1 + self.learns)) + self.plane


def transformed(vectors: Vectors, filters: Floats, tile: int) -> Floats:
    """(out, in, 3, 3) filters as the kernel reads them."""
    taps = in_panels(vectors, filters.transpose(2, 3, 1, 0)).reshape(9, -1)
    result = aligned((tile + 2) ** 2, taps.shape[1])
    return np.matmul(winograd.filter_transform(tile), taps, out=result)


def convolve(code: Code, shape: Convolution) -> None:
    """Arguments: source and target ``Pixels``, tiles to a row, filters, scratch, ``constants``
    and ``other``; then, if it learns, the image to learn from and the gradient.

    For each row or column of tiles the source's tables hold ``span`` offsets, the target's
    ``tile``.
    """
    _Writer(code, shape).write()


class _Writer:
    def __init__(self, code: Code, shape: Convolution) -> None:
        self.code, self.shape, self.matrices = code, shape, winograd.transforms(shape.tile)
        self.source, self.target, self.across = Pixels(code), Pixels(code), code.integer()
        self.filters, self.halfway = code.floats(), code.floats()
        self.constants, self.other = code.floats(), code.floats()
        self.inputs, self.outputs = (rounded_up(count, code.lanes) for count in shape[:2])
        # Each plane of products replaces the plane of tiles before its own, which is still hot.
        self.products = self.halfway + shape.span**2 * shape.widest
        self.tiles = self.products + shape.plane
        self.partners = self.tiles + shape.span**2 * shape.plane

    def write(self) -> None:
        code, shape, source, target = self.code, self.shape, self.source, self.target
        if shape.learns:
            image, gradient = code.floats(), code.floats()
        with code.loop(code.first, code.last, _RUN) as first:
            count = (code.last - first).at_most(_RUN)
            # A short run repeats its last tile, since stale numbers might be slow denormals.
            with code.loop(0, (count + (ROWS - 1)) // ROWS * ROWS) as index:
                tables = self.tables(source, first + index.at_most(count - 1), shape.span)
                tiles = self.tiles + index * self.inputs
                self.split(self.matrices.inputs, source.start, tables, tiles, self.inputs)
            if shape.learns:
                with code.loop(0, count) as index:
                    tables = self.tables(target, first + index, shape.tile)
                    tiles = self.partners + index * self.outputs
                    self.split(self.matrices.outputs.T, image, tables, tiles, self.outputs)
            with code.loop(0, shape.span**2) as plane:
                if shape.learns:
                    self.add_outer_products(plane, count, gradient)
                self.multiply(plane, count)
            with code.loop(0, count) as index:
                tables = self.tables(target, first + index, shape.tile)
                self.join(self.products + index * self.outputs, tables)

    def tables(self, pixels: Pixels, tile: Value, size: int) -> tuple[Value, Value]:
        row = tile // self.across
        return pixels.rows + row * size, pixels.columns + (tile - row * self.across) * size

    def split(
        self,
        matrix: winograd.Matrix,
        image: Value,
        tables: tuple[Value, Value],
        tiles: Value,
        channels: int,
    ) -> None:
        """``tiles = matrix @ pixels @ matrix.T``, with each element in a plane of its own."""
        code, plane = self.code, self.shape.plane
        (span, size), (rows, columns) = matrix.shape, tables
        starts = [image + rows[y] for y in range(size)]
        with code.loop(0, size) as x:
            column, halfway = columns[x], self.halfway + x * channels
            with code.loop(0, channels, code.lanes) as channel:
                at = column + channel
                line = [code.vector(start + at) for start in starts]
                for start in starts:
                    code.prefetch(start + at + self.shape.tile * channels)  # the next tile
                for k, value in enumerate(winograd.spread(matrix, line)):
                    (halfway + channel)[k * size * channels] = value
        with code.loop(0, span) as y, code.loop(0, channels, code.lanes) as channel:
            halfway = self.halfway + y * (size * channels) + channel
            line = [code.vector(halfway + x * channels) for x in range(size)]
            for k, value in enumerate(winograd.spread(matrix, line)):
                (tiles + y * (span * plane) + channel)[k * plane] = value

    def multiply(self, plane: Value, count: Value) -> None:
        code, depth, at = self.code, self.shape.inputs, plane * self.shape.plane
        width = panel_width(code, self.outputs)
        with code.loop(0, self.outputs, width) as column, code.loop(0, count, ROWS) as row:
            panel = self.filters + (plane * self.outputs + column) * depth
            block = Block(code, ROWS, width)
            block.add_products(
                self.tiles + at + row * self.inputs,
                (self.inputs, 1),
                (panel, width),
                depth,
                unrolled=4,
                upcoming=panel + depth * width + row * (depth * width // _RUN),
            )
            block.store(self.products + at + row * self.outputs + column, self.outputs)

    def add_outer_products(self, plane: Value, count: Value, gradient: Value) -> None:
        """The gradient is (plane, input, output)."""
        code, inputs, outputs, at = self.code, self.inputs, self.outputs, plane * self.shape.plane
        rows, width = 4 if inputs % ROWS else ROWS, panel_width(code, outputs)
        with code.loop(0, inputs, rows) as row, code.loop(0, outputs, width) as column:
            sums = gradient + (plane * inputs + row) * outputs
            for line in range(0, rows * width, LINE):
                code.prefetch(sums + column * rows + (rows * outputs + line))
            block, partners = Block(code, rows, width), self.partners + at + column
            block.add_products(self.tiles + at + row, (1, inputs), (partners, outputs), count)
            block.store(sums + column, outputs, add=True)

    def join(self, products: Value, tables: tuple[Value, Value]) -> None:
        code, matrix, channels = self.code, self.matrices.outputs, self.outputs
        (tile, span), plane, (rows, columns) = matrix.shape, self.shape.plane, tables
        with code.loop(0, span) as y, code.loop(0, channels, code.lanes) as channel:
            start = products + y * (span * plane) + channel
            line = [code.vector(start + x * plane) for x in range(span)]
            for k, value in enumerate(winograd.gathered(matrix, line)):
                (self.halfway + y * (tile * channels) + channel)[k * channels] = value
        starts = [rows[y] for y in range(tile)]
        with code.loop(0, tile) as x:
            column = columns[x]
            with code.loop(0, channels, code.lanes) as channel:
                halfway = self.halfway + x * channels + channel
                line = [code.vector(halfway + y * tile * channels) for y in range(span)]
                at = column + channel
                others = [self.other + at + start for start in starts]
                values = self.finished(winograd.gathered(matrix, line), others, channel)
                for start, value in zip(starts, values, strict=True):
                    (self.target.start + at)[start] = value
                    code.prefetch(self.target.start + at + start + tile * channels)

    def finished(self, sums: list[Value], others: list[Value], channel: Index) -> list[Value]:
        vector, finish = self.code.vector, self.shape.finish
        shift, floor, passed, stopped = (
            self.constants + channel + row * self.outputs for row in range(4)
        )
        if finish is Finish.STORE:
            return sums
        if finish is Finish.ADD:
            return [total + vector(other) for total, other in zip(sums, others, strict=True)]
        floor = vector(floor)
        if finish is Finish.ACTIVATE:
            shift = vector(shift)
            return [(total + shift).at_least(floor) for total in sums]
        kept = [floor.if_below(vector(o), total, 0) for total, o in zip(sums, others, strict=True)]
        through = sum(kept[1:], kept[0])
        passed[0] = vector(passed) + through
        stopped[0] = vector(stopped) + (sum(sums[1:], sums[0]) - through)
        return kept
