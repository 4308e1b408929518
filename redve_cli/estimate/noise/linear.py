"""The white noise in the data of any linear operator of norm 1, in grey levels."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from redve_cli.engine.colours import OPPONENT
from redve_cli.estimate.sampling import patches
from redve_cli.likelihoods.linear import SMOOTHING, LinearGaussian
from redve_cli.operators.linear.base import is_colour
from redve_cli.operators.planes import Planes, dot

CALLS = 3  # of the denoiser
_PATCH, _PLAINEST = 8, 0.01
_TIGHT, _FEWEST_SPARE = 1e-4, 50  # a rho, over the mean power; and degrees of freedom


def estimate_linear_noise(data: LinearGaussian, denoise: Callable[..., Planes]) -> float:
    """The lesser of two bounds. Each compares something of the data with that of unit noise."""
    operator, rng = data.operator, np.random.default_rng(0)
    x, power = data.start(), operator.power
    measured = (data.observed != 0) | (operator.forward(rng.standard_normal(x.shape, "f")) != 0)
    unit = LinearGaussian(
        operator, rng.standard_normal(measured.shape, np.float32) * measured, 0 * x
    )

    # Redundant data, such as a real image's spectrum, holds noise that no image can fit.
    unfitted, of_unit = (
        one.misfit(one.solve(one.solve(start, _TIGHT * power), _TIGHT * power))
        for one, start in ((data, x), (unit, np.zeros_like(x)))
    )
    spare = dot(of_unit, of_unit)
    bound = dot(unfitted, unfitted) / spare if spare > _FEWEST_SPARE else math.inf

    # Once aliasing is removed, the finest detail of the plainest patches is mostly noise. Texture
    # is nearly all in brightness, so a colour image's chroma gives a bound of its own.
    for step, level in enumerate(np.geomspace(12, 5, CALLS)):
        x = data.solve(denoise(x, level, step), SMOOTHING * power)
    found, given = (
        _fine_powers(one, operator.shape) for one in (x, unit.solve(0 * x, SMOOTHING * power))
    )
    seen = given[0] > 0.1 * given[0].mean()  # the inside of a hole says nothing
    if seen.any():
        found, given = (np.quantile(one[:, seen], _PLAINEST, axis=1) for one in (found, given))
        bound = min(bound, *(found / np.maximum(given, 1e-20)))
    return math.sqrt(bound) if bound < math.inf else 0.0


def _fine_powers(x: Planes, shape: tuple[int, ...]) -> Planes:
    parts = [x, np.tensordot(OPPONENT[1:], x[:3], 1)] if is_colour(shape) else [x]
    return np.array([_fine_power(part, 30000 / len(x)) for part in parts])


def _fine_power(x: Planes, count: float) -> Planes:
    """In the upper half of the cosine frequencies, for each of a sample of patches."""
    if min(x.shape[1:]) < _PATCH:
        return np.zeros(1, np.float32)
    spectra = fft.dctn(patches(x, _PATCH, count), axes=(2, 3))
    fine = np.add.outer(np.arange(_PATCH), np.arange(_PATCH)) >= _PATCH
    return np.asarray(np.mean(spectra[..., fine] ** 2, axis=(0, 2)))
