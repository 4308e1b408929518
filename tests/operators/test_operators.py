import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from redve_cli.operators import OPERATORS, Grid, kernels, operator_for
from redve_cli.operators.blur import PeriodicBlur
from redve_cli.operators.planes import dot
from tests.operators.examples import example, noise, random_kernel, scales, seeds, sides


@pytest.mark.parametrize("name", OPERATORS)
@given(sides, sides, scales, seeds, st.booleans())
def test_the_adjoint_identity(name, height, width, scale, seed, periodic):
    rng = np.random.default_rng(seed)
    operator, layer = example(name, rng, height, width, scale, periodic)
    y = noise(rng, *operator.frame.extended(layer).shape)
    x = noise(rng, *operator.enlarge(y).shape)
    assert dot(operator.forward(x), y) == pytest.approx(dot(x, operator.adjoint(y)), abs=2e-4)


@given(scales, seeds)
def test_forward_is_convolution_about_size_over_two_then_sampling(scale, seed):
    rng, offset = np.random.default_rng(seed), seed % scale
    kernel, x = random_kernel(rng), noise(rng, 1, 12, 24)
    expected = ndimage.convolve(x[0], kernel, mode="wrap")[offset::scale, offset::scale]
    np.testing.assert_allclose(
        PeriodicBlur(kernel, (12, 24), scale, offset).forward(x)[0], expected, atol=1e-5
    )


def test_open_borders_do_not_wrap():
    operator = operator_for(kernels.box(9), Grid((1, 20, 20)))
    x = np.zeros((1, *operator.shape), np.float32)
    operator.frame.crop(x)[:, :, 0] = 1
    assert np.abs(operator.frame.crop(operator.forward(x))[..., 5:]).max() < 1e-6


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
