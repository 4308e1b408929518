"""One layer of a network, as every back end and every weight file describes it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from redve_cli.engine.compiler import LINE, Floats, rounded_up


class LayerSpec(NamedTuple):
    """Reads the last layer's target. If its own ``target`` exists already, it adds to that.

    Adding to a target frees the names of those that were made after it.

    Attributes:
        kind: ``convolve`` is 3x3, and ``stride`` the same with a stride of 2. ``halve`` is 2x2 with
            a stride of 2. ``double`` is 1x1, and adds each result to 2x2 pixels.
        filters: (out, in, rows, columns).
        activation: ``relu``, ``shifted relu``, which is ``relu(x + bias) - relu(bias)``, or none.
    """

    kind: str
    target: str
    filters: Floats
    bias: Floats | None = None
    activation: str = ""


def constants(layers: Sequence[LayerSpec], biases: Mapping[int, Floats]) -> list[Floats]:
    """Each layer's bias and floor. ``biases`` replaces those of the layers with these numbers."""
    pairs = []
    for number, layer in enumerate(layers):
        count, given = len(layer.filters), biases.get(number, layer.bias)
        bias = np.zeros(rounded_up(count, LINE), np.float32)
        bias[:count] = 0 if given is None else given[:count]
        floor = np.full_like(bias, 0 if layer.activation else -np.inf)
        if layer.activation == "shifted relu":
            bias, floor = np.minimum(bias, 0), -np.maximum(bias, 0)
        pairs.append(np.stack([bias, floor]))
    return pairs


def residual_block(features: str, first: Floats, bias: Floats, second: Floats) -> list[LayerSpec]:
    """``features += second * shifted_relu(first * features)``."""
    return [
        LayerSpec("convolve", f"{features} hidden", first, bias, "shifted relu"),
        LayerSpec("convolve", features, second),
    ]
