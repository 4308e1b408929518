"""Simulated bursts and clips, each against what one of their frames gives."""

import numpy as np
import pytest
from scipy import ndimage

import redve_cli
from benchmarks.frames.recipes import crossed, hand_held, moved, recorded, shaken, shrunk
from redve_cli.operators import kernels
from redve_cli.picture.colour import to_linear, to_srgb
from tests.files.formats.dng import write_dng
from tests.scenes import l_shape, portrait, psnr, rocket
from tests.skies import profile

pytest.importorskip("cv2")
VIEWS = hand_held(portrait(144), 7)
TRUTH = VIEWS[3].clip(0, 255)
SHARP = {"psf": "none", "frame": 3}


def noisy(views, level=10):
    return [recorded(view, level, n) for n, view in enumerate(views)]


def test_frames_hold_detail_that_one_lacks():
    frames = [shrunk(view, 3) for view in VIEWS]
    merged = redve_cli.merge(frames, scale=3)
    assert merged.frame == 3
    assert sum(merged.frame_weights) == pytest.approx(1)
    assert (
        psnr(merged.image, TRUTH) > psnr(redve_cli.superres(frames[3], scale=3).image, TRUTH) + 1.5
    )


def test_noise_averages_out_whatever_the_exposure_and_the_tiles():
    frames = noisy(
        [view * gain for view, gain in zip(VIEWS, (0.8, 1, 0.9, 1, 0.7, 1, 0.9), strict=True)]
    )
    whole, tiled = (
        psnr(redve_cli.merge(frames, tile=side, **SHARP).image, TRUTH) for side in (0, 48)
    )
    assert whole > psnr(redve_cli.denoise(frames[3]).image, TRUTH) + 2
    assert tiled == pytest.approx(whole, abs=0.2)


def test_holes_are_filled_from_the_other_frames():
    frames = [frame / np.float32(255) for frame in noisy(VIEWS, 4)]
    frames[3][40:44, 40:44] = frames[0][10:20, 10:20] = np.nan
    merged = 255 * redve_cli.merge(frames, **SHARP).image
    assert psnr(merged, TRUTH) > 38
    assert psnr(merged[40:44, 40:44], TRUTH[40:44, 40:44]) > 28


def test_a_scene_that_bends_is_followed():
    random, grid = np.random.default_rng(0), np.indices(TRUTH.shape[:2])
    bends = 60 * ndimage.gaussian_filter(random.standard_normal((7, *grid.shape)), (0, 0, 14, 14))
    bends[3], truth = 0, TRUTH[..., 1]
    frames = noisy([ndimage.map_coordinates(truth, grid + bend, mode="reflect") for bend in bends])
    alone = redve_cli.denoise(frames[3]).image
    assert psnr(redve_cli.merge(frames, **SHARP).image, truth) > psnr(alone, truth) + 1


def test_each_frame_has_its_own_shake():
    views = hand_held(portrait(208)[..., 1], 5)
    shakes = [l_shape(7), l_shape(9).T[::-1], *(kernels.motion(11, turn) for turn in (0, 60, 120))]
    frames = noisy([shaken(*pair) for pair in zip(views, shakes, strict=True)], 4)
    merged = redve_cli.merge(frames, effort="fast")
    truth, alone = views[merged.frame][24:-24, 24:-24], redve_cli.deblur(frames[merged.frame])
    assert psnr(merged.image, truth) > psnr(alone.image, truth) + 2


def test_an_object_that_crosses_leaves_no_ghost():
    views = crossed(VIEWS, rocket(24))
    frames, truth = noisy(views, 6), views[3].clip(0, 255)
    merged, alone = redve_cli.merge(frames, **SHARP).image, redve_cli.denoise(frames[3]).image
    for part in (np.s_[y : y + 24, x : x + 24] for y in range(8, 73, 24) for x in range(0, 73, 12)):
        assert psnr(merged[part], truth[part]) > psnr(alone[part], truth[part]) - 0.3


def test_unrelated_and_repeated_frames_are_left_out_and_never_chosen():
    frames = noisy(VIEWS)
    other = np.random.default_rng(0).integers(0, 255, (24, 24, 3), "u1").repeat(4, 0).repeat(4, 1)
    frames[3], frames[5], frames[6] = other, rocket(96), frames[0]
    merged = redve_cli.merge(frames, psf="none", effort="fast")
    assert np.flatnonzero(merged.frame_weights).tolist() == [0, 1, 2, 4]


def test_one_frame_gives_what_superres_does_with_a_warning():
    frame = shrunk(TRUTH, 2)
    merged = redve_cli.merge([frame], scale=2)
    assert np.array_equal(merged.image, redve_cli.superres(frame).image)
    assert "only one frame" in merged.warnings[0]


def test_only_the_sharpest_are_kept():
    soft = [ndimage.gaussian_filter(view, (2, 2, 0)) for view in VIEWS]
    frames = noisy([*soft[:4], VIEWS[4], soft[5], VIEWS[6]], 3)
    merged = redve_cli.merge(frames, keep=2, psf="none", effort="fast")
    assert np.flatnonzero(merged.frame_weights).tolist() == [4, 6]


def test_a_region_follows_its_object():
    views = crossed([rocket(128).astype(float)] * 13, portrait(80))
    merged = redve_cli.merge(noisy(views), region=(48, 42, 32, 32), frame=6, psf="none")
    truth = views[6][42:74, 48:80]
    assert min(merged.frame_weights) > 0
    assert psnr(merged.image, truth) > psnr(redve_cli.denoise(merged.observed).image, truth) + 2


@pytest.mark.parametrize(
    ("convert", "settings", "shape"),
    [
        (lambda one: one[..., 0].astype(np.uint16) * 257, {"scale": 1.5}, (72, 72)),
        (lambda one: one / np.float32(255), {"size": "96x", "color": "luma"}, (96, 96, 3)),
        (lambda one: np.dstack([one, one[..., 0] | 128]), {"scale": 2}, (96, 96, 4)),
        (lambda one: one, {"scale": 2, "solver": "fp-mpe", "iterations": 3}, (96, 96, 3)),
    ],
)
def test_the_result_has_the_frames_type(convert, settings, shape):
    frames = [convert(shrunk(view, 2)) for view in VIEWS[2:5]]
    merged = redve_cli.merge(frames=frames, effort="fast", **settings)
    assert (merged.image.shape, merged.image.dtype) == (shape, frames[0].dtype)
    assert merged.image.mean() == pytest.approx(frames[1].mean(), rel=0.02)


def test_stars_are_matched_at_any_turn_and_keep_their_light():
    random, (rows, columns) = np.random.default_rng(1), np.indices((128, 128))
    places = np.argwhere(np.ones((4, 4))) * 26 + 25 + random.uniform(-5, 5, (16, 2))
    fluxes = random.permutation(np.geomspace(2e4, 3e5, 16))
    light = sum(
        f * profile(rows - r, columns - c, 3.5) for (r, c), f in zip(places, fluxes, strict=True)
    )
    frames = []
    for n, (turn, gain) in enumerate([(0, 1), (2, 0.8), (180, 1), (-1, 1.2), (40, 0.9)]):
        view = gain * moved(light, random.uniform(-4, 4, 2) * (n > 0), turn)
        frames.append(random.poisson(view.clip(0) + 200 + 30 * n).astype(np.float32))
        frames[-1][8, 20 + 10 * n : 24 + 10 * n] += 9000
    merged = redve_cli.merge(frames, frame=0)
    found = [(merged.image - 200)[np.hypot(rows - r, columns - c) < 8].sum() for r, c in places]
    assert merged.is_measurement
    assert min(merged.frame_weights) > 0.05
    assert found == pytest.approx(fluxes, rel=0.03)
    assert merged.image[5:12].max() < 260


@pytest.mark.parametrize(("light", "noise"), [(1, 0.004), (0.03, 0.01)])
def test_raw_frames_are_merged_from_their_unclipped_mosaics(tmp_path, light, noise):
    pytest.importorskip("rawpy")
    sites, random = np.tile([[0, 1], [1, 2]], (48, 48))[..., None], np.random.default_rng(0)
    for n, view in enumerate(VIEWS):
        mosaic = light * np.take_along_axis(to_linear(view), sites, 2)[..., 0] / 255
        write_dng(tmp_path / f"{n}.dng", random.normal(mosaic, noise), black=1024)
    merged, alone = redve_cli.merge(tmp_path, **SHARP), redve_cli.denoise(tmp_path / "3.dng")
    truth = to_srgb(light * to_linear(TRUTH))
    assert psnr(merged.image / 257, truth) > psnr(alone.image / 257, truth) + 2
    assert to_linear(merged.image / 257).mean() == pytest.approx(to_linear(truth).mean(), rel=0.05)


@pytest.mark.parametrize(
    ("frames", "settings", "cause"),
    [
        ([], {}, "no frames"),
        (TRUTH, {}, "one image"),
        ([TRUTH, TRUTH[:50]], {}, "frame 0 is 96x96 .* frame 1 is 96x50"),
        ([TRUTH[:4]] * 2, {}, "too small"),
        ([TRUTH] * 100_001, {}, "the limit is 100,000"),
        (VIEWS, {"frame": 7}, "7 frames"),
        (VIEWS, {"frame": 0, "frames": slice(2, 5)}, "--frames 2:5"),
        (VIEWS, {"frames": "9:"}, "takes none"),
        (VIEWS, {"frames": "3"}, "A:B"),
        (VIEWS, {"region": "90,0,10,10"}, "within the picture"),
        (VIEWS, {"simulate": True}, "no use for simulate"),
    ],
)
def test_bad_input_names_its_cause(frames, settings, cause):
    with pytest.raises(redve_cli.RedveError, match=cause):
        redve_cli.merge(frames, **settings)


def test_a_frame_with_far_more_noise_is_not_chosen_and_counts_for_little():
    rng, sharp = np.random.default_rng(0), portrait(96)
    frames = [sharp + rng.normal(0, 30 if n == 3 else 3, sharp.shape) for n in range(8)]
    result = redve_cli.merge([one.round().clip(0, 255).astype("u1") for one in frames], psf="none")
    assert result.frame != 3 and result.frame_weights[3] < 0.03
    assert psnr(result.image, sharp) > psnr(frames[0], sharp) + 3


def drifting(light, step, noise):
    rng = np.random.default_rng(0)
    moved = (ndimage.shift(light, (0.3 * n, step * n), order=1) for n in range(8))
    return [10 + one + rng.normal(0, noise, one.shape) for one in moved]


def test_a_planet_that_drifts_out_of_view_is_merged_whole():
    y, x = np.mgrid[-48:48, -40:88] / 24
    planet = (np.hypot(x, y) < 1) * (150 + 25 * np.sin(9 * y))
    frames = [
        one.round().clip(0, 255).astype("u1")
        for one in drifting(ndimage.gaussian_filter(planet, 0.7), 15, 4)
    ]
    assert redve_cli.merge(frames, psf="none").frame <= 4


def test_a_comet_is_followed_and_not_the_hot_pixels():
    y, x = np.mgrid[-48:48, -40:56]
    comet = 120 / (1 + np.hypot(x / 5, y / 3) ** 2)
    hot = 130 * (np.random.default_rng(1).random(comet.shape) < 0.004)
    clean, frames = drifting(comet, 2, 0), drifting(comet, 2, 3)
    frames = [(one + hot).round().clip(0, 255).astype("u1") for one in frames]
    result = redve_cli.merge(frames, frame=0, psf="none")
    errors = [np.where(hot, 0, one - clean[0])[30:66, 20:64] for one in (result.image, frames[0])]
    assert np.std(errors[0]) < np.std(errors[1]) / 1.4


@pytest.mark.parametrize(
    ("frames", "settings", "message"),
    [
        (np.zeros((2, 8, 32767), "u1"), {}, "up to 32,766"),
        (np.zeros((2, 32, 32), "u1"), {"alpha": 0.1}, "no use for alpha"),
    ],
)
def test_what_merge_cannot_take_is_named(frames, settings, message):
    with pytest.raises(redve_cli.RedveError, match=message):
        redve_cli.merge(frames, **settings)


@pytest.mark.parametrize("scale", [1, 2])
def test_bars_that_stay_still_make_no_difference(scale):
    scene, rng = portrait(128)[..., 1], np.random.default_rng(0)
    views = (scene[8 + shift :, 8 - shift :][:96, :96] for shift in (0, 1, -2, 3))
    frames = [rng.normal(one, 10).round().clip(0, 255).astype(np.uint8) for one in views]
    plain = redve_cli.merge(frames, frame=0, scale=scale).image
    mounts = [np.pad(one, 20, constant_values=255) for one in frames]
    mounted = redve_cli.merge(mounts, frame=0, scale=scale)
    assert np.array_equal(mounted.image, np.pad(plain, 20 * scale, constant_values=255))
