"""Users' networks on ONNX Runtime. docs/denoisers.md gives the signatures that they may have."""

from pathlib import Path

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.denoisers.published import Model
from redve_cli.engine import devices
from redve_cli.errors import SettingsError

_SIGNATURE = (
    "It must take `image` (1, C, H, W) in 0..1, with C 1 or 3 and any H and W; and perhaps "
    "`sigma` (1)."
)
_PROBE = 64  # pixels a side


def onnx_model(path: Path, threads: int, device: str | None, multiple: int = 8) -> Model:
    """It is given sides that are a ``multiple`` of this. Its scale is found by running it."""
    session = devices.session(str(path), str(path), threads, device)
    inputs = {one.name: one.shape for one in session.get_inputs()}
    name, *others = [one for one in inputs if one != "sigma"] or [""]
    channels = inputs[name][1] if len(inputs.get(name, ())) == 4 else 0
    if others or (isinstance(channels, int) and channels not in (1, 3)):
        raise SettingsError(f"The model {path} takes {inputs}. {_SIGNATURE}")
    channels, takes_level = channels if isinstance(channels, int) else None, "sigma" in inputs

    def run(batch: Planes, sigma: float) -> Planes:
        level = {"sigma": np.array([sigma], "f")} if takes_level else {}
        try:
            return np.asarray(session.run(None, {name: batch, **level})[0])
        except Exception as error:
            if "alloc" in str(error).lower():
                raise MemoryError from error
            raise SettingsError(
                f"The model {path} failed on shape {batch.shape}: {error} {_SIGNATURE}"
            ) from error

    scale = 1
    if not takes_level:
        probe = np.zeros((1, channels or 3, _PROBE, _PROBE), np.float32)
        scale = max(run(probe, 0).shape[-1] // _PROBE, 1)
    return Model(str(path), run, channels, takes_level, multiple, scale)
