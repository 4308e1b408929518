"""The small U-Nets of the search for the blur, from a weight file that lists its layers."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from redve_cli.engine.network import LayerSpec, Network


@cache
def stored_network(path: Path) -> Network:
    """``training/unet_file.py`` writes the file."""
    with np.load(path) as stored:
        description = json.loads(str(stored["description"]))
        layers = [
            LayerSpec(
                **one | {key: stored[one[key]].astype("f") for key in {"filters", "bias"} & {*one}}
            )
            for one in description["layers"]
        ]
    return Network(layers, description["cell"], description["cell"], repeats=False, threads=1)
