"""What ``deblur`` and ``superres`` take besides arrays."""

import numpy as np
import pytest
from PIL import Image

import redve_cli
from tests.scenes import psnr, rocket

CHEAP = {"psf": "box:3", "noise": 2, "denoiser": "median", "solver": "fp", "iterations": 1}


def restored(image, **more):
    return redve_cli.deblur(image, **CHEAP | more).image


@pytest.mark.parametrize(
    ("mode", "shown"), [("P", "RGB"), ("PA", "RGBA"), ("YCbCr", "RGB"), ("HSV", "RGB"), ("F", "F")]
)
def test_a_pillow_image_is_taken_as_it_is_shown(mode, shown):
    image = Image.fromarray(rocket(24)).convert(mode)
    np.testing.assert_array_equal(restored(image), restored(np.asarray(image.convert(shown))))


def test_a_palettes_transparency_becomes_alpha():
    image = Image.fromarray(rocket(24)).quantize(4)
    image.info["transparency"] = 0
    np.testing.assert_array_equal(restored(image), restored(np.asarray(image.convert("RGBA"))))


def test_black_ink_is_not_taken_for_alpha():
    inks = Image.fromarray(rocket(24)).convert("CMYK")
    np.testing.assert_array_equal(restored(inks)[..., :3], restored(np.asarray(inks)[..., :3]))


def test_a_mask_and_a_reference_may_be_pillow_images():
    mask = Image.fromarray(1 - np.eye(24, dtype=np.uint8))
    mask.putpalette([255, 255, 255, 0, 0, 0])
    sharp = Image.fromarray(rocket(24))
    result = redve_cli.deblur(sharp, mask=mask, reference=sharp, **CHEAP)
    np.testing.assert_array_equal(result.image, restored(sharp, mask=np.eye(24)))
    assert result.psnr == pytest.approx(psnr(result.image, rocket(24)), abs=0.1)


@pytest.mark.parametrize("kind", [str, lambda path: path])
def test_a_path_is_read_upright_and_nothing_is_written(tmp_path, kind):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(rocket(24)).save(tmp_path / "a.png", exif=exif)
    path, upright = kind(tmp_path / "a.png"), np.rot90(rocket(24), -1)
    np.testing.assert_array_equal(restored(path), restored(upright))
    assert redve_cli.superres(path, size="36x", **CHEAP).image.shape == (36, 36, 3)
    assert len(list(tmp_path.iterdir())) == 1


def test_what_cannot_be_used_is_named(tmp_path):
    np.save(tmp_path / "stack.npy", np.zeros((3, 8, 8)))
    Image.fromarray(rocket(24)).save(cut := tmp_path / "cut.png")
    cut.write_bytes(cut.read_bytes()[:200])
    with Image.open(cut) as opened:
        for image, cause in [
            (tmp_path / "absent.png", "absent.png: No such file"),
            (tmp_path / "stack.npy", "3 pages"),
            (opened, "truncated"),
        ]:
            with pytest.raises(redve_cli.ImageError, match=cause):
                restored(image)
