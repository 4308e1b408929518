"""The network's learned steps, and the short cuts that they take."""

import gc

import numpy as np
import pytest
from scipy import ndimage

import redve_cli
from benchmarks.damage.recipes import saved
from redve_cli.config import Settings
from redve_cli.jobs.arrays import restore
from redve_cli.operators import Grid, kernels, operator_for
from redve_cli.operators.bands import in_bands
from redve_cli.operators.open_borders import OpenCorrection
from redve_cli.pipeline.photograph import blur, build
from redve_cli.pipeline.photograph.highlights import find_highlights, find_highlights_in_windows
from redve_cli.problem import Problem
from redve_cli.solvers.problem import rms
from tests.scenes import SAMPLES, l_shape, photographed, psnr, rocket

SHAKE = np.load(SAMPLES / "shake.npy")


@pytest.mark.parametrize("scale", [1, 2])
def test_more_effort_takes_more_calls_and_does_better(scale):
    results = [
        redve_cli.superres(rocket(160), scale=scale, psf=SHAKE, simulate=True, effort=effort)
        for effort in ("fast", "normal", "best")
    ]
    assert [result.denoiser_calls for result in results] == [2, 5, 16]
    assert {result.stop_reason for result in results} == {"schedule"}
    assert results[0].psnr < results[1].psnr < results[2].psnr


def test_the_answer_is_the_same_however_it_is_watched_or_shared():
    blurred, sharp = photographed(rocket(128), SHAKE)
    quiet = redve_cli.deblur(blurred, psf=SHAKE, jobs=1).image
    for settings in ({"reference": sharp}, {"log": "unwritten.csv"}, {"jobs": 2}):
        np.testing.assert_array_equal(redve_cli.deblur(blurred, psf=SHAKE, **settings).image, quiet)


def test_strips_solve_open_borders_nearly_as_the_whole_canvas_does():
    blurred = photographed(rocket(300), l_shape(7))[0].transpose(2, 0, 1)[:, :250].astype("f")
    blur = operator_for(l_shape(7), Grid(blurred.shape))
    start, seen = blur.frame.extended(blurred), blur.frame.on_canvas(blurred[:1] >= 0)
    misfit = (start - blur.forward(start)) * seen
    exact = blur.solve(misfit.copy(), 0.003, seen, 0.001).change
    correction = OpenCorrection(blur, seen, holes=False, threads=1)
    assert correction._strips
    periodic = blur.correction(misfit, 0.003)
    assert rms(correction(misfit, 0.003, 0.001) - exact) < 0.25 * rms(periodic - exact)


def test_highlights_are_found_in_windows_as_in_the_whole():
    scene = 0.3 * rocket(300)
    scene[60:65, 70:75] = scene[230:236, 240:245] = 5000
    layer = photographed(scene, SHAKE)[0].transpose(2, 0, 1).astype("f")

    def blur_in(part, *_):
        return operator_for(SHAKE, Grid(part.shape))

    whole = find_highlights(layer, 1, blur_in(layer))
    start, clipped, glow = find_highlights_in_windows(layer, 1, blur_in(layer), blur_in, 2)
    np.testing.assert_array_equal(clipped, whole[1])
    assert np.sum(glow != whole[2]) < 0.05 * glow.sum() < 0.01 * glow.size
    assert psnr(start, whole[0]) > 45


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("shape", [(1, 1), (3, 900, 701), (2, 50_000)])
def test_bands_cover_each_row_once(shape, threads):
    visits = np.zeros(shape[-2], int)
    in_bands(lambda rows: np.add(visits[rows], 1, out=visits[rows]), shape, threads)
    assert (visits == 1).all()


@pytest.mark.parametrize("solver", ["auto", "fp-mpe"])
def test_a_solved_tiles_arrays_are_freed_without_the_cycle_collector(solver):
    gc.collect()
    gc.disable()
    try:
        before = sum(isinstance(one, Problem) for one in gc.get_objects())
        redve_cli.deblur(rocket(64), psf=SHAKE, solver=solver, iterations=5)
        assert sum(isinstance(one, Problem) for one in gc.get_objects()) == before
    finally:
        gc.enable()


def test_steps_past_the_learned_ones_lose_nothing_by_drifting():
    blurred, sharp = photographed(rocket(80), kernels.gaussian(1.6), 2)
    given = {"psf": "gaussian:1.6", "noise": 2, "tol": 0}
    short, long = (redve_cli.deblur(blurred, iterations=n, **given).image for n in (5, 80))
    assert psnr(long, sharp) > psnr(short, sharp) - 0.2


@pytest.mark.parametrize("grey", [False, True])
@pytest.mark.parametrize(("uncertainty", "calls"), [(0.5, 4), (1.25, 3)])
def test_a_large_picture_takes_the_cascades_steps_and_loses_little(
    monkeypatch, uncertainty, calls, grey
):
    blurred, sharp = (x[..., 1] if grey else x for x in photographed(rocket(160), SHAKE, 2))
    blurred = np.asarray(saved(blurred, quality=95))
    settings = Settings(psf=ndimage.grey_dilation(SHAKE, 3) if calls == 3 else SHAKE)
    monkeypatch.setattr(blur, "_SHAKE_UNCERTAINTY", uncertainty)
    small = restore(blurred, settings, jpeg=True)
    monkeypatch.setattr(build, "_LARGE", 100**2)
    large = restore(blurred, settings, jpeg=True)
    assert (small.denoiser_calls, large.denoiser_calls) == (5, calls)
    assert psnr(large.image, sharp) > psnr(small.image, sharp) - 0.4


def test_the_cascade_is_only_for_the_steps_that_it_was_trained_for(monkeypatch):
    blurred, sharp = photographed(rocket(96), SHAKE, 2)
    others = [{"effort": "fast"}, {"solver": "fp", "iterations": 3}, {"scale": 2}]

    def run(**given):
        return restore(blurred, Settings(psf=SHAKE, noise=2, tol=0, **given))

    small = [run(**one).image for one in others]
    monkeypatch.setattr(build, "_LARGE", 50**2)
    for settings, expected in zip(others, small, strict=True):
        np.testing.assert_array_equal(run(**settings).image, expected)
    longer = run(iterations=12)
    assert longer.denoiser_calls == 12
    assert psnr(longer.image, sharp) > psnr(run().image, sharp) - 0.2
