"""Networks on ONNX Runtime. docs/denoisers.md gives the signatures that they may have."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.denoisers.published import Model
from redve_cli.engine.network import LayerSpec, Network
from redve_cli.engine.stream import ForwardPass
from redve_cli.errors import SettingsError
from redve_cli.system.resources import lacks_memory

_SIGNATURE = (
    "It must take `image` (1, C, H, W) in 0..1, with C 1 or 3 and any H and W; and perhaps "
    "`sigma` (1)."
)
_PROBE = 64  # pixels a side


def onnx_model(path: Path, threads: int, device: str | None, multiple: int = 8) -> Model:
    """It is given sides that are a ``multiple`` of this. Its scale is found by running it."""
    session = _session(path, str(path), threads, device)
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


class NetworkOnDevice(Network):
    """One that repeats its edges, and whose calls go to ONNX Runtime."""

    def __init__(
        self, layers: Sequence[LayerSpec], cell: int, shuffle: int, threads: int, device: str
    ) -> None:
        super().__init__(layers, cell, shuffle, repeats=True, threads=threads)
        try:
            from redve_cli.engine.onnx_graph import onnx_bytes
        except ImportError as error:
            raise SettingsError(
                f"Denoising and enlarging on {device} need the package onnx ({error}). Run "
                "`pip install onnx`, or leave --device out."
            ) from error
        self._session = _session(Path("net"), onnx_bytes(layers, cell, shuffle), threads, device)
        self.run = self._run

    def _run(self, job: ForwardPass) -> None:
        given = {"planes": np.ascontiguousarray(job.source[None])}
        for one in self._session.get_inputs()[1:]:
            kind, number = one.name.split()
            count = len(self._layers[int(number)].filters)
            given[one.name] = job.constants[int(number)][int(kind == "floor"), :count, None, None]
        try:
            output = self._session.run(None, given)[0][0]
        except Exception as error:
            if "alloc" in str(error).lower():
                raise MemoryError from error
            raise SettingsError(f"The device failed: {error} Leave --device out.") from error
        job.target[:] = job.out_scale * output + (0 if job.base is None else job.base)


def _session(path: Path, model: str | bytes, threads: int, device: str | None) -> Any:
    onnxruntime = _runtime(path)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = threads, 4
    # Threads that spin between calls would take the cores from the FFTs.
    options.add_session_config_entry("session.force_spinning_stop", "1")
    providers = _providers(onnxruntime.get_available_providers(), device)
    try:
        session = onnxruntime.InferenceSession(model, options, providers=providers)
    except Exception as error:  # ONNX Runtime's errors share no base class
        if "bad_alloc" in str(error):
            raise MemoryError from error
        raise SettingsError(f"Cannot load {path} as an ONNX model: {error}") from error
    # Left to itself, it takes the CPU for a provider that fails, now or in a later call.
    session.disable_fallback()
    if providers[0] not in session.get_providers():
        raise SettingsError(
            f"The device {device} is in this ONNX Runtime, but failed to start. Check that its "
            "driver and libraries are the versions that it needs, or leave --device out."
        )
    return session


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
