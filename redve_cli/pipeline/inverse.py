"""The ``Problem`` of any linear operator: its data scaled, its start and its noise found."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from redve_cli.algorithms.annealed import Annealing
from redve_cli.algorithms.solve import solve
from redve_cli.denoisers.base import Denoiser, Planes
from redve_cli.errors import ImageError
from redve_cli.estimate.noise import linear
from redve_cli.likelihoods.linear import LinearGaussian, smooth_start
from redve_cli.operators.linear.base import Array, is_colour
from redve_cli.operators.linear.checked import Checked
from redve_cli.pipeline.inputs import Watch
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.priors import (
    StepDenoiser,
    by_slices,
    colour_balanced,
    with_dihedrals,
    with_options,
)
from redve_cli.pipeline.result import DIVERGED, Result
from redve_cli.problem import Prior, Problem
from redve_cli.solvers.problem import rms
from redve_cli.system.blas import one_blas_thread

_WHITE_PERCENTILE, _MARGIN = 99.95, 8
_STEPS = {"fast": 7, "normal": 17, "best": 40}
# The first and last levels. Lower ones wash out colours that the data leaves open.
_GREY_LEVELS, _COLOUR_LEVELS = (12.0, 1.2), (20.0, 2.2)
_LEVEL_PER_NOISE, _WEIGHT = 0.35, 0.5
_LEAST_NOISE = 0.05  # in the image
_POOR_FIT, _LEAST_MISFIT = 3.0, 0.02  # deviations of the noise; and a share of the data
_MISFIT = (
    "The answer misses the data by {:.0f}%, far more than the noise, so the operator is probably "
    "not how the data was made. Check its geometry, order and units; or give --noise."
)


def solve_linear(
    y: Array,
    operator: Checked,
    noise: float | None,
    reference: Array | None,
    start: Array | None,
    options: Options,
    denoiser: Denoiser,
    watch: Watch,
) -> Result:
    """``noise``, ``reference``, ``start`` and the result are in the data's own units."""
    snapshots: dict[int, Array] = {}

    def observe(count: int, planned: int, image: Callable[[], Planes]) -> float | None:
        watch.on_progress("restoring", count / max(planned, 1))
        if count in watch.snapshots:
            snapshots[count] = unit * operator.unknown(image())
        return None if reference is None else _psnr(unit * operator.unknown(image()), reference)

    with one_blas_thread():
        watch.on_progress("estimating", 0)
        data, unit = _scaled(y, operator)
        denoise = _by_parts(with_dihedrals(denoiser), operator.shape)
        if noise is None:
            sigma = linear.estimate_linear_noise(data, denoise)
        else:
            sigma = noise / (unit * operator.norm)
        first = None if start is None else (operator.planes(start + 0j) / unit).astype(np.float32)
        problem = _problem(data, sigma, denoise, denoiser, options, first)
        problem.meter.charge(linear.CALLS * (noise is None), 0)
        solution, algorithm = solve(problem, options.solver, observe, reference is not None)
        x, history = solution.x, solution.history
        if noise == 0 and algorithm == "annealed" and data.observed.size >= x.size:
            x = data.exact(x)
            history[-1] = replace(history[-1], psnr=observe(len(history) - 1, 1, lambda: x))
        measured = data.observed != 0
        misfit, size = (rms(one[measured]) for one in (data.misfit(x), data.observed))
    is_poor = misfit > max(_POOR_FIT * sigma, _LEAST_MISFIT * size)
    warnings = (_MISFIT.format(100 * misfit / size),) * is_poor
    return Result(
        image=unit * operator.unknown(x),
        history=history,
        misfit=misfit * unit * operator.norm,
        stop_reason=solution.stop_reason,
        noise=sigma * unit * operator.norm,
        psf=np.ones((1, 1)),
        psf_trust=None,
        observed=y,
        psnr=history[-1].psnr,
        input_psnr=history[0].psnr,
        warnings=warnings + (DIVERGED,) * (solution.stop_reason == "diverged"),
        snapshots=snapshots,
        algorithm=algorithm,
    )


def _scaled(y: Array, operator: Checked) -> tuple[LinearGaussian, float]:
    """The likelihood on a scale where white is 255, and the size of a grey level."""
    vector = operator.vector(y) / operator.norm
    unit = float(np.abs(vector).max()) / 255
    pull = operator.adjoint(np.asarray(vector / (unit or 1), np.float32))
    if not pull.any():
        raise ImageError(
            "y is zero wherever the operator can reach, so there is nothing to solve for."
        )
    start = smooth_start(operator, pull)
    white = float(np.percentile(np.abs(start), _WHITE_PERCENTILE) or np.abs(start).max()) / 255
    observed = np.asarray(vector / (unit * white), np.float32)
    return LinearGaussian(operator, observed, start / np.float32(white)), unit * white


def _problem(
    data: LinearGaussian,
    noise: float,
    denoise: StepDenoiser,
    denoiser: Denoiser,
    options: Options,
    start: Planes | None,
) -> Problem:
    """The network's levels were tuned for it. Another denoiser's stay near its own."""
    power, strength, steps = (
        data.operator.power,
        options.prior.strength,
        _STEPS[options.prior.effort],
    )
    in_image = math.hypot(noise * strength / math.sqrt(power), _LEAST_NOISE)
    first, last = _COLOUR_LEVELS if is_colour(data.operator.shape) else _GREY_LEVELS
    least = last if denoiser.learned else denoiser.level / 2
    level = math.hypot(least * strength, _LEVEL_PER_NOISE * in_image)
    sigma = math.hypot(noise, _LEAST_NOISE * math.sqrt(power))
    alpha = _WEIGHT * power * (in_image / level / sigma) ** 2
    prior = with_options(
        Prior(denoise, level, alpha, is_network=denoiser.is_network), options.prior
    )
    schedule = Annealing(steps, max(first / prior.level, 1), 2, 0.8, min(4 / steps, 0.25))
    return Problem(data, replace(prior, schedule=schedule), sigma, first=start)


def _by_parts(denoise: StepDenoiser, shape: tuple[int, ...]) -> StepDenoiser:
    """A complex unknown's real and imaginary parts are denoised apart.

    An image is first mirrored outwards, since no data may correct the denoiser's own border.
    """
    planes = 3 if is_colour(shape) else math.prod(shape[:-2])
    denoise = colour_balanced(denoise) if is_colour(shape) else denoise

    def mirrored(image: Planes, level: float, step: int) -> Planes:
        padded = np.pad(image, [(0, 0), (_MARGIN, _MARGIN), (_MARGIN, _MARGIN)], "symmetric")
        return denoise(padded, level, step)[:, _MARGIN:-_MARGIN, _MARGIN:-_MARGIN]

    one = mirrored if is_colour(shape) or planes == 1 else by_slices(mirrored)

    def denoise_parts(x: Planes, level: float, step: int = 0) -> Planes:
        return np.concatenate(
            [one(x[n : n + planes], level, step) for n in range(0, len(x), planes)]
        )

    return denoise_parts


def _psnr(image: Array, reference: Array) -> float:
    """With the reference's largest magnitude as the peak."""
    error = np.mean(np.abs(image - reference) ** 2) / float(np.abs(reference).max() or 1) ** 2
    return -10 * math.log10(max(float(error), 1e-15))
