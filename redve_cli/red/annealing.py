"""``auto`` for measurements: RED's step at falling levels, with momentum, for any denoiser."""

import itertools
from collections.abc import Callable

import numpy as np

from redve_cli.operators.planes import Planes
from redve_cli.red.problem import Red
from redve_cli.solvers.problem import Iterate, Iterates

STEPS = 10
_FIRST_LEVEL = 4.0  # times RED's own
_WEIGHT = 1.45  # times RED's own. A quarter less, and the noise of a few photons breaks through
_MOMENTUM = 0.6


def annealed(
    red: Red, denoise: Callable[[Planes, float, int], Planes], x: Planes, steps: int
) -> Iterates:
    """``denoise`` is also told the step, so that it can look from another side each time."""
    level, rho = red.parameters.level, red.parameters.rho
    first = _FIRST_LEVEL ** min((steps - 1) / (STEPS - 1), 1)
    factors = itertools.chain(np.geomspace(first, 1, steps).tolist(), itertools.repeat(1.0))
    prior = x
    for step, factor in enumerate(factors):
        solved = red.solve(prior, _WEIGHT * rho / factor**2, level, warm=True)
        last, x = x, red.clip(denoise(solved, level * factor, step))
        yield Iterate(x, "schedule" if step < steps else "")
        prior = x + np.float32(_MOMENTUM) * (x - last) if 0 < step < steps - 2 else x
