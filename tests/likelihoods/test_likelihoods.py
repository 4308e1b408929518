"""Every likelihood, with every operator."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from redve_cli.likelihoods.gaussian import Gaussian
from redve_cli.likelihoods.poisson import Poisson
from redve_cli.operators import OPERATORS
from redve_cli.operators.planes import dot
from tests.operators.examples import example, noise, scales, seeds, sides

pytestmark = [
    pytest.mark.parametrize("term", [Gaussian, Poisson]),
    pytest.mark.parametrize("name", OPERATORS),
]


def problem(term, name, rng, height, width, scale, periodic, holes):
    """A likelihood on a positive layer, and a positive image."""
    operator, layer = example(name, rng, height, width, scale, periodic)
    ignored = rng.random((1, height, width)) < 0.2 if holes else None
    data = term(operator, 8 + layer, ignored=ignored)
    return data, 8 + noise(rng, *data.start().shape)


@given(sides, sides, scales, seeds, st.booleans(), st.booleans())
def test_the_solve_is_optimal(term, name, height, width, scale, seed, periodic, holes):
    rng, rho = np.random.default_rng(seed), 0.05
    data, prior = problem(term, name, rng, height, width, scale, periodic, holes)
    x = data.solve(prior, rho)
    gradient = rho * (x - prior) - data.operator.adjoint(data.misfit(x))
    assert np.abs(gradient).max() < 1e-4


@given(scales, seeds, st.booleans(), st.booleans())
def test_the_misfit_is_the_penaltys_slope(term, name, scale, seed, periodic, holes):
    rng = np.random.default_rng(seed)
    data, x = problem(term, name, rng, 6, 7, scale, periodic, holes)
    negative_gradient = data.operator.adjoint(data.misfit(x))
    step = 0.05 * negative_gradient
    behind, ahead = (data.penalty(point, data.misfit(point)) for point in (x - step, x + step))
    assert (behind - ahead) / 4 == pytest.approx(dot(negative_gradient, step), rel=0.01)
