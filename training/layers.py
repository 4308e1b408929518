"""Convolutions of periodic (N, H, W, C) float32 tensors: the engine's on a CPU, else PyTorch's.

H and W are both multiples of 4, or both of 6, which is faster. C is a multiple of 16.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from redve_cli.engine.compiler import Floats, host_vectors
from redve_cli.engine.convolution import transformed
from redve_cli.engine.winograd import filter_transform
from training import periodic
from training.periodic import Finish

ENGINE_DEVICES, PRECISION = ("cpu",), torch.bfloat16


class Filters:
    """PyTorch's (out, in, 3, 3) filters, transformed once for all the steps of a solve.

    Every use adds to one gradient in place. Autograd sees only ``token``, and collects the
    gradient when the last use has run backward.
    """

    def __init__(self, weight: Tensor) -> None:
        self.weight, self.on_engine = weight, weight.device.type in ENGINE_DEVICES
        if not self.on_engine:
            return
        self._taps, self._vectors = weight.detach().numpy(), host_vectors()
        self._forward: dict[int, Floats] = {}  # these three by the size of a tile
        self._adjoint: dict[int, Floats] = {}
        self._gradients: dict[int, Floats] = {}
        self.token = _Collect.apply(weight, self._gradients)

    def forward(
        self,
        image: Floats,
        finish: Finish,
        other: Floats | None = None,
        constants: Floats | None = None,
    ) -> Tensor:
        tile = periodic.tile_for(*image.shape[1:3])
        if tile not in self._forward:
            self._forward[tile] = transformed(self._vectors, self._taps, tile)
        output = torch.empty(*image.shape[:3], len(self._taps))
        filters = self._forward[tile]
        periodic.convolve(self._vectors, image, filters, output.numpy(), finish, other, constants)
        return output

    def backward(
        self,
        image: Floats,
        d_output: Floats,
        finish: Finish,
        other: Floats | None = None,
        constants: Floats | None = None,
    ) -> Tensor:
        """Return the image's gradient, and add to the filters'."""
        tile = periodic.tile_for(*image.shape[1:3])
        if tile not in self._adjoint:
            adjoint = self._taps.swapaxes(0, 1)[..., ::-1, ::-1]
            self._adjoint[tile] = transformed(self._vectors, adjoint, tile)
        if tile not in self._gradients:
            self._gradients[tile] = torch.zeros(self._adjoint[tile].shape).numpy()
        d_image, learning = torch.empty(image.shape), (image, self._gradients[tile])
        arrays = d_output, self._adjoint[tile], d_image.numpy()
        periodic.convolve(self._vectors, *arrays, finish, other, constants, learning)
        return d_image


class _Collect(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, weight: Tensor, gradients: dict[int, Floats]) -> Tensor:
        ctx.gradients, ctx.channels = gradients, weight.shape[:2]
        return torch.zeros(())

    @staticmethod
    def backward(ctx: Any, _: Tensor) -> tuple[Tensor, None]:
        taps = sum(filter_transform(tile).T @ one for tile, one in ctx.gradients.items())
        ctx.gradients.clear()
        # They are the adjoint's gradients, whose taps run backward.
        return torch.from_numpy(taps).flip(0).view(3, 3, *ctx.channels).permute(2, 3, 0, 1), None


def _periodic(image: Tensor, weight: Tensor) -> Tensor:
    image = torch.cat([image[:, -1:], image, image[:, :1]], 1)
    image = torch.cat([image[:, :, -1:], image, image[:, :, :1]], 2)
    return functional.conv2d(image.permute(0, 3, 1, 2), weight).permute(0, 2, 3, 1)


def _block(image: Tensor, first: Tensor, bias: Tensor, second: Tensor) -> Tensor:
    """Only these convolutions are in ``PRECISION``: it cannot hold a picture's grey levels."""
    hidden = (_periodic(image.to(PRECISION), first.to(PRECISION)) + bias).relu() - bias.relu()
    return image + _periodic(hidden.to(PRECISION), second.to(PRECISION))


@cache
def _fused_block() -> Callable[..., Tensor]:
    torch._dynamo.config.recompile_limit = 64  # one for each shape
    return torch.compile(_block, dynamic=False)


def convolution(image: Tensor, filters: Filters) -> Tensor:
    if not filters.on_engine:
        return _periodic(image, filters.weight)
    output: Tensor = _Convolution.apply(image, filters, filters.token)
    return output


def residual_block(image: Tensor, first: Filters, bias: Tensor, second: Filters) -> Tensor:
    """``image + second * (relu(first * image + bias) - relu(bias))``, which keeps zero at zero."""
    if not first.on_engine:
        return (_fused_block() if image.is_cuda else _block)(
            image, first.weight, bias, second.weight
        )
    output: Tensor = _ResidualBlock.apply(image, first, bias, second, first.token, second.token)
    return output


def cells(features: Tensor) -> Tensor:
    """A view of (N, H, W, C) as (N, H / 2, 2, W / 2, 2, C)."""
    count, height, width, channels = features.shape
    return features.reshape(count, height // 2, 2, width // 2, 2, channels)


def halved(features: Tensor, filters: Tensor) -> Tensor:
    """A convolution of stride 2 with (out, in, 2, 2) filters."""
    return cells(features).transpose(2, 3).flatten(3) @ filters.permute(2, 3, 1, 0).flatten(0, 2)


def _array(tensor: Tensor) -> Floats:
    return tensor.detach().float().contiguous().numpy()


class _Convolution(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, image: Tensor, filters: Filters, _: Tensor) -> Tensor:
        image = torch.from_numpy(_array(image))
        ctx.filters = filters
        ctx.save_for_backward(image)
        return filters.forward(image.numpy(), Finish.STORE)

    @staticmethod
    def backward(ctx: Any, d_output: Tensor) -> tuple[Tensor, None, Tensor]:
        image = ctx.saved_tensors[0].numpy()
        return ctx.filters.backward(image, _array(d_output), Finish.STORE), None, torch.zeros(())


class _ResidualBlock(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, image: Tensor, first: Filters, bias: Tensor, second: Filters, *_: Tensor
    ) -> Tensor:
        given, shifts = _array(image), _array(bias)
        ctx.filters = first, second
        ctx.constants = np.stack([np.minimum(shifts, 0), -np.maximum(shifts, 0)])
        hidden = first.forward(given, Finish.ACTIVATE, constants=ctx.constants)
        ctx.save_for_backward(torch.from_numpy(given), hidden)
        return second.forward(hidden.numpy(), Finish.ADD, given)

    @staticmethod
    def backward(ctx: Any, d_output: Tensor) -> tuple[Tensor | None, ...]:
        (first, second), (image, hidden) = ctx.filters, map(_array, ctx.saved_tensors)
        given, constants = _array(d_output), np.vstack([ctx.constants, 0 * ctx.constants])
        d_hidden = second.backward(hidden, given, Finish.GATE, hidden, constants)
        d_image = first.backward(image, d_hidden.numpy(), Finish.ADD, given)
        _, floor, passed, stopped = constants
        d_bias = torch.from_numpy(np.where(floor < 0, -stopped, passed))
        return d_image, None, d_bias, None, torch.zeros(()), torch.zeros(())
