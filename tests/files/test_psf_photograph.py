from pathlib import Path

import numpy as np
import pytest

from redve_cli.errors import SettingsError
from redve_cli.files.psf import clean_psf, read_psf
from redve_cli.operators import kernels

SAMPLES = Path(__file__).parents[2] / "sample_images"


@pytest.mark.parametrize("name", ["coins", "text", "clock_motion", "hubble_deep_field"])
def test_a_picture_is_refused_as_a_psf(name):
    with pytest.raises(SettingsError, match="looks like a picture"):
        read_psf(SAMPLES / f"{name}.png")


def large_kernels():
    generator = np.random.default_rng(0)
    yield from (kernels.box(60), kernels.disk(30), kernels.gaussian(60, 64), kernels.motion(90, 40))
    yield kernels.disk(30) * generator.uniform(0.5, 1.5, (61, 61))
    for _ in range(20):
        path = generator.normal(size=(2, 200)).cumsum(axis=1).cumsum(axis=1)
        path -= path.mean(axis=1, keepdims=True)
        yield kernels.trace(*(path * 35 / np.abs(path).max(axis=1, keepdims=True)))


def test_large_kernels_are_not_taken_for_pictures():
    for kernel in large_kernels():
        assert clean_psf(kernel).sum() == pytest.approx(1)
