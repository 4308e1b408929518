"""Sources of kernels, each on the kind of picture that it is for."""

import numpy as np
import pytest
from scipy import ndimage, signal

from redve_cli.estimate.blur.candidates import free_form, light_streaks, parametric
from redve_cli.estimate.blur.context import Candidate, SearchContext
from redve_cli.estimate.blur.kernel_ops import centroid, kernel_similarity
from redve_cli.operators import kernels
from tests.scenes import coins, l_shape


def with_best(kernel):
    context = SearchContext(coins()[None].astype("f"), 1)
    context.ranked = [Candidate(kernels.normalised(kernel), "shake", "l0")]
    return context


@pytest.mark.parametrize("degrees", [0, 30, 120])
def test_an_ellipse_smooths_a_rippled_oval_and_keeps_its_slant(degrees):
    shape = kernels.elliptical_gaussian(6, 4, degrees)
    truth = kernels.normalised(1.0 * (shape > 0.3 * shape.max()))
    rippled = truth * (1 + np.sin(np.indices(truth.shape)[1] * 1.2))
    found = [one for one in parametric.lens_shapes(with_best(rippled)) if one.family == "disk"]
    assert (
        max(kernel_similarity(one.kernel, truth) for one in found)
        > 0.98
        > kernel_similarity(rippled, truth)
    )
    assert all(centroid(one.kernel) == pytest.approx((0, 0), abs=1e-6) for one in found)


@pytest.mark.parametrize("stroke", [kernels.motion(31, 20), l_shape(15)])
def test_a_thin_stroke_has_no_ellipse(stroke):
    assert parametric.lens_shapes(with_best(stroke)) == []


def test_one_small_light_is_found_among_wide_and_bright_ones():
    path, light = l_shape(11), np.zeros((240, 240))
    light[40::80, 40::80] = 1
    light = 1.5 * ndimage.maximum_filter(light, 7)
    light[117:124, 117:124] = 0
    light[120, 120] = 8
    picture = 255 * np.sqrt((signal.fftconvolve(light, path, "same") + 0.002).clip(0, 1))
    found = light_streaks.isolated(SearchContext(picture[None].astype("f"), 1))
    assert max(kernel_similarity(one.kernel, path) for one in found) > 0.95


def test_only_a_wide_and_filled_kernel_is_taken_for_a_lens():
    uneven = kernels.disk(12) * np.linspace(0.6, 1, len(kernels.disk(12)))
    assert parametric.is_aperture(uneven, kernels.disk(12))
    assert not parametric.is_aperture(l_shape(24), kernels.disk(12))
    assert not parametric.is_aperture(kernels.disk(3), kernels.disk(3))


def test_a_piece_of_one_streak_gives_the_path_of_crowded_lights():
    path, rng = l_shape(13), np.random.default_rng(0)
    light = 12.0 * (rng.random((240, 240)) < 0.0016)
    picture = 255 * np.sqrt((signal.fftconvolve(light, path, "same") + 0.002).clip(0, 1))
    context, piece = SearchContext(picture[None].astype("f"), 1), path.copy()
    piece[:, np.flatnonzero(path.any(axis=0))[8] :] = 0
    context.ranked = [Candidate(kernels.normalised(piece), "shake", "streak")]
    (found,) = light_streaks.stacked(context)
    assert kernel_similarity(found.kernel, path) > 0.97 > kernel_similarity(piece, path)


def test_a_picture_without_lights_gives_no_stack():
    context = SearchContext(np.full((1, 96, 96), 80, "f"), 1)
    context.ranked = [Candidate(l_shape(9), "shake", "streak")]
    assert light_streaks.stacked(context) == []


def spiked(path):
    return path + 0.25 * (np.arange(path.size) == path.argmax()).reshape(path.shape)


def shaken_by(path):
    return SearchContext(signal.fftconvolve(coins(260), path, "valid")[None].astype("f"), 1)


@pytest.mark.parametrize("source", [free_form.descent, free_form.finer_descent])
@pytest.mark.parametrize("path", [l_shape(15), np.flip(l_shape(15)), kernels.disk(4)])
def test_the_descent_finds_a_kernel_and_its_way_round_from_no_blur(source, path):
    (found,) = source(shaken_by(path))
    assert kernel_similarity(found.kernel, path) > 0.93
    assert centroid(found.kernel) == pytest.approx((0, 0), abs=0.1)


def test_refining_frees_a_kernel_from_a_spike():
    context = shaken_by(path := l_shape(21))
    context.ranked = [Candidate(kernels.normalised(spiked(path)), "shake", "l0")]
    (found,) = free_form.refined(context)
    assert kernel_similarity(found.kernel, path) > 0.9 > kernel_similarity(spiked(path), path)
