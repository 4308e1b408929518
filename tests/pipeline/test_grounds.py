"""Plain ground, zero padding and alpha, each taken for what it is."""

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

import redve_cli
from redve_cli.operators import kernels
from redve_cli.picture.padding import zero_padding
from tests.cli.support import records, redve
from tests.scenes import coins, portrait, psnr
from tests.skies import star_field


def resized(pixels, side):
    planes = (Image.fromarray(plane).resize((side, side), 3) for plane in np.moveaxis(pixels, 2, 0))
    return np.dstack(list(planes))


@pytest.mark.parametrize("ground", [0, 255])
def test_an_object_that_nearly_fills_a_plain_ground_is_enlarged_whole(ground):
    rows, columns = np.abs(np.indices((96, 96)) - 47.5) / 41
    sharp = np.where(
        (rows**6 + columns**6 < 1)[..., None], 60 + portrait(96) // 2, np.uint8(ground)
    )
    small = resized(sharp, 48)
    plain, periodic = (
        redve_cli.superres(small, boundary=kind).image for kind in ("open", "periodic")
    )
    assert psnr(plain, sharp) > max(
        psnr(resized(small, 96), sharp) + 2, psnr(periodic, sharp) - 0.3
    )


def test_colour_is_enlarged_whatever_data_the_alpha_holds():
    alpha = np.random.default_rng(0).choice(np.uint8([0, 6, 180]), (6, 6)).repeat(8, 0).repeat(8, 1)
    small = resized(portrait(96), 48)
    image = redve_cli.superres(np.dstack([small, alpha])).image
    assert psnr(image[..., :3], redve_cli.superres(small).image) > 60


def test_a_cut_outs_hidden_black_does_not_darken_its_edge():
    shown = np.hypot(*np.indices((40, 40)) - 20) < 14
    image = redve_cli.superres(shown[..., None] * np.uint8([200, 160, 120, 255])).image
    assert image[image[..., 3] > 64, 0].min() > 185


@pytest.mark.parametrize("noise", ["auto", "poisson"])
def test_wedges_of_zeros_stay_and_their_rim_gains_as_the_rest_does(noise):
    sharp = 2000 + 150.0 * coins(96)
    blurred = (
        np.random.default_rng(0).poisson(ndimage.gaussian_filter(sharp, 1.5)).astype(np.uint16)
    )
    rows, columns = np.indices(sharp.shape)
    wedges = (columns < rows // 4) | (columns > 70 + rows // 4)
    image = redve_cli.deblur(blurred * ~wedges, psf="gaussian:1.5", noise=noise).image
    rim = ndimage.maximum_filter(wedges, 13) & ~wedges
    assert not image[wedges].any()
    assert psnr(image[rim], sharp[rim]) > psnr(blurred[rim], sharp[rim]) + 1


def test_darkness_is_no_padding():
    glow = ndimage.gaussian_filter(np.pad(np.full((20, 20), 9e3), 22), 3)
    assert zero_padding(np.rint(glow)) is None
    assert zero_padding(np.random.default_rng(0).poisson(0.3, (64, 64))) is None


def test_a_star_field_has_candidates():
    counts = star_field(96).counts
    first, second = (redve_cli.deblur(counts, candidate=n, effort="fast") for n in (1, 2))
    assert (first.psf_family, second.psf_family) == ("stars", "gaussian")
    np.testing.assert_array_equal(second.psf, first.psf_offers[1].kernel)
    assert second.image.sum() == pytest.approx(counts.sum(), rel=0.02)
    with pytest.raises(redve_cli.ImageError, match="no candidate 4"):
        redve_cli.deblur(counts, candidate=4)


def test_each_page_reports_its_own_kernel(tmp_path):
    blurs = kernels.motion(9, 0), np.ones((1, 1)), kernels.motion(17, 90)
    tifffile.imwrite(
        tmp_path / "a.tif",
        [ndimage.convolve(coins(128), k) for k in blurs],
        photometric="minisblack",
    )
    run = redve(f"deblur {tmp_path}/a.tif --effort fast --json")
    short, sharp, long = records(run.stdout)[0]["pages"]
    assert max(short["psf_size"]) < 14 < max(long["psf_size"])
    assert sharp["psf_family"] == "none" and "page 2: no blur found" in run.stderr
    assert "page 2: the image is already sharp" in run.stderr
