import numpy as np
import pytest
from scipy import ndimage, signal

from redve_cli.estimate.blur import l0_edges, pyramid
from redve_cli.estimate.blur.blind import estimate_psf
from redve_cli.estimate.blur.kernel_ops import centroid
from redve_cli.estimate.blur.pyramid import ImagePyramid
from redve_cli.estimate.noise import estimate_noise
from redve_cli.operators import kernels

SHARP = np.ones((1, 1))


def hook(size=10):
    """An L-shaped shake, which differs from its own mirror image."""
    steps = np.linspace(0, size, 60)
    rows, columns = np.r_[steps, np.full(60, size)], np.r_[np.zeros(60), 0.7 * steps]
    path = kernels.trace(rows - rows.mean(), columns - columns.mean())
    return signal.convolve2d(path, kernels.gaussian(0.5, 3))


def spread(kernel):
    """The root-mean-square distance from the centroid."""
    rows, columns = np.indices(kernel.shape)
    row, column = ndimage.center_of_mass(kernel)
    return np.sqrt(np.sum(kernel * ((rows - row) ** 2 + (columns - column) ** 2)))


def correlation(kernel, truth):
    return signal.correlate(kernel, truth).max() / np.linalg.norm(kernel) / np.linalg.norm(truth)


@pytest.mark.parametrize("exposure", [1, 0.25])
def test_shake_is_found_the_right_way_round_and_centred(leaves, photograph, exposure):
    found = estimate_psf(photograph(exposure * leaves(channels=3), hook(), 1), 1)
    assert (found.family, found.note) == ("shake", "")
    assert correlation(found.kernel, hook()) > 0.88 > correlation(found.kernel, hook()[::-1, ::-1])
    assert found.kernel.min() >= 0
    assert found.kernel.sum() == pytest.approx(1)
    assert centroid(found.kernel) == pytest.approx((0, 0), abs=0.1)
    assert found.trust > 0.5


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("disk", kernels.disk(4.5)),
        ("gaussian", kernels.elliptical_gaussian(2.2, 1.2, 30)),
        ("shake", kernels.motion(13, 60)),
    ],
)
def test_family_and_size_come_from_the_image(leaves, photograph, family, truth):
    found = estimate_psf(photograph(leaves(), truth, 1.5), 1.5)
    assert found.family == family
    assert correlation(found.kernel, truth) > 0.9
    assert spread(found.kernel) == pytest.approx(spread(truth), rel=0.2)


def test_clipped_lights_do_not_pass_for_sharp_edges(leaves, photograph):
    scene = 0.5 * leaves()
    for row, column in np.random.default_rng(0).integers(15, 160, (6, 2)):
        scene[:, row : row + 3, column : column + 3] = 6000
    assert correlation(estimate_psf(photograph(scene, hook(), 1), 1).kernel, hook()) > 0.85


@pytest.mark.parametrize("noise", [0.3, 6])
def test_a_sharp_image_is_left_alone(leaves, photograph, noise):
    found = estimate_psf(photograph(leaves(), SHARP, noise), noise)
    assert (found.family, found.kernel.tolist()) == ("none", [[1]])
    assert "already sharp" in found.note


@pytest.mark.parametrize(
    "image",
    [
        np.zeros((1, 1, 1)),
        np.random.default_rng(0).uniform(0, 255, (3, 9, 200)),
        np.full((3, 64, 64), 255),
        np.random.default_rng(0).normal(100, 5, (1, 64, 64)),
    ],
    ids=["one pixel", "strip", "white", "only noise"],
)
def test_without_evidence_nothing_is_claimed(image):
    image = image.astype(np.float32)
    found = estimate_psf(image, estimate_noise(image))
    assert found.family == "none"
    assert "--psf" in found.note


@pytest.mark.parametrize("noise", [0.1, 50])
@pytest.mark.parametrize("shape", [(48, 48), (49, 300)])
@pytest.mark.parametrize("pattern", ["ramp", "step", "dot", "checks", "counts"])
def test_degenerate_scenes_give_a_valid_kernel(pattern, shape, noise):
    rows, columns = np.indices(shape)
    image = {
        "ramp": 4 * rows,
        "step": 255 * (columns > 20),
        "dot": 255 * (np.hypot(rows - 24, columns - 24) < 4),
        "checks": 255 * ((rows + columns) % 2),
        "counts": 1e5 * np.sin(rows / 3) * np.cos(columns / 4),
    }[pattern]
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        found = estimate_psf(image[None].astype(np.float32), noise)
    assert found.kernel.sum() == pytest.approx(1)
    assert 0 <= found.trust <= 1


def test_a_large_image_is_sampled_where_its_detail_is(leaves):
    image = np.full((1, 1500, 2100), 100, np.float32)
    image[:, 1100:1276, 1700:1876] = leaves()
    for zoom in (1, 0.5**0.5):
        tiles = ImagePyramid(image).masked_tiles(zoom).pixels
        assert tiles.size < image.size / 8
        assert np.sum(np.abs(tiles[0] - 100) > 5) > 0.7 * (176 * zoom) ** 2


def test_a_wide_blur_is_found_in_shrunken_tiles(leaves, photograph, monkeypatch):
    monkeypatch.setattr(l0_edges, "_MOST_REACH", 9)
    monkeypatch.setattr(pyramid, "_TILE_PIXELS", 75**2)
    image = photograph(leaves(300), hook(16), 1)
    levels = ImagePyramid(image)
    _, zoom = l0_edges.l0_kernel(levels, 1)
    assert zoom < 1
    assert len(levels.masked_tiles(zoom).pixels) == 3
    assert correlation(estimate_psf(image, 1).kernel, hook(16)) > 0.65
