"""Sessions of ONNX Runtime on a named device, and our own layers in one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from redve_cli.engine.compiler import Floats
from redve_cli.engine.layers import LayerSpec
from redve_cli.errors import SettingsError
from redve_cli.system.resources import lacks_memory

# By default cuDNN times every algorithm for each new shape, and the search has hundreds.
_OPTIONS = {"CUDAExecutionProvider": {"cudnn_conv_algo_search": "HEURISTIC"}}


def other_than_cpu(device: str | None) -> str | None:
    return None if _short(device) == "cpu" else device


class LayersOnDevice:
    """The arguments are those of ``onnx_graph.onnx_bytes``, and then where to run."""

    def __init__(
        self,
        layers: Sequence[LayerSpec],
        cell: int,
        shuffle: int,
        repeats: bool,
        margin: int,
        threads: int,
        device: str,
    ) -> None:
        _providers(_runtime("a device").get_available_providers(), device)
        try:
            from redve_cli.engine.onnx_graph import onnx_bytes
        except ImportError as error:
            raise SettingsError(
                f"Networks on {device} need the package onnx ({error}). Run `pip install onnx`, or "
                "leave --device out."
            ) from error
        self._counts = [len(layer.filters) for layer in layers]
        model = onnx_bytes(layers, cell, shuffle, repeats, margin)
        self._session = session("net", model, threads, device)

    def __call__(self, planes: Floats, constants: Sequence[Floats]) -> Floats:
        """From (N, C, H, W) planes to the same. ``constants`` are as ``layers.constants`` gives."""
        given = {"planes": np.ascontiguousarray(planes, np.float32)}
        for one in self._session.get_inputs()[1:]:
            kind, number = one.name.split()
            row = constants[int(number)][int(kind == "floor")]
            given[one.name] = row[: self._counts[int(number)], None, None]
        try:
            return np.asarray(self._session.run(None, given)[0])
        except Exception as error:
            if "alloc" in str(error).lower():
                raise MemoryError from error
            raise SettingsError(f"The device failed: {error} Leave --device out.") from error


def session(name: str, model: str | bytes, threads: int, device: str | None) -> Any:
    """For a model's path or its bytes. Errors call it by ``name``."""
    onnxruntime = _runtime(name)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = threads, 4
    # Threads that spin between calls would take the cores from the FFTs.
    options.add_session_config_entry("session.force_spinning_stop", "1")
    providers = _providers(onnxruntime.get_available_providers(), device)
    if providers[0] == "CUDAExecutionProvider":
        onnxruntime.preload_dlls()  # pip installs NVIDIA's libraries off the loader's path
    try:
        made = onnxruntime.InferenceSession(
            model, options, providers=[(one, _OPTIONS.get(one, {})) for one in providers]
        )
    except Exception as error:  # ONNX Runtime's errors share no base class
        if "bad_alloc" in str(error):
            raise MemoryError from error
        raise SettingsError(f"Cannot load {name} as an ONNX model: {error}") from error
    # Left to itself, it takes the CPU for a provider that fails, now or in a later call.
    made.disable_fallback()
    if providers[0] not in made.get_providers():
        raise SettingsError(
            f"The device {device} is in this ONNX Runtime, but failed to start. Check that its "
            "driver and libraries are the versions that it needs, or leave --device out."
        )
    return made


def _runtime(name: str) -> Any:
    try:
        import onnxruntime
    except ImportError as error:
        if lacks_memory(error):
            raise MemoryError from error
        raise SettingsError(
            f"Using {name} needs ONNX Runtime, which cannot be imported ({error}). "
            "Run `pip install onnxruntime`, or leave out --weights, --denoiser and --device."
        ) from error
    return onnxruntime


def _short(device: str | None) -> str:
    return (device or "cpu").lower().removesuffix("executionprovider")


def _providers(installed: list[str], device: str | None) -> list[str]:
    # Azure's is a client for remote endpoints, not a device.
    available = {_short(name): name for name in installed if not name.startswith("Azure")}
    if _short(device) not in available:
        raise SettingsError(
            f"The device {device} is not available; this ONNX Runtime has {', '.join(available)}. "
            "Its builds conflict, so replace it with one that has the device: for CUDA, run "
            "`pip uninstall onnxruntime`, then `pip install onnxruntime-gpu`. "
            "Or leave --device out."
        )
    return list(dict.fromkeys([available[_short(device)], available["cpu"]]))
