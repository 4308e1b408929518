import numpy as np
import pytest
import tifffile
from scipy import ndimage

import redve_cli
from benchmarks.science.galaxies import highest_false_peak
from redve_cli.errors import ImageError
from tests.cli.support import records, redve
from tests.skies import profile, star_field, strewn


@pytest.mark.parametrize("given", [True, False])
@pytest.mark.parametrize(
    "sky", [{}, {"beta": 3, "fwhm": 3.2, "sky": 2000, "fluxes": (6e4, 6e6), "read": 8}]
)
def test_stars_keep_their_flux_and_place_and_have_no_rings(sky, given):
    field = star_field(104, **sky)
    result = redve_cli.deblur(field.counts, psf=field.psf if given else None)
    fluxes, peaks, shifts = field.measure(result.image)
    assert np.abs(fluxes - 1).max() < 0.05 and peaks.min() > 2 and shifts.max() < 0.1
    assert field.deepest(result.image) < 3 and field.highest_elsewhere(result.image) < 3
    assert result.psf_family == (None if given else "stars")


@pytest.mark.parametrize(
    ("count", "fluxes", "stored"),
    [(250, (5e2, 3e5), np.float32), (25, (1e3, 1e4), np.uint16), (25, (1e3, 3e4), np.uint8)],
    ids=["crowded", "faint", "8 bits"],
)
def test_a_field_with_no_glaring_star_is_known_by_its_stars(count, fluxes, stored):
    gain = 10 if stored is np.uint8 else 1
    counts = np.random.default_rng(0).poisson(200 + strewn(128, count, fluxes)) / gain
    result = redve_cli.deblur(counts.round().astype(stored), depth="float")
    assert result.psf_family == "stars" and result.psf_fwhm == pytest.approx(3.5, rel=0.1)
    assert result.image.min() * gain > 200 - 3 * np.sqrt(200)
    assert result.image.max() > 2 * counts.max() - 200 / gain


def test_stars_on_a_galaxys_slope_leave_no_terrace_round_them():
    field = star_field(80, fluxes=(3e4, 3e5))
    rows, columns = np.indices(field.counts.shape)
    slope = 1500 / (1 + np.exp((45 - columns) / 8))
    counts = field.counts + np.random.default_rng(1).poisson(slope)
    image = redve_cli.deblur(counts, psf=field.psf, scene="measurement").image
    away = np.min([np.hypot(rows - r, columns - c) for r, c in field.places], 0) > 4
    assert np.abs((image - field.sky - slope) / np.sqrt(field.sky + slope))[away].max() < 3


def test_a_sky_that_was_subtracted_and_scaled_does_as_well():
    field = star_field(80)
    image = redve_cli.deblur((field.counts - field.sky) * 1e-9, psf=field.psf).image
    image = image * 1e9 + field.sky
    assert np.abs(field.measure(image)[0] - 1).max() < 0.05 and field.deepest(image) < 3


@pytest.mark.parametrize("seed", [0, 3])
def test_a_saturated_core_is_left_out_and_its_flux_comes_from_its_wings(seed):
    field = star_field(80, fluxes=(1e5, 6e6), seed=seed)
    counts = field.counts.clip(0, 60_000).astype(np.uint16)
    image = redve_cli.deblur(counts, psf=field.psf, depth="float").image
    assert field.measure(counts)[0].min() < 0.6
    assert np.abs(field.measure(image)[0] - 1).max() < 0.05 and field.deepest(image) < 3


def test_light_that_overflows_an_integer_is_kept_beside_its_peak():
    field = star_field(80, fluxes=(1e5, 1e6))
    result = redve_cli.deblur(field.counts.astype(np.uint16), psf=field.psf)
    assert result.image.dtype == np.uint16 and "--depth float" in result.warnings[0]
    assert np.abs(field.measure(result.image)[0] - 1).max() < 0.02


def test_the_psf_command_counts_its_stars_and_passes_over_what_is_none(tmp_path):
    field = star_field(104)
    counts, (rows, columns) = field.counts.copy(), np.indices(field.counts.shape)
    counts[31::28, 31::28] += 30_000
    counts += (2e6 * profile(rows - 96, columns - 96, 8)).astype(np.float32)
    tifffile.imwrite(tmp_path / "a.tif", counts)
    run = redve(f"psf {tmp_path}/a.tif --psf stars -o {tmp_path}/psf.npy --json")
    (record,) = records(run.stdout)
    assert 5 <= record["psf_stars"] <= 9 and record["psf_fwhm"] == pytest.approx(4, abs=0.1)
    assert f"PSF from {record['psf_stars']} stars, FWHM" in run.stderr
    kernel = np.load(tmp_path / "psf.npy")
    truth = np.pad(field.psf, (len(kernel) - len(field.psf)) // 2)
    assert np.abs(kernel - truth).sum() < 0.05


def test_without_stars_psf_stars_says_so():
    with pytest.raises(ImageError, match="No isolated"):
        redve_cli.deblur(np.random.default_rng(0).poisson(50, (64, 64)), psf="stars")


def knotted(seed):
    """Smooth knots and a few stars on a sky of 200 photons; and the stars' places."""
    rng, light = np.random.default_rng(seed), np.zeros((3, 128, 128))
    places = np.array([(16, 16), (16, 112), (112, 16), (112, 112), (12, 64), (116, 64)])
    light[0, *places.T] = 4e4
    light[1, *rng.integers(36, 92, (2, 4))] = rng.uniform(2e4, 6e4, 4)
    light[2, *rng.integers(36, 92, (2, 3))] = rng.uniform(4e4, 2e5, 3)
    scene = sum(
        ndimage.gaussian_filter(one, wide) for one, wide in zip(light, (1.2, 3.5, 5), strict=True)
    )
    return rng.poisson(200 + scene).astype(np.float32), places


@pytest.mark.parametrize("seed", range(3))
def test_smooth_knots_do_not_become_stars(seed):
    counts, _ = knotted(seed)
    image = redve_cli.deblur(counts, config="astronomy", psf="gaussian:1.2").image
    peaks = (image - ndimage.median_filter(image, 5)) / np.sqrt(image)
    assert peaks[28:100, 28:100].max() < 5


@pytest.mark.parametrize("asked", [None, 2.4])
def test_stars_come_back_round_at_the_stated_width(asked):
    counts, places = knotted(0)
    result = redve_cli.deblur(counts, config="astronomy", psf="gaussian:1.2", target_fwhm=asked)
    assert result.target_fwhm == (asked or 1.8)
    for row, column in places:
        star = result.image[row - 3 : row + 4, column - 3 : column + 4] - 200
        widths = [
            2.355 * np.sqrt(star.sum(axis) @ np.arange(-3, 4) ** 2 / star.sum()) for axis in (0, 1)
        ]
        assert widths == pytest.approx([result.target_fwhm] * 2, rel=0.12)


@pytest.mark.parametrize("given", [True, False])
def test_hot_pixels_and_cosmic_rays_are_left_out(given):
    field, rng = star_field(104), np.random.default_rng(3)
    hit = field.counts.astype(np.float32)
    is_sky = ndimage.maximum_filter(hit, 15) < np.quantile(hit, 0.8) + 3 * np.sqrt(np.median(hit))
    places = rng.permutation(np.argwhere(is_sky[:-6, :-6]))[:6]
    for length, (row, column) in enumerate(places, 1):
        hit[row + np.arange(length), column + np.arange(length) // 2] += 900 * length
    result = redve_cli.deblur(hit, psf=field.psf if given else None, noise="poisson")
    assert len(places) == 6 and field.highest_elsewhere(result.image) < 3
    assert np.abs(field.measure(result.image)[0] - 1).max() < 0.05


def test_a_narrow_star_between_pixels_is_no_cosmic_ray():
    field = star_field(104, fwhm=2.5, fluxes=(1e5, 1e6), seed=1)
    fluxes = field.measure(redve_cli.deblur(field.counts, psf=field.psf).image)[0]
    assert np.abs(fluxes - 1).max() < 0.04


@pytest.mark.parametrize("seed", [6, 107, 119])
def test_knots_and_arms_under_a_psf_with_wings_do_not_become_stars(seed):
    assert highest_false_peak(seed) < 6


@pytest.mark.parametrize("seed", [46, 55, 61])
def test_a_star_digs_no_moat_in_a_knot_and_a_thin_arm_is_no_star(seed):
    assert highest_false_peak(seed) < 5
