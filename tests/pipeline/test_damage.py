"""Grain, JPEG and small pictures. Each bound is well short of what the shipped networks give."""

import json

import numpy as np
import pytest
from PIL import Image

import redve_cli
from benchmarks.damage.recipes import resized, saved, thumbnail
from redve_cli.denoisers.base import SHIPPED
from redve_cli.operators import kernels
from redve_cli.pipeline.photograph.noise import Grain
from tests.scenes import grainy, l_shape, photographed, portrait, psnr

SCENE, LARGER = portrait(), portrait(256)
PRIOR = SHIPPED / "net.onnx"


def with_white_noise(scene, level, channels=3):
    noise = level * np.random.default_rng(0).standard_normal((*scene.shape[:2], channels))
    return (scene + noise).round().clip(0, 255).astype(np.uint8)


def gain(result, truth=SCENE):
    return psnr(result.image, truth) - psnr(result.observed, truth)


@pytest.mark.parametrize(
    ("damaged", "least", "model", "noise"),
    [
        (with_white_noise(LARGER, 15), 6, "gaussian", 15),
        (with_white_noise(LARGER, 15, 1), 3.5, "correlated", 15),
        (grainy(LARGER, 12), 3, "correlated", 9),
        (saved(grainy(LARGER, 12), quality=85), 2.5, "correlated+jpeg", 9),
        (saved(LARGER, quality=15), 1, "gaussian+jpeg", 0),
    ],
    ids=["white", "alike in each channel", "demosaiced", "then compressed", "JPEG"],
)
def test_each_kind_is_found_and_removed(damaged, least, model, noise):
    result = redve_cli.denoise(damaged)
    assert gain(result, LARGER) > least
    assert (result.noise_model, result.algorithm, result.denoiser_calls) == (model, "network", 1)
    assert result.noise == pytest.approx(noise, rel=0.3, abs=1)


def test_a_cropped_jpeg_with_no_tables_does_as_well():
    scene = portrait(192)
    file = saved(scene, quality=20)
    whole, cropped = redve_cli.denoise(file), redve_cli.denoise(np.asarray(file)[3:, 5:])
    assert psnr(cropped.image, scene[3:, 5:]) > psnr(whole.image[3:, 5:], scene[3:, 5:]) - 0.1


def test_a_clean_picture_loses_nothing():
    drawing = (
        np.random.default_rng(0).integers(0, 256, (9, 9, 3), np.uint8).repeat(11, 0).repeat(11, 1)
    )
    ramp = np.add.outer(np.arange(100), np.arange(100)).astype(np.uint8)
    for clean in (portrait(256), drawing, ramp):
        assert psnr(redve_cli.denoise(clean).image, clean) > 42
    flat = np.full((20, 30, 3), (10, 200, 90), np.uint8)
    np.testing.assert_array_equal(redve_cli.denoise(flat).image, flat)


@pytest.mark.parametrize("shape", [(1, 1), (1, 37), (5, 3, 3), (17, 50, 2), (33, 18, 4)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_any_shape_and_depth_comes_back_alike(shape, dtype):
    white = 1 if dtype is np.float32 else np.iinfo(dtype).max
    image = (white * np.random.default_rng(0).uniform(0.4, 0.6, shape)).astype(dtype)
    denoised, large = redve_cli.denoise(image).image, redve_cli.superres(image, scale=3).image
    assert (denoised.shape, large.shape) == (shape, (3 * shape[0], 3 * shape[1], *shape[2:]))
    for result in (denoised, large):
        assert result.dtype == dtype and result.mean() == pytest.approx(image.mean(), rel=0.02)


def test_denoising_leaves_alpha_as_it_is():
    alpha = np.random.default_rng(0).integers(200, 256, SCENE.shape[:2], np.uint8)
    result = redve_cli.denoise(np.dstack([grainy(SCENE, 12), alpha]))
    np.testing.assert_array_equal(result.image[..., 3], alpha)
    assert psnr(result.image[..., :3], SCENE) > psnr(result.observed[..., :3], SCENE) + 2


@pytest.mark.parametrize("restore", [redve_cli.denoise, redve_cli.superres])
def test_tiles_leave_no_seam(restore):
    file = saved(grainy(portrait(200), 8), quality=50)
    whole, tiled = (restore(file, tile=tile).image for tile in (0, 150))
    assert psnr(tiled, whole) > 55


def test_no_blur_means_the_same_to_deblur_and_any_solver_or_denoiser_still_works():
    noisy = grainy(LARGER[:128, 64:192], 12)
    np.testing.assert_array_equal(
        redve_cli.deblur(noisy, psf="none").image, redve_cli.denoise(noisy).image
    )
    for settings, algorithm in (
        ({"solver": "fp", "iterations": 5}, "red"),
        ({"denoiser": "tv", "iterations": 5}, "red"),
        ({"mask": np.eye(128, dtype=bool)}, "unrolled"),
    ):
        result = redve_cli.denoise(noisy, **settings)
        assert result.algorithm == algorithm and gain(result, LARGER[:128, 64:192]) > 0.5


@pytest.mark.parametrize(
    ("scale", "recipe", "least"),
    [(2, "clean", 1.2), (2, "JPEG", 0.4), (2, "grainy", 1.2), (3, "clean", 1), (4, "grainy", 0.5)],
)
def test_a_thumbnail_beats_lanczos(scale, recipe, least):
    scene = portrait(192)
    small = thumbnail(scene, scale, recipe)
    result = redve_cli.superres(small, scale=scale)
    assert result.algorithm == "network"
    assert psnr(result.image, scene) > psnr(resized(small, scale, "lanczos"), scene) + least


def test_an_enlargement_agrees_with_its_input():
    small = resized(SCENE, 0.5)
    assert psnr(resized(redve_cli.superres(small).image, 0.5), small) > 48


@pytest.mark.parametrize(("side", "shape"), [(64, "bicubic"), (77, "lanczos"), (90, "bilinear")])
def test_a_picture_that_was_stretched_is_enlarged_anew(side, shape):
    scene = portrait(192)
    stretched = resized(resized(scene, side / 192), 192 / side, shape)
    result = redve_cli.deblur(stretched[:-1, :-2], effort="fast")
    assert (result.psf_family, result.algorithm) == ("zoom", "network")
    assert gain(result, scene[:-1, :-2]) > 0.7


@pytest.mark.parametrize("linear_light", [False, True])
def test_deblur_sees_noise_that_is_alike_in_every_channel(linear_light):
    noisy = with_white_noise(photographed(SCENE, l_shape(), 0)[0], 15, 1)
    result = redve_cli.deblur(noisy, psf=l_shape(), linear_light=linear_light)
    assert result.noise_model == "correlated" and 10 < result.noise < 25


def test_deblur_gains_from_knowing_the_grain(monkeypatch):
    blurred, sharp = photographed(SCENE, l_shape(9), 0)
    noisy = grainy(blurred, 10)
    now = redve_cli.deblur(noisy, psf=l_shape(9))
    assert np.array_equal(now.image, redve_cli.deblur(noisy, psf=l_shape(9), weights=PRIOR).image)
    monkeypatch.setattr("redve_cli.pipeline.photograph.blur.grain_of", lambda *_: Grain())
    as_white = redve_cli.deblur(noisy, psf=l_shape(9))
    assert psnr(now.image, sharp) > psnr(as_white.image, sharp) + 1


def test_each_strength_removes_more_and_is_what_it_would_be_alone():
    noisy = grainy(SCENE, 10)
    result = redve_cli.denoise(noisy, strength=[0.5, 1, 3])
    weak, usual, strong = (psnr(each.image, noisy) for each in result.strengths.values())
    assert weak > usual + 3 and usual > strong + 0.3
    np.testing.assert_array_equal(result.image, result.strengths[0.5].image)
    np.testing.assert_array_equal(
        result.strengths[3].image, redve_cli.denoise(noisy, strength=3).image
    )


def test_strengths_share_one_search(monkeypatch):
    from redve_cli.estimate.blur import blind

    searches, search = [], blind.search
    monkeypatch.setattr(blind, "search", lambda *given: searches.append(1) or search(*given))
    result = redve_cli.deblur(photographed(SCENE, l_shape(7))[0], strength="1,2", effort="fast")
    assert len(searches) == 1 and result.psf_family == "shake"
    assert not np.array_equal(result.image, result.strengths[2].image)


@pytest.mark.parametrize(
    ("restore", "settings"),
    [(redve_cli.denoise, {}), (redve_cli.superres, {}), (redve_cli.deblur, {"psf": "box:3"})],
)
def test_grain_comes_back_in_proportion_and_in_brightness_only(restore, settings):
    noisy = np.float32(grainy(portrait(64) // 3 + 85, 10)) / 255  # so that no result clips
    none, half, whole = (
        255 * restore(noisy, grain=share, scene="photo", **settings).image for share in (0, 0.5, 1)
    )
    assert (whole - none).std() > 3 and np.ptp(whole - none, axis=2).max() < 0.01
    np.testing.assert_allclose(half, (none + whole) / 2, atol=0.01)


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"grain": 1.5}, "from 0 to 1"),
        ({"grain": "0,5"}, "decimals with a point"),
        ({"strength": "0,7"}, "decimals with a point"),
        ({"strength": "1,,2"}, "as in 0.7,1,2"),
        ({"strength": list(range(1, 10))}, "up to 8"),
        ({"page": "perhaps"}, "true or false"),
        ({"psf": "box:3"}, "use deblur"),
        ({"scale": 2}, "Use superres"),
    ],
)
def test_a_bad_value_names_its_cure(settings, cure):
    with pytest.raises(redve_cli.SettingsError, match=cure):
        redve_cli.denoise(SCENE, **settings)


def own_weights(path, change):
    with np.load(SHIPPED / "denoise.npz") as stored:
        arrays = dict(stored)
    description = json.loads(str(arrays.pop("description")))
    change(description, arrays)
    np.savez(path, description=json.dumps(description), **arrays)
    return path


def test_a_weight_file_describes_its_own_layers(tmp_path):
    def only_a_head_and_a_silent_tail(description, arrays):
        del description["layers"][1:]
        arrays["tails.1"] *= 0

    noisy, weights = (
        grainy(SCENE, 10),
        own_weights(tmp_path / "a.npz", only_a_head_and_a_silent_tail),
    )
    np.testing.assert_array_equal(redve_cli.denoise(noisy, weights=weights).image, noisy)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text, _: text.update(format_version=2), "a newer redve"),
        (lambda text, _: text["layers"].reverse(), "Cannot use"),
        (lambda _, arrays: arrays.pop("head"), "head"),
        (lambda _, arrays: arrays["up.0"].fill(np.nan), "not all finite"),
    ],
)
def test_a_damaged_weight_file_is_refused(tmp_path, change, cause):
    with pytest.raises(redve_cli.SettingsError, match=cause):
        redve_cli.denoise(SCENE, weights=own_weights(tmp_path / "a.npz", change))


def test_a_pillow_image_and_its_path_give_the_same(tmp_path):
    Image.fromarray(SCENE).save(tmp_path / "a.jpg", quality=30)
    from_path, opened = (
        redve_cli.denoise(each).image
        for each in (tmp_path / "a.jpg", Image.open(tmp_path / "a.jpg"))
    )
    np.testing.assert_array_equal(from_path, opened)


def test_best_enlarges_a_clean_thumbnail_with_the_larger_network():
    scene = portrait(192)
    small = resized(scene, 0.5)
    chosen, larger, usual = (
        redve_cli.superres(small, effort="best", weights=weights).image
        for weights in (None, SHIPPED / "thumbnail.npz", SHIPPED / "enlarge.npz")
    )
    np.testing.assert_array_equal(chosen, larger)
    assert psnr(larger, scene) > psnr(usual, scene)


def test_a_gaussian_blur_with_no_noise_is_not_taken_for_a_zoom():
    blurred, sharp = photographed(LARGER, kernels.gaussian(2.5), 0)
    result = redve_cli.deblur(blurred, effort="fast")
    assert result.algorithm != "network" and gain(result, sharp) > 2


@pytest.mark.parametrize("tile", [0, 160])
def test_noise_that_grows_across_the_frame_is_removed_at_each_parts_own_level(tile):
    sharp, levels = resized(portrait(300), 1.6), 2 + 23 * np.linspace(0, 1, 480)[:, None] ** 2
    noisy = sharp + levels * np.random.default_rng(0).normal(size=sharp.shape)
    noisy = noisy.round().clip(0, 255).astype(np.uint8)
    found = redve_cli.denoise(noisy, tile=tile).image
    for part, level in ((np.s_[:, :96], 2.5), (np.s_[:, -96:], 20)):
        told = redve_cli.denoise(noisy, noise=level).image
        assert psnr(found[part], sharp[part]) > psnr(told[part], sharp[part]) - 0.7
