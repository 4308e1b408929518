"""A network's forward pass in NumPy, for systems on which no kernel can be compiled."""

from collections.abc import Sequence

import numpy as np

from redve_cli.engine.compiler import Floats
from redve_cli.engine.rings import Features
from redve_cli.engine.stream import ForwardPass


def run_uncompiled(
    filters: Sequence[Floats], features: Sequence[Features], shuffle: int, job: ForwardPass
) -> None:
    """Fill ``job.target`` as a ``Stream`` would. ``features`` is the input, then each target."""
    frame, cell, margin = job.frame, features[0].scale, features[0].margin * features[0].scale
    rows, columns = (np.pad(table, margin, "reflect") for table in (frame.rows, frame.columns))
    x = frame.oriented(job.source)[:, rows[:, None], columns] * np.float32(job.in_scale)
    x = x.reshape(len(x), len(rows) // cell, cell, -1, cell).transpose(1, 3, 0, 2, 4)
    x = x.reshape(*x.shape[:2], -1)
    skips: dict[Features, Floats] = {}
    for index, (weights, constants) in enumerate(zip(filters, job.constants, strict=True)):
        source, target = features[index : index + 2]
        if weights.shape[2] == 3 and not source.margin:
            x = np.pad(x, ((1, 1), (1, 1), (0, 0)), "edge" if source.repeats else "constant")
        bias, floor = constants[:, : len(weights)]
        x = np.maximum(correlated(x, weights, max(target.scale // source.scale, 1)) + bias, floor)
        if target.scale < source.scale:
            x = x.repeat(2, 0).repeat(2, 1)
        x += skips.pop(target, 0)
        if target in features[index + 2 :]:
            skips[target] = x
    x = x.reshape(*x.shape[:2], -1, shuffle, shuffle).transpose(2, 0, 3, 1, 4)
    frame, (rows, columns) = job.target_frame, np.ix_(*job.kept)
    x = x.reshape(len(x), x.shape[1] * shuffle, -1)[:, rows, columns]
    rows, columns = frame.rows[rows], frame.columns[columns]
    base = 0 if job.base is None else frame.oriented(job.base)[:, rows, columns]
    frame.oriented(job.target)[:, rows, columns] = x * np.float32(job.out_scale) + base


def correlated(x: Floats, weights: Floats, stride: int) -> Floats:
    """(H, W, in) pixels with (out, in, side, side) weights, wherever they fit whole."""
    side, taps = weights.shape[2], np.ascontiguousarray(weights.transpose(2, 3, 1, 0), np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(x, (side, side), (0, 1))[::stride, ::stride]
    total = np.zeros((*windows.shape[:2], len(weights)), np.float32)
    for row, column in np.ndindex(side, side):
        total += windows[..., row, column] @ taps[row, column]
    return total
