"""--depth float on a picture of integers."""

import numpy as np
import pytest

from redve_cli.picture.samples import Samples
from tests.cli.support import CHEAP, picture, redve


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_floats_keep_the_scale_and_its_ends_and_are_not_rounded(dtype):
    white = np.iinfo(dtype).max
    samples = Samples.of(np.full((1, 1, 1), white, dtype)).in_floats()
    pixels = samples.pixels(np.array([[[-3, 10.25, 300]]], np.float32))
    assert pixels.dtype == np.float32
    np.testing.assert_allclose(pixels.ravel(), [0, 10.25 * white / 255, white], rtol=1e-6)


def test_a_format_of_integers_warns_that_floats_were_not_used(tmp_path):
    run = redve(f"deblur {picture(tmp_path / 'a.png')} {CHEAP} --depth float")
    assert run.exit_code == 0 and "--depth float was not used" in run.stderr
