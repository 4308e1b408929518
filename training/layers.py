"""The Winograd kernels as PyTorch layers, on periodic (N, H, W, C) tensors."""

from typing import Any

import numpy as np
import torch
from numba import njit
from torch import Tensor

from training import winograd
from training.winograd import Floats

_TRANSFORM = torch.tensor(winograd.FILTER_TRANSFORM)


class Filters:
    """PyTorch's (out, in, 3, 3) filters, transformed once for all the steps of a solve.

    Every use adds to one ``gradient`` in place. Autograd sees only ``token``, and collects the
    gradient when the last use has run backward.
    """

    def __init__(self, weight: Tensor) -> None:
        taps = weight.detach().permute(2, 3, 1, 0)
        self.forward, self.transposed = (
            (_TRANSFORM @ one.reshape(9, -1)).view(36, *one.shape[2:]).numpy()
            for one in (taps, taps.transpose(2, 3))
        )
        self.gradient = torch.zeros(self.forward.shape).numpy()
        self.token = _Collect.apply(weight, self.gradient)

    def backward(self, image: Floats, d_output: Floats, d_image: Floats) -> None:
        winograd.convolve_backward(image, self.transposed, d_output, d_image, self.gradient)


class _Collect(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, _: Tensor, gradient: Floats) -> Tensor:
        ctx.gradient = torch.from_numpy(gradient)
        return torch.zeros(())

    @staticmethod
    def backward(ctx: Any, _: Tensor) -> tuple[Tensor, None]:
        taps = _TRANSFORM.T @ ctx.gradient.flatten(1)
        return taps.view(3, 3, *ctx.gradient.shape[1:]).permute(3, 2, 0, 1), None


def convolution(image: Tensor, filters: Filters) -> Tensor:
    output: Tensor = _Convolution.apply(image, filters, filters.token)
    return output


def residual_block(image: Tensor, first: Filters, bias: Tensor, second: Filters) -> Tensor:
    """``image + second * (relu(first * image + bias) - relu(bias))``, which keeps zero at zero."""
    output: Tensor = _ResidualBlock.apply(image, first, bias, second, first.token, second.token)
    return output


class _Convolution(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, image: Tensor, filters: Filters, _: Tensor) -> Tensor:
        output = torch.zeros(*image.shape[:3], filters.forward.shape[2])
        ctx.image, ctx.filters = image.detach().contiguous().numpy(), filters
        winograd.convolve(ctx.image, filters.forward, output.numpy())
        return output

    @staticmethod
    def backward(ctx: Any, d_output: Tensor) -> tuple[Tensor, None, Tensor]:
        d_image = torch.zeros(ctx.image.shape)
        ctx.filters.backward(ctx.image, d_output.contiguous().numpy(), d_image.numpy())
        return d_image, None, torch.zeros(())


@njit(fastmath=True)
def _activate(hidden: Floats, bias: Floats) -> None:
    rest = np.maximum(bias, np.float32(0))
    for pixel in hidden.reshape(-1, len(bias)):
        for channel in range(len(bias)):
            pixel[channel] = max(pixel[channel] + bias[channel], np.float32(0)) - rest[channel]


@njit(fastmath=True)
def _activate_backward(hidden: Floats, bias: Floats, d_hidden: Floats) -> Floats:
    """Turn ``d_hidden`` into the gradient before the activation, and return the bias's."""
    values, gradients = hidden.reshape(-1, len(bias)), d_hidden.reshape(-1, len(bias))
    floor, d_bias = -np.maximum(bias, np.float32(0)), np.zeros_like(bias)
    for pixel in range(len(values)):
        for channel in range(len(bias)):
            given = gradients[pixel, channel]
            passed = given if values[pixel, channel] > floor[channel] else np.float32(0)
            gradients[pixel, channel] = passed
            d_bias[channel] += passed - given if floor[channel] < 0 else passed
    return d_bias


class _ResidualBlock(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, image: Tensor, first: Filters, bias: Tensor, second: Filters, *_: Tensor
    ) -> Tensor:
        image = image.detach().contiguous()
        output, hidden = image.clone(), torch.zeros(*image.shape[:3], len(bias)).numpy()
        winograd.convolve(image.numpy(), first.forward, hidden)
        _activate(hidden, bias.detach().numpy())
        winograd.convolve(hidden, second.forward, output.numpy())
        ctx.kept = image.numpy(), first, bias.detach().numpy(), hidden, second
        return output

    @staticmethod
    def backward(ctx: Any, d_output: Tensor) -> tuple[Tensor | None, ...]:
        image, first, bias, hidden, second = ctx.kept
        del ctx.kept
        d_image = d_output.clone(memory_format=torch.contiguous_format)
        d_hidden = torch.zeros(hidden.shape).numpy()
        second.backward(hidden, d_image.numpy(), d_hidden)
        d_bias = torch.from_numpy(_activate_backward(hidden, bias, d_hidden))
        first.backward(image, d_hidden, d_image.numpy())
        return d_image, None, d_bias, None, torch.zeros(()), torch.zeros(())
