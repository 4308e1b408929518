import numpy as np
import pytest
from PIL import Image

import redve_cli
from redve_cli import ImageError, SettingsError
from redve_cli.operators import kernels
from tests.pipeline.shaken import BLURRED, SHARP, deblurred
from tests.scenes import coins, l_shape, photographed, portrait, psnr, rocket


def test_the_default_is_a_short_learned_schedule():
    result = deblurred(reference=SHARP)
    assert (result.denoiser_calls, result.stop_reason) == (5, "schedule")
    assert result.noise == pytest.approx(2, rel=0.25)
    assert result.input_psnr == pytest.approx(psnr(BLURRED, SHARP), abs=0.01)
    assert result.psnr == pytest.approx(psnr(result.image, SHARP), abs=0.1)
    assert result.psnr > result.input_psnr + 8


def test_running_on_after_the_schedule_is_stable():
    history = deblurred(reference=SHARP, iterations=80, tol=0).history
    assert history[-1].iteration == 80
    assert history[-1].psnr > history[5].psnr - 0.4


@pytest.mark.parametrize("settings", [{"alpha": 0.02}, {"denoiser_sigma": 8}, {"solver": "fp"}])
def test_a_given_weight_level_or_solver_runs_plain_red(settings):
    assert not any(row.event == "schedule" for row in deblurred(iterations=3, **settings).history)


def test_the_cost_is_sampled_only_where_no_log_is_asked_for():
    assert deblurred().history[0].event == "cost sampled"
    exact, longer = (
        deblurred(log="log.csv").history,
        deblurred(iterations=6, log="log.csv").history,
    )
    assert exact[0].event == ""
    assert [row.cost for row in exact] == pytest.approx([row.cost for row in longer[:6]])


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


def test_a_disk_whose_zeros_show_is_trusted_as_if_it_were_given():
    blurred, sharp = photographed(portrait(200), kernels.disk(4.5))
    blind, given = redve_cli.restore(blurred), redve_cli.deblur(blurred, psf="disk:4.5")
    assert psnr(blind.image, sharp) > psnr(given.image, sharp) - 1
