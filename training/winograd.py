"""Periodic 3x3 convolution by Winograd's F(4x4, 3x3), for training on a CPU.

It needs a quarter of the multiplications of PyTorch's direct convolution. Tensors are
(N, H, W, C), with H and W multiples of 4 and C a multiple of 16.
"""

from typing import Any

import numpy as np
import torch
from numba import njit, types
from numba.extending import intrinsic
from numpy.typing import NDArray
from torch import Tensor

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
_FILTER = (
    torch.tensor([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
)
_FILTER_2D = torch.kron(_FILTER, _FILTER)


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
    """A function that transforms every tile of an image, or adds every tile back into it."""
    transform, halo = _tile_transform(matrix, not to_tiles), int(min(matrix.shape) == 6)

    @njit
    def sweep(image: Floats, tiles: Floats) -> None:
        count, height, width, channels = image.shape
        image_at, tiles_at = np.empty(12, np.int64), np.empty(12, np.int64)
        plane, tile = tiles.strides[0] // 4, 0
        for n in range(count):
            for top in range(-halo, height - halo, 4):
                for i in range(6):
                    image_at[i] = (n * height + (top + i) % height) * width * channels
                for left in range(-halo, width - halo, 4):
                    for i in range(6):
                        image_at[6 + i] = (left + i) % width * channels
                        tiles_at[i], tiles_at[6 + i] = 6 * i * plane, i * plane + tile * channels
                    for channel in range(0, channels, LANES):
                        if to_tiles:
                            transform(image, image_at, tiles, tiles_at, channel)
                        else:
                            transform(tiles, tiles_at, image, image_at, channel)
                    tile += 1

    return sweep


_split, _split_adjoint = _sweep(_INPUT, True), _sweep(_INPUT.T, False)
_join, _join_adjoint = _sweep(_OUTPUT, False), _sweep(_OUTPUT.T, True)


def _new_tiles(count: int, channels: int) -> Floats:
    # The spare row keeps the 36 planes from falling on the same cache sets.
    return torch.empty(36, count + 1, channels).numpy()[:, :count]


def _tiles(sweep: Any, image: Floats) -> Floats:
    tiles = _new_tiles(image[..., 0].size // 16, image.shape[3])
    sweep(image, tiles)
    return tiles


_six_rows, _two_rows = block_product(6, 16 // LANES), block_product(2, 16 // LANES)


@njit
def _multiply(a: Floats, b: Floats, c: Floats) -> None:
    """``c = a @ b``. BLAS spends a third of its time packing matrices this small."""
    steps = (a.strides[1] // 4, a.strides[2] // 4)
    rows, columns = c.shape[1:]
    b_rows, c_rows = np.arange(b.shape[1]) * columns, np.arange(6) * columns
    for plane in range(36):
        a_plane, b_plane, c_plane = (
            a.strides[0] // 4 * plane,
            b.strides[0] // 4 * plane,
            c.strides[0] // 4 * plane,
        )
        for column in range(0, columns, 16):
            row = 0
            while row < rows:
                starts = (
                    a_plane + row * steps[0],
                    b_plane + column,
                    c_plane + row * columns + column,
                )
                if row + 6 <= rows:
                    _six_rows(a, steps, b, b_rows, c, c_rows, starts)
                    row += 6
                else:
                    _two_rows(a, steps, b, b_rows, c, c_rows, starts)
                    row += 2


def _product(tiles: Floats, filters: Floats) -> Floats:
    if tiles.shape[1] % 2:
        raise ValueError("A batch must hold an even number of 4x4 tiles.")
    product = _new_tiles(tiles.shape[1], filters.shape[2])
    _multiply(tiles, filters, product)
    return product


def _convolve(image: Floats, filters: Floats, total: Floats) -> Floats:
    """Add the convolution to ``total``; return the input's tiles, for the backward pass."""
    tiles = _tiles(_split, image)
    _join(total, _product(tiles, filters))
    return tiles


def _convolve_backward(
    d_output: Floats, tiles: Floats, transposed: Floats, d_image: Floats
) -> Tensor:
    """Add the input's gradient to ``d_image``; return the filters' gradient."""
    d_tiles = _tiles(_join_adjoint, d_output)
    _split_adjoint(d_image, _product(d_tiles, transposed))
    d_filters = torch.empty(36, tiles.shape[2], d_tiles.shape[2])
    _multiply(tiles.transpose(0, 2, 1), d_tiles, d_filters.numpy())
    return d_filters


def transformed(weight: Tensor) -> Any:
    """PyTorch's (out, in, 3, 3) filters as the (36, in, out) that the functions below take."""
    filters: Any = (_FILTER_2D @ weight.permute(2, 3, 1, 0).reshape(9, -1)).view(
        36, weight.shape[1], -1
    )
    # Made once here, since every step of an unrolled solve needs it on the way back.
    taps = weight.detach().permute(2, 3, 0, 1).reshape(9, -1)
    filters.transposed = (_FILTER_2D @ taps).view(36, len(weight), -1).numpy()
    return filters


class Convolution(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, image: Tensor, filters: Any) -> Tensor:
        output = torch.zeros(*image.shape[:3], filters.shape[2])
        ctx.transposed, ctx.shape = filters.transposed, image.shape
        ctx.tiles = _convolve(
            image.detach().contiguous().numpy(), filters.detach().numpy(), output.numpy()
        )
        return output

    @staticmethod
    def backward(ctx: Any, d_output: Tensor) -> tuple[Tensor, Tensor]:
        d_image = torch.zeros(ctx.shape)
        d_filters = _convolve_backward(
            d_output.contiguous().numpy(), ctx.tiles, ctx.transposed, d_image.numpy()
        )
        del ctx.tiles
        return d_image, d_filters


class ResidualBlock(torch.autograd.Function):
    """``image + second * relu(first * image - thresholds)``."""

    @staticmethod
    def forward(ctx: Any, image: Tensor, first: Any, thresholds: Tensor, second: Any) -> Tensor:
        output = image.detach().clone(memory_format=torch.contiguous_format)
        hidden = torch.zeros(*image.shape[:3], len(thresholds))
        ctx.transposed = first.transposed, second.transposed
        first_tiles = _convolve(output.numpy(), first.detach().numpy(), hidden.numpy())
        hidden.sub_(thresholds).relu_()
        ctx.kept = (
            first_tiles,
            _convolve(hidden.numpy(), second.detach().numpy(), output.numpy()),
            hidden,
        )
        return output

    @staticmethod
    def backward(ctx: Any, d_output: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        first_tiles, second_tiles, hidden = ctx.kept
        del ctx.kept
        d_image, d_hidden = (
            d_output.clone(memory_format=torch.contiguous_format),
            torch.zeros_like(hidden),
        )
        d_second = _convolve_backward(
            d_image.numpy(), second_tiles, ctx.transposed[1], d_hidden.numpy()
        )
        d_hidden = torch.ops.aten.threshold_backward(d_hidden, hidden, 0)
        d_first = _convolve_backward(
            d_hidden.numpy(), first_tiles, ctx.transposed[0], d_image.numpy()
        )
        return d_image, d_first, -d_hidden.sum((0, 1, 2)), d_second
