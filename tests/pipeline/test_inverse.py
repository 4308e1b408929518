"""``solve``, with operators of every kind."""

import numpy as np
import pylops
import pytest
from scipy.sparse.linalg import LinearOperator
from skimage.transform import iradon

import redve_cli
from redve_cli.config import SOLVERS
from redve_cli.operators import Blur, Fourier, Mask, Mosaic, Radon
from redve_cli.pipeline import inverse
from tests.scenes import coins, l_shape, portrait, psnr

X = coins(48).astype(float)
RNG = np.random.default_rng(0)
RADIUS = np.hypot(*np.meshgrid(*[np.fft.fftfreq(48)] * 2))
FOURIER = Fourier(RNG.random(X.shape) < 0.15 + (RADIUS < 0.1))
Y = FOURIER @ X
FAST = {"effort": "fast"}


def test_mri_gains_on_zero_filling_and_exact_data_is_known_as_such():
    result = redve_cli.solve(Y, FOURIER, reference=X)
    assert psnr(result.image, X) > psnr(FOURIER.adjoint(Y).real, X) + 3
    assert result.noise < 0.1 and result.psnr > result.input_psnr + 2
    assert (result.denoiser_calls, result.algorithm, result.image.dtype) == (20, "annealed", float)


def test_ct_gains_on_filtered_back_projection():
    angles, image = np.arange(12) * 15, X * (np.hypot(*np.indices(X.shape) - 24) < 22)
    y = Radon(angles, X.shape) @ image
    plain = iradon(y, angles, circle=False, output_size=48)
    assert psnr(redve_cli.solve(y, Radon(angles, X.shape)).image, image) > psnr(plain, image) + 5


def test_a_blurred_noisy_mosaic_is_solved_as_one_problem():
    scene, operator = portrait(64), Mosaic() @ Blur(l_shape())
    y = operator @ scene + np.random.default_rng(2).normal(0, 2, (64, 64))
    result = redve_cli.solve(y, operator)
    in_turn = redve_cli.solve(redve_cli.solve(y, Mosaic()).image, Blur(l_shape())).image
    assert result.noise == pytest.approx(2, rel=0.3)
    assert psnr(result.image, scene) > psnr(in_turn, scene) + 1


def test_detail_in_one_channel_is_not_given_to_the_others(monkeypatch):
    scene = X[..., None] * (1, 0.15, 0.1)
    balanced = redve_cli.solve(Mosaic() @ scene, Mosaic(), **FAST).image
    monkeypatch.setattr(inverse, "colour_balanced", lambda denoise: denoise)
    plain = redve_cli.solve(Mosaic() @ scene, Mosaic(), **FAST).image
    assert psnr(balanced, scene) > psnr(plain, scene) + 0.2


def test_noise_is_found_in_the_datas_own_units():
    real, imaginary = 0.04 * np.random.default_rng(1).standard_normal((2, 48, 48))
    y = Y / 100 + (real + 1j * imaginary) * (Y != 0)
    found, told = (redve_cli.solve(y, FOURIER, noise=noise) for noise in ("auto", 0.04))
    assert found.noise == pytest.approx(0.04, rel=0.15)
    assert psnr(100 * found.image, X) > psnr(100 * told.image, X) - 0.3


@pytest.mark.parametrize(("data", "gain"), [(1e-6, 1), (1e6, 1), (1, 1e-6), (1e30, 1e6)])
def test_scale_changes_nothing(data, gain):
    pair = lambda x: gain * FOURIER.forward(x), lambda y: gain * FOURIER.adjoint(y)
    usual = redve_cli.solve(Y, (FOURIER.forward, FOURIER.adjoint), **FAST).image
    assert psnr(redve_cli.solve(data * Y, pair, **FAST).image * gain / data, usual) > 65


def test_scipys_and_pylops_operators_give_what_ours_does():
    kept = RNG.random(X.shape) < 0.5
    ours = redve_cli.solve(X * kept, Mask(kept), noise=0, **FAST).image
    scipy = LinearOperator((X.size,) * 2, *[lambda x: x * kept.ravel()] * 2, dtype=float)
    for operator, shape in ((scipy, X.shape), (pylops.Diagonal(kept * 1.0), None)):
        theirs = redve_cli.solve((X * kept).ravel(), operator, shape=shape, noise=0, **FAST).image
        assert psnr(theirs, ours) > 50


def test_a_complex_unknown_keeps_its_phase():
    x = X * np.exp(1j * np.linspace(0, 2, 48))
    result = redve_cli.solve(np.complex64(FOURIER @ x), FOURIER, dtype=np.complex64)
    plain = FOURIER.adjoint(FOURIER @ x)
    assert result.image.dtype == np.complex64
    assert np.linalg.norm(result.image - x) < 0.8 * np.linalg.norm(plain - x)


def test_a_volume_is_filled_in():
    volume = np.stack([np.roll(X[:24, :24], n, 1) for n in range(16)])
    kept = RNG.random(volume.shape) < 0.4
    assert psnr(redve_cli.solve(volume * kept, Mask(kept), noise=0, **FAST).image, volume) > 25


@pytest.mark.parametrize("solver", [name for name in SOLVERS[1:] if not name.startswith("rl")])
def test_every_solver_lowers_the_cost(solver):
    history = redve_cli.solve(
        Y, FOURIER, noise=3, solver=solver, denoiser="tv", iterations=40, tol=0
    ).history
    assert history[-1].cost < history[0].cost and history[-1].denoiser_calls >= 40


def test_extrapolation_is_ahead_of_plain_steps():
    settings = {"noise": 1, "denoiser": "tv", "iterations": 18, "tol": 0}
    plain, faster = (redve_cli.solve(Y, FOURIER, solver=name, **settings) for name in ("fp", "mpe"))
    assert faster.history[-1].cost < plain.history[-1].cost


def raises(x):
    raise KeyError("lost")


@pytest.mark.parametrize(
    ("y", "operator", "settings", "cause"),
    [
        (Y, (FOURIER.forward, lambda y: 2 * FOURIER.adjoint(y)), {}, "adjoint is wrong"),
        (X, (Blur(l_shape()).forward,) * 2, {}, "adjoint is wrong"),
        (X, (lambda x: x[1:], lambda y: y), {}, r"gave shape \(47, 48\), but y has"),
        (X, (lambda x: x, lambda y: y), {"shape": (48, 47)}, "gave shape"),
        (X, (lambda x: x.astype(int), lambda y: y), {}, "dtype int"),
        (X, (lambda x: x * np.nan, lambda y: y), {}, "forward gave NaN"),
        (X, (lambda x: x, raises), {}, "adjoint raised KeyError"),
        (X, (lambda x: 0 * x, lambda y: 0 * y), {}, "zero for every input"),
        (X, FOURIER, {}, "y is real"),
        (X, np.eye(48), {}, "ndarray cannot be used"),
        (X, LinearOperator((2304, 2304), abs, abs), {}, "Give shape"),
        (
            X,
            LinearOperator((2304, 100), abs, abs, dtype=float),
            {"shape": (48, 48)},
            "takes 100 numbers",
        ),
        (Y * np.nan, FOURIER, {}, "y holds NaN"),
        (Y * 0, FOURIER, {}, "nothing to solve for"),
        (Y, FOURIER, {"noise": -1}, "units of y"),
        (Y, FOURIER, {"dtype": int}, "float or a complex"),
        (Y, FOURIER, {"shape": 48}, "shape must be"),
        (Y, FOURIER, {"reference": X[1:]}, "reference has shape"),
        (Y, FOURIER, {"psf": "box:3"}, "no use for psf"),
        (Y, FOURIER, {"solver": "rl"}, "Use deblur"),
    ],
)
def test_a_fault_is_named(y, operator, settings, cause):
    with pytest.raises(redve_cli.RedveError, match=cause):
        redve_cli.solve(y, operator, **settings)


@pytest.mark.parametrize("name", ["net", "tv"])
def test_a_denoiser_is_a_plain_function_with_white_at_one(name):
    denoise, clean = redve_cli.denoiser(name), portrait(48) / 255
    for truth in (clean, clean[..., 1].astype(np.float32)):
        noisy = (truth + 0.08 * np.random.default_rng(0).standard_normal(truth.shape)).astype(
            truth.dtype
        )
        denoised = denoise(noisy, 0.08)
        assert denoised.dtype == truth.dtype and (denoised - truth).std() < 0.055
    with pytest.raises(redve_cli.ImageError, match="white at 1"):
        denoise(portrait(48), 0.08)
