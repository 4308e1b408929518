"""A given field of kernels, through the whole pipeline."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from redve_cli import ImageError, KernelField, deblur, superres
from redve_cli.files.psf import write_psf
from redve_cli.operators import kernels
from tests.cli.support import pixels, redve
from tests.scenes import coins, psnr

SHARP, LEFT, RIGHT = coins(96), kernels.motion(7, 0), kernels.motion(7, 90)
FIELD = KernelField.of([[LEFT, RIGHT]], SHARP.shape)


def taken():
    left, right = (ndimage.convolve(SHARP.astype(float), kernel) for kernel in (LEFT, RIGHT))
    return (left + np.linspace(0, 1, 96) * (right - left)).round().astype(np.uint8)


def test_a_field_beats_any_one_of_its_kernels_whole_or_in_tiles():
    single = deblur(taken(), psf=FIELD.at(48, 48), noise=1)
    whole, tiled = (deblur(taken(), psf=FIELD, noise=1, tile=side) for side in (0, 48))
    assert psnr(whole.image, SHARP) > psnr(single.image, SHARP) + 5
    assert psnr(tiled.image, whole.image) > 40
    assert single.psf_field is None and whole.psf_field.nodes == (1, 2)


@pytest.mark.parametrize("solver", ["fp-mpe", "sd", "admm", "anderson"])
def test_plain_solvers_run_on_it(solver):
    result = deblur(taken(), psf=FIELD, noise=1, denoiser="median", solver=solver, iterations=3)
    assert psnr(result.image, SHARP) > psnr(taken(), SHARP) + 0.5


def test_where_no_kernel_holds_the_pixels_are_left_alone():
    field = replace(FIELD, hold=np.array([[0], [0], [1], [1.0]]))
    image = deblur(taken(), psf=field, noise=1, tile=48).image
    np.testing.assert_array_equal(image[:32], taken()[:32])
    assert psnr(image[64:], SHARP[64:]) > psnr(taken()[64:], SHARP[64:]) + 5


def test_enlargement_takes_a_field_of_the_input_or_of_the_result():
    small = np.asarray(Image.fromarray(taken()).resize((48, 48), Image.Resampling.BICUBIC))
    halved = KernelField.of([[kernels.motion(3.5, 0), kernels.motion(3.5, 90)]], (48, 48))
    plain = psnr(superres(small, noise=1).image, SHARP)
    assert psnr(superres(small, psf=halved, noise=1).image, SHARP) > plain + 1
    result = superres(SHARP, psf=FIELD, noise=1, simulate=True)
    assert result.psnr > result.input_psnr + 1.5


def test_the_commands_read_a_field(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(SHARP).save("sharp.png")
    write_psf("f.npz", LEFT, FIELD)
    assert redve("degrade sharp.png --psf f.npz --noise 0 -o taken.png").exit_code == 0
    assert np.abs(pixels("taken.png") - taken().astype(int)).max() <= 1
    assert redve("deblur taken.png --psf f.npz -o out.png").exit_code == 0
    assert psnr(pixels("out.png"), SHARP) > psnr(taken(), SHARP) + 5


def test_a_field_of_another_size_is_refused_but_one_kernel_suits_any():
    with pytest.raises(ImageError, match=r"40x96.*96x96"):
        deblur(SHARP[:, :40], psf=FIELD)
    one = deblur(SHARP[:, :40], psf=KernelField.of([[LEFT]], (96, 96)), iterations=0)
    np.testing.assert_allclose(one.psf, LEFT)
