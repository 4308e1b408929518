"""ADMM as the RED paper runs it, with one denoiser call a step."""

from collections.abc import Callable

import numpy as np

from redve_cli.solvers.meter import Vector
from redve_cli.solvers.problem import Iterate, Iterates


def admm(
    fit_data: Callable[[Vector], Vector],
    fit_prior: Callable[[Vector, Vector], Vector],
    v: Vector,
    *,
    relaxation: float,
) -> Iterates:
    """``fit_data(z)`` is the data term's proximal map; ``fit_prior(v, z)`` moves v to the prior's.

    The iterate is v, the copy that the denoiser sees.
    """
    dual = np.zeros_like(v)
    while True:
        x = relaxation * fit_data(v - dual) + (1 - relaxation) * v
        v = fit_prior(v, x + dual)
        dual = dual + x - v
        yield Iterate(v)
