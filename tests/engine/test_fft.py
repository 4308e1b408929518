import numpy as np
import pytest
from scipy import fft as reference

from redve_cli.engine import fft

SHAPES = [(196, 140), (3, 135, 75), (60, 16, 27), (2, 2, 90, 128), (2, 625, 486), (3, 97, 100)]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("workers", [1, 3])
def test_both_directions_agree_with_scipy(shape, workers):
    rng = np.random.default_rng(0)
    image = rng.standard_normal(shape, np.float32)
    expected = reference.rfft2(image.astype(float))
    spectrum = fft.rfft2(image, workers=workers)
    assert spectrum.dtype == np.complex64
    assert np.abs(spectrum - expected).max() < 1e-6 * np.abs(expected).max()
    # SciPy drops the imaginary parts that no real image has.
    spectrum += 1j * rng.standard_normal(spectrum.shape, np.float32) * 100
    back = fft.irfft2(spectrum, shape[-2:], workers)
    assert back.dtype == np.float32
    np.testing.assert_allclose(back, reference.irfft2(spectrum, shape[-2:]), atol=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_filtering_agrees_with_scipy(shape, part):
    rng = np.random.default_rng(0)
    image = rng.standard_normal(shape, np.float32)
    response = part(reference.rfft2(rng.standard_normal(shape[-2:], np.float32), norm="ortho"))
    expected = reference.irfft2(reference.rfft2(image.astype(float)) * response, shape[-2:])
    np.testing.assert_allclose(fft.filtered(image, response, workers=3), expected, atol=1e-5)


def test_threads_and_strides_change_no_bit():
    image = np.random.default_rng(1).standard_normal((2, 200, 150), np.float32).mT
    assert np.array_equal(fft.rfft2(image, workers=4), fft.rfft2(image.copy()))


def test_one_plane_does_not_leak_into_another():
    image = np.zeros((3, 135, 100), np.float32)
    image[1] = np.nan
    back = fft.irfft2(fft.rfft2(image), (135, 100))
    assert not back[::2].any()
    assert np.isnan(back[1]).all()


def test_padding_and_double_precision_are_kept():
    image = np.random.default_rng(2).random((180, 180))
    assert np.array_equal(fft.rfft2(image), reference.rfft2(image))
    assert fft.rfft2(image.astype("f"), (200, 192)).shape == (200, 97)
