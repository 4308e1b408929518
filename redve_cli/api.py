"""The functions that ``redve_cli`` offers to Python programs."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from redve_cli.config import Settings, load_settings
from redve_cli.errors import SettingsError
from redve_cli.jobs.arrays import restore
from redve_cli.restore.result import Result


def _settings(config: str | PathLike[str] | None, overrides: dict[str, Any]) -> Settings:
    return load_settings(
        config if config is None or isinstance(config, str) else Path(config), **overrides
    )


def deblur(
    image: ArrayLike, *, config: str | PathLike[str] | None = None, **settings: Any
) -> Result:
    """Undo blur, by minimising ``|Hx - y|^2 / (2 sigma^2) + (alpha / 2) x.(x - f(x))``.

    Args:
        image: (H, W) or (H, W, C): grey, grey and alpha, RGB or RGBA. White is 255 in uint8,
            65535 in uint16 and 1.0 in floats.
        config: A YAML file, or the name of a shipped one.
        **settings: Any setting in docs/configuration.md. ``psf``, ``mask`` and ``reference`` may
            be arrays, and ``denoiser`` a function. With none, the blur and noise are estimated.

    Raises:
        SettingsError: A setting, the PSF or the denoiser is unusable.
        ImageError: The image is.
    """
    checked = _settings(config, settings)
    if (checked.scale or 1) != 1:
        raise SettingsError(f"deblur keeps the size, but scale is {checked.scale}. Use superres.")
    return restore(image, checked)


def superres(
    image: ArrayLike, *, config: str | PathLike[str] | None = None, **settings: Any
) -> Result:
    """Enlarge by ``scale`` (2 unless set), undoing the blur of shrinking. See ``deblur``."""
    checked = _settings(config, settings)
    return restore(image, replace(checked, scale=checked.scale or 2))
