"""RED under any linear operator: its start, its noise, its parameters and its ``auto`` steps.

Everything is in grey levels, with an operator of norm 1.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft, ndimage

from redve_cli.denoisers.base import OPPONENT, Denoiser, Planes
from redve_cli.estimate.sampling import patches
from redve_cli.operators.linear.base import is_colour
from redve_cli.operators.linear.checked import Checked
from redve_cli.operators.planes import dot
from redve_cli.red.data_terms.linear import LinearGaussian, minimised
from redve_cli.red.problem import Parameters, Red
from redve_cli.solvers.problem import Iterate, Iterates

#: Takes planes, a level and the number of the step, so that it can turn them another way each time.
Denoise = Callable[[Planes, float, int], Planes]

STEPS = {"fast": 7, "normal": 17, "best": 40}
NOISE_CALLS = 3
_FIRST_LEVEL, _LAST_LEVEL, _LEVEL_PER_NOISE, _WEIGHT = 12.0, 1.2, 0.35, 0.5
_LEAST_NOISE = 0.05  # in the image
_MOMENTUM, _AVERAGED = 0.8, 4
_SMOOTHING, _SMOOTHER_COLOUR, _START_STEPS = 0.01, 12, 60
_PATCH, _PLAINEST = 8, 0.01
_TIGHT, _FEWEST_SPARE = 1e-4, 50  # a rho, over the mean power; and degrees of freedom


def mean_power(operator: Checked, like: Planes) -> float:
    """The mean eigenvalue of ``At A``. Noise in the data, over its root, is noise in the image."""
    probe = np.random.default_rng(0).standard_normal(like.shape, np.float32)
    seen = operator.forward(probe)
    return dot(seen, seen) / probe.size


def smooth_start(operator: Checked, pull: Planes, power: float) -> Planes:
    """Least squares with a slight penalty on the gradient. ``pull`` is ``At y``."""
    mixing = np.eye(len(pull), dtype=np.float32)
    if is_colour(operator.shape):
        colours = OPPONENT.T * np.array([1, _SMOOTHER_COLOUR, _SMOOTHER_COLOUR]) @ OPPONENT
        mixing = np.kron(np.eye(len(pull) // 3), colours).astype(np.float32)

    def system(x: Planes) -> Planes:
        rough = ndimage.correlate1d(x, [-1, 2, -1], 1) + ndimage.correlate1d(x, [-1, 2, -1], 2)
        rough = np.tensordot(mixing, rough, 1) if is_colour(operator.shape) else rough
        return operator.adjoint(operator.forward(x)) + np.float32(_SMOOTHING * power) * rough

    return minimised(system, pull, np.zeros_like(pull), _START_STEPS)


def estimate_noise(data: LinearGaussian, denoise: Denoise, x: Planes, power: float) -> float:
    """The lesser of two bounds. Each compares something of the data with that of unit noise."""
    operator, rng = data.operator, np.random.default_rng(0)
    measured = (data.observed != 0) | (operator.forward(rng.standard_normal(x.shape, "f")) != 0)
    unit = LinearGaussian(operator, rng.standard_normal(measured.shape, np.float32) * measured)

    # Redundant data, such as a real image's spectrum, holds noise that no image can fit.
    unfitted, of_unit = (
        one.misfit(one.solve(one.solve(start, _TIGHT * power), _TIGHT * power))
        for one, start in ((data, x), (unit, np.zeros_like(x)))
    )
    spare = dot(of_unit, of_unit)
    bound = dot(unfitted, unfitted) / spare if spare > _FEWEST_SPARE else math.inf

    # Once aliasing is removed, the finest detail of the plainest patches is mostly noise.
    for step, level in enumerate(np.geomspace(_FIRST_LEVEL, _FIRST_LEVEL / 2, NOISE_CALLS)):
        x = data.solve(denoise(x, level, step), _SMOOTHING * power)
    found, given = (
        _fine_power(one) for one in (x, unit.solve(np.zeros_like(x), _SMOOTHING * power))
    )
    seen = given > 0.1 * given.mean()  # the inside of a hole says nothing
    if seen.any():
        bound = min(
            bound, np.quantile(found[seen], _PLAINEST) / np.quantile(given[seen], _PLAINEST)
        )
    return math.sqrt(bound) if bound < math.inf else 0.0


def _fine_power(x: Planes) -> Planes:
    """In the upper half of the cosine frequencies, for each of a sample of patches."""
    if min(x.shape[1:]) < _PATCH:
        return np.zeros(1, np.float32)
    spectra = fft.dctn(patches(x, _PATCH, 30000 / len(x)), axes=(2, 3))
    fine = np.add.outer(np.arange(_PATCH), np.arange(_PATCH)) >= _PATCH
    return np.asarray(np.mean(spectra[..., fine] ** 2, axis=(0, 2)))


def parameters_for(denoiser: Denoiser, noise: float, power: float, strength: float) -> Parameters:
    """The network's levels were tuned for it. Another denoiser's stay near its own."""
    felt = math.hypot(noise * strength / math.sqrt(power), _LEAST_NOISE)
    least = _LAST_LEVEL if denoiser.learned else denoiser.level / 2
    level = math.hypot(least * strength, _LEVEL_PER_NOISE * felt)
    sigma = math.hypot(noise, _LEAST_NOISE * math.sqrt(power))
    return Parameters(sigma, _WEIGHT * power * (felt / level / sigma) ** 2, level, clipped=False)


def annealed(red: Red, denoise: Denoise, x: Planes, steps: int) -> Iterates:
    """Half-quadratic splitting at falling levels, with momentum. The last steps are averaged."""
    last, rho = red.parameters.level, red.parameters.rho
    averaged, solved, mean = min(_AVERAGED, -(-steps // 4)), x, np.zeros_like(x)
    for step, level in enumerate(np.geomspace(max(_FIRST_LEVEL, last), last, steps).tolist()):
        before, x = x, denoise(solved, level, step)
        if step >= steps - averaged:
            mean += x / averaged
        prior = mean if step == steps - 1 else x + np.float32(_MOMENTUM * (step > 0)) * (x - before)
        solved = red.solve(prior, rho * (last / level) ** 2, level, warm=True)
        yield Iterate(solved, "schedule")
