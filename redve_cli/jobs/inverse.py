"""``solve`` on arrays and on files: its arguments checked, and then solved."""

from contextlib import suppress
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from redve_cli.batch.job import Job
from redve_cli.config import Settings
from redve_cli.config.grouping import grouped
from redve_cli.errors import ImageError, SettingsError
from redve_cli.files.arrays import read_array, write_array
from redve_cli.files.images import check_writable_format
from redve_cli.files.tables import write_log
from redve_cli.jobs.figures import result_figures
from redve_cli.jobs.operators import read_operator
from redve_cli.jobs.reading import read_denoiser
from redve_cli.operators.linear.base import Array, Fitted, LinearMap
from redve_cli.operators.linear.checked import Checked
from redve_cli.pipeline.inputs import Watch
from redve_cli.pipeline.inverse import solve_linear
from redve_cli.pipeline.result import Result

#: The settings that describe a picture or its blur, which the operator stands in for.
FOR_PICTURES = (
    *("psf", "psf_origin", "psf_sampling", "scale", "size", "align", "boundary", "color"),
    *("linear_light", "scene", "mask", "candidate", "varying", "grain", "simulate", "tile"),
    *("region", "page", "preview", "depth", "mend", "model"),
)
#: Those of them that a config may set for other commands. A blur would change what is meant.
UNUSED = tuple(name for name in FOR_PICTURES if name not in ("psf", "scale", "size"))


def solve_arrays(
    y: Any,
    operator: Any,
    settings: Settings,
    *,
    shape: Any = None,
    noise: Any = None,
    dtype: Any = None,
    reference: Any = None,
    watch: Watch = Watch(),  # noqa: B008  (it is frozen)
) -> Result:
    """``shape``, ``noise`` and ``dtype`` take the place of the settings' own."""
    check_solvable(settings)
    dtype = complex if dtype is None and settings.dtype == "complex" else dtype
    fitted = Fitted(operator, _numbers(y, "y"))
    operator, data, notes, has_phase = (
        operator.fitted_to(fitted.y) if isinstance(operator, LinearMap) else fitted
    )
    kind = _dtype(dtype, np.asarray(y))
    kind = np.result_type(kind, np.complex64) if has_phase and dtype is None else kind
    level = _noise(settings.noise if noise is None else noise)
    sides = _shape(settings.shape if shape is None else shape)
    if sides and np.prod(sides, dtype=float) > settings.max_pixels:
        raise ImageError(f"The unknown has shape {sides}, over the limit. Raise --max-pixels.")
    checked = Checked(operator, data, sides, kind.kind == "c")
    truth = None if reference is None else _numbers(reference, "The reference")
    if truth is not None and truth.shape != checked.shape:
        raise ImageError(
            f"The reference has shape {truth.shape}, but the unknown has {checked.shape}."
        )
    options, denoiser = grouped(settings), read_denoiser(settings)
    result = solve_linear(
        data, checked, level, truth, _start(settings, checked), options, denoiser, watch
    )
    return replace(
        result, image=result.image.astype(kind), observed=fitted.y, warnings=notes + result.warnings
    )


def _start(settings: Settings, operator: Checked) -> Array | None:
    if (given := settings.given_start) is None:
        return None
    start = read_array(Path(given), settings.max_pixels) if isinstance(given, str) else given
    if (start := _numbers(start, "The start")).shape != operator.shape:
        raise ImageError(
            f"The start has shape {start.shape}, but the unknown has {operator.shape}."
        )
    return start


def solve_file(job: Job, settings: Settings, watch: Watch) -> tuple[dict[str, Any], list[str]]:
    """Write the job's result and its log. Returns its figures and its warnings."""
    y = read_array(job.source, settings.max_pixels)
    truth = job.reference and read_array(job.reference, settings.max_pixels)
    operator = read_operator(settings, settings.shape, y)
    result = solve_arrays(y, operator, settings, reference=truth, watch=watch)
    watch.on_progress("writing", 1)
    image = result.image
    if y.dtype.kind == "u" and check_writable_format(job.output).bits and not settings.white:
        image = np.rint(np.abs(image) if np.iscomplexobj(image) else image.clip(0))
        image = image.clip(0, np.iinfo(y.dtype).max).astype(y.dtype)
    if job.log:  # first, because --skip-existing takes the image to mean that the job is complete
        write_log(job.log, result.history)
    dropped = write_array(job.output, image, settings.quality, settings.white)
    return result_figures([result]), [*result.warnings, *dropped]


def check_solvable(settings: Settings) -> None:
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
    if isinstance(noise, str) and noise in ("auto", "gaussian"):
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
