"""``solve`` on data as scanners and other programs record it."""

import numpy as np
import pytest
from scipy import fft, ndimage
from skimage.transform import iradon, radon

import redve_cli
from redve_cli.operators import Blur, Fourier, Radon
from tests.scenes import coins, psnr

Y, X = np.mgrid[-1:1:48j, -1:1:48j]
SLICE = coins(48) * (np.hypot(X / 0.7, Y / 0.92) < 1) * 1.0
DEGREES = np.arange(24) * 7.5
MASK = (np.random.default_rng(0).random((48, 48)) < 0.35) | (np.hypot(X, Y) < 0.3)


def centred(image):
    axes = (-2, -1)
    return fft.fftshift(fft.fft2(fft.ifftshift(image, axes), norm="ortho"), axes)


def zero_filled(kspace):
    return np.abs(fft.fftshift(fft.ifft2(fft.ifftshift(kspace), norm="ortho")))


@pytest.mark.parametrize("phase", [0, 2])
@pytest.mark.parametrize("side", [48, 47])
def test_centred_k_space_needs_no_option(phase, side):
    truth, mask = (SLICE * np.exp(1j * phase * X))[:side], MASK[:side]
    kspace = centred(truth) * mask
    for operator in ("fourier", Fourier(mask)):
        image = redve_cli.solve(kspace, operator, effort="fast").image
        assert np.iscomplexobj(image) == bool(phase)
        assert psnr(np.abs(image - truth), 0) > psnr(zero_filled(kspace), SLICE[:side]) + 1


def test_coil_maps_are_found_from_the_centre():
    maps = np.array([np.exp(np.cos(a) * X + np.sin(a) * Y + 1j * (a + X)) for a in range(1, 7, 2)])
    kspace = centred(maps / np.linalg.norm(maps, axis=0) * SLICE) * MASK
    result = redve_cli.solve(kspace, "fourier", effort="fast")
    plain = np.linalg.norm([zero_filled(one) for one in kspace], axis=0)
    assert (
        psnr(np.abs(result.image), SLICE) > psnr(plain, SLICE) + 1
        and "3 coils" in result.warnings[0]
    )


@pytest.mark.parametrize("offset", [0, -3.5, 2])
def test_the_whole_slice_and_its_axis_are_found(offset):
    wide = np.pad(radon(SLICE, DEGREES), ((6, 6), (0, 0))) if offset else radon(SLICE, DEGREES)
    sinogram = ndimage.shift(wide, (offset, 0), order=1)
    result = redve_cli.solve(
        sinogram, "radon:24", effort="fast", shape=(48, 48) if offset else None
    )
    assert psnr(result.image, SLICE) > psnr(iradon(radon(SLICE, DEGREES), DEGREES), SLICE)
    assert [f"detector {30 + offset:.1f}" in one for one in result.warnings] == [True] * bool(
        offset
    )


def test_data_that_does_not_fit_is_said_not_to():
    sinogram = radon(SLICE, DEGREES)
    right, wrong = (
        redve_cli.solve(sinogram, "radon:24", effort="fast", noise=3, axis=axis)
        for axis in (24, 33)
    )
    assert right.warnings == () and "misses the data" in wrong.warnings[0]
    assert wrong.misfit > 3 * right.misfit


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.tlt", "".join(f"  {one:.2f}\n" for one in DEGREES)),
        (
            "a.csv",
            "\ufeffangle\r\n" + "".join(f"{one:.1f}\r\n".replace(".", ",") for one in DEGREES),
        ),
        ("a.txt", " ".join(map(str, np.radians(DEGREES)))),
    ],
)
def test_angles_are_read_as_people_save_them(tmp_path, name, text):
    (tmp_path / name).write_text(text, "utf-8", newline="")
    sinogram, quick = Radon(DEGREES, (48, 48)) @ SLICE, {"iterations": 1, "noise": 1}
    image = redve_cli.solve(sinogram, f"radon:{tmp_path / name}", **quick).image
    assert image == pytest.approx(redve_cli.solve(sinogram, "radon:24", **quick).image, abs=0.5)


def test_a_blur_that_does_not_wrap_still_gains():
    scene = coins(72) + np.linspace(0, 120, 72)[:, None]
    blurred, sharp = ndimage.uniform_filter(scene, 5)[4:-4, 4:-4], scene[4:-4, 4:-4]
    result = redve_cli.solve(blurred, Blur(np.ones((5, 5)) / 25), noise=0.5)
    assert psnr(result.image, sharp) > psnr(blurred, sharp) + 2


@pytest.mark.parametrize("effort", ["fast", "best"])
def test_an_invertible_operator_is_inverted_when_there_is_no_noise(effort):
    gains = np.random.default_rng(0).permutation(np.geomspace(1, 0.003, 48 * 48)).reshape(48, 48)
    operator = (
        lambda x: gains * fft.dctn(x, norm="ortho"),
        lambda y: fft.idctn(gains * y, norm="ortho"),
    )
    result = redve_cli.solve(operator[0](SLICE), operator, noise=0, effort=effort)
    assert psnr(result.image, SLICE) > 60


def test_the_start_is_the_first_iterate():
    result = redve_cli.solve(
        radon(SLICE, DEGREES), "radon:24", start=SLICE, solver="fp", iterations=0
    )
    assert result.image == pytest.approx(SLICE, abs=0.01)


def test_a_real_sinogram_and_real_k_space(data):
    with np.load(data / "science" / "scanners" / "tooth.npz") as tooth:
        sinogram = tooth["sinogram"].reshape(80, 4, 181).mean(axis=1) / 4
        degrees = tooth["degrees"]
    result = redve_cli.solve(sinogram[:, ::6], Radon(degrees[::6], (80, 80), 80), effort="fast")
    whole = iradon(ndimage.shift(sinogram, (3.5, 0), mode="nearest"), degrees)
    few = iradon(ndimage.shift(sinogram[:, ::6], (3.5, 0), mode="nearest"), degrees[::6])
    assert np.std(result.image - whole) < np.std(few - whole) / 1.1
    assert "detector 36.5" in result.warnings[0]
    with np.load(data / "science" / "scanners" / "brain.npz") as brain:
        kspace = brain["kspace"][:, 83:147, 58:122]
    result = redve_cli.solve(kspace, "fourier", effort="fast")
    assert result.misfit < 0.2 * np.abs(kspace[kspace != 0]).std()
    assert np.abs(result.image[24:40, 24:40]).mean() > 10 * np.abs(result.image[:4, :4]).mean()
