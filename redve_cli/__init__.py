"""Undo blur, noise and low resolution by Regularization by Denoising. See docs/python.md."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from redve_cli.errors import ImageError, RedveError, SettingsError

if TYPE_CHECKING:
    from redve_cli import operators
    from redve_cli.api import deblur, denoise, merge, restore, solve, superres
    from redve_cli.denoisers.public import denoiser
    from redve_cli.operators.kernel_field import KernelField
    from redve_cli.pipeline.result import Result
    from redve_cli.solvers.accelerate import accelerate

# ONNX Runtime reads this as it is imported. Every worker imports this package before that.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

__all__ = [
    "ImageError",
    "KernelField",
    "RedveError",
    "Result",
    "SettingsError",
    "accelerate",
    "deblur",
    "denoise",
    "denoiser",
    "merge",
    "operators",
    "restore",
    "solve",
    "superres",
]

# Loaded on first use, so that `redve --help` does not wait for NumPy.
_HOMES = {
    "restore": "api",
    "deblur": "api",
    "denoise": "api",
    "superres": "api",
    "merge": "api",
    "solve": "api",
    "denoiser": "denoisers.public",
    "KernelField": "operators.kernel_field",
    "Result": "pipeline.result",
    "accelerate": "solvers.accelerate",
}


def __getattr__(name: str) -> Any:
    if name == "operators":
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
