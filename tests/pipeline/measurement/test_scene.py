"""--scene photo is never overruled."""

import numpy as np
import pytest

import redve_cli
from tests.skies import cells, cone


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"noise": "poisson"}, "--noise poisson"),
        ({"noise": "poisson:2"}, "--noise poisson"),
        ({"psf": "stars"}, "--psf stars"),
        ({"solver": "rl-mpe"}, "--solver rl-mpe"),
        ({"solvers": "fp,rl"}, "--solver rl"),
    ],
)
def test_an_option_for_measurements_is_refused(options, named):
    with pytest.raises(redve_cli.SettingsError, match=f"{named} .* --scene says photo"):
        redve_cli.deblur(np.ones((16, 16)), scene="photo", **options)


def test_a_volume_is_refused():
    with pytest.raises(redve_cli.ImageError, match=r"3-D PSF .* --scene says photo"):
        redve_cli.deblur(cells((8, 16, 16)), psf=cone(), scene="photo")
