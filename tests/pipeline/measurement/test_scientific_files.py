"""What a scientific file says of its pixels is heeded, from the command to the result."""

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import redve_cli
from redve_cli.operators import Mosaic, kernels
from redve_cli.picture.colour import to_linear
from tests.cli.support import redve
from tests.files.formats.dng import write_dng
from tests.scenes import coins, photographed, portrait, psnr
from tests.skies import star_field

fits = pytest.importorskip("astropy.io.fits")
PSF = kernels.gaussian(1.5)


def deblurred(path, options=""):
    run = redve(f"deblur {path} --psf gaussian:1.5 {options}")
    assert run.exit_code == 0, run.stderr
    return path.with_name(f"a.restored{path.suffix}")


@pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")
@pytest.mark.parametrize("options", ["", "--align corner", "--scale 1.5"])
def test_enlarged_stars_keep_their_counts_and_their_place_on_the_sky(tmp_path, options):
    from astropy.wcs import WCS

    field = star_field(56, fluxes=(1e5, 1e6))
    header = fits.Header({"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "BUNIT": "count"})
    header.update(CRPIX1=20, CRPIX2=30, PC1_1=-1e-4, PC2_2=1e-4)
    fits.writeto(tmp_path / "a.fits", field.counts, header)
    assert redve(f"superres {tmp_path}/a.fits {options}").exit_code == 0
    image, after = fits.getdata(tmp_path / "a.restored.fits", header=True)
    assert image.sum() == pytest.approx(field.counts.sum(), rel=0.005)
    assert "enlarged by" in str(after["HISTORY"])
    rows, columns = np.indices(image.shape)
    for place in field.places:
        column, row = WCS(after).world_to_pixel(WCS(header).pixel_to_world(*place[::-1]))
        light = (image - np.median(image)) * (np.hypot(rows - row, columns - column) < 13)
        np.testing.assert_allclose(ndimage.center_of_mass(light), (row, column), atol=0.05)


def test_each_colour_of_a_mosaic_is_restored_apart(tmp_path):
    blurred, sharp = photographed(coins(76), PSF, 0.5)
    filters = np.tile([[100, 50], [50, 10]], (32, 32))
    mosaic = (blurred * filters).astype(np.uint16)
    fits.writeto(tmp_path / "a.fits", mosaic, fits.Header({"BAYERPAT": "RGGB"}))
    image = fits.getdata(deblurred(tmp_path / "a.fits")) / filters
    assert psnr(image, sharp) > psnr(blurred, sharp) + 1
    assert "Demosaic" in redve(f"superres {tmp_path}/a.fits -o {tmp_path}/b.fits").stderr


def test_blank_integers_stay_integers_and_blank(tmp_path):
    blurred, sharp = photographed(coins(), PSF)
    counts = blurred.astype(np.int16)
    counts[20:24, 30:33] = -32768
    fits.writeto(tmp_path / "a.fits", counts, fits.Header({"BLANK": -32768}))
    with fits.open(deblurred(tmp_path / "a.fits"), do_not_scale_image_data=True) as (unit,):
        assert (unit.header["BITPIX"], unit.header["BLANK"]) == (16, -32768)
        image, known = np.array(unit.data), counts != -32768
        assert "redve: PSF gaussian:1.5" in str(unit.header["HISTORY"])
    np.testing.assert_array_equal(image != -32768, known)
    assert psnr(image[known], sharp[known]) > psnr(blurred[known], sharp[known]) + 1


def test_no_data_round_a_map_is_left_out_and_put_back(tmp_path):
    blurred, sharp = photographed(coins(76), PSF)
    scene = np.pad(blurred.astype(np.float32), 10, constant_values=-9999)
    tifffile.imwrite(tmp_path / "a.tif", scene, extratags=[(42113, "s", 0, "-9999", True)])
    image = tifffile.imread(deblurred(tmp_path / "a.tif"))
    np.testing.assert_array_equal(image == -9999, scene == -9999)
    assert psnr(image[10:-10, 10:-10], sharp) > psnr(blurred, sharp) + 2


def test_raw_is_restored_in_linear_light(tmp_path):
    pytest.importorskip("rawpy")
    scene = np.where(np.arange(64) % 32 < 16, 0.03, 0.6) * np.ones((48, 1))
    light = np.random.default_rng(0).poisson(5000 * ndimage.gaussian_filter(scene, 1.5)) / 5000
    deblurred(write_dng(tmp_path / "a.dng", light))
    image = to_linear(tifffile.imread(tmp_path / "a.restored.tif")[..., 1] / 257) / 255
    assert np.abs(image - scene).mean() < 0.5 * np.abs(light - scene).mean()
    assert image.mean() == pytest.approx(scene.mean(), rel=0.01)


def test_a_raw_files_grain_is_not_sharpened(tmp_path):
    pytest.importorskip("rawpy")
    scene = np.linspace(0.02, 0.5, 144) * np.ones((96, 1))
    light = np.random.default_rng(0).poisson(800 * scene) / 800
    deblurred(write_dng(tmp_path / "a.dng", light))
    image = to_linear(tifffile.imread(tmp_path / "a.restored.tif") / 257) / 255
    assert np.std(image - scene[..., None]) < 0.3 * np.std(light - scene)


def test_a_raw_files_mosaic_is_demosaiced_and_deblurred_as_one_problem(tmp_path, monkeypatch):
    pytest.importorskip("rawpy")
    scene = portrait(96)
    light = ndimage.gaussian_filter(to_linear(scene.astype("f")) / 255, (1.2, 1.2, 0))
    path = write_dng(
        tmp_path / "a.dng", np.random.default_rng(0).poisson(Mosaic() @ light * 2e4) / 2e4
    )
    joint = redve_cli.deblur(path, psf="gaussian:1.2").image / 257
    monkeypatch.setattr("redve_cli.files.formats.raw._sensor", lambda raw: None)
    in_turn = redve_cli.deblur(path, psf="gaussian:1.2").image / 257
    assert psnr(joint, scene) > psnr(in_turn, scene) + 0.5


@pytest.mark.parametrize("light", [0.002, 0.005])
def test_a_dark_raw_frame_is_solved_from_values_below_black_too(tmp_path, light):
    pytest.importorskip("rawpy")
    mosaic = np.random.default_rng(0).normal(light, 0.01, (96, 128))
    path = write_dng(tmp_path / "a.dng", mosaic, black=1024)
    image = redve_cli.deblur(path, psf="gaussian:1.2").image
    assert (to_linear(image / 257) / 255).mean() == pytest.approx(light, rel=0.15)
