import numpy as np
import pytest

from redve_cli.likelihoods.outliers import outlier_probability
from redve_cli.operators import Grid, kernels, operator_for
from redve_cli.operators.open_borders import OpenCorrection


def blurred_blocks(kernel):
    rng = np.random.default_rng(0)
    scene = np.kron(rng.uniform(60, 190, (1, 12, 12)), np.ones((8, 8))).astype("f")
    blur = operator_for(kernel, Grid(scene.shape, periodic=True))
    return blur, blur.forward(scene) + rng.standard_normal(scene.shape, "f")


def test_only_what_the_blur_cannot_make_is_an_outlier():
    blur, observed = blurred_blocks(kernels.disk(4))
    correction = OpenCorrection(blur, None, False, 1)
    assert outlier_probability(blur, observed, None, correction, 1).max() == 0
    observed[:, 40:42, 30:50] = 255
    found = outlier_probability(blur, observed, None, correction, 1)
    assert found[40:42, 30:50].min() == pytest.approx(1)
    assert max(found[:16].mean(), found[72:].mean()) < 0.1
