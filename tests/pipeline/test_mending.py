"""``restore``: what it finds, what it mends, and what it leaves."""

from functools import partial

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageOps

import redve_cli
from benchmarks.damage.recipes import resized, saved
from benchmarks.restore.forms import FORMS
from tests.scenes import grainy, l_shape, photographed, portrait, psnr, rocket

SHARP = portrait(160)
GREY = SHARP[..., 1]
NOISY = (
    (GREY + np.random.default_rng(0).normal(0, 12, GREY.shape)).round().clip(0, 255).astype("u1")
)


def test_each_kind_of_damage_is_named_and_mended():
    shaken, inside = photographed(SHARP, l_shape(9))
    for found, damaged, truth, gain in (
        (["noise"], grainy(SHARP, 10), SHARP, 4),
        (["compression"], saved(SHARP, quality=20), SHARP, 1),
        (["zoom"], resized(resized(SHARP[:159, :159], 1 / 3), 3), SHARP[:159, :159], 0.7),
        (["blur"], shaken, np.roll(inside, (2, -2), (0, 1)), 3),
    ):
        result = redve_cli.restore(damaged)
        assert result.found == found
        inner = np.s_[8:-8, 8:-8]
        assert (
            psnr(result.image[inner], truth[inner])
            > psnr(np.asarray(damaged)[inner], truth[inner]) + gain
        )


def small_print(paper, ink):
    page = Image.new("RGB", (160, 120), paper)
    for top in range(0, 120, 12):
        ImageDraw.Draw(page).text((3, top), f"{top} quick brown foxes jump over", ink)
    return np.asarray(page)


CLEAN = {
    "photograph": SHARP,
    "1-bit dither": np.asarray(Image.fromarray(SHARP).convert("1").convert("L")),
    "palette dither": np.asarray(Image.fromarray(rocket(128)).convert("P").convert("RGB")),
    "checkerboard": (np.indices((96, 96)).sum(axis=0) % 2 * 255).astype("u1"),
    "pixel art": resized(Image.fromarray(SHARP[::5, ::5]).quantize(8).convert("RGB"), 3, "nearest"),
    "red print on blue": small_print("blue", "red"),
}


@pytest.mark.parametrize("name", CLEAN)
def test_a_clean_picture_is_left(name):
    result = redve_cli.restore(CLEAN[name])
    assert (result.found, result.stop_reason, result.warnings) == ([], "unchanged", ())
    assert np.array_equal(result.image, CLEAN[name])
    assert psnr(redve_cli.denoise(CLEAN[name]).image, CLEAN[name]) > 45


@pytest.mark.parametrize("form", list(FORMS)[1:])
@pytest.mark.parametrize("command", [redve_cli.denoise, redve_cli.restore])
def test_how_a_picture_is_stored_makes_no_difference(form, command):
    store, read = FORMS[form]
    plain, stored = command(NOISY), command(store(NOISY))
    assert stored.found == plain.found == ["noise"]
    assert psnr(read(stored.image), GREY) > psnr(plain.image, GREY) - 0.5


@settings(max_examples=5, phases=[Phase.generate])
@given(st.integers(-20000, 20000), st.integers(1, 30), st.sampled_from(["i2", "i4", "f4", "f8"]))
def test_no_command_sees_an_offset_or_a_unit(offset, unit, dtype):
    small = NOISY[:48, :48].astype("i4")
    stored = (unit * small + offset + 0.5 * (dtype[0] == "f")).astype(dtype)
    assume(not (dtype[0] == "i" and stored.min() >= -128 and stored.max() <= 255))  # as 8 bits
    for command in (
        redve_cli.denoise,
        redve_cli.restore,
        redve_cli.superres,
        partial(redve_cli.deblur, psf="box:3"),
    ):
        # As a photograph, since a measurement's zero and unit are part of what it says.
        plain, moved = (command(one, scene="photo").image for one in (small + 1000, stored))
        assert psnr((moved.astype(float) - offset) / unit, plain - 1000) > 46


def test_an_offset_invents_no_shake():
    assert redve_cli.deblur(NOISY.astype("u2") + 2000).psf_family == "none"


def test_a_flat_box_does_not_hide_the_noise():
    boxed = NOISY.copy()
    boxed[20:100, 30:110] = 200
    assert redve_cli.denoise(boxed).noise == pytest.approx(12, rel=0.2)


def test_sepia_stays_sepia_and_a_coloured_stamp_stays_coloured():
    sepia = np.array(ImageOps.colorize(Image.fromarray(NOISY), (40, 20, 5), (255, 240, 200)))
    result = redve_cli.restore(sepia).image
    assert result.mean(axis=(0, 1)) == pytest.approx(sepia.mean(axis=(0, 1)), abs=1)
    sepia[70:78, 70:78] = (30, 60, 200)
    assert redve_cli.restore(sepia).image[74, 74].tolist() == pytest.approx((30, 60, 200), abs=20)


def test_deblur_of_a_sharp_grainy_picture_advises_restore():
    result = redve_cli.deblur(grainy(SHARP, 10))
    assert result.stop_reason == "unchanged" and "redve restore" in result.warnings[0]


def test_mend_names_all_that_is_mended():
    noisy = grainy(SHARP, 10)
    assert redve_cli.restore(noisy, mend="fading").found == []
    assert redve_cli.restore(SHARP, mend="noise").stop_reason == "schedule"
    with pytest.raises(redve_cli.SettingsError, match="Use restore"):
        redve_cli.denoise(noisy, mend="noise")


def test_fading_is_mended_only_when_asked():
    faded = (SHARP * (0.6, 0.5, 0.4) + (90, 70, 50)).round().astype("u1")
    assert np.array_equal(redve_cli.restore(faded).image, faded)
    assert psnr(redve_cli.restore(faded, mend="auto,fading").image, SHARP) > psnr(faded, SHARP) + 8


def dusty(picture):
    rng, marked = np.random.default_rng(1), Image.fromarray(picture)
    pen = ImageDraw.Draw(marked)
    for x, y in rng.uniform(5, 150, (25, 2)):
        pen.ellipse((x, y, x + rng.uniform(1, 3), y + rng.uniform(1, 3)), "white")
    crack = np.cumsum(rng.normal((4, 3), 2.5, (38, 2)), axis=0) + np.array([0, 20])
    pen.line(crack.ravel().tolist(), "white", 2)
    return np.asarray(marked)


def test_scratches_are_found_and_filled_and_no_other_pixel_changes():
    marked = dusty(SHARP)
    assert "scratches" in redve_cli.restore(marked).found
    result = redve_cli.restore(marked, mend="scratches")
    assert psnr(result.image, SHARP) > psnr(marked, SHARP) + 5
    assert np.array_equal(result.image[~result.scratches], marked[~result.scratches])
    assert result.scratches.mean() < 4 * (marked != SHARP).any(axis=2).mean()


def test_a_filled_crack_has_the_colour_of_the_print_and_not_of_its_paper():
    toned = ImageOps.colorize(Image.fromarray(GREY), (40, 20, 20), (225, 200, 185))
    clean = np.array(toned)
    crack = np.cumsum(np.random.default_rng(2).normal((4, 3), 2, (38, 2)), axis=0)
    ImageDraw.Draw(toned).line(crack.ravel().tolist(), (250, 225, 160), 3)
    result = redve_cli.restore(np.array(toned), mend="scratches")
    filled = (np.array(toned) != clean).any(axis=2) & result.scratches
    red, _, blue = (result.image - clean.astype(float))[filled].mean(axis=0)
    assert filled.sum() > 200 and abs(red - blue) < 3


def test_an_eye_beside_a_crack_is_left(data):
    result = redve_cli.restore(data / "damaged" / "scans" / "boy_cracked.webp")
    assert result.scratches[86:98, 85:112].any() and not result.scratches[101:104, 101:110].any()


def test_a_mask_says_where_the_scratches_are_and_they_get_the_grain_around_them():
    mask = np.zeros(GREY.shape, bool)
    mask[40:120, 70:76] = True
    result = redve_cli.restore(np.where(mask, 255, NOISY).astype("u1"), mend="scratches", mask=mask)
    assert np.array_equal(result.image[~mask], NOISY[~mask])
    assert np.std((result.image - GREY.astype(float))[mask]) < 25
    assert np.diff(result.image[40:120, 72].astype(float)).std() > 8


def test_pixel_art_stays_hard_and_black_print_black():
    art = CLEAN["pixel art"]
    assert np.array_equal(redve_cli.superres(art, scale=3).image, resized(art, 3, "nearest"))
    page = np.array(small_print("white", "black"))
    page[50:70, 20:90] = 0
    assert redve_cli.superres(page).image[110:130, 60:160].max() < 8
