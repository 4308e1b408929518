"""The operator that ``--operator`` names, with any file of its own read."""

import inspect
import re
from pathlib import Path
from typing import Any

import numpy as np

from redve_cli.config import Settings
from redve_cli.config.settings import operator_file
from redve_cli.denoisers.function import imported
from redve_cli.errors import SettingsError
from redve_cli.files.arrays import read_array
from redve_cli.files.images import reading
from redve_cli.files.psf_text import read_text_column
from redve_cli.operators import Blur, Fourier, Mask, Mosaic, Radon
from redve_cli.operators.linear.geometry import slice_side
from redve_cli.operators.linear.radon import in_degrees


def read_operator(settings: Settings, shape: tuple[int, ...] | None, y: Any = None) -> Any:
    """For an unknown of this ``shape``, and for the data ``y`` if there is any yet."""
    assert settings.operator
    kind, _, argument = settings.operator.partition(":")
    if settings.operator == "fourier":
        if y is None or np.ndim(y) not in (2, 3):
            raise SettingsError(
                "With no mask, fourier needs k-space of (H, W) or (coils, H, W). Give fourier:MASK."
            )
        is_sampled = np.asarray(y) != 0
        return Fourier(is_sampled.any(axis=0) if is_sampled.ndim == 3 else is_sampled)
    if kind == "bayer":
        return Mosaic(argument)
    if kind == "radon":
        return _radon(argument, settings, shape, y)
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


def _radon(angles: str, settings: Settings, shape: tuple[int, ...] | None, y: Any) -> Radon:
    views: Any
    if not operator_file(settings.operator):
        views = int(angles) if angles.isdigit() else [float(n) for n in angles.split(",") if n]
    elif re.search(r"\.(txt|csv|tsv|dat|(raw)?tlt)$", angles, re.IGNORECASE):
        with reading(angles) as file:
            views = read_text_column(file)
    else:
        views = read_array(Path(angles), settings.max_pixels).ravel()
    degrees, axis = in_degrees(views), None if isinstance(settings.axis, str) else settings.axis
    if y is None:
        assert shape is not None
        return Radon(degrees, shape, axis=axis)
    if np.ndim(y) < 2 or np.shape(y)[-1] != len(degrees):
        raise SettingsError(
            f"A sinogram is (detectors, views), with {len(degrees)} views here, not {np.shape(y)}. "
            "Transpose it, or check the angles."
        )
    side = slice_side(np.asarray(y), degrees)
    return Radon(degrees, shape or (side, side), np.shape(y)[-2], axis)
