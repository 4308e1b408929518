import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from redve_cli.operators import kernels
from redve_cli.operators.blur import PeriodicBlur
from redve_cli.red.data_terms.gaussian import Observation, dot

sides, seeds, scales = st.integers(1, 14), st.integers(0, 999), st.integers(1, 4)


def noise(rng, *shape):
    return rng.standard_normal(shape, np.float32)


def random_kernel(rng):
    return kernels.normalised(rng.random(rng.integers(1, 8, 2)) + 0.01)


@given(sides, sides, scales, seeds)
def test_the_adjoint_identity(height, width, scale, seed):
    rng = np.random.default_rng(seed)
    blur = PeriodicBlur(random_kernel(rng), (height * scale, width * scale), scale, seed % scale)
    x, y = noise(rng, 2, *blur.shape), noise(rng, 2, height, width)
    assert dot(blur.forward(x), y) == pytest.approx(dot(x, blur.adjoint(y)), abs=1e-4)


@given(sides, sides, scales, seeds, st.booleans(), st.booleans())
def test_the_solve_is_optimal(height, width, scale, seed, periodic, holes):
    rng, rho = np.random.default_rng(seed), 0.05
    ignored = rng.random((1, height, width)) < 0.2 if holes else None
    observation = Observation(
        noise(rng, 2, height, width),
        random_kernel(rng),
        scale,
        seed % scale,
        periodic=periodic,
        ignored=ignored,
    )
    prior = noise(rng, 2, *observation.blur.shape)
    x = observation.solve(prior, rho)
    gradient = rho * (x - prior) - observation.blur.adjoint(observation.misfit(x))
    assert np.abs(gradient).max() < 1e-4


@given(scales, seeds)
def test_forward_is_convolution_about_size_over_two_then_sampling(scale, seed):
    rng, offset = np.random.default_rng(seed), seed % scale
    kernel, x = random_kernel(rng), noise(rng, 1, 12, 24)
    expected = ndimage.convolve(x[0], kernel, mode="wrap")[offset::scale, offset::scale]
    np.testing.assert_allclose(
        PeriodicBlur(kernel, (12, 24), scale, offset).forward(x)[0], expected, atol=1e-5
    )


def test_open_borders_do_not_wrap():
    observation = Observation(np.zeros((1, 20, 20), np.float32), kernels.box(9))
    x = np.zeros((1, *observation.blur.shape), np.float32)
    observation.crop(x)[:, :, 0] = 1
    assert np.abs(observation.crop(observation.misfit(x))[..., 5:]).max() < 1e-6


@pytest.mark.parametrize("between", [False, True])
@pytest.mark.parametrize(
    "make",
    [
        lambda between: kernels.gaussian(1.3, None, between),
        lambda between: kernels.gaussian(0.001, 7, between),
        lambda between: kernels.box(5, between),
        lambda between: kernels.disk(2.7, between),
        lambda between: kernels.motion(9, 30, between),
        lambda between: kernels.resizer("bicubic", 4, between),
    ],
)
def test_analytic_kernels_sum_to_one_and_are_symmetric(make, between):
    kernel = make(between)
    assert kernel.sum() == pytest.approx(1)
    assert len(kernel) % 2 == (not between)
    np.testing.assert_allclose(kernel, kernel[::-1, ::-1], atol=1e-9)


def test_motion_has_its_length_and_runs_anticlockwise():
    np.testing.assert_allclose(kernels.motion(5, 0)[2], 0.2)
    rising = kernels.motion(9, 45)
    assert rising[1, -2] > 0 and rising[1, 1] == 0
