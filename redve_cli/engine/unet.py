"""The network of ``training/net_model.py``, whose weight files name its layers and list none."""

from collections.abc import Mapping
from functools import cache
from itertools import count, takewhile

import numpy as np

from redve_cli.engine.colours import OPPONENT
from redve_cli.engine.compiler import LINE, Floats, Vectors
from redve_cli.engine.layers import LayerSpec, residual_block
from redve_cli.engine.layers import constants as layer_constants
from redve_cli.engine.network import Network
from redve_cli.engine.rings import Area
from redve_cli.engine.stream import ForwardPass, IndexMap, readable

_MULTIPLE = 4
_PARTS = "first", "bias", "second"


class UNet:
    """``weights`` are named as in ``Net.state_dict()``, but "head" is ``Net.zero_mean_head()``.

    Weights that do not fit together raise ValueError. Several threads may call it at once.
    """

    def __init__(
        self,
        weights: Mapping[str, np.ndarray],
        threads: int,
        vectors: Vectors | None = None,
        device: str | None = None,
    ) -> None:
        arrays = {name: np.asarray(one, np.float32) for name, one in weights.items()}
        _check(arrays)

        @cache  # and no lock, which a fork could leave held
        def network(planes: int) -> Network:
            layers = _layers(arrays, planes)
            return Network(
                layers, 2, 2, repeats=False, threads=threads, vectors=vectors, device=device
            )

        self._network = network

    def __call__(
        self, image: Floats, level: float, transposed: bool = False, flipped: tuple[int, ...] = ()
    ) -> Floats:
        """Denoise (3, H, W) RGB or (1, H, W) grey.

        The network sees it padded, then with the ``flipped`` axes reversed, then ``transposed``.
        """
        image = readable(image)
        if image.ndim != 3 or len(image) not in (1, 3) or not image.size:
            raise ValueError(f"The network takes (1, H, W) or (3, H, W), not {image.shape}.")
        tables, kept = [], []
        for axis in (2, 1) if transposed else (1, 2):
            length, flip = image.shape[axis], axis in flipped or axis - 3 in flipped
            spare = -length % _MULTIPLE
            table = np.pad(np.arange(length, dtype=np.int64), (0, spare), "symmetric")
            tables.append(table[::-1] if flip else table)
            kept.append(range(spare, spare + length) if flip else range(length))
        result, frame = (
            np.empty(image.shape, np.float32),
            IndexMap(tables[0], tables[1], transposed),
        )
        network = self._network(len(image))
        constants = layer_constants(network.layers, {})
        network.run(
            ForwardPass(
                image, result, frame, frame, Area(*kept), constants, image, 1 / level, -level
            )
        )
        return result


def _layers(weights: Mapping[str, Floats], planes: int) -> list[LayerSpec]:
    def blocks(group: str, features: str) -> list[LayerSpec]:
        parts = ([weights[f"{name}.{part}"] for part in _PARTS] for name in _blocks(weights, group))
        return [layer for block in parts for layer in residual_block(features, *block)]

    # Grey is the first opponent channel alone.
    colours = np.kron(OPPONENT if planes == 3 else [[1], [0], [0]], np.eye(4))
    return [
        LayerSpec("convolve", "fine", np.einsum("fohw,oc->fchw", weights["head"], colours)),
        *blocks("before", "fine"),
        LayerSpec("halve", "coarse", weights["down"]),
        *blocks("middle", "coarse"),
        LayerSpec("double", "fine", weights["up"]),
        *blocks("after", "fine"),
        LayerSpec("convolve", "noise", np.einsum("ofhw,oc->cfhw", weights["tail"], colours)),
    ]


def _blocks(weights: Mapping[str, Floats], group: str) -> list[str]:
    names = (f"{group}.{index}" for index in count())
    return list(takewhile(lambda name: f"{name}.first" in weights, names))


def _check(weights: Mapping[str, Floats]) -> None:
    """The kernels check no bounds, so a misshapen array must never reach them."""
    if "down" not in weights or weights["down"].ndim != 4:
        raise ValueError("its weights have no filters named down")
    coarse, fine = weights["down"].shape[:2]
    if fine % LINE or coarse % LINE or not fine * coarse:
        raise ValueError(f"its {fine} and {coarse} channels are not multiples of {LINE}")
    expected: dict[str, tuple[int, ...]] = {
        "head": (fine, 12, 3, 3),
        "tail": (12, fine, 3, 3),
        "down": (coarse, fine, 2, 2),
        "up": (fine, coarse, 1, 1),
    }
    for group, size in (("before", fine), ("middle", coarse), ("after", fine)):
        for block in _blocks(weights, group):
            for part in _PARTS:
                expected[f"{block}.{part}"] = (size,) if part == "bias" else (size, size, 3, 3)
    for name in sorted({*expected, *weights}):
        found = weights[name].shape if name in weights else None
        if found != expected.get(name):
            raise ValueError(f"its weight {name} has shape {found}, not {expected.get(name)}")
