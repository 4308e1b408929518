"""A user's Python function as the denoiser."""

import pkgutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from redve_cli.denoisers.base import Denoiser, Planes, checked
from redve_cli.errors import SettingsError
from redve_cli.system.resources import lacks_memory


def wrap(function: Callable[..., Any], name: str) -> Denoiser:
    """``function(image, level)`` gets its own float32 (H, W) or (H, W, 3) array of grey levels."""

    def denoise(planes: Planes, level: float) -> Planes:
        image = (planes[0] if len(planes) == 1 else planes.transpose(1, 2, 0)).copy()
        try:
            output = function(image, level)
        except Exception as error:
            if lacks_memory(error):
                raise MemoryError from error
            raise SettingsError(
                f"The denoiser {name} raised {type(error).__name__}: {error}. It is called as "
                "function(image, level), with an (H, W) or (H, W, 3) array of grey levels."
            ) from error
        # A copy, in case the function reuses its output buffer.
        return np.atleast_3d(checked(output, image.shape, name)).transpose(2, 0, 1).copy()

    return Denoiser(denoise, anneals=True)


def imported(name: str, option: str) -> Any:
    """``module:function``, looking in the working folder last. ``option`` is what named it."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return pkgutil.resolve_name(name)
    except Exception as error:  # importing runs the user's code, which may raise anything
        raise SettingsError(
            f"Cannot load the {option} {name}: {error}. Give --{option} module:function, "
            "with the module in the working folder or on PYTHONPATH."
        ) from error


def load_named(name: str) -> Callable[..., Any]:
    function = imported(name, "denoiser")
    if not callable(function):
        raise SettingsError(
            f"The denoiser {name} is not a function. Name a function(image, level)."
        )
    return function  # type: ignore[no-any-return]
