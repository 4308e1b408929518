"""``solve`` on arrays: its arguments checked, and then solved."""

from contextlib import suppress
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from redve_cli.config import Settings
from redve_cli.config.grouping import grouped
from redve_cli.errors import ImageError, SettingsError
from redve_cli.jobs.reading import read_denoiser
from redve_cli.operators.linear.base import Array
from redve_cli.operators.linear.checked import Checked
from redve_cli.pipeline.inputs import Watch
from redve_cli.pipeline.inverse import solve_linear
from redve_cli.pipeline.result import Result

#: The settings that describe a picture or its blur, which the operator stands in for.
FOR_PICTURES = (
    *("psf", "psf_origin", "psf_sampling", "scale", "size", "align", "boundary", "color"),
    *("linear_light", "scene", "mask", "candidate", "varying", "grain", "simulate", "tile"),
)


def solve_arrays(
    y: Any,
    operator: Any,
    settings: Settings,
    *,
    shape: Any = None,
    noise: Any = "auto",
    dtype: Any = None,
    reference: Any = None,
    watch: Watch = Watch(),  # noqa: B008  (it is frozen)
) -> Result:
    _check_settings(settings)
    data, level, kind = _numbers(y, "y"), _noise(noise), _dtype(dtype, np.asarray(y))
    sides = _shape(shape)
    if sides and np.prod(sides, dtype=float) > settings.max_pixels:
        raise ImageError(f"The unknown has shape {sides}, over the limit. Raise --max-pixels.")
    checked = Checked(operator, data, sides, kind.kind == "c")
    truth = None if reference is None else _numbers(reference, "The reference")
    if truth is not None and truth.shape != checked.shape:
        raise ImageError(
            f"The reference has shape {truth.shape}, but the unknown has {checked.shape}."
        )
    options, denoiser = grouped(settings), read_denoiser(settings)
    result = solve_linear(data, checked, level, truth, options, denoiser, watch)
    return replace(result, image=result.image.astype(kind))


def _check_settings(settings: Settings) -> None:
    for name in FOR_PICTURES:
        if not np.array_equal(getattr(settings, name), getattr(Settings(), name)):
            raise SettingsError(f"solve has no use for {name}: the operator says how y was made.")
    if len(settings.strengths) > 1:
        raise SettingsError("solve gives one result. Give one strength.")
    if settings.solver.startswith("rl"):
        raise SettingsError("Richardson-Lucy needs a blur and counts of photons. Use deblur.")


def _numbers(given: Any, name: str) -> Array:
    array = np.asarray(given)
    if array.dtype.kind not in "buifc" or not array.size or not array.ndim:
        raise ImageError(
            f"{name} has dtype {array.dtype} and shape {array.shape}. Give an array of numbers."
        )
    if not np.isfinite(array).all():
        raise ImageError(
            f"{name} holds NaN or infinity. Set those to 0, and leave them out with a Mask."
        )
    return array.astype(np.result_type(array, float))


def _noise(noise: Any) -> float | None:
    if noise is None or (isinstance(noise, str) and noise == "auto"):
        return None
    if not isinstance(noise, Real) or not 0 <= float(noise) < np.inf:
        raise SettingsError(
            f"noise must be auto, or a number from 0 in the units of y, not {noise!r}."
        )
    return float(noise)


def _dtype(dtype: Any, y: Array) -> np.dtype[Any]:
    """By default it is real, and as precise as y."""
    if dtype is None:
        return np.dtype(np.float32 if y.dtype in (np.float32, np.complex64) else float)
    with suppress(TypeError):
        if np.dtype(dtype).kind in "fc":
            return np.dtype(dtype)
    raise SettingsError(f"dtype must be a float or a complex type, not {dtype!r}.")


def _shape(shape: Any) -> tuple[int, ...] | None:
    if shape is None:
        return None
    sides = tuple(shape) if isinstance(shape, tuple | list | np.ndarray) else ()
    if len(sides) not in (2, 3) or not all(
        isinstance(side, Integral) and int(side) > 0 for side in sides
    ):
        raise SettingsError(f"shape must be (H, W), (H, W, 3) or (Z, H, W), not {shape!r}.")
    return tuple(map(int, sides))
