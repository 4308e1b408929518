"""Networks: ours on the engine, and any other, or any on a GPU, on ONNX Runtime."""

import filecmp
import json
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redve_cli.denoisers.base import SHIPPED, Denoiser, Planes, UnrolledWeights
from redve_cli.denoisers.cascade import read_cascade
from redve_cli.denoisers.dihedral import IDENTITY, Dihedral
from redve_cli.denoisers.onnx_file import OnnxFile
from redve_cli.denoisers.published import read_model
from redve_cli.denoisers.unet import unet_denoiser
from redve_cli.engine.chain import Chain
from redve_cli.engine.devices import other_than_cpu
from redve_cli.errors import SettingsError

FORMAT_VERSION = 2
METADATA_KEY = "redve"
ENGINE_PREFIX = "engine."
_EFFORTS = ("fast", "normal", "best")  # format 2 has a schedule for each
_PRIOR = SHIPPED / "net.onnx"
_CLOSING_RHO = 4.0  # over that of plain RED: format 1 ended near its denoiser's own output


def load(weights: Path | None, threads: int, device: str | None) -> Denoiser:
    """``weights`` is another prior, or a restoration network (.npz) to go with the shipped one."""
    from redve_cli.denoisers.restorer import Restorers

    device = other_than_cpu(device)
    is_restorer = weights is not None and weights.suffix.lower() == ".npz"
    if weights and not is_restorer and not filecmp.cmp(weights, _PRIOR, shallow=False):
        return replace(_prior(weights, threads, device), device=device)
    restorers = Restorers(threads, weights if is_restorer else None, device)
    prior = _prior(_PRIOR, threads, device)
    assert prior.learned
    cascade = cache(partial(read_cascade, prior.learned, threads, device))
    return replace(prior, restorers=restorers, cascade=cascade, device=device)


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
        from redve_cli.denoisers.onnx_runtime import onnx_model

        model = onnx_model(path, threads, device, multiple)

        def denoise(image: Planes, level: float, transform: Dihedral = IDENTITY) -> Planes:
            # Padded before the transform, so that the network's strides fall alike in every tile.
            _, height, width = image.shape
            padding = ((0, 0), (0, -height % multiple), (0, -width % multiple))
            turned = transform.applied(np.pad(image, padding, "symmetric"))
            return np.ascontiguousarray(transform.undone(model(turned, level))[:, :height, :width])

        return denoise

    if METADATA_KEY not in file.metadata:
        return read_model(path, threads, device).as_denoiser()
    stored = json.loads(file.metadata[METADATA_KEY])
    if stored["format_version"] > FORMAT_VERSION:
        raise ValueError("a newer redve wrote it")
    multiple = int(stored["size_multiple"])
    if not 1 <= multiple <= 256:
        raise ValueError("its size_multiple is out of range")
    if stored["format_version"] < 2:
        return Denoiser(
            on_runtime(multiple), learned=_converted(_table(stored["schedule"], (4, 6)))
        )

    arrays = file.arrays()
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError("its weights are not all finite")
    tables = stored["schedules"]
    learned = UnrolledWeights(
        {name: _table(tables[name], (24, 8)) for name in _EFFORTS},
        _table(stored["stable"], (8,)),
        Chain(list(arrays["weigher.filters"]), threads, device=device),
        arrays["weigher.biases"].reshape(3, 16),
    )
    denoise = on_runtime(multiple) if device else unet_denoiser(ENGINE_PREFIX, arrays, threads)
    return Denoiser(denoise, learned=learned)


def _converted(old: NDArray[np.float64]) -> UnrolledWeights:
    """From format 1's (steps + 1, 4, 6) log level, log rho and two momenta, to format 2's."""
    table = np.zeros((len(old), 24, 8))
    table[:, :2, :6], table[:-2, 3, :6], table[:-3, 5, :6] = old[:, :2], old[:-2, 2], old[1:-2, 3]
    stable = table[-1, :2].copy()
    table[-1, 1, 0] += np.log(_CLOSING_RHO)
    return UnrolledWeights(dict.fromkeys(_EFFORTS, table), stable)


def _table(stored: Any, row: tuple[int, ...]) -> NDArray[np.float64]:
    table = np.array(stored, float)
    if table.shape[1:] != row or len(table) < 2 or not np.isfinite(table).all():
        raise ValueError("its schedule is damaged")
    return table
