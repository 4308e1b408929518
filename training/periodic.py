"""The convolution and its backward pass on whole, periodic (N, H, W, C) batches, for training."""

import threading
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, lru_cache

import numpy as np

from redve_cli.engine.code import Code, Value
from redve_cli.engine.compiler import LINE, Floats, Kernel, Table, Vectors, aligned, compiled
from redve_cli.engine.convolution import Convolution, ConvolutionWriter
from redve_cli.engine.product import ROWS, RegisterBlock, panel_width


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


@dataclass(frozen=True)
class _Backward(Convolution):
    """Also adds to the gradient, by its transformed filters, of the inner product of its sums
    with another image. That is the rest of a backward pass, if the source is the gradient of a
    layer's output and the filters are the layer's adjoint.
    """

    gates: bool

    @property
    def scratch_size(self) -> int:
        return super().scratch_size + self.plane * (self.tile + 2) ** 2

    def kernel(self, vectors: Vectors) -> Kernel:
        width, rows = panel_width(vectors, self.outputs), 4 if self.inputs % ROWS else ROWS
        return compiled(vectors, _write_backward, self.tile, self.adds, width, self.gates, rows)


def _write_backward(code: Code, tile: int, adds: bool, width: int, gates: bool, rows: int) -> None:
    _BackwardWriter(code, tile, adds, width, gates, rows).write()


class _BackwardWriter(ConvolutionWriter):
    def __init__(self, code: Code, tile: int, adds: bool, width: int, gates: bool, rows: int):
        super().__init__(code, tile, adds, width)
        self.gates, self.rows = gates, rows
        self.image, self.gradient = code.floats(), code.floats()
        self.partners = self.tiles + self.plane * self.span**2

    def split_run(self, first: Value, count: Value) -> None:
        super().split_run(first, count)
        with self.code.loop(0, count) as index:
            tables = self.tables(self.target, first + index, self.tile)
            tiles = self.partners + index * self.outputs
            self.split(self.matrices.outputs.T, self.image, tables, tiles, self.outputs)

    def multiply(self, plane: Value, count: Value) -> None:
        code, inputs, outputs, rows = self.code, self.inputs, self.outputs, self.rows
        at = plane * self.plane
        with code.loop(0, inputs, rows) as row, code.loop(0, outputs, self.width) as column:
            sums = self.gradient + (plane * inputs + row) * outputs
            upcoming = sums + (outputs + column) * rows
            for line in range(0, rows * self.width, LINE):
                code.prefetch(upcoming + line)
            block, partners = RegisterBlock(code, rows, self.width), self.partners + at + column
            block.add_products(self.tiles + at + row, (1, inputs), (partners, outputs), count)
            block.store(sums + column, outputs, add=True)
        super().multiply(plane, count)

    def finished(self, sums: list[Value], others: list[Value], channel: Value) -> list[Value]:
        if not self.gates:
            return super().finished(sums, others, channel)
        vector = self.code.vector
        floor, passed, stopped = (self.constants + channel + self.outputs * n for n in (1, 2, 3))
        floor = vector(floor)
        kept = [floor.if_below(vector(o), total, 0) for total, o in zip(sums, others, strict=True)]
        through = sum(kept[1:], kept[0])
        passed[0] = vector(passed) + through
        stopped[0] = vector(stopped) + (sum(sums[1:], sums[0]) - through)
        return kept


def tile_for(height: int, width: int) -> int:
    for tile in (6, 4):
        if height % tile == width % tile == 0:
            return tile
    raise ValueError(f"Features of {height}x{width} are not whole tiles of 4x4 or 6x6.")


def convolve(
    vectors: Vectors,
    source: Floats,
    filters: Floats,
    target: Floats,
    finish: Finish,
    other: Floats | None = None,
    constants: Floats | None = None,
    learning: tuple[Floats, Floats] | tuple[()] = (),
) -> None:
    """Fill ``target``. All arrays are contiguous; ``Convolution`` and ``Finish`` explain them.

    ``learning`` is the image to learn from and the gradient to add to.
    """
    count, height, width, inputs = source.shape
    tile, outputs = tile_for(height, width), target.shape[3]
    if inputs % LINE or outputs % LINE or filters.shape != ((tile + 2) ** 2, inputs * outputs):
        raise ValueError(f"The filters do not take {inputs} channels to {outputs}, in sixteens.")
    if finish is Finish.STORE:  # an activation that does nothing: one kernel fewer
        constants = np.array([[0], [-np.inf]], np.float32).repeat(outputs, 1)
    sizes = inputs, outputs, tile, finish is Finish.ADD
    shape = _Backward(*sizes, finish is Finish.GATE) if learning else Convolution(*sizes)
    run = shape.bound(
        vectors,
        (source, *_tables(source.shape, tile, 1)),
        (target, *_tables(target.shape, tile, 0)),
        filters,
        _scratch(shape.scratch_size, threading.get_ident()),
        *(0 if one is None else one for one in (constants, other)),
        *learning,
    )
    run(0, count * height * width // tile**2)


@lru_cache(256)
def _tables(shape: tuple[int, ...], tile: int, halo: int) -> tuple[Table, Table]:
    count, height, width, channels = shape
    rows, columns = (
        (np.arange(0, length, tile)[:, None] + np.arange(-halo, tile + halo)) % length
        for length in (height, width)
    )
    return np.add.outer(np.arange(count) * height, rows) * width * channels, columns * channels


@cache
def _scratch(size: int, thread: int) -> Floats:
    return aligned(size)
