"""A short chain of 3x3 convolutions on a 2x2 unshuffle, from four planes to one."""

from collections.abc import Sequence

import numpy as np

from redve_cli.engine.compiler import Floats, Vectors, rounded_up
from redve_cli.engine.layers import LayerSpec, constants
from redve_cli.engine.network import Network
from redve_cli.engine.rings import Area
from redve_cli.engine.stream import ForwardPass, IndexMap, readable

_CHANNELS, _KEPT = 16, 4


class Chain:
    """(16, 16, 3, 3) filters with a ReLU between them; channels 0 to 3 of the last are the result.

    Every layer repeats its edge, as does an image of odd size. Several threads may call it at once.
    """

    def __init__(
        self,
        filters: Sequence[np.ndarray],
        threads: int,
        vectors: Vectors | None = None,
        device: str | None = None,
    ) -> None:
        shapes = {np.shape(one) for one in filters}
        if shapes != {(_CHANNELS, _CHANNELS, 3, 3)}:
            raise ValueError(f"its chain's filters have shapes {shapes}, not (16, 16, 3, 3)")
        *hidden, last = filters
        layers = [LayerSpec("convolve", str(n), one, None, "relu") for n, one in enumerate(hidden)]
        layers.append(LayerSpec("convolve", "odds", last[:_KEPT]))
        self._network = Network(
            layers, 2, 2, repeats=True, threads=threads, vectors=vectors, device=device
        )

    def __call__(self, planes: Floats, biases: Sequence[np.ndarray] | np.ndarray) -> Floats:
        """(4, H, W) planes and a (16,) bias for each layer, to one (H, W) plane."""
        planes = readable(planes)
        if planes.ndim != 3 or len(planes) != 4 or not planes.size:
            raise ValueError(f"The chain takes (4, H, W), not {planes.shape}.")
        _, height, width = planes.shape
        rows, columns = (
            np.arange(rounded_up(length, 2), dtype=np.int64).clip(max=length - 1)
            for length in (height, width)
        )
        result, whole = np.empty((height, width), np.float32), Area(range(height), range(width))
        frame, pairs = (
            IndexMap(rows, columns),
            constants(self._network.layers, dict(enumerate(biases))),
        )
        self._network.run(ForwardPass(planes, result[None], frame, frame, whole, pairs))
        return result
