"""Periodic 3x3 convolution by Winograd's F(4x4, 3x3), for training on a CPU.

It needs a quarter of the multiplications of PyTorch's direct convolution. Tensors are
(N, H, W, C), with H and W multiples of 4 and C a multiple of 16.
"""

from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from redve_cli.denoisers.simd import LANES, Emitter, block_product, constant

Floats = NDArray[np.float32]

_INPUT = np.array(
    [
        [4, 0, -5, 0, 1, 0],
        [0, -4, -4, 1, 1, 0],
        [0, 4, -4, -1, 1, 0],
        [0, -2, -1, 2, 1, 0],
        [0, 2, -1, -2, 1, 0],
        [0, 4, 0, -5, 0, 1],
    ]
)
_OUTPUT = np.array(
    [[1, 1, 1, 1, 1, 0], [0, 1, -1, 2, -2, 0], [0, 1, 1, 4, 4, 0], [0, 1, -1, 8, -8, 1]]
)
_FILTER = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
#: Takes a filter's 9 taps to its 36 transformed ones.
FILTER_TRANSFORM = np.kron(_FILTER, _FILTER).astype(np.float32)
_RUN = 24  # tiles at a time, so that they stay in cache from transform to transform


def _tile_transform(matrix: NDArray[np.int64], accumulate: bool) -> Any:
    """An intrinsic for ``target (+)= matrix @ source @ matrix.T`` on one vector of channels."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = Emitter(context, builder, signature, arguments)
        source, source_at, target, target_at, channel = emit.arguments

        def line(array: Any, offsets: Any, row: int, length: int) -> list[Any]:
            start = emit.at(emit.at(array, channel), emit.item(offsets, row))
            return [emit.at(start, emit.item(offsets, 6 + column)) for column in range(length)]

        def mix(vectors: Any) -> list[Any]:
            mixed = []
            for weights in matrix:
                terms = [(w, v) for w, v in zip(weights, vectors, strict=True) if w]
                total = terms.pop()[1] if terms[-1][0] == 1 else constant(0)
                for weight, vector in terms:
                    total = emit.multiply_add(constant(weight), vector, total)
                mixed.append(total)
            return mixed

        size_out, size_in = matrix.shape
        rows = [
            mix([emit.load(address) for address in line(source, source_at, row, size_in)])
            for row in range(size_in)
        ]
        columns = [mix(column) for column in zip(*rows, strict=True)]
        for row in range(size_out):
            for column, address in zip(
                columns, line(target, target_at, row, size_out), strict=True
            ):
                value = builder.fadd(column[row], emit.load(address)) if accumulate else column[row]
                emit.store(value, address)

    @intrinsic
    def transform(
        _: Any, source: Any, source_at: Any, target: Any, target_at: Any, channel: Any
    ) -> Any:
        return types.void(source, source_at, target, target_at, channel), generate

    return transform


def _sweep(matrix: NDArray[np.int64], to_tiles: bool) -> Any:
    """A function that transforms a run of an image's tiles, or adds them back into it."""
    transform, halo = _tile_transform(matrix, not to_tiles), int(min(matrix.shape) == 6)

    @njit
    def sweep(image: Floats, tiles: Floats, first: int, count: int) -> None:
        _, height, width, channels = image.shape
        image_at, tiles_at = np.empty(12, np.int64), np.empty(12, np.int64)
        plane = tiles.shape[1] * channels
        for tile in range(count):
            row, left = divmod(4 * (first + tile), width)
            patch, top = divmod(4 * row, height)
            for i in range(6):
                image_at[i] = (patch * height + _wrapped(top + i - halo, height)) * width * channels
                image_at[6 + i] = _wrapped(left + i - halo, width) * channels
                tiles_at[i], tiles_at[6 + i] = 6 * i * plane, i * plane + tile * channels
            for channel in range(0, channels, LANES):
                if to_tiles:
                    transform(image, image_at, tiles, tiles_at, channel)
                else:
                    transform(tiles, tiles_at, image, image_at, channel)

    return sweep


@njit(inline="always")
def _wrapped(index: int, length: int) -> int:
    return index + length * ((index < 0) - (index >= length))


_split, _split_adjoint = _sweep(_INPUT, True), _sweep(_INPUT.T, False)
_join, _join_adjoint = _sweep(_OUTPUT, False), _sweep(_OUTPUT.T, True)
_WIDE = 48 if LANES == 16 else 16  # columns: as many as the registers hold sums for
_six_wide_rows, _add_six_wide_rows = (
    block_product(6, _WIDE // LANES, add) for add in (False, True)
)
_six_rows = block_product(6, 16 // LANES)
_add_six_rows, _add_four_rows = (block_product(rows, 16 // LANES, True) for rows in (6, 4))


@njit
def _aligned(shape: tuple[int, int, int]) -> Floats:
    size = shape[0] * shape[1] * shape[2]
    spare = np.empty(size + 16, np.float32)
    start = (16 - np.int64(spare.ctypes.data) // 4 % 16) % 16
    return spare[start : start + size].reshape(shape)


@njit
def _new_tiles(channels: int) -> Floats:
    # The spare row keeps the 36 planes from falling on the same cache sets.
    return _aligned((36, _RUN + 1, channels))


@njit
def _multiply(tiles: Floats, filters: Floats, product: Floats, count: int) -> None:
    """``product = tiles @ filters``. BLAS would spend a third of its time on packing."""
    _, inputs, outputs = filters.shape
    rows = np.arange(max(inputs, 6)) * outputs
    filter_rows, width = rows[:inputs], 16 if outputs % _WIDE else _WIDE
    for plane in range(36):
        for column in range(0, outputs, width):
            for row in range(plane * (_RUN + 1), plane * (_RUN + 1) + count, 6):
                starts = (row * inputs, plane * inputs * outputs + column, row * outputs + column)
                if width == 16:
                    _six_rows(tiles, (inputs, 1), filters, filter_rows, product, rows, starts)
                else:
                    _six_wide_rows(tiles, (inputs, 1), filters, filter_rows, product, rows, starts)


@njit
def _add_outer_products(tiles: Floats, d_tiles: Floats, d_filters: Floats, count: int) -> None:
    _, inputs, outputs = d_filters.shape
    rows = np.arange(_RUN) * outputs
    tile_rows, step = rows[:count], 4 if inputs % 6 else 6
    width, steps = 16 if outputs % _WIDE or step == 4 else _WIDE, (1, inputs)
    for plane in range(36):
        first = plane * (_RUN + 1)
        for row in range(0, inputs, step):
            for column in range(0, outputs, width):
                at = (plane * inputs + row) * outputs + column
                starts = (first * inputs + row, first * outputs + column, at)
                if width > 16:
                    _add_six_wide_rows(tiles, steps, d_tiles, tile_rows, d_filters, rows, starts)
                elif step == 6:
                    _add_six_rows(tiles, steps, d_tiles, tile_rows, d_filters, rows, starts)
                else:
                    _add_four_rows(tiles, steps, d_tiles, tile_rows, d_filters, rows, starts)


@njit
def convolve(image: Floats, filters: Floats, total: Floats) -> None:
    """Add the convolution to ``total``."""
    tiles, product = _new_tiles(image.shape[3]), _new_tiles(total.shape[3])
    tiles[:] = 0  # the last run may be short, and leftover denormals would be slow
    all_tiles = image[..., 0].size // 16
    for first in range(0, all_tiles, _RUN):
        count = min(_RUN, all_tiles - first)
        _split(image, tiles, first, count)
        _multiply(tiles, filters, product, count)
        _join(total, product, first, count)


@njit
def convolve_backward(
    image: Floats, transposed: Floats, d_output: Floats, d_image: Floats, d_filters: Floats
) -> None:
    """Add to the gradients. Transforming the image again is faster than keeping its tiles."""
    tiles, d_tiles = _new_tiles(image.shape[3]), _new_tiles(d_output.shape[3])
    d_tiles[:] = 0
    all_tiles = image[..., 0].size // 16
    for first in range(0, all_tiles, _RUN):
        count = min(_RUN, all_tiles - first)
        _join_adjoint(d_output, d_tiles, first, count)
        _split(image, tiles, first, count)
        _add_outer_products(tiles, d_tiles, d_filters, count)
        _multiply(d_tiles, transposed, tiles, count)
        _split_adjoint(d_image, tiles, first, count)
