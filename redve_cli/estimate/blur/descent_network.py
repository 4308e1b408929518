"""How two Wiener deconvolutions should change, for their kernel to near the true one.

It is the scorer's backward pass, with filters of its own. They began as the scorer's, which gave
its exact gradient, and were then trained so that a step down the result gains most.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from redve_cli.engine.direct import bordered
from redve_cli.engine.stored import shipped
from redve_cli.estimate.blur import scorer
from redve_cli.estimate.sampling import Array

WEIGHTS = Path(__file__).with_name("descent.npz")
_SIGNS = np.array([[1], [-1]], np.float32)  # the score is to fall, and the gain to rise


class Activity(NamedTuple):
    """The scorer's forward pass, as its backward pass needs it.

    ``slopes`` is the pooled result's gradient by each cell's four outputs. ``hidden`` and ``gates``
    say which ReLUs were open, and ``shapes`` are those of the convolutions' inputs.
    """

    slopes: Array
    hidden: NDArray[np.bool_]
    gates: list[NDArray[np.bool_]]
    shapes: list[tuple[int, ...]]

    @classmethod
    def of(cls, planes: Array) -> "Activity":
        """For one tile's (H, W, 4) ``ScorerFeatures.planes``."""
        weights, features, gates, shapes = shipped(scorer.WEIGHTS), bordered(planes[None]), [], []
        for layer in weights.direct_layers:
            before, after = features[0, 1:-1, 1:-1], (features := layer(features))[0, 1:-1, 1:-1]
            gates.append(after > (before if before.shape == after.shape else 0))
            shapes.append(before.shape)
        hidden = after @ weights.arrays["last.0.weight"].T + weights.arrays["last.0.bias"]
        outputs = weights.perceptron("last", after).reshape(-1, 2, 2)
        values, shares = outputs[..., 0], special.softmax(scorer.ATTENTION * outputs[..., 1], 0)
        of_logits = scorer.ATTENTION * shares * (values - np.sum(shares * values, 0))
        slopes = np.stack([shares, of_logits], 2) * _SIGNS
        return cls(slopes.reshape(*hidden.shape[:2], 4), hidden > 0, gates, shapes)


def _transposed(change: Array, filters: Array, stride: int, shape: tuple[int, ...]) -> Array:
    """The adjoint of a convolution by (out, in, 3, 3) filters, of an image of this ``shape``."""
    height, width, channels = change.shape
    result = np.zeros((stride * height + 2, stride * width + 2, filters.shape[1]), np.float32)
    for row, column in np.ndindex(3, 3):
        part = change.reshape(-1, channels) @ np.ascontiguousarray(filters[..., row, column])
        result[row::stride, column::stride][:height, :width] += part.reshape(height, width, -1)
    return result[1 : shape[0] + 1, 1 : shape[1] + 1]


def sensitivities(planes: Array) -> Array:
    """(H, W, 2), for the two deconvolutions among a tile's (H, W, 4) planes."""
    arrays, (slopes, hidden, gates, shapes) = shipped(WEIGHTS).arrays, Activity.of(planes)
    change = (slopes @ arrays["dense.1"] * hidden) @ arrays["dense.0"]
    for number, (gate, shape) in reversed([*enumerate(zip(gates, shapes, strict=True))]):
        is_residual = gate.shape == shape
        passed = _transposed(change * gate, arrays[f"filters.{number}"], 2 - is_residual, shape)
        change = change + passed if is_residual else passed
    return np.asarray(change)
