"""Denoisers. To add one, write a module here with ``load`` and name it in ``_BUILT_IN``."""

import importlib
import os
import sys
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from redve_cli.denoisers import function
from redve_cli.denoisers.base import Denoiser
from redve_cli.denoisers.published import read_model
from redve_cli.errors import SettingsError

#: Each module's name, and whether it has weights.
_BUILT_IN = {"net": True, "tnrd": True, "median": False, "tv": False, "bm3d": False}


def load_denoiser(
    choice: str | os.PathLike[str] | Callable[..., Any],
    weights: str | os.PathLike[str] | None = None,
    threads: int = 1,
    device: str | None = None,
) -> Denoiser:
    """A built-in by name, a model's file, ``module:function``, a function or a PyTorch module."""
    name = getattr(choice, "__name__", "given") if callable(choice) else os.fspath(choice)
    if weights is not None and (callable(choice) or not _BUILT_IN.get(name)):
        raise SettingsError(f"The denoiser {name} takes no --weights. They are for net and tnrd.")
    if not callable(choice) and name.lower().endswith((".pth", ".safetensors")):
        return read_model(Path(name), threads, device).as_denoiser()
    if not callable(choice) and name.lower().endswith(".onnx"):
        name, weights = "net", name
    given = choice if callable(choice) else None if name in _BUILT_IN else function.load_named(name)
    if (torch := sys.modules.get("torch")) and isinstance(given, torch.nn.Module):
        from redve_cli.denoisers.pytorch import module_model

        return module_model(given, threads, device).as_denoiser()
    if (given or name != "net") and (device or "cpu").lower() != "cpu":
        raise SettingsError(f"The denoiser {name} runs only on the CPU. Leave --device out.")
    if given:
        return function.wrap(given, name)
    if weights is None:
        return _built_in(name, None, threads, device, 0)
    path = Path(weights).absolute()
    if not path.is_file():
        raise SettingsError(f"The weights file {weights} does not exist. Check its path.")
    return _built_in(name, path, threads, device, path.stat().st_mtime_ns)


@lru_cache(maxsize=4)
def _built_in(
    name: str, weights: Path | None, threads: int, device: str | None, edition: int
) -> Denoiser:
    """Kept between images; ``edition`` makes a rewritten file load again."""
    denoiser: Denoiser = importlib.import_module(f"{__name__}.{name}").load(
        weights, threads, device
    )
    return denoiser
