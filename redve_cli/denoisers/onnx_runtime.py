"""Any network with the signature in docs/denoisers.md, on ONNX Runtime."""

from pathlib import Path
from typing import Any

import numpy as np

from redve_cli.denoisers.base import Planes, checked
from redve_cli.denoisers.dihedral import IDENTITY, Dihedral
from redve_cli.errors import SettingsError
from redve_cli.system.resources import lacks_memory

_SIGNATURE = (
    "It must take `image` (1, C, H, W) in 0..1, with C 1 or 3 and any H and W, and `sigma` (1)."
)


class OnnxNetwork:
    """Denoises (C, H, W) grey levels at a level, with the ONNX model at ``path``."""

    def __init__(self, path: Path, threads: int, device: str | None, multiple: int) -> None:
        """The network is given sides that are a ``multiple`` of this."""
        self._path, self._multiple, onnxruntime = path, multiple, _runtime(path)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = threads, 4
        # Threads that spin between calls would take the cores from the FFTs.
        options.add_session_config_entry("session.force_spinning_stop", "1")
        providers = _providers(onnxruntime.get_available_providers(), device)
        try:
            self._session = onnxruntime.InferenceSession(str(path), options, providers=providers)
        except Exception as error:  # ONNX Runtime's errors share no base class
            if "bad_alloc" in str(error):
                raise MemoryError from error
            raise SettingsError(f"Cannot load {path} as an ONNX model: {error}") from error
        # Left to itself, it takes the CPU for a provider that fails, now or in a later call.
        self._session.disable_fallback()
        if providers[0] not in self._session.get_providers():
            raise SettingsError(
                f"The device {device} is in this ONNX Runtime, but failed to start. Check that its "
                "driver and libraries are the versions that it needs, or leave --device out."
            )
        inputs = {one.name: one.shape for one in self._session.get_inputs()}
        shape = inputs.get("image", [])
        channels = shape[1] if len(shape) == 4 else 0
        if set(inputs) != {"image", "sigma"} or (
            isinstance(channels, int) and channels not in (1, 3)
        ):
            raise SettingsError(f"The model {path} takes {inputs}. {_SIGNATURE}")
        self._channels = channels if isinstance(channels, int) else None

    def __call__(self, image: Planes, level: float, transform: Dihedral = IDENTITY) -> Planes:
        _, height, width = image.shape
        # Padded before the transform, so that the network's strides fall alike in every tile.
        padding = ((0, 0), (0, -height % self._multiple), (0, -width % self._multiple))
        padded = np.pad(image, padding, "symmetric") if np.any(padding) else image
        scaled = np.multiply(transform.applied(padded), np.float32(1 / 255), order="C")
        denoised = transform.undone(self._in_any_channels(scaled, level / 255))
        return np.multiply(denoised[:, :height, :width], np.float32(255), order="C")

    def _in_any_channels(self, image: Planes, level: float) -> Planes:
        if self._channels in (None, len(image)):
            return self._run(image, level)
        if self._channels == 1:
            return np.concatenate([self._run(plane[None], level) for plane in image])
        # Three copies of the same noise are sqrt(3) times as strong in brightness.
        return self._run(np.repeat(image, 3, axis=0), level * 3**0.5).mean(axis=0, keepdims=True)

    def _run(self, image: Planes, level: float) -> Planes:
        batch = image[None]
        try:
            output = self._session.run(None, {"image": batch, "sigma": np.array([level], "f")})[0]
        except Exception as error:
            if "alloc" in str(error).lower():
                raise MemoryError from error
            raise SettingsError(
                f"The model {self._path} failed on shape {batch.shape}: {error} {_SIGNATURE}"
            ) from error
        return checked(output, batch.shape, str(self._path))[0]


def _runtime(path: Path) -> Any:
    try:
        import onnxruntime
    except ImportError as error:
        if lacks_memory(error):
            raise MemoryError from error
        raise SettingsError(
            f"Running {path.name} this way needs ONNX Runtime, which cannot be imported ({error}). "
            "Run `pip install onnxruntime`, or leave out --weights, --denoiser and --device."
        ) from error
    return onnxruntime


def _providers(installed: list[str], device: str | None) -> list[str]:
    available = {
        name.lower().removesuffix("executionprovider"): name
        for name in installed
        if not name.startswith("Azure")  # a client for remote endpoints, not a device
    }
    wanted = (device or "cpu").lower().removesuffix("executionprovider")
    if wanted not in available:
        raise SettingsError(
            f"The device {device} is not available; this ONNX Runtime has {', '.join(available)}. "
            "Its builds conflict, so replace it with one that has the device: for CUDA, run "
            "`pip uninstall onnxruntime`, then `pip install onnxruntime-gpu`. "
            "Or leave --device out."
        )
    return list(dict.fromkeys([available[wanted], available["cpu"]]))
