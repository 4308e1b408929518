"""Formats and sizes, as the commands give them."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from redve_cli.files.images import read_picture
from tests.cli.support import CHEAP, picture, pixels, records, redve, tree
from tests.scenes import rocket


def test_a_folder_of_every_format_is_restored_and_a_bad_picture_is_named():
    suffixes = ("avif", "jxl", "gif", "pgm", "jp2", "qoi", "tga")
    picture("a.png")
    for suffix in suffixes:
        redve(f"degrade a.png --psf box:3 -o in/a.{suffix}")
    Path("in/cut.jxl").write_bytes(Path("in/a.jxl").read_bytes()[:200])
    result = redve(f"deblur in -o out --jobs 1 {CHEAP}")
    assert result.exit_code == 1
    assert "Failed: Cannot read in/cut.jxl" in result.stderr
    for suffix in suffixes:
        before, after = (read_picture(f"{f}/a.{suffix}").pages[0].pixels for f in ("in", "out"))
        assert 0 < np.abs(after.astype(int) - before).mean() < 20


@pytest.mark.parametrize(
    ("route", "written"),
    [
        ("a.png --format jpeg", "a.restored.jpeg"),
        ("a.png -o out --format .JPG", "out/a.jpg"),
        ("a.png -o b.jpg --format jpeg", "b.jpg"),
        ("a.png -c own.yaml", "a.restored.jpg"),
    ],
)
def test_format_names_the_output(route, written):
    picture("a.png")
    Path("own.yaml").write_text("format: jpg\n")
    assert redve(f"deblur {route} {CHEAP}").exit_code == 0
    assert Path(written).read_bytes().startswith(b"\xff\xd8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("deblur a.png -o b.png --format jpg", "b.png names PNG"),
        ("deblur a.png --format psd", "Cannot write the format"),
        ("deblur . -o out --format tif", "would both be written"),
        ("deblur a.png -c sized.yaml", "sets size 64x"),
        ("superres a.png --size 16x", "Give a size from 32x24"),
        ("compare a.png -o race --scale 1.5", "whole --scale"),
    ],
)
def test_what_cannot_be_done_is_refused(line, message):
    picture("a.png"), picture("a.bmp"), Path("sized.yaml").write_text("size: 64x\n")
    before, result = tree(), redve(line)
    assert (result.exit_code, tree()) == (2, before)
    assert message in result.stderr


def test_a_size_overrides_a_configs_scale_and_the_print_size_holds():
    Image.fromarray(rocket(32)).save("a.png", dpi=(100, 100))
    result = redve(f"superres a.png -c thumbnail --size 40x90 -o b.png --preview {CHEAP}")
    assert result.exit_code == 0
    with Image.open("b.png") as image:
        assert (image.size, round(image.info["dpi"][0])) == ((40, 40), 125)


def test_degrade_shrinks_by_any_scale():
    redve(f"degrade {picture('a.png')} --scale 1.6 -o b.png")
    assert pixels("b.png").shape == (15, 20, 3)


@pytest.mark.parametrize(("flags", "white"), [("", 255), ("--white 510", 510)])
@pytest.mark.parametrize("command", [f"deblur {CHEAP}", "degrade --psf box:3"])
def test_floats_from_0_to_255_give_the_picture_in_a_png(command, flags, white):
    scene = rocket(32).astype(np.float32)
    np.save("a.npy", scene)
    (record,) = records(redve(f"{command} a.npy -o b.png --json {flags}").stdout)
    assert ("255 was assumed" in str(record["warnings"])) == (not flags)
    shown = read_picture("b.png").pages[0].pixels / 65535
    assert shown.mean() == pytest.approx(scene.mean() / white, rel=0.02)


def test_a_white_that_has_no_use_is_not_passed_over():
    assert "--white was not used" in redve(f"deblur {picture('a.png')} --white 9 {CHEAP}").stderr


@pytest.mark.parametrize("suffix", ["jpg", "webp", "avif"])
def test_a_lossy_picture_that_is_left_unchanged_is_not_compressed_again(suffix):
    Image.fromarray(rocket()).save(f"a.{suffix}", quality=90)
    (record,) = records(redve(f"deblur a.{suffix} -o b.{suffix} --json").stdout)
    assert record["stop_reason"] == "unchanged"
    assert Path(f"b.{suffix}").read_bytes() == Path(f"a.{suffix}").read_bytes()


def test_an_unchanged_picture_still_gets_the_format_and_quality_that_are_asked_for():
    Image.fromarray(rocket()).save("a.jpg", quality=90)
    for flags in ("-o b.png", "-o b.jpg --quality 20"):
        redve(f"deblur a.jpg --psf box:1 --iterations 0 {flags}")
    assert Path("b.png").read_bytes().startswith(b"\x89PNG")
    np.testing.assert_array_equal(pixels("b.png"), pixels("a.jpg"))
    assert Path("b.jpg").stat().st_size < Path("a.jpg").stat().st_size
