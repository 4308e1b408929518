"""The operator that ``--operator`` names, with any file of its own read."""

import inspect
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from redve_cli.config import Settings
from redve_cli.config.settings import operator_file
from redve_cli.denoisers.function import imported
from redve_cli.errors import SettingsError
from redve_cli.files.arrays import read_array
from redve_cli.operators import Blur, Fourier, Mask, Mosaic, Radon


def read_operator(
    settings: Settings, shape: tuple[int, ...] | None, sinogram: tuple[int, ...] | None = None
) -> Any:
    """For an unknown of this ``shape``. Radon takes its detectors from the data's ``sinogram``."""
    assert settings.operator
    kind, _, argument = settings.operator.partition(":")
    if kind == "bayer":
        return Mosaic(argument)
    if kind == "radon":
        return _radon(argument, settings, shape, sinogram)
    if kind in (with_a_file := {"fourier": Fourier, "mask": Mask, "blur": Blur}):
        return with_a_file[kind](read_array(Path(argument), settings.max_pixels))
    found = imported(settings.operator, "operator")
    if (
        not callable(found)
        or hasattr(found, "matvec")
        or (not inspect.isclass(found) and hasattr(found, "adjoint"))
    ):
        return found
    try:
        return found(*[shape][: len(inspect.signature(found).parameters)])
    except Exception as error:  # the user's code may raise anything
        raise SettingsError(
            f"{settings.operator} raised {type(error).__name__}: {error}. It is called with the "
            "unknown's shape, or with nothing, and must return the operator."
        ) from error


def _radon(
    angles: str, settings: Settings, shape: tuple[int, ...] | None, sinogram: tuple[int, ...] | None
) -> Radon:
    views: Any
    if not operator_file(settings.operator):
        views = int(angles) if angles.isdigit() else [float(n) for n in angles.split(",") if n]
    elif re.search(r"\.(txt|csv)$", angles, re.IGNORECASE):
        try:
            views = np.array(Path(angles).read_text().replace(",", " ").split(), float)
        except (OSError, ValueError) as error:
            raise SettingsError(f"Cannot read angles from {angles}: {error}.") from error
    else:
        views = read_array(Path(angles), settings.max_pixels).ravel()
    if sinogram is not None and len(sinogram) < 2:
        raise SettingsError(f"A sinogram is (detectors, views), not {sinogram}. Reshape it.")
    detectors = sinogram[-2] if sinogram else None
    side = max(math.floor((detectors or 0) / math.sqrt(2)), 1)
    return Radon(views, shape or (side, side), detectors)
