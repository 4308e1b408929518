"""PSFs as instruments give them."""

import numpy as np
import pytest
import tifffile
from PIL import Image

import redve_cli
from redve_cli.errors import ImageError
from redve_cli.files.psf_layout import is_in_fft_order
from redve_cli.operators import kernels
from tests.cli.support import redve
from tests.scenes import coins, l_shape, photographed, psnr, rocket
from tests.skies import cone, profile

FRINGED = np.dstack([kernels.gaussian(std, 15) for std in (2.2, 1.4, 0.7)])
ONLY_THE_PSF = {"iterations": 0, "denoiser": "median", "noise": 2}


@pytest.mark.parametrize(
    "psf", [kernels.gaussian(1.5, 16), kernels.disk(3), kernels.gaussian(1, 7)]
)
def test_a_psf_in_fft_order_is_recognised(psf):
    psf = np.pad(psf, 2)
    given, wrapped = (
        redve_cli.deblur(coins(), psf=each, **ONLY_THE_PSF) for each in (psf, np.fft.ifftshift(psf))
    )
    np.testing.assert_allclose(wrapped.psf, given.psf, atol=1e-12)
    assert "FFT order" in wrapped.warnings[0] and not given.warnings


def test_a_kernel_that_only_touches_its_corner_is_not_in_fft_order():
    assert is_in_fft_order(np.fft.ifftshift(cone()))
    assert not any(map(is_in_fft_order, [l_shape(), np.eye(7), np.ones((5, 5)), cone()]))


def test_the_origin_can_be_stated():
    streak = np.pad(np.ones((1, 3)), ((0, 6), (0, 4)))
    corner = redve_cli.deblur(coins(), psf=streak, psf_origin="corner", **ONLY_THE_PSF)
    np.testing.assert_allclose(corner.psf, [[0, 0, 1 / 3, 1 / 3, 1 / 3]])
    kept = redve_cli.deblur(coins(), psf=streak, psf_origin="center", **ONLY_THE_PSF)
    assert kept.psf.shape == (7, 7)


@pytest.mark.parametrize("stored", ["colour", "pages"])
def test_each_channel_uses_its_own_kernel(tmp_path, stored):
    pairs = [photographed(rocket(80)[..., n], FRINGED[..., n]) for n in range(3)]
    blurred, sharp = (np.dstack(each) for each in zip(*pairs, strict=True))
    Image.fromarray(blurred).save(tmp_path / "a.png")
    np.save(tmp_path / "psf.npy", FRINGED if stored == "colour" else np.moveaxis(FRINGED, 2, 0))
    own = redve_cli.deblur(tmp_path / "a.png", psf=tmp_path / "psf.npy", noise=1).image
    averaged = redve_cli.deblur(blurred, psf=FRINGED.mean(axis=2), noise=1).image
    assert psnr(own[..., 2], sharp[..., 2]) > psnr(averaged[..., 2], sharp[..., 2]) + 3
    assert all(
        psnr(own[..., n], sharp[..., n]) > psnr(blurred[..., n], sharp[..., n]) for n in range(3)
    )


def test_a_kernel_for_each_channel_copes_with_clipped_highlights():
    scene = rocket(64) * 0.5
    scene[20:24, 20:24] = 9000
    pairs = [photographed(scene[..., n], FRINGED[..., n]) for n in range(3)]
    blurred, sharp = (np.dstack(each).clip(0, 255) for each in zip(*pairs, strict=True))
    assert blurred.max() == 255
    assert psnr(redve_cli.deblur(blurred, psf=FRINGED).image, sharp) > psnr(blurred, sharp)


def test_a_microscopes_channels_each_use_their_own(tmp_path):
    pairs = [photographed(coins(48), FRINGED[..., n]) for n in (0, 2)]
    marks = {"imagej": True, "metadata": {"axes": "CYX"}}
    tifffile.imwrite(tmp_path / "a.tif", np.stack([each for each, _ in pairs]), **marks)
    tifffile.imwrite(tmp_path / "psf.tif", np.moveaxis(FRINGED, 2, 0)[::2].astype("f"), **marks)
    assert (
        redve(f"deblur {tmp_path}/a.tif --psf {tmp_path}/psf.tif --denoiser median").exit_code == 0
    )
    alone = redve_cli.deblur(pairs[1][0], psf=FRINGED[..., 2], denoiser="median").image
    np.testing.assert_allclose(tifffile.imread(tmp_path / "a.restored.tif")[1], alone, atol=1)


@pytest.mark.parametrize(
    ("image", "psf", "shapes"),
    [
        (coins(40), FRINGED, "40x40.*3 channels of 15x15"),
        (coins(40), cone(), "40x40.*15 planes of 15x15"),
        (rocket(40), np.stack([FRINGED[..., 0]] * 2), "3 channels of 40x40.*2 planes of 15x15"),
    ],
)
def test_a_psf_of_other_channels_or_axes_is_refused_with_both_shapes(image, psf, shapes):
    with pytest.raises(ImageError, match=shapes):
        redve_cli.deblur(image, psf=psf)


@pytest.mark.parametrize("side", [81, 80])
def test_a_finer_psf_is_binned_about_its_centre(side):
    offsets = (np.arange(side) - (side - 1) / 2) / 4
    fine = profile(offsets[:, None], offsets, 4)
    kernel = redve_cli.deblur(coins(), psf=fine, psf_sampling=4, **ONLY_THE_PSF).psf
    np.testing.assert_allclose(kernel, kernel[::-1, ::-1], atol=1e-9)
    assert kernel.max() == pytest.approx(profile(0, 0, 4), rel=0.04)


def test_fits_headers_give_the_sampling(tmp_path):
    fits = pytest.importorskip("astropy.io.fits")
    fits.writeto(
        tmp_path / "a.fits", coins(), fits.Header({"CTYPE1": "RA---TAN", "CDELT1": 1 / 3000})
    )
    fits.writeto(tmp_path / "psf.fits", kernels.gaussian(6), fits.Header({"SECPIX": 0.3}))
    result = redve_cli.deblur(tmp_path / "a.fits", psf=tmp_path / "psf.fits", **ONLY_THE_PSF)
    assert result.psf.shape == (13, 13) and "4 samples" in result.warnings[0]
