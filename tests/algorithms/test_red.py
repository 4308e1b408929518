import numpy as np
import pytest
from scipy import ndimage

import redve_cli
from redve_cli.algorithms.solve import solve
from redve_cli.config import SOLVERS, Settings
from redve_cli.config.grouping import grouped
from redve_cli.likelihoods.gaussian import Gaussian
from redve_cli.operators import Grid, kernels, operator_for
from redve_cli.problem import Prior, Problem
from redve_cli.solvers.problem import rms
from tests.scenes import coins

RED_SOLVERS = [name for name in SOLVERS if not name.startswith("rl")]
PAPER = {"config": "paper-uniform", "simulate": True}


def smooth(image, level):
    return ndimage.gaussian_filter(image, 1, mode="wrap", axes=(1, 2))


@pytest.mark.parametrize("solver", RED_SOLVERS)
@pytest.mark.parametrize(("scale", "periodic"), [(1, True), (2, False)])
def test_the_gradient_vanishes_at_the_answer(solver, scale, periodic):
    layer = coins(16)[None].astype("f")
    data = Gaussian(
        operator_for(kernels.box(3), Grid(layer.shape, scale, periodic=periodic)), layer
    )
    red = Problem(data, Prior(smooth, level=3, alpha=0.02), noise=5)
    settings = Settings(solver=solver, start="observed", iterations=1500, tol=1e-4)
    answer = solve(red, grouped(settings).solver)[0].x
    assert rms(red.gradient(answer)) < 1e-3 * rms(red.gradient(data.start()))


@pytest.mark.parametrize("crop", "ab")
@pytest.mark.parametrize("solver", ["fp", "mpe", "rre", "svd-mpe"])
def test_the_authors_program_gives_the_same_image(data, crop, solver):
    golden = np.load(data / "paper" / f"golden_{crop}.npz")
    result = redve_cli.deblur(
        golden["observed"] / 255,
        config="paper-uniform",
        weights=data / "paper" / "tnrd_7x7_stage5_sigma5.mat",
        reference=golden["truth"] / 255,
        solver=solver,
        iterations=14,
        safeguard=False,
    )
    name = solver.replace("-", "")
    assert rms(result.image * 255 - golden[f"{name}_image"]) < 0.05
    np.testing.assert_allclose(
        [row.psnr for row in result.history[1:]], golden[f"{name}_psnr"], atol=0.01
    )


@pytest.fixture(scope="module")
def plain():
    return redve_cli.deblur(coins(48), solver="fp", iterations=120, **PAPER).history[-1]


@pytest.mark.parametrize("solver", ["fp-mpe", "anderson", "auto"])
def test_acceleration_needs_fewer_calls_and_never_leaves_the_answer(plain, solver):
    history = redve_cli.deblur(coins(48), solver=solver, iterations=300, **PAPER).history
    assert (
        next(row.denoiser_calls for row in history if row.cost <= plain.cost)
        < 0.6 * plain.denoiser_calls
    )
    assert history[-1].psnr > plain.psnr - 0.15


@pytest.mark.parametrize("solver", RED_SOLVERS)
def test_the_log_costs_one_call_in_all(solver):
    calls = []

    def counted(image, level):
        calls.append(level)
        return ndimage.gaussian_filter(image, 1)

    result = redve_cli.deblur(
        coins(24),
        psf="box:3",
        noise=2,
        denoiser=counted,
        alpha=0.012,  # with no weight given, auto would anneal
        solver=solver,
        start="observed",
        iterations=13,
        tol=0,
    )
    assert len(calls) == result.denoiser_calls + 1
    rejections = sum(row.event == "rejected" for row in result.history)
    assert 13 <= result.denoiser_calls <= 13 + rejections


def test_the_logged_cost_is_the_papers_formula():
    y = coins(24).astype(float)
    result = redve_cli.deblur(
        y / 255,
        psf="box:3",
        noise=2,
        alpha=0.1,
        denoiser=lambda x, _: 0.9 * x,
        boundary="periodic",
        iterations=0,
    )
    misfit = ndimage.uniform_filter(y, 3, mode="wrap") - y
    assert result.history[0].cost == pytest.approx(
        (misfit**2).sum() / 8 + 0.05 * 0.1 * (y**2).sum(), rel=1e-5
    )


@pytest.mark.parametrize("denoiser", ["net", "tv"])
def test_a_row_is_the_image_that_stopping_there_gives(denoiser):
    settings = {"psf": "disk:2", "simulate": True, "denoiser": denoiser}
    whole = redve_cli.deblur(coins(), iterations=8, **settings).history
    assert redve_cli.deblur(coins(), iterations=3, **settings).psnr == pytest.approx(
        whole[3].psnr, abs=1e-3
    )
