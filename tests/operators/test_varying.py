import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from redve_cli.operators import Grid, kernels, operator_for
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.planes import dot
from tests.operators.examples import noise, random_field, scales, seeds


def turning_streaks(side):
    rows = [[kernels.motion(9, 8 * (y + x)) for x in range(4)] for y in range(4)]
    return KernelField.of(rows, (side, side))


@given(scales, seeds)
def test_each_pixel_is_blurred_by_the_kernel_at_its_place(scale, seed):
    rng, offset = np.random.default_rng(seed), seed % scale
    field, x = random_field(rng, (9, 11)), noise(rng, 1, 9 * scale, 11 * scale)
    found = operator_for(field, Grid((1, 9, 11), scale, offset, periodic=True)).forward(x)[0]
    for row, column in ((0, 0), (8, 10), (3, 7)):
        blurred = ndimage.convolve(x[0], field.at(row, column), mode="wrap")
        expected = blurred[row * scale + offset, column * scale + offset]
        assert found[row, column] == pytest.approx(expected, abs=1e-5)


@given(seeds, st.integers(0, 20), st.integers(0, 20))
def test_a_tile_has_the_blur_of_its_place_in_the_picture(seed, top, left):
    rng = np.random.default_rng(seed)
    field, x = random_field(rng, (40, 36)), noise(rng, 1, 40, 36)
    window = np.s_[:, top : top + 20, left : left + 16]

    def observed(image, **place):
        operator = operator_for(field, Grid(image.shape, **place))
        return operator.frame.crop(operator.forward(operator.frame.extended(image)))

    tile, inside = observed(x[window], corner=(top, left), whole=(40, 36)), np.s_[:, 4:-4, 4:-4]
    np.testing.assert_allclose(tile[inside], observed(x)[window][inside], atol=1e-5)


@given(scales, seeds)
def test_the_peak_power_is_a_bound(scale, seed):
    rng = np.random.default_rng(seed)
    operator = operator_for(random_field(rng, (8, 8)), Grid((1, 8, 8), scale))
    x = np.ones((1, *operator.shape), np.float32)
    for _ in range(15):
        x = operator.adjoint(operator.forward(x / dot(x, x) ** 0.5))
    assert 0.999 * dot(x, x) ** 0.5 < operator.peak_power < 2


@pytest.mark.parametrize("scale", [1, 2])
def test_the_correction_is_near_the_exact_solve(scale):
    operator = operator_for(turning_streaks(96), Grid((1, 96, 96), scale, periodic=True))
    misfit = operator.forward(noise(np.random.default_rng(0), 1, *operator.shape))

    def gain(change):
        left = misfit - operator.forward(change)
        return dot(misfit, misfit) - dot(left, left) - 0.01 * dot(change, change)

    exact = operator.solve(misfit.copy(), 0.01).change
    assert 0.95 < gain(operator.correction(misfit, 0.01)) / gain(exact) < 1


def test_threads_change_no_bit():
    one, three = (
        operator_for(turning_streaks(200), Grid((3, 200, 200), workers=n)) for n in (1, 3)
    )
    x = noise(np.random.default_rng(0), 3, *one.shape)
    np.testing.assert_array_equal(one.adjoint(x), three.adjoint(x))


def test_the_typical_kernel_is_a_blur_though_most_of_the_picture_is_sharp():
    sharp = np.ones((1, 1))
    field = KernelField.of([[sharp, sharp, sharp, kernels.box(3)]], (8, 8))
    np.testing.assert_array_equal(field.typical, kernels.box(3))
