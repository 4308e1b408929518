"""--scene photo is never overruled in silence."""

import numpy as np
import pytest

import redve_cli
from tests.skies import cells, cone


@pytest.mark.parametrize("noise", ["poisson", "poisson:2"])
def test_photon_noise_is_refused(noise):
    with pytest.raises(redve_cli.SettingsError, match=r"--noise poisson .* --scene says photo"):
        redve_cli.deblur(np.ones((16, 16)), scene="photo", noise=noise)


@pytest.mark.parametrize(
    ("image", "psf"), [(cells((8, 16, 16)), cone()), (cells((8, 16, 16))[4], "box:3")]
)
def test_what_only_a_measurement_has_is_warned_of(image, psf):
    result = redve_cli.deblur(image, psf=psf, scene="photo", solver="rl", iterations=2)
    assert any("--scene photo was not used" in text for text in result.warnings)
