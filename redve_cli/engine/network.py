"""Any convolutional network that a list of layers describes."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from redve_cli.engine.compiler import LINE, Floats, Vectors, host_vectors, rounded_up
from redve_cli.engine.devices import LayersOnDevice
from redve_cli.engine.fallback import in_numpy, run_whole
from redve_cli.engine.layers import LayerSpec, constants
from redve_cli.engine.rings import Area, Features
from redve_cli.engine.stages import Convolve, Double, Halve, Stage
from redve_cli.engine.stream import ForwardPass, IndexMap, Stream, readable
from redve_cli.system.blas import one_blas_thread

_TAPS = {"convolve": 3, "halve": 2, "double": 1}
_ACTIVATIONS = ("", "relu", "shifted relu")
_COARSEST = 64


class Network:
    """Layers between a pixel unshuffle by ``cell`` and a pixel shuffle by ``shuffle``.

    Past its border each layer repeats its edge if ``repeats``. If not it is zero, and the input
    is reflected. Layers that do not fit together raise ValueError, since the kernels check no
    bounds. Several threads may call it at once. With a ``device`` it runs on ONNX Runtime.
    """

    def __init__(
        self,
        layers: Sequence[LayerSpec],
        cell: int,
        shuffle: int,
        *,
        repeats: bool,
        threads: int,
        vectors: Vectors | None = None,
        device: str | None = None,
    ) -> None:
        _check(layers, cell, shuffle)
        self.layers, self._shuffle = layers, shuffle
        inputs = layers[0].filters.shape[1]
        self.planes, self.outputs = inputs // cell**2, len(layers[-1].filters) // shuffle**2
        source = Features(rounded_up(inputs, 4), cell, int(not repeats), repeats)
        made: dict[str, Features] = {}
        features = [source]
        for layer in layers:
            if layer.target in made:  # skips nest, so those that began since this one are over
                made = dict(list(made.items())[: list(made).index(layer.target) + 1])
            scale = source.scale * {"halve": 4, "convolve": 2, "double": 1}[layer.kind] // 2
            new = Features(len(layer.filters), scale, repeats=repeats)
            target = made.setdefault(layer.target, new)
            if (target.channels, target.scale) != (new.channels, scale) or scale > _COARSEST:
                raise ValueError(f"its layer {layer.target} does not fit what it adds to")
            features.append(source := target)
        self.multiple, self._last_scale = max(one.scale for one in features), source.scale
        self.run: Callable[[ForwardPass], None]
        whole = partial(in_numpy, [one.filters for one in layers], features, shuffle)
        margin = features[0].margin * cell
        if device:
            there = LayersOnDevice(layers, cell, shuffle, repeats, margin, threads, device)
            self.run = partial(run_whole, there, margin)
        elif vectors := vectors or host_vectors():
            with one_blas_thread():  # so that the filters' rounding is the same in any program
                stages = [_stage(vectors, one, features[: n + 2]) for n, one in enumerate(layers)]
            self.run = Stream(vectors, stages, self.planes, shuffle, threads).run
        else:
            self.run = partial(run_whole, whole, margin)

    def __call__(
        self,
        planes: Floats,
        biases: Mapping[int, Floats] | None = None,
        onto: Floats | None = None,
        gain: float = 1.0,
    ) -> Floats:
        """``gain`` times the output for (C, H, W) planes, whose sides divide by ``multiple``.

        It is added to ``onto`` in place, if that is given. Both arrays may have any strides.
        """
        planes = readable(planes)
        count, height, width = planes.shape
        if count != self.planes or not planes.size or (height | width) % self.multiple:
            raise ValueError(
                f"The network takes {self.planes} planes whose sides divide by {self.multiple}, "
                f"not {planes.shape}."
            )
        shape = self.outputs, *(n // self._last_scale * self._shuffle for n in (height, width))
        target = np.empty(shape, np.float32) if onto is None else onto
        if target.shape != shape or target.dtype != np.float32 or not target.flags.behaved:
            raise ValueError(f"The network gives float32 of shape {shape}, not {target.shape}.")
        whole = Area(range(shape[1]), range(shape[2]))
        given, made = (
            IndexMap(np.arange(one.shape[1]), np.arange(one.shape[2])) for one in (planes, target)
        )
        pairs = constants(self.layers, biases or {})
        self.run(ForwardPass(planes, target, given, made, whole, pairs, onto, 1, gain))
        return target


def _stage(vectors: Vectors, layer: LayerSpec, features: Sequence[Features]) -> Stage:
    """``features`` ends with the layer's source and target."""
    *earlier, source, target = features
    spare = source.channels - layer.filters.shape[1]
    filters = np.pad(readable(layer.filters), ((0, 0), (0, spare), (0, 0), (0, 0)))
    if layer.kind == "convolve":
        return Convolve(vectors, source, target, filters, adds=target in earlier)
    return (Halve if layer.kind == "halve" else Double)(vectors, source, target, filters)


def _check(layers: Sequence[LayerSpec], cell: int, shuffle: int) -> None:
    if not layers or cell not in (1, 2, 4) or not 1 <= shuffle <= 16:
        raise ValueError("it has no layers, or its cell or shuffle is out of range")
    if layers[0].kind != "convolve" or layers[-1].kind != "convolve":
        raise ValueError("its first and last layers are not convolutions")
    names: list[str] = []
    inputs = None
    for layer in layers:
        shape, adds = np.shape(layer.filters), layer.target in names
        if layer.kind not in _TAPS or layer.activation not in _ACTIVATIONS:
            raise ValueError(f"its layer {layer.target} is of an unknown kind")
        taps = (_TAPS[layer.kind],) * 2
        if shape[2:] != taps or not min(shape) or shape[1] != (inputs or shape[1]):
            raise ValueError(f"its layer {layer.target} has filters of shape {shape}")
        inputs = shape[0]
        if inputs % (shuffle**2 if layer is layers[-1] else LINE):
            raise ValueError(f"its layers' channels are not all multiples of {LINE}")
        is_plain = adds or layer.kind != "convolve"
        if is_plain and (layer.bias is not None or layer.activation):
            raise ValueError(f"its layer {layer.target} cannot have a bias or an activation")
        if layer.bias is not None and np.shape(layer.bias) != shape[:1]:
            raise ValueError(f"its layer {layer.target} has a bias of the wrong shape")
        if names[-1:] == [layer.target] or (layer.kind != "convolve" and adds != (taps == (1, 1))):
            raise ValueError(f"its layer {layer.target} cannot write there")
        names = names[: names.index(layer.target) + 1] if adds else [*names, layer.target]
    if layers[0].filters.shape[1] % cell**2:
        raise ValueError("its first layer does not take whole cells")
