"""The public linear maps: their adjoints, their fast solves, and what each one is."""

import numpy as np
import pytest
from scipy import ndimage
from skimage.transform import radon

from benchmarks.damage.recipes import resized
from redve_cli import SettingsError
from redve_cli.operators import Blur, Fourier, Mask, Mosaic, Radon, Shrink
from tests.scenes import coins, l_shape

RNG = np.random.default_rng(0)
KEPT = RNG.random((12, 18)) < 0.4
COILS = RNG.standard_normal((4, 12, 18)) + 1j * RNG.standard_normal((4, 12, 18))
GREY, COLOUR, VOLUME = (12, 18), (12, 18, 3), (5, 12, 18)
CASES = {
    "blur": (Blur(l_shape(4)), COLOUR),
    "blur wider than the image": (Blur(RNG.random((15, 3))), GREY),
    "3-D blur": (Blur(RNG.random((3, 2, 3))), VOLUME),
    "shrink": (Shrink(3), COLOUR),
    "shrink slices": (Shrink(2, "box"), VOLUME),
    "mask": (Mask(KEPT), COLOUR),
    "mosaic": (Mosaic("GBRG"), COLOUR),
    "fourier": (Fourier(KEPT), GREY),
    "fourier of slices": (Fourier(KEPT), VOLUME),
    "3-D fourier": (Fourier(RNG.random(VOLUME) < 0.5), VOLUME),
    "coils": (Fourier(KEPT, COILS), GREY),
    "radon": (Radon(7, GREY), VOLUME),
    "product": (Mosaic() @ Shrink(2) @ Blur(l_shape()), COLOUR),
}


@pytest.mark.parametrize(("operator", "shape"), CASES.values(), ids=CASES)
def test_the_adjoint_and_the_fast_solve(operator, shape):
    x = np.random.default_rng(1).standard_normal(shape)
    forward = operator @ x
    y = np.random.default_rng(2).standard_normal(forward.shape) * (1 + 0.5j)
    assert np.vdot(forward, y) == pytest.approx(np.vdot(x, operator.adjoint(y)), rel=1e-6)
    if (solved := operator.regularised(x, 0.3)) is not None:
        np.testing.assert_allclose(
            operator.adjoint(operator @ solved).real + 0.3 * solved, x, atol=1e-9
        )


def test_each_is_what_other_libraries_make():
    x, inside = coins(48).astype(float), np.s_[3:-3, 3:-3]
    np.testing.assert_allclose(Blur(l_shape()) @ x, ndimage.convolve(x, l_shape(), mode="wrap"))
    for scale, name in ((2, "bicubic"), (3, "lanczos"), (4, "box"), (3, "box")):
        theirs = resized(coins(48), 1 / scale, name)
        np.testing.assert_allclose((Shrink(scale, name) @ x)[inside], theirs[inside], atol=1.5)
    np.testing.assert_allclose(Shrink(2, "none") @ x, x[::2, ::2])
    np.testing.assert_allclose(Fourier(x > 0) @ x, np.fft.fft2(x, norm="ortho"), atol=1e-9)
    assert (Mosaic("GRBG") @ np.tile([1, 2, 3], (2, 3, 1))).tolist() == [[2, 1, 2], [3, 2, 3]]
    theirs = radon(x, [0, 20, 75, 130], circle=False)
    assert np.abs(Radon([0, 20, 75, 130], x.shape) @ x - theirs).mean() < 0.005 * theirs.mean()


@pytest.mark.parametrize(
    ("make", "cure"),
    [
        (lambda: Blur("disk:3"), "array"),
        (lambda: Shrink(1.5), "whole scale"),
        (lambda: Shrink(5) @ np.ones(GREY), "sides that it divides"),
        (lambda: Mosaic("RGGG"), "RGGB"),
        (lambda: Mosaic() @ np.ones(GREY), "H, W, 3"),
        (lambda: Fourier([1, 0]), "2-D or 3-D"),
        (lambda: Radon([], GREY), "list of angles"),
        (lambda: Radon(10**4, (4000, 4000)), "projector of your own"),
    ],
)
def test_a_bad_argument_names_its_cure(make, cure):
    with pytest.raises(SettingsError, match=cure):
        make()
