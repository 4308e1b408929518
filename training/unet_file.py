"""The weight file of a small ``Net``, which ``redve_cli/engine/stored.py`` reads."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import torch

from training.net_model import INPUT_GAIN, Net


def load(net: Net, path: Path) -> None:
    """The inverse of ``export``."""
    with np.load(path) as stored:
        weights = {name: torch.tensor(stored[name]).float() for name in net.state_dict()}
    net.load_state_dict(weights | {"head": weights["head"] / INPUT_GAIN})


def description(net: Net) -> str:
    """The layers of a ``Net`` for the engine, as JSON."""

    def layer(kind: str, target: str, filters: str, **rest: str) -> dict[str, str]:
        return {"kind": kind, "target": target, "filters": filters, **rest}

    layers = []
    for kind, target, filters, group in (
        ("convolve", "fine", "head", "before"),
        ("halve", "coarse", "down", "middle"),
        ("double", "fine", "up", "after"),
    ):
        layers.append(layer(kind, target, filters))
        for name in (f"{group}.{index}" for index in range(len(getattr(net, group)))):
            rest = {"bias": f"{name}.bias", "activation": "shifted relu"}
            layers.append(layer("convolve", "hidden", f"{name}.first", **rest))
            layers.append(layer("convolve", target, f"{name}.second"))
    layers.append(layer("convolve", "output", "tail"))
    return json.dumps({"format_version": 2, "cell": 2, "layers": layers})


@torch.no_grad()
def export(net: Net, path: Path) -> None:
    """Write the weight file. Only inner layers are in half precision: the head must sum to zero."""
    arrays: dict[str, Any] = {name: one.half().numpy() for name, one in net.state_dict().items()}
    arrays |= {"head": net.zero_mean_head().numpy(), "tail": net.tail.detach().numpy()}
    np.savez_compressed(path, description=description(net), **arrays)
