"""Direct 3x3 convolutions of a batch of small images, for which a stream's set-up costs too much.

Images are (N, H + 2, W + 2, C), with a border of zeros.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from redve_cli.engine.code import Code
from redve_cli.engine.compiler import Floats, Vectors, aligned, compiled, host_vectors
from redve_cli.engine.devices import LayersOnDevice
from redve_cli.engine.fallback import correlated
from redve_cli.engine.layers import LayerSpec, constants
from redve_cli.engine.product import RegisterBlock

_LANES, _SUMS = 8, 12  # to a vector; and the vectors that a block holds in registers


def _blank(count: int, height: int, width: int, channels: int) -> Floats:
    """With only its border set. Blocks may overrun a row, so there is room after the last."""
    shape = count, height + 2, width + 2, channels
    size = math.prod(shape)
    memory = aligned(size + (2 * _SUMS + 2) * channels, zeroed=False)
    images = memory[:size].reshape(shape)
    memory[size:] = images[:, :: height + 1] = images[:, :, :: width + 1] = 0
    return images


def bordered(images: Floats) -> Floats:
    """(N, H, W, C) images, as a ``DirectLayer`` takes them."""
    result = _blank(*images.shape)
    result[:, 1:-1, 1:-1] = images
    return result


class DirectLayer:
    """``relu(filters * x + bias)`` at a stride of 2 if it ``halves``; else x plus that.

    ``filters`` is (3, 3, in, out), where ``in`` is a multiple of 4 and ``out`` of 8.
    """

    def __init__(self, filters: Floats, bias: Floats, halves: bool) -> None:
        *taps, inputs, outputs = filters.shape
        fits = taps == [3, 3] and bias.shape == (outputs,) and (halves or inputs == outputs)
        if not fits or inputs % 4 or outputs % _LANES:
            raise ValueError(f"a layer has filters of shape {filters.shape}")
        self._filters, self._bias, self._stride = filters, bias.astype(np.float32), 1 + halves
        self._width = _LANES * next(n for n in (2, 3, 1) if outputs // _LANES % n == 0)
        panels = filters.reshape(9 * inputs, -1, self._width).swapaxes(0, 1)
        self._panels = aligned(*panels.shape)
        self._panels[:] = panels

    def __call__(self, images: Floats) -> Floats:
        """``images`` come from ``bordered``, or from another layer."""
        (count, rows, columns, inputs), stride = images.shape, self._stride
        if inputs != self._filters.shape[2]:
            raise ValueError(f"The layer takes {self._filters.shape[2]} channels, not {inputs}.")
        height, width = (-(-(side - 2) // stride) for side in (rows, columns))
        result = _blank(count, height, width, len(self._bias))
        if not host_vectors():
            weights = self._filters.transpose(3, 2, 0, 1)
            for image, target in zip(images, result[:, 1:-1, 1:-1], strict=True):
                target[:] = np.maximum(correlated(image, weights, stride) + self._bias, 0)
            return result if stride > 1 else np.add(result, images, out=result)
        sizes = rows, columns, inputs, height, width, len(self._bias), stride
        kernel = compiled(Vectors(_LANES, 16), _write, self._width)
        kernel.bound(images, result, self._panels, self._bias, *sizes)(0, count)
        result[:, :: height + 1] = result[:, :, :: width + 1] = 0
        return result


def direct_layers(layers: Sequence[LayerSpec]) -> list[DirectLayer]:
    return [
        DirectLayer(one.filters.transpose(2, 3, 1, 0), np.asarray(one.bias), one.kind == "stride")
        for one in layers
    ]


def direct_network(layers: Sequence[LayerSpec], device: str | None) -> Callable[[Floats], Floats]:
    """Of (N, H, W, C) images. A layer is a ``stride``, or a ``convolve`` added to its input."""
    if device:
        there, pairs = LayersOnDevice(layers, 1, 1, False, 0, 1, device), constants(layers, {})
        return lambda images: there(images.transpose(0, 3, 1, 2), pairs).transpose(0, 2, 3, 1)
    stages = direct_layers(layers)
    return lambda images: reduce(lambda x, stage: stage(x), stages, bordered(images))[:, 1:-1, 1:-1]


def _write(code: Code, panel: int) -> None:
    source, target, panels, bias = (code.floats() for _ in range(4))
    rows, columns, inputs, height, width, outputs, stride = (code.integer() for _ in range(7))
    pixels, depth = _SUMS * _LANES // panel, inputs * 3
    with (
        code.loop(code.first, code.last) as image,
        code.loop(0, height) as y,
        code.loop(0, outputs, panel) as channel,
        code.loop(0, width, pixels) as x,
    ):
        window = source + ((image * rows + y * stride) * columns + x * stride) * inputs
        block = RegisterBlock(code, pixels, panel)
        block.sums[:] = [code.vector(bias + channel + n) for n in range(0, panel, _LANES)] * pixels
        with code.loop(0, 3, 1, block.sums) as row:
            filters = panels + (channel * 3 + row * panel) * depth
            steps = inputs * stride, 1
            block.add_products(window + row * columns * inputs, steps, (filters, panel), depth, 4)
        block.sums[:] = [total.at_least(0) for total in block.sums]
        start = target + ((image * (height + 2) + y + 1) * (width + 2) + x + 1) * outputs + channel
        block.store(start, outputs)
        with code.when(stride, 1):
            own = window + (columns + 1) * inputs + channel
            places = (outputs * n + at for n in range(pixels) for at in range(0, panel, _LANES))
            for place, total in zip(places, block.sums, strict=True):
                start[place] = total + code.vector(own + place)
