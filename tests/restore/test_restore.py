import numpy as np
import pytest
from PIL import Image

import redve_cli
from redve_cli import ImageError, SettingsError
from redve_cli.config import Settings
from redve_cli.config.grouping import grouped
from redve_cli.jobs.arrays import restore
from redve_cli.picture import tiles
from redve_cli.picture.colour import to_linear, to_srgb
from tests.scenes import coins, l_shape, photographed, psnr, rocket

BLURRED, SHARP = photographed(rocket(64), l_shape(), noise=2)


def deblurred(image=BLURRED, **settings):
    return redve_cli.deblur(image, **{"psf": l_shape(), **settings})


def test_the_default_is_a_short_learned_schedule():
    result = deblurred(reference=SHARP)
    assert (result.denoiser_calls, result.stop_reason) == (10, "schedule")
    assert result.noise == pytest.approx(2, rel=0.25)
    assert result.input_psnr == pytest.approx(psnr(BLURRED, SHARP), abs=0.01)
    assert result.psnr == pytest.approx(psnr(result.image, SHARP), abs=0.1)
    assert result.psnr > result.input_psnr + 8


def test_running_on_after_the_schedule_is_stable():
    history = deblurred(reference=SHARP, iterations=80, tol=0).history
    assert history[-1].iteration == 80
    assert history[-1].psnr > history[10].psnr - 0.4


@pytest.mark.parametrize("settings", [{"alpha": 0.02}, {"denoiser_sigma": 8}, {"solver": "fp"}])
def test_a_given_weight_level_or_solver_runs_plain_red(settings):
    assert not any(row.event == "schedule" for row in deblurred(iterations=3, **settings).history)


def test_the_cost_is_sampled_only_where_no_log_is_asked_for():
    assert deblurred().history[0].event == "cost sampled"
    exact, longer = (
        deblurred(log="log.csv").history,
        deblurred(iterations=11, log="log.csv").history,
    )
    assert exact[0].event == ""
    assert [row.cost for row in exact] == pytest.approx([row.cost for row in longer[:11]])


@pytest.mark.parametrize("denoiser", ["net", "tv"])
def test_strength_smooths(denoiser):
    roughness = [
        np.abs(
            np.diff(deblurred(strength=strength, denoiser=denoiser).image.astype(float), axis=0)
        ).mean()
        for strength in (0.5, 1, 1.2, 3)
    ]
    assert roughness == sorted(roughness, reverse=True)


@pytest.mark.parametrize(
    ("dtype", "white"),
    [("u2", 65535), (">u2", 65535), ("f2", 1), ("f8", 1), ("f4", 5e4), ("i4", 255)],
)
def test_every_depth_comes_back_on_its_own_scale(dtype, white):
    restored = deblurred((BLURRED * (white / 255)).astype(dtype)).image
    assert restored.dtype == dtype
    assert psnr(restored * (255 / white), SHARP) > psnr(deblurred().image, SHARP) - 0.7


def test_counts_are_not_clipped_at_the_inputs_peak():
    stars = np.full((40, 40), 100.0)
    stars[20, 20] = 30000
    blurred = redve_cli.deblur(stars, psf="box:3", noise=0.1, simulate=True).observed
    assert redve_cli.deblur(blurred, psf="box:3").image.max() > 3 * blurred.max()


def test_grey_in_rgb_stays_grey():
    assert np.ptp(deblurred(coins()[..., None].repeat(3, 2)).image, axis=2).max() == 0


def test_luma_restores_brightness_and_keeps_colour():
    restored = deblurred(BLURRED / 255, color="luma").image * 255
    change = (restored - BLURRED)[(restored.min(2) > 0) & (restored.max(2) < 255)]
    assert np.ptp(change, axis=1).max() < 0.01
    assert psnr(restored, SHARP) > psnr(BLURRED, SHARP) + 3


def test_cmyk_ink_is_not_alpha():
    restored = restore(
        np.dstack([BLURRED, BLURRED[..., 0]]), Settings(psf=l_shape()), cmyk=True
    ).image
    assert psnr(restored, np.dstack([SHARP, SHARP[..., 0]])) > psnr(BLURRED, SHARP) + 6


def test_linear_light_wins_where_the_blur_was_linear():
    blurred, _ = photographed(to_linear(rocket(64).astype("f")), l_shape(), noise=0)
    photo = to_srgb(blurred.astype("f")) / 255
    scores = [
        deblurred(photo, linear_light=linear, noise=0.7, reference=SHARP).psnr
        for linear in (False, True)
    ]
    assert scores[1] > scores[0]


@pytest.mark.parametrize("psf", [None, "box:1"])
def test_masked_pixels_are_filled_whatever_they_hold(psf):
    sharp, mask = coins(), np.zeros((64, 64), bool)
    mask[30:33] = mask[:, 11] = True
    white, black = (
        redve_cli.deblur(np.where(mask, np.uint8(v), sharp), psf=psf, mask=mask).image
        for v in (255, 0)
    )
    np.testing.assert_array_equal(white, black)
    assert psnr(white[mask], sharp[mask]) > 22


def test_nan_pixels_are_filled_with_a_warning():
    image = BLURRED / 255
    image[9, 9] = np.nan
    result = deblurred(image)
    assert psnr(result.image * 255, SHARP) > psnr(BLURRED, SHARP) + 8
    assert "NaN" in result.warnings[0]


@pytest.mark.parametrize(
    "settings", [{"scale": 1}, {"scale": 1, "boundary": "periodic"}, {"scale": 3}]
)
def test_tiles_agree_with_the_whole(settings):
    common = {"psf": "gaussian:1.5", "simulate": True, **settings}
    whole, tiled = (redve_cli.superres(coins(144), tile=tile, **common) for tile in (0, 72))
    assert psnr(tiled.image, whole.image) > (40 if "boundary" in settings else 50)
    assert (len(tiled.history), tiled.denoiser_calls) == (11, 10)
    assert tiled.psnr == pytest.approx(psnr(tiled.image, coins(144)), abs=0.05)


def test_tiles_shrink_to_fit_the_memory(monkeypatch):
    def largest(memory):
        monkeypatch.setattr(tiles, "available_memory", lambda: memory)
        plan = tiles.plan_tiles((4000, 6000), 21, grouped(Settings()).blur, None)
        return max(len(tile.rows.seen()) * len(tile.columns.seen()) for tile in plan)

    assert largest(2**40) < 1.5e6
    assert largest(2**28) * 600 < 2**27


@pytest.mark.parametrize(
    "method", [Image.Resampling.BICUBIC, Image.Resampling.LANCZOS, Image.Resampling.BOX]
)
def test_thumbnails_beat_bicubic(method):
    sharp = rocket()
    small = Image.fromarray(sharp).resize((48, 48), method)
    bicubic = np.asarray(small.resize((96, 96), Image.Resampling.BICUBIC))
    assert psnr(redve_cli.superres(np.asarray(small)).image, sharp) > psnr(bicubic, sharp) + 0.3


@pytest.mark.parametrize(
    ("image", "settings", "message"),
    [
        (np.zeros((3, 8, 8)), {}, "channels"),
        (np.zeros((0, 8)), {}, "shape"),
        (np.zeros((8, 8), complex), {}, "complex"),
        (np.full((8, 8), np.nan), {}, "not finite"),
        (np.zeros((8, 8)), {"reference": np.zeros((9, 8))}, "8x9 but the result is 8x8"),
        (np.zeros((8, 8)), {"mask": np.zeros((9, 8))}, "8x9 but the image is 8x8"),
        (np.zeros((8, 8)), {"max_pixels": 63}, "--max-pixels"),
    ],
)
def test_a_bad_image_is_explained(image, settings, message):
    with pytest.raises(ImageError, match=message):
        deblurred(image, **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"scale": 2}, "superres"), ({"simulate": True}, "--psf"), ({"alfa": 1}, "alpha")],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(SettingsError, match=message):
        redve_cli.deblur(BLURRED, **settings)


@pytest.mark.parametrize("method", ["LANCZOS", "BOX"])
def test_the_filter_that_made_a_thumbnail_is_recognised(method):
    sharp = coins(240)
    small = np.asarray(Image.fromarray(sharp).resize((120, 120), Image.Resampling[method]))
    adapted = redve_cli.superres(small)
    exact = redve_cli.superres(small, noise=adapted.noise)
    assert psnr(adapted.image, sharp) > psnr(exact.image, sharp) + 0.1


def test_luma_is_restored_for_the_noise_that_it_holds():
    blurred, sharp = photographed(rocket(96), l_shape(), noise=10)
    given, estimated = (
        deblurred(blurred, color="luma", noise=noise, reference=sharp) for noise in (10, "auto")
    )
    assert estimated.noise == pytest.approx(5.7, rel=0.15)
    assert psnr(given.image, estimated.image) > 50
