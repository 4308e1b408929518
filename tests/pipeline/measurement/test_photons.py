import io

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

import redve_cli
from redve_cli.config import Settings
from redve_cli.config.grouping import grouped
from redve_cli.errors import SettingsError
from redve_cli.operators import kernels
from redve_cli.picture.layers import Observation
from redve_cli.picture.source import Source
from redve_cli.pipeline.measurement.recognition import looks_measured
from tests.cli.support import records, redve
from tests.scenes import coins, l_shape, photographed, rocket
from tests.skies import best_richardson_lucy, counted, decibels

PSF = kernels.gaussian(1.5)


@pytest.mark.parametrize("peak", [3, 30, 300])
def test_a_few_photons_beat_richardson_lucy_and_keep_their_total(peak):
    counts, scene = counted(coins(96), PSF, peak)
    result = redve_cli.deblur(counts, psf=PSF)
    best, _ = best_richardson_lucy(counts, PSF, lambda image: decibels(image, scene), 25)
    assert result.gain == pytest.approx(1, rel=0.1)
    assert decibels(result.image, scene) > best + 1
    assert result.image.mean() == pytest.approx(counts.mean(), rel=0.01)


def test_a_png_of_a_few_photons_keeps_its_total_and_says_what_rounding_costs(tmp_path):
    counts, _ = counted(coins(), PSF, 1)
    Image.fromarray(counts).save(tmp_path / "a.png")
    run = redve(f"deblur {tmp_path}/a.png --psf gaussian:1.5 --noise poisson --denoiser tv")
    assert "--depth float" in run.stderr
    total = np.asarray(Image.open(tmp_path / "a.restored.png")).mean()
    assert total == pytest.approx(counts.mean(), rel=0.01)


def test_gain_and_read_noise_are_estimated():
    counts, _ = counted(np.linspace(0, 1, 256) ** 2 * np.ones((256, 1)), PSF, 400)
    image = (counts + 5 * np.random.default_rng(1).standard_normal(counts.shape)) / 0.25
    result = redve_cli.deblur(image, psf=PSF, iterations=0)
    assert result.gain == pytest.approx(0.25, rel=0.1)
    assert result.read_noise == pytest.approx(5, rel=0.15)


def steps_to(cost, result):
    return next(row.iteration for row in result.history if row.cost <= cost)


@pytest.mark.parametrize("solver", ["rl-mpe", "rl-rre"])
def test_extrapolation_halves_richardson_lucys_steps(solver):
    counts, _ = counted(coins(), PSF, 300)
    plain = redve_cli.deblur(counts, psf=PSF, solver="rl", iterations=60)
    assert np.all(np.diff([row.cost for row in plain.history]) < 0)
    faster = redve_cli.deblur(counts, psf=PSF, solver=solver, iterations=30)
    assert steps_to(plain.history[-1].cost, faster) <= 30


def test_richardson_lucy_is_the_textbooks():
    from scipy import ndimage

    counts, _ = counted(coins(32), PSF, 300)
    image = np.ones(counts.shape)
    for _ in range(5):
        ratio = counts / ndimage.convolve(image, PSF, mode="wrap")
        image *= ndimage.correlate(ratio, PSF, mode="wrap")
    options = {"solver": "rl", "iterations": 5, "boundary": "periodic", "noise": "poisson:1,0"}
    result = redve_cli.deblur(counts, psf=PSF, depth="float", **options)
    np.testing.assert_allclose(result.image, image, rtol=1e-3)


@pytest.mark.parametrize("solver", ["fp-mpe", "fp-rre", "anderson", "lbfgs", "nesterov"])
def test_the_solvers_accelerate_photon_noise(solver):
    counts, _ = counted(coins(40), PSF, 300)
    options = {"psf": PSF, "noise": "poisson:1,0", "denoiser": "tv", "tol": 0, "iterations": 30}
    # A gradient step does not solve for the data, so those methods are held to plain descent.
    baseline = "sd" if solver in ("lbfgs", "nesterov") else "fp"
    plain, other = (
        redve_cli.deblur(counts, solver=name, **options).history for name in (baseline, solver)
    )
    assert other[-1].cost < plain[-1].cost


def test_compare_counts_richardson_lucys_steps_against_its_own_cost(tmp_path):
    """Rounding can move an arrival by a cycle of six steps, so the race must be long."""
    tifffile.imwrite(tmp_path / "a.tif", counted(coins(40), PSF, 3000)[0])
    line = f"compare {tmp_path}/a.tif -o {tmp_path}/out --psf gaussian:1.5 --solvers rl,rl-mpe"
    (record,) = records(redve(line, "--iterations", "120", "--json").stdout)
    plain, faster = record["runs"]
    assert (plain["solver"], faster["solver"]) == ("rl", "rl-mpe")
    assert faster["cost"] < plain["cost"] and faster["speedup"] > 2


def test_compare_shows_what_extrapolation_saves_with_photon_noise(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", counted(coins(40), PSF, 3000)[0])
    line = f"compare {tmp_path}/a.tif -o {tmp_path}/out --psf gaussian:1.5 --noise poisson:1,0"
    run = redve(line, "--no-simulate", "--solvers=fp-mpe", "--iterations=40", "--tol=0", "--json")
    plain, faster = records(run.stdout)[0]["runs"]
    assert faster["calls_to_reach"] < 0.7 * plain["calls_to_reach"]


def test_simulated_photons_have_their_variance():
    flat = np.full((64, 64), 100, np.uint16)
    result = redve_cli.deblur(flat, simulate=True, psf="box:3", noise="poisson:4", iterations=0)
    assert result.observed.var() == pytest.approx(25, rel=0.1)


def night():
    scene = rocket(128) * 0.15
    scene[20::37, 15::41] = 60_000
    return photographed(scene, l_shape(9))[0]


def as_jpeg(image):
    Image.fromarray(image).save(file := io.BytesIO(), "JPEG", quality=90)
    return np.asarray(Image.open(file))


@pytest.mark.parametrize(
    "stored",
    [
        lambda image: image,
        lambda image: image[..., 1],
        lambda image: as_jpeg(image) / 255,
        lambda image: image * np.uint16(257),
        lambda image: (
            (image + np.random.default_rng(0).normal(0, 2, image.shape)).clip(0, 255) / 255
        ),
    ],
)
@pytest.mark.parametrize("scene", [night, lambda: photographed(rocket(128), PSF, 10)[0], rocket])
def test_a_photograph_is_not_taken_for_a_measurement(scene, stored):
    source, recipe = Source.of(stored(scene())), grouped(Settings())
    assert not looks_measured(Observation(source, source.layout(recipe.colour), None), recipe)


@pytest.mark.parametrize("tagged", [True, False])
def test_a_cameras_16_bit_tiff_is_a_photograph_by_its_profile(tmp_path, tagged):
    light = np.linspace(0.1, 1, 128) * np.ones((128, 1))
    image = np.dstack([counted(light, PSF, 600, seed)[0] for seed in range(3)]) * np.uint16(80)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    tifffile.imwrite(
        tmp_path / "a.tif", image, software="Lab", iccprofile=profile if tagged else None
    )
    result = redve_cli.deblur(tmp_path / "a.tif", psf=PSF, iterations=0)
    assert result.is_measurement != tagged


def test_a_photograph_made_grey_in_floats_is_still_one():
    ramp = np.linspace(5, 250, 256) * np.ones((256, 1))
    grain = np.random.default_rng(0).standard_normal((256, 256, 3)) * np.sqrt(ramp / 800)[..., None]
    grey = np.rint(ramp[..., None] + grain) @ [0.2125, 0.7154, 0.0721] / 255
    assert not redve_cli.deblur(grey, psf=PSF, iterations=0).is_measurement


@pytest.mark.parametrize("noise", ["poisson:0", "poisson:a", "poisson:1,2,3", "poison"])
def test_a_bad_noise_model_shows_the_form(noise):
    with pytest.raises(SettingsError, match="GAIN"):
        Settings(noise=noise)
