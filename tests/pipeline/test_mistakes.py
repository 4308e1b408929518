import re

import numpy as np
import pytest

import redve_cli
from redve_cli.operators import kernels
from tests.scenes import photographed, rocket

CHEAP = {"denoiser": "median", "solver": "fp", "iterations": 1}


def warnings(noise, given, white=255, dtype=np.uint8, psf="gaussian:1.5"):
    blurred = photographed(rocket(), kernels.gaussian(1.5), noise)[0]
    image = (blurred * (white / 255)).astype(dtype)
    return redve_cli.deblur(image, psf=psf, noise=given, **CHEAP).warnings


@pytest.mark.parametrize(("white", "dtype"), [(255, "u1"), (65535, "u2"), (1, "f4")])
def test_noise_given_as_a_share_of_white_gets_the_unit_and_the_estimate(white, dtype):
    (warning,) = warnings(2.55, 0.01, white, dtype)
    assert "8-bit grey levels" in warning
    assert "give --noise 2.55" in warning
    assert float(re.search(r"estimated at (\d\.\d)", warning)[1]) == pytest.approx(2.55, abs=0.4)


def test_noise_given_in_16_bit_counts_gets_a_warning():
    (warning,) = warnings(1, 200, 65535, "u2")
    assert "give --noise 0.778" in warning


@pytest.mark.parametrize(("noise", "given"), [(2, 2), (30, 30), (0, 0.2), (0, 0), (2, "auto")])
def test_a_likely_level_gets_none(noise, given):
    assert warnings(noise, given) == ()


def test_floats_with_hardly_any_noise_get_none():
    smooth = np.add.outer(*[np.linspace(0, 0.5, 40)] * 2)
    assert redve_cli.deblur(smooth, psf="box:3", noise=0.01, **CHEAP).warnings == ()


@pytest.mark.parametrize("numbers", ["1,5", "1,6", "0,75", "2, 3"])
def test_a_likely_decimal_comma_is_refused_with_both_readings(numbers):
    std, size = numbers.replace(" ", "").split(",")
    both = f"gaussian:{std}.{size} or gaussian:{std}.0,{size}"
    with pytest.raises(redve_cli.SettingsError, match=both):
        warnings(2, 2, psf=f"gaussian:{numbers}")


def test_a_likely_size_is_used_with_a_warning():
    (warning,) = warnings(2, 2, psf="gaussian:1,25")
    assert "25x25" in warning
    assert "gaussian:1.25" in warning
    assert warnings(2, 2, psf="gaussian:1.0,5") == warnings(2, 2, psf="gaussian:2,13") == ()
