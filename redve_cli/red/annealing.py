"""``auto`` for measurements: RED's step at falling levels, with momentum, for any denoiser."""

from collections.abc import Callable

import numpy as np

from redve_cli.operators.planes import Planes
from redve_cli.red.problem import Red
from redve_cli.solvers.problem import Iterate, Iterates

STEPS = 10
# The first level over the last is this over the noise: a noisy picture that starts
# high never loses the shapes that the denoiser guessed there.
_FIRST_NOISE, _FIRST_FACTORS = 60.0, (1.5, 3.5)
_LEVEL, _WEIGHT = 1.45, 0.85  # the last step's, over RED's own
_MOMENTUM = 0.6
_AVERAGED = 0.6  # of the steps. Each guesses at edges, and the mean keeps what they agree on
_FIRMNESS = 3.5  # of the data step that ends them, over the last weight


def annealed(
    red: Red, denoise: Callable[[Planes, float, int], Planes], x: Planes, steps: int
) -> Iterates:
    """``denoise`` is also told the step, so that it can look from another side each time."""
    level, rho = _LEVEL * red.parameters.level, _WEIGHT * red.parameters.rho
    first = np.clip(_FIRST_NOISE / red.parameters.noise, *_FIRST_FACTORS)
    first **= min((steps - 1) / (STEPS - 1), 1)
    averaged = max(round(_AVERAGED * steps), 1)
    prior, mean = x, np.zeros_like(x)
    for step, factor in enumerate(np.geomspace(first, 1, steps).tolist()):
        solved = red.solve(prior, rho / factor**2, level, warm=True)
        last, x = x, red.clip(denoise(solved, level * factor, step))
        if step >= steps - averaged:
            mean += x / averaged
        if step < steps - 1:
            yield Iterate(x, "schedule")
        prior = x + np.float32(_MOMENTUM) * (x - last) if 0 < step < steps - 2 else x
    yield Iterate(red.clip(red.solve(mean, _FIRMNESS * rho, level)), "schedule")
