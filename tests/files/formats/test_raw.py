import struct
import sys

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from redve_cli.errors import ImageError
from redve_cli.files.formats import identify
from redve_cli.files.formats.boxes import box
from redve_cli.files.formats.raw_tags import read_tags
from redve_cli.files.images import read_picture
from redve_cli.picture.colour import to_linear
from tests.cli.support import CHEAP, redve
from tests.files.formats.dng import write_dng
from tests.files.support import jpeg_bytes

RAMP = np.tile(np.linspace(0.02, 0.6, 64), (48, 1))


def test_a_dng_gives_its_sensors_data_and_a_16_bit_tiff(tmp_path):
    pytest.importorskip("rawpy")
    assert redve(f"deblur {write_dng(tmp_path / 'a.dng', RAMP)} {CHEAP}").exit_code == 0
    result = tifffile.imread(tmp_path / "a.restored.tif")
    assert (result.shape, result.dtype) == ((48, 64, 3), np.uint16)
    np.testing.assert_allclose(to_linear(result[..., 1] / 257) / 255, RAMP, atol=0.015)


def test_without_rawpy_a_dng_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rawpy", None)
    with pytest.raises(ImageError, match=r"redve\[raw\]"):
        read_picture(write_dng(tmp_path / "a.dng", RAMP))


def test_a_cut_or_oversized_dng_is_refused(tmp_path):
    pytest.importorskip("rawpy")
    path = write_dng(tmp_path / "a.dng", RAMP)
    with pytest.raises(ImageError, match="too large"):
        read_picture(path, max_pixels=1000)
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.raises(ImageError, match=r"truncated|damaged"):
        read_picture(path)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_default_crop_is_applied_before_turning(tmp_path, orientation):
    pytest.importorskip("rawpy")
    scene = RAMP * np.linspace(0.5, 1, 48)[:, None]
    active = [(50829, "H", 4, (2, 4, 48, 64))]
    crop = [(50719, "2I", 2, (10, 2, 3, 1)), (50720, "H", 2, (55, 30))]
    whole = read_picture(write_dng(tmp_path / "a.dng", scene, active)).pages[0].pixels
    cropped = read_picture(write_dng(tmp_path / "b.dng", scene, active + crop, orientation))
    expected = Image.fromarray(whole[3:33, 5:, 1])
    expected.getexif()[274] = orientation
    np.testing.assert_array_equal(
        cropped.pages[0].pixels[..., 1], ImageOps.exif_transpose(expected)
    )


def test_a_phase_one_file_gives_its_sensors_data(tmp_path):
    pytest.importorskip("rawpy")
    counts = np.rint(RAMP * 65535).astype("<u2").tobytes()
    tags = {0x108: 64, 0x109: 48, 0x10C: 64, 0x10D: 48, 0x10E: 0, 0x10F: 12}
    tags[0x102] = 0  # Where its serial number is, without which LibRaw looks for more.
    entries = b"".join(struct.pack("<4I", tag, 4, 4, value) for tag, value in tags.items())
    sensor = b"IIIICwaR" + struct.pack("<I", 12 + len(counts)) + counts
    sensor += struct.pack("<II", len(tags), 0) + entries
    start = 8 + len(sensor)
    preview = {256: 2, 257: 2, 258: 8, 259: 1, 262: 1, 273: 20, 278: 2, 279: 4}
    directory = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in preview.items())
    header = b"II*\0" + struct.pack("<I", start)
    (tmp_path / "a.iiq").write_bytes(header + sensor + b"\x08\0" + directory + bytes(4))
    assert tifffile.imread(tmp_path / "a.iiq").shape == (2, 2)
    (page,) = read_picture(tmp_path / "a.iiq").pages
    assert page.acquisition.raw and page.pixels.shape == (48, 64, 3)
    assert np.corrcoef(to_linear(page.pixels[24, :, 1] / 257), RAMP[24])[0, 1] > 0.99


def test_a_preview_is_not_restored_in_place_of_unlabelled_sensor_data(tmp_path):
    pytest.importorskip("rawpy")
    tifffile.imwrite(
        tmp_path / "a.srw", np.zeros((8, 8, 3), "u1"), extratags=[(271, 2, 0, "Maker")]
    )
    with pytest.raises(ImageError, match="rawpy does not know"):
        read_picture(tmp_path / "a.srw")


def test_a_plain_tiff_is_not_taken_for_phase_ones():
    assert identify(b"II*\0\0\1\0\0" + b"I" * 24).name == "TIFF"


@pytest.mark.parametrize("kind", ["raf", "cr3"])
def test_exif_is_found_in_files_that_are_not_tiff(kind):
    def block(tags):
        exif = Image.Exif()
        exif.update(tags)
        return exif.tobytes()

    main, photo, gps = {271: "Maker"}, {36867: "2020:01:02 03:04:05"}, {1: "N"}
    if kind == "raf":  # Its preview is in Adobe RGB, which the developed picture is not.
        exif = block(main | {34665: photo | {40965: {1: "R03"}}, 34853: gps})
        preview = jpeg_bytes(np.zeros((8, 8), np.uint8), (0xFFE1, exif))
        stored = b"FUJIFILMCCD-RAW ".ljust(84) + struct.pack(">II", 92, len(preview)) + preview
    else:
        parts = {b"CMT1": main, b"CMT2": photo, b"CMT4": gps}
        boxes = [box(name, block(tags)[6:]) for name, tags in parts.items()]
        canon = box(b"uuid", bytes.fromhex("85c0b687820f11e08111f4ce462b6a48"), *boxes)
        stored = box(b"ftyp", b"crx \0\0\0\1") + box(b"moov", canon)
    found = Image.Exif()
    found.load(read_tags(stored).exif)
    assert (found[271], found.get_ifd(34665), found.get_ifd(34853)) == ("Maker", photo, gps)


@pytest.mark.parametrize(("compression", "cause"), [(52546, "JPEG XL"), (9, "kind of DNG")])
def test_a_dng_that_cannot_be_decoded_gets_advice_that_fits(tmp_path, compression, cause):
    pytest.importorskip("rawpy")
    with tifffile.TiffFile(write_dng(tmp_path / "a.dng", RAMP), mode="r+b") as tiff:
        tiff.pages.first.pages[0].tags[259].overwrite(compression)
    with pytest.raises(ImageError, match=f"{cause}.*16-bit TIFF"):
        read_picture(tmp_path / "a.dng")


def test_libraws_errors_are_in_plain_words(tmp_path):
    pytest.importorskip("rawpy")
    path = write_dng(tmp_path / "a.dng", RAMP)
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.raises(ImageError, match=r"\([A-Z][^']+\)\. Copy"):
        read_picture(path)


def test_a_quad_bayer_dng_is_refused_by_name(tmp_path):
    pytest.importorskip("rawpy")
    pattern = np.kron([[0, 1], [1, 2]], np.ones((2, 2), int))
    with pytest.raises(ImageError, match="quad-Bayer"):
        read_picture(write_dng(tmp_path / "a.dng", RAMP, pattern=pattern))
