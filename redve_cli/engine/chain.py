"""A short chain of 3x3 convolutions on a 2x2 unshuffle, from four planes to one."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from redve_cli.engine.compiler import Floats, Vectors, host_vectors, rounded_up
from redve_cli.engine.convolution import Finish
from redve_cli.engine.rings import Area, Features
from redve_cli.engine.stages import Convolve, Stage
from redve_cli.engine.stream import Frame, Job, Stream, readable

_CHANNELS, _KEPT = 16, 4


class Chain:
    """(16, 16, 3, 3) filters with a ReLU between them; channels 0 to 3 of the last are the result.

    Every layer repeats its edge, as does an image of odd size. Several threads may call it at once.
    """

    def __init__(
        self, filters: Sequence[np.ndarray], threads: int, vectors: Vectors | None = None
    ) -> None:
        shapes = {np.shape(one) for one in filters}
        if shapes != {(_CHANNELS, _CHANNELS, 3, 3)}:
            raise ValueError(f"its chain's filters have shapes {shapes}, not (16, 16, 3, 3)")
        vectors = vectors or host_vectors()
        features = [Features(_CHANNELS, 2, repeats=True) for _ in filters] + [Features(_KEPT, 2)]
        self._stages: list[Stage] = [
            Convolve(vectors, source, target, readable(one[: target.channels]), Finish.ACTIVATE)
            for (source, target), one in zip(pairwise(features), filters, strict=True)
        ]
        self._stream = Stream(vectors, self._stages, False, threads)

    def __call__(self, planes: Floats, biases: Sequence[np.ndarray] | np.ndarray) -> Floats:
        """(4, H, W) planes and a (16,) bias for each layer, to one (H, W) plane."""
        planes = readable(planes)
        if planes.ndim != 3 or len(planes) != 4 or not planes.size:
            raise ValueError(f"The chain takes (4, H, W), not {planes.shape}.")
        constants = {}
        for stage, bias in zip(self._stages, biases, strict=True):
            floor = np.full(_CHANNELS, -np.inf if stage is self._stages[-1] else 0)
            constants[stage] = np.array([bias, floor], np.float32)
        _, height, width = planes.shape
        rows, columns = (
            np.arange(rounded_up(length, 2), dtype=np.int64).clip(max=length - 1)
            for length in (height, width)
        )
        result, whole = np.empty((height, width), np.float32), Area(range(height), range(width))
        self._stream.run(Job(planes, result[None], Frame(rows, columns), whole, constants))
        return result
