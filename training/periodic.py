"""The convolution and its backward pass on whole, periodic (N, H, W, C) batches, for training."""

import threading
from functools import cache, lru_cache

import numpy as np

from redve_cli.engine.compiler import LINE, Floats, Table, Vectors, aligned
from redve_cli.engine.convolution import Convolution, Finish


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
    shape = Convolution(inputs, outputs, tile, finish, bool(learning))
    run = shape.bound(
        vectors,
        (source, *_tables(source.shape, tile, 1)),
        (target, *_tables(target.shape, tile, 0)),
        filters,
        _scratch(shape.scratch_size, threading.get_ident()),
        constants,
        other,
        learning,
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
