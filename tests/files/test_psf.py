import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import io as scipy_io
from scipy import sparse, special

from redve_cli.errors import SettingsError
from redve_cli.files.psf import clean_psf, read_psf, write_psf

L_SHAPE = np.array([[1, 0, 0], [1, 0, 0], [1, 1, 1]]) / 5


def radii(size):
    offsets = np.arange(size) - size // 2
    return np.hypot(*np.meshgrid(offsets, offsets))


def gaussian(size, std):
    return np.exp(-(radii(size) ** 2) / (2 * std**2))


def centred(kernel, size=101):
    """On a canvas, with the kernel's centre at the canvas's."""
    before = [size // 2 - side // 2 for side in kernel.shape]
    margins = [(gap, size - side - gap) for gap, side in zip(before, kernel.shape, strict=True)]
    return np.pad(kernel, margins) / kernel.sum()


def distance(first, second):
    return np.abs(centred(first) - centred(second)).sum()


@pytest.mark.parametrize("suffix", [".npy", ".png", ".tif", ".mat", ".csv", ".tsv", ".TXT", ".bmp"])
def test_written_kernels_read_back_unflipped(tmp_path, suffix):
    write_psf(tmp_path / f"k{suffix}", L_SHAPE)
    np.testing.assert_allclose(read_psf(tmp_path / f"k{suffix}"), L_SHAPE)


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA", "I;16"])
def test_images_peaking_at_white_are_normalised(tmp_path, mode):
    Image.fromarray(np.uint8(L_SHAPE * 5 * 255)).convert(mode).save(tmp_path / "k.png")
    np.testing.assert_allclose(read_psf(tmp_path / "k.png"), L_SHAPE)


@pytest.mark.parametrize("ink", [0, 255])
def test_a_stroke_on_a_transparent_layer(ink):
    layer = np.dstack([np.full((3, 3, 3), ink), L_SHAPE * 5 * 255])
    np.testing.assert_allclose(clean_psf(layer), L_SHAPE)


@given(st.integers(1, 12), st.integers(1, 12), st.integers(0, 999))
def test_trimming_keeps_the_centre(height, width, seed):
    kernel = np.zeros((height, width))
    kernel.flat[np.random.default_rng(seed).integers(0, kernel.size, 2)] = 1
    assert distance(clean_psf(kernel), kernel) < 1e-12


@pytest.mark.parametrize("background", [0, 0.3, -0.001])
@pytest.mark.parametrize("size", [7, 64, 65])
def test_margins_and_a_constant_background_go(background, size):
    np.testing.assert_allclose(clean_psf(centred(L_SHAPE, size) + background), L_SHAPE, atol=1e-12)


@pytest.mark.parametrize("noise", [1, 5, 20])
def test_a_noisy_background_goes(noise):
    bead = 4000 * gaussian(64, 2)
    measured = np.rint(np.random.default_rng(0).normal(bead + 100, noise))
    cleaned = clean_psf(measured.astype(np.uint16))
    assert len(cleaned) < 25
    assert distance(cleaned, bead) < 0.003 * noise


def kernels_that_fill_their_array():
    for size in (4, 7, 8, 9, 15, 25, 41):
        lobe = np.sinc(np.linspace(-3, 3, size)) * np.sinc(np.linspace(-1, 1, size))
        airy = (special.j1(radii(size) + 1e-9) / (radii(size) + 1e-9)) ** 2
        yield from (np.ones((size, size)), radii(size) <= size / 2, np.outer(lobe, lobe), airy)
        yield from (np.eye(size), np.tri(size), 1 / (1 + radii(size) ** 2))
        yield from (np.random.default_rng(size).random((size, size)) ** n for n in (1, 2, 4))
        for std in (1, 1.6, 3, 10):
            yield from (gaussian(size, std), np.rint(255 * gaussian(size, std)))


def test_kernels_without_a_background_are_left_alone():
    for index, kernel in enumerate(kernels_that_fill_their_array()):
        assert distance(clean_psf(kernel), kernel) < 1e-9, (index, kernel.shape)


def test_measured_kernels_are_left_alone(data):
    paths = sorted((data / "kernels").glob("*.npy"))
    assert paths
    for path in paths:
        assert distance(read_psf(path), np.load(path)) < 1e-6, path


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.zeros((3, 3)), "all zeros"),
        ([[1, np.nan]], "NaN"),
        ([[1, np.inf]], "infinite"),
        ([[1, -1]], "sums to zero"),
        (-np.ones((3, 3)), "sums to zero"),
        (np.ones((5, 5, 5)), r"\(5, 5, 5\)"),
        (np.ones(3), "2-D"),
        (np.ones((0, 3)), r"\(0, 3\)"),
        (np.ones((3, 3), complex), "complex"),
        ([[1, 2], [3]], "one length"),
        (np.ones((1, 2049)), "2049x1.*2048"),
        (1 - centred(L_SHAPE, 15) * 5, "Invert"),
    ],
)
def test_bad_kernels_are_refused(array, cause):
    with pytest.raises(SettingsError, match=cause):
        clean_psf(array)


@pytest.mark.parametrize("factor", [1e-300, 1e308])
def test_scale_does_not_matter(factor):
    np.testing.assert_allclose(clean_psf(L_SHAPE * 5 * factor), L_SHAPE)


@pytest.mark.parametrize(
    "variables",
    [
        {"mine": L_SHAPE, "sigma": 2, "note": "text"},
        {"x": np.ones((9, 9)), "PSF": L_SHAPE},
        {"k": sparse.csc_array(L_SHAPE)},
    ],
)
def test_the_kernel_is_found_in_a_mat_file(tmp_path, variables):
    scipy_io.savemat(tmp_path / "k.mat", variables)
    np.testing.assert_allclose(read_psf(tmp_path / "k.mat"), L_SHAPE)


def test_bad_files_are_refused_by_name(tmp_path):
    scipy_io.savemat(tmp_path / "two.mat", {"a": L_SHAPE, "b": L_SHAPE})
    scipy_io.savemat(tmp_path / "big.mat", {"k": sparse.csc_array((9000, 9000))})
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3 MAT-file")
    (tmp_path / "binary.psf").write_bytes(bytes(range(1, 9)) + b"\0a")
    np.save(tmp_path / "stack.npy", np.ones((2, 5, 5)))
    causes = {
        "two.mat": "a .double., b",
        "big.mat": "9000x9000",
        "new.mat": "-v7",
        "binary.psf": "not an image",
        "stack.npy": "2 pages",
        "absent.txt": "No such file",
    }
    for name, cause in causes.items():
        with pytest.raises(SettingsError, match=f"{name}.*{cause}"):
            read_psf(tmp_path / name)
    with pytest.raises(SettingsError, match=r"\.npy"):
        write_psf(tmp_path / "k.xyz", L_SHAPE)
