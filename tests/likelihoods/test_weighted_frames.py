import numpy as np
import pytest

from redve_cli.likelihoods.frames import WeightedFrames
from redve_cli.operators.frames import FrameBlurs
from redve_cli.operators.planes import dot
from tests.scenes import l_shape


@pytest.mark.parametrize("size", [(19, 22), (20, 19)])
def test_the_adjoint_is_true_and_the_data_step_is_a_minimum(size):
    random, blurs = np.random.default_rng(0), FrameBlurs([l_shape(5), np.full((2, 2), 0.25)], size)
    x, y = (random.random((*lead, 3, *blurs.shape), np.float32) for lead in ((), (2,)))
    assert dot(blurs.forward(x), y) == pytest.approx(dot(x, blurs.adjoint(y)), rel=1e-5)
    data = WeightedFrames(blurs, y, random.random(y.shape, np.float32), x)
    solved = data.solve(x, 0.5)
    assert data.negative_gradient(solved, data.misfit(solved)) == pytest.approx(
        0.5 * (solved - x), abs=1e-3
    )
