"""A weight file: an ``.npz`` of arrays, with a JSON ``description`` that lists its layers."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from redve_cli.engine.compiler import Floats
from redve_cli.engine.direct import DirectLayer, direct_layers, direct_network
from redve_cli.engine.layers import LayerSpec
from redve_cli.engine.network import Network

_LARGEST_FILE = 2**30
_devices: list[str] = []  # not a context variable, which the search's threads would not see


@dataclass(frozen=True)
class WeightFile:
    """``training/weight_file.py`` writes one, and docs/denoisers.md gives the format."""

    description: Any
    arrays: Mapping[str, Floats]
    device: str | None = None

    @classmethod
    def read(cls, path: Path, device: str | None = None) -> "WeightFile":
        """Raises ValueError if it is too large, or its weights are not all finite."""
        with np.load(path) as stored:
            if sum(one.file_size for one in stored.zip.infolist()) > _LARGEST_FILE:
                raise ValueError("it is too large")
            names = set(stored.files) - {"description"}
            arrays = {name: stored[name].astype(np.float32) for name in names}
            description = json.loads(str(stored["description"]))
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError("its weights are not all finite")
        return cls(description, arrays, device)

    @property
    def layers(self) -> list[LayerSpec]:
        return [
            LayerSpec(**one | {key: self.arrays[one[key]] for key in {"filters", "bias"} & {*one}})
            for one in self.description["layers"]
        ]

    @cached_property
    def network(self) -> Network:
        """Its layers on one thread, with zeros past the border."""
        cell = self.description["cell"]
        shuffle = self.description.get("shuffle", cell)
        return Network(self.layers, cell, shuffle, repeats=False, threads=1, device=self.device)

    @cached_property
    def batched(self) -> Callable[[Floats], Floats]:
        """Its layers as a ``direct_network``, for many small images."""
        return direct_network(self.layers, self.device)

    @cached_property
    def direct_layers(self) -> list[DirectLayer]:
        """The same layers one by one, on the CPU."""
        return direct_layers(self.layers)

    def perceptron(self, name: str, inputs: Floats) -> Floats:
        """Apply the dense layers ``NAME.0``, ``NAME.2`` and so on, with ReLUs between them."""
        number = 0
        while f"{name}.{number}.weight" in self.arrays:
            inputs = np.maximum(inputs, 0) if number else inputs
            weight, bias = (self.arrays[f"{name}.{number}.{part}"] for part in ("weight", "bias"))
            inputs, number = inputs @ weight.T + bias, number + 2
        return inputs


_read_once = cache(WeightFile.read)


def estimators_device() -> str | None:
    """That of the innermost ``estimators_on``."""
    return next(reversed(_devices.copy()), None)


def shipped(path: Path) -> WeightFile:
    """One of the estimators' files."""
    return _read_once(path, estimators_device())


@contextmanager
def estimators_on(device: str | None) -> Iterator[None]:
    """In this block, the ``shipped`` networks run on that device of ONNX Runtime, in any thread."""
    if not device:
        yield
        return
    _devices.append(device)
    try:
        yield
    finally:
        _devices.remove(device)
