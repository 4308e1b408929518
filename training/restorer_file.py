"""A restoration network's weight file: its layers described, and its weights in half precision."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import torch

from redve_cli.denoisers.restorer import FORMAT_VERSION
from training.net_model import INPUT_GAIN
from training.restorer_model import Restorer

Layers = list[dict[str, str]]


def _blocks(prefix: str, blocks: Any, features: str) -> Layers:
    return [
        layer
        for name in (f"{prefix}.{index}" for index in range(len(blocks)))
        for layer in (
            {
                "kind": "convolve",
                "target": "hidden",
                "filters": f"{name}.first",
                "bias": f"{name}.bias",
                "activation": "shifted relu",
            },
            {"kind": "convolve", "target": features, "filters": f"{name}.second"},
        )
    ]


def _description(model: Restorer) -> dict[str, Any]:
    layers: Layers = []
    for level, blocks in enumerate(model.before):
        kind, filters = ("halve", f"down.{level - 1}") if level else ("convolve", "head")
        layers.append({"kind": kind, "target": f"level {level}", "filters": filters})
        layers += _blocks(f"before.{level}", blocks, f"level {level}")
    for level in reversed(range(len(model.up))):
        layers.append({"kind": "double", "target": f"level {level}", "filters": f"up.{level}"})
        layers += _blocks(f"after.{level}", model.after[level], f"level {level}")
    return {
        "format_version": FORMAT_VERSION,
        "cell": model.shape.cell,
        "floor": model.shape.floor,
        "layers": layers,
        "tails": {scale: f"tails.{scale}" for scale in model.tails},
    }


@torch.no_grad()
def export(model: Restorer, path: Path) -> None:
    """The head stays in single precision, since its filters must sum to zero."""
    arrays: dict[str, Any] = {name: one.half().numpy() for name, one in model.state_dict().items()}
    arrays["head"] = model.head_filters().numpy()
    partial = path.with_suffix(".partial.npz")
    np.savez_compressed(partial, description=json.dumps(_description(model)), **arrays)
    partial.replace(path)


def load(model: Restorer, path: Path) -> None:
    """The inverse of ``export``. Blocks that the file lacks start faint, so a net can grow."""
    with np.load(path) as stored:
        state = {name: torch.tensor(stored[name]) for name in set(stored.files) - {"description"}}
    faint = {name: 0.1 * one for name, one in model.state_dict().items() if name.endswith("second")}
    model.load_state_dict(faint | state | {"head": state["head"] / INPUT_GAIN}, strict=False)
