"""Sources of kernels, each on the kind of picture that it is for."""

import numpy as np
import pytest
from scipy import ndimage, signal

from redve_cli.estimate.blur.candidates import iris, lamp
from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.support import centroid, likeness
from redve_cli.operators import kernels
from tests.scenes import coins, l_shape


def led_by(kernel):
    case = Case(coins()[None].astype("f"), 1)
    case.leaders = [Candidate(kernels.normalised(kernel), "shake", "pyramid")]
    return case


@pytest.mark.parametrize("degrees", [0, 30, 120])
def test_the_iris_smooths_a_rippled_oval_and_keeps_its_slant(degrees):
    shape = kernels.elliptical_gaussian(6, 4, degrees)
    truth = kernels.normalised(1.0 * (shape > 0.3 * shape.max()))
    rippled = truth * (1 + np.sin(np.indices(truth.shape)[1] * 1.2))
    found = iris.propose(led_by(rippled))
    assert {one.family for one in found} == {"disk"}
    assert max(likeness(one.kernel, truth) for one in found) > 0.98 > likeness(rippled, truth)
    assert all(centroid(one.kernel) == pytest.approx((0, 0), abs=1e-6) for one in found)


@pytest.mark.parametrize("stroke", [kernels.motion(31, 20), l_shape(15)])
def test_a_thin_stroke_has_no_iris(stroke):
    assert iris.propose(led_by(stroke)) == []


def test_one_small_lamp_is_found_among_wide_and_bright_ones():
    path, light = l_shape(11), np.zeros((240, 240))
    light[40::80, 40::80] = 1
    light = 1.5 * ndimage.maximum_filter(light, 7)
    light[117:124, 117:124] = 0
    light[120, 120] = 8
    picture = 255 * np.sqrt((signal.fftconvolve(light, path, "same") + 0.002).clip(0, 1))
    found = lamp.propose(Case(picture[None].astype("f"), 1))
    assert max(likeness(one.kernel, path) for one in found) > 0.95
