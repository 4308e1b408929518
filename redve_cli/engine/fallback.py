"""A network's forward pass on whole arrays: in NumPy, where no kernel can be compiled."""

from collections.abc import Callable, Sequence

import numpy as np

from redve_cli.engine.compiler import Floats
from redve_cli.engine.rings import Features
from redve_cli.engine.stream import ForwardPass

#: From (1, C, H, W) planes and each layer's constants to the output's planes.
Layers = Callable[[Floats, Sequence[Floats]], Floats]


def run_whole(layers: Layers, margin: int, job: ForwardPass) -> None:
    """Fill ``job.target`` as a ``Stream`` would. The input is first reflected by ``margin``."""
    frame = job.frame
    rows, columns = (np.pad(table, margin, "reflect") for table in (frame.rows, frame.columns))
    x = frame.oriented(job.source)[:, rows[:, None], columns] * np.float32(job.in_scale)
    frame, (rows, columns) = job.target_frame, np.ix_(*job.kept)
    x = layers(x[None], job.constants)[0][:, rows, columns]
    rows, columns = frame.rows[rows], frame.columns[columns]
    base = 0 if job.base is None else frame.oriented(job.base)[:, rows, columns]
    frame.oriented(job.target)[:, rows, columns] = x * np.float32(job.out_scale) + base


def in_numpy(
    filters: Sequence[Floats],
    features: Sequence[Features],
    shuffle: int,
    planes: Floats,
    constants: Sequence[Floats],
) -> Floats:
    """``Layers``, once it has its first three. ``features`` is the input, then each target."""
    (_, count, height, _), cell = planes.shape, features[0].scale
    x = planes.reshape(count, height // cell, cell, -1, cell).transpose(1, 3, 0, 2, 4)
    x = x.reshape(*x.shape[:2], -1)
    skips: dict[Features, Floats] = {}
    for index, (weights, pair) in enumerate(zip(filters, constants, strict=True)):
        source, target = features[index : index + 2]
        if weights.shape[2] == 3 and not source.margin:
            x = np.pad(x, ((1, 1), (1, 1), (0, 0)), "edge" if source.repeats else "constant")
        bias, floor = pair[:, : len(weights)]
        x = np.maximum(correlated(x, weights, max(target.scale // source.scale, 1)) + bias, floor)
        if target.scale < source.scale:
            x = x.repeat(2, 0).repeat(2, 1)
        x += skips.pop(target, 0)
        if target in features[index + 2 :]:
            skips[target] = x
    x = x.reshape(*x.shape[:2], -1, shuffle, shuffle).transpose(2, 0, 3, 1, 4)
    return x.reshape(1, len(x), x.shape[1] * shuffle, -1)


def correlated(x: Floats, weights: Floats, stride: int) -> Floats:
    """(H, W, in) pixels with (out, in, side, side) weights, wherever they fit whole."""
    side, taps = weights.shape[2], np.ascontiguousarray(weights.transpose(2, 3, 1, 0), np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(x, (side, side), (0, 1))[::stride, ::stride]
    total = np.zeros((*windows.shape[:2], len(weights)), np.float32)
    for row, column in np.ndindex(side, side):
        total += windows[..., row, column] @ taps[row, column]
    return total
