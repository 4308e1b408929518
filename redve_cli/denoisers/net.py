"""Networks: ours on the engine, and any other, or any on a GPU, on ONNX Runtime."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redve_cli.denoisers.base import SHIPPED, Denoiser, Planes, UnrolledWeights
from redve_cli.denoisers.dihedral import IDENTITY, Dihedral
from redve_cli.denoisers.onnx_file import OnnxFile
from redve_cli.errors import SettingsError

FORMAT_VERSION = 2
METADATA_KEY = "redve"
ENGINE_PREFIX = "engine."
_EFFORTS = ("fast", "normal", "best")  # format 2 has a schedule for each
_FOREIGN_MULTIPLE = 8


def load(weights: Path | None, threads: int, device: str | None) -> Denoiser:
    """``weights`` is a prior, or a restoration network (.npz) to go with the shipped prior."""
    if weights is not None and weights.suffix.lower() != ".npz":
        return _prior(weights, threads, device)
    from redve_cli.denoisers.restorer import Restorers

    prior = _prior(SHIPPED / "net.onnx", threads, device)
    return replace(prior, restorers=Restorers(threads, weights))


def _prior(path: Path, threads: int, device: str | None) -> Denoiser:
    try:
        file = OnnxFile.parsed(path.read_bytes())
    except (OSError, ValueError, TypeError) as error:
        raise SettingsError(f"Cannot load {path} as an ONNX model: {error}.") from error
    try:
        return _denoiser(file, path, threads, device)
    except SettingsError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise SettingsError(
            f"Cannot use the model {path}: {error}. Upgrade redve, or export it again."
        ) from error


def _denoiser(file: OnnxFile, path: Path, threads: int, device: str | None) -> Denoiser:
    def on_runtime(multiple: int) -> Any:
        from redve_cli.denoisers.onnx_runtime import OnnxNetwork

        return OnnxNetwork(path, threads, device, multiple)

    if METADATA_KEY not in file.metadata:
        return Denoiser(on_runtime(_FOREIGN_MULTIPLE))
    stored = json.loads(file.metadata[METADATA_KEY])
    if stored["format_version"] > FORMAT_VERSION:
        raise ValueError("a newer redve wrote it")
    multiple = int(stored["size_multiple"])
    if not 1 <= multiple <= 256:
        raise ValueError("its size_multiple is out of range")
    if stored["format_version"] < 2:
        table = _table(stored["schedule"], (4, 6))
        return Denoiser(on_runtime(multiple), schedule=table)

    from redve_cli.engine.chain import Chain

    arrays = file.arrays()
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError("its weights are not all finite")
    learned = UnrolledWeights(
        {effort: _table(stored["schedules"][effort], (24, 8)) for effort in _EFFORTS},
        _table(stored["stable"], (8,)),
        Chain(list(arrays["weigher.filters"]), threads),
        arrays["weigher.biases"].reshape(3, 16),
    )
    on_cpu = (device or "cpu").lower().removesuffix("executionprovider") == "cpu"
    denoise = _on_engine(arrays, threads) if on_cpu else on_runtime(multiple)
    return Denoiser(denoise, learned=learned)


def _table(stored: Any, row: tuple[int, ...]) -> NDArray[np.float64]:
    table = np.array(stored, float)
    if table.shape[1:] != row or len(table) < 2 or not np.isfinite(table).all():
        raise ValueError("its schedule is damaged")
    return table


def _on_engine(arrays: dict[str, Planes], threads: int) -> Any:
    from redve_cli.engine.unet import UNet

    own = (name for name in arrays if name.startswith(ENGINE_PREFIX))
    network = UNet({name.removeprefix(ENGINE_PREFIX): arrays[name] for name in own}, threads)

    def denoise(image: Planes, level: float, transform: Dihedral = IDENTITY) -> Planes:
        return network(image, level, transform.transposed, transform.flipped)

    return denoise
