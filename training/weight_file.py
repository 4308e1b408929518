"""Writing and reading the weight files that ``redve_cli/engine/stored.py`` runs."""

import json
from collections.abc import Mapping, Sized
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from redve_cli.engine.stored import WeightFile

Layers = list[dict[str, str]]


def layer(kind: str, target: str, filters: str, **rest: str) -> dict[str, str]:
    """One entry of a description. ``filters`` and a ``bias`` name arrays."""
    return {"kind": kind, "target": target, "filters": filters, **rest}


def block_layers(prefix: str, blocks: Sized, features: str) -> Layers:
    """Those of residual ``Block``s, whose parameters' names begin with ``prefix``."""
    return [
        one
        for name in (f"{prefix}.{index}" for index in range(len(blocks)))
        for one in (
            layer(
                "convolve",
                "hidden",
                f"{name}.first",
                bias=f"{name}.bias",
                activation="shifted relu",
            ),
            layer("convolve", features, f"{name}.second"),
        )
    ]


@torch.no_grad()
def write(path: Path, description: Any, model: nn.Module, exact: Mapping[str, Tensor]) -> None:
    """The model's parameters in half precision, but for the ``exact`` ones that replace some."""
    tensors = {name: one.half() for name, one in model.state_dict().items()} | dict(exact)
    arrays: dict[str, Any] = {name: one.detach().cpu().numpy() for name, one in tensors.items()}
    partial = path.with_suffix(".partial.npz")
    np.savez_compressed(partial, description=json.dumps(description), **arrays)
    partial.replace(path)


@torch.no_grad()
def read(path: Path, model: nn.Module, head_gain: float = 1.0) -> None:
    """Load a file into a model that may be wider or deeper, and then computes nearly the same.

    Its new channels feed the old ones only faintly, as its new blocks do.
    """
    arrays = WeightFile.read(path).arrays
    for name, parameter in model.state_dict().items():
        if name not in arrays:
            parameter *= 0.1 if name.endswith("second") else 1
            continue
        stored = torch.tensor(arrays[name]) / (head_gain if name.endswith("head") else 1)
        common = tuple(map(slice, np.minimum(stored.shape, parameter.shape)))
        parameter[common[0]] *= 0.02
        parameter[common] = stored[common]
