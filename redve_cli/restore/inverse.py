"""An image from its data under any linear operator: check, scale, estimate the noise, solve."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from redve_cli.denoisers.base import Denoiser, Planes
from redve_cli.denoisers.dihedral import dihedral_for
from redve_cli.errors import ImageError
from redve_cli.groups import Prior, Solver
from redve_cli.operators.linear.base import Array, is_colour
from redve_cli.operators.linear.checked import Checked
from redve_cli.red import linear
from redve_cli.red.data_terms.linear import LinearGaussian
from redve_cli.red.problem import Red
from redve_cli.red.solver_choice import solver_iterates
from redve_cli.restore.result import Result
from redve_cli.solvers.driver import drive
from redve_cli.solvers.history import NET_START
from redve_cli.solvers.problem import Evaluation, Iterate, Iterates
from redve_cli.system.blas import one_blas_thread

_ITERATIONS, _TOL, _WHITE_PERCENTILE = 200, 0.02, 99.95
_FEWEST_SLICES = 16  # in which a volume can be denoised from the side


def solve_linear(
    y: Array,
    operator: Checked,
    noise: float | None,
    denoiser: Denoiser,
    prior: Prior,
    solver: Solver,
    reference: Array | None = None,
    on_progress: Callable[[str, float], None] = lambda stage, fraction: None,
) -> Result:
    """``noise``, ``reference`` and the result are in the data's own units."""
    with one_blas_thread():
        on_progress("estimating", 0)
        data, start, power, unit = _scaled(y, operator)
        denoise = _by_planes(denoiser, operator)
        if noise is None:
            sigma = linear.estimate_noise(data, denoise, start, power)
        else:
            sigma = noise / (unit * operator.norm)
        chosen = linear.parameters_for(denoiser, sigma, power, prior.strength)
        alpha = chosen.alpha if prior.alpha is None else prior.alpha * prior.strength
        chosen = replace(chosen, alpha=alpha, level=prior.denoiser_sigma or chosen.level)
        red = Red(data, lambda x, level: denoise(x, level, 0), chosen)  # type: ignore[arg-type]

        is_auto, steps = solver.name == "auto", linear.STEPS[prior.effort]
        planned = (
            solver.iterations
            if solver.iterations is not None
            else steps
            if is_auto
            else _ITERATIONS
        )

        def iterates() -> Iterates:
            red.meter.charge(linear.NOISE_CALLS * (noise is None), 0)
            metered, x = red.meter.metered(denoise), start
            if is_auto:
                yield from linear.annealed(red, metered, x, planned)
                return
            if solver.starts_from_net:
                *_, (x, _, _) = linear.annealed(red, metered, x, steps)
                yield Iterate(x, NET_START)
            yield from solver_iterates(red, x, solver, planned - solver.starts_from_net)

        def look(_: int, x: Planes) -> Evaluation:
            """An annealed step's call is not the one that the cost needs."""
            return Evaluation(None) if is_auto and not solver.exact_cost else red.evaluate(x)

        def watch(count: int, x: Planes) -> float | None:
            on_progress("restoring", count / max(planned, 1))
            return None if reference is None else _psnr(unit * operator.unknown(x), reference)

        tol = 0 if is_auto else _TOL if solver.tol is None else solver.tol
        found = drive(
            iterates(), Iterate(start), red.meter, look, iterations=planned, tol=tol, watch=watch
        )
    diverged = found.stop_reason == "diverged"
    return Result(
        image=unit * operator.unknown(found.x),
        history=found.history,
        stop_reason="schedule" if is_auto and not diverged else found.stop_reason,
        noise=sigma * unit * operator.norm,
        psf=np.ones((1, 1)),
        psf_trust=None,
        observed=y,
        psnr=found.history[-1].psnr,
        input_psnr=found.history[0].psnr,
        warnings=("The solver diverged; this is its last finite image. Try --solver auto.",)
        * diverged,
        algorithm="annealed" if is_auto else "red",
    )


def _scaled(y: Array, operator: Checked) -> tuple[LinearGaussian, Planes, float, float]:
    """With white at 255: the data term, the start, A's mean power, and a grey level's size."""
    vector = operator.vector(y) / operator.norm
    unit = float(np.abs(vector).max()) / 255
    pull = operator.adjoint(np.asarray(vector / (unit or 1), np.float32))
    if not pull.any():
        raise ImageError(
            "y is zero wherever the operator can reach, so there is nothing to solve for."
        )
    power = linear.mean_power(operator, pull)
    start = linear.smooth_start(operator, pull, power)
    white = float(np.percentile(np.abs(start), _WHITE_PERCENTILE) or np.abs(start).max()) / 255
    data = LinearGaussian(operator, np.asarray(vector / (unit * white), np.float32))
    return data, start / np.float32(white), power, unit * white


def _by_planes(denoiser: Denoiser, operator: Checked) -> linear.Denoise:
    """Colours go together. A volume is sliced along another axis at each step."""
    shape, takes_turns = operator.shape, denoiser.learned is not None
    is_volume = len(shape) == 3 and not is_colour(shape)

    def denoise(planes: Planes, level: float, step: int) -> Planes:
        def denoised(image: Planes) -> Planes:
            image = np.ascontiguousarray(image)
            return (
                denoiser(image, level, dihedral_for(step))
                if takes_turns
                else denoiser(image, level)
            )

        if not is_volume:
            return np.concatenate(
                [
                    denoised(one)
                    for one in planes.reshape(-1, 3 if is_colour(shape) else 1, *shape[:2])
                ]
            )
        axis, result = step % 3 if shape[0] >= _FEWEST_SLICES else 0, np.empty_like(planes)
        for part, target in zip(
            planes.reshape(-1, *shape), result.reshape(-1, *shape), strict=True
        ):
            np.moveaxis(target, axis, 0)[:] = [
                denoised(one[None])[0] for one in np.moveaxis(part, axis, 0)
            ]
        return result

    return denoise


def _psnr(image: Array, reference: Any) -> float:
    """With the reference's largest magnitude as the peak."""
    error = np.mean(np.abs(image - reference) ** 2) / float(np.abs(reference).max() or 1) ** 2
    return -10 * math.log10(max(float(error), 1e-15))
