import struct

import numpy as np
import pytest
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

from redve_cli.files.images import read_picture, write_picture
from redve_cli.files.picture import Metadata, Page, Picture

SUFFIXES = [".jpg", ".png", ".tif", ".webp"]
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
XMP = '<x:xmpmeta xmlns:x="adobe:ns:meta/"><dc:title>Grüße</dc:title></x:xmpmeta>'.encode()
ORIENTATION, MAKE, EXIF, GPS, TAKEN, WIDTH = 274, 271, 34665, 34853, 36867, 40962


def photograph(path, pixels, orientation=1):
    exif = Image.Exif()
    exif.update({ORIENTATION: orientation, MAKE: "Acme", 282: 300, 283: 150, 296: 2})
    exif[EXIF] = {TAKEN: "2020:01:02 03:04:05", WIDTH: pixels.shape[1]}
    exif[GPS] = {1: "N", 2: (51.0, 30.0, 0.0)}
    text = PngImagePlugin.PngInfo()
    text.add_itxt("XML:com.adobe.xmp", XMP.decode())
    if path.suffix == ".tif":
        exif[700] = XMP
    Image.fromarray(pixels).save(
        path, exif=exif.tobytes(), icc_profile=PROFILE, xmp=XMP, dpi=(300, 150), pnginfo=text
    )
    return path


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("orientation", range(1, 9))
def test_pictures_are_read_and_written_upright(tmp_path, noise, copy, suffix, orientation):
    source = photograph(tmp_path / f"a{suffix}", noise(), orientation)
    shown = np.asarray(ImageOps.exif_transpose(Image.open(source)))
    np.testing.assert_array_equal(read_picture(source).pages[0].pixels, shown)
    result = Image.open(copy(source, ".png")[0])
    np.testing.assert_array_equal(ImageOps.exif_transpose(result), shown)
    assert result.info["dpi"] == pytest.approx((300, 150)[:: -1 if orientation > 4 else 1], 1e-3)


@pytest.mark.parametrize("source_suffix", SUFFIXES)
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_metadata_crosses_formats_and_follows_the_scale(tmp_path, noise, source_suffix, suffix):
    picture = read_picture(photograph(tmp_path / f"a{source_suffix}", noise((12, 17, 3))))
    target = tmp_path / f"b{suffix}"
    warnings = write_picture(target, picture.with_pixels([noise((24, 34, 3))]), scale=2)
    result = Image.open(target)
    exif = result.getexif()
    assert (result.info["icc_profile"], result.info["xmp"], exif[MAKE]) == (PROFILE, XMP, "Acme")
    assert exif.get_ifd(EXIF) == {TAKEN: "2020:01:02 03:04:05", WIDTH: 34}
    assert exif.get_ifd(GPS) == {1: "N", 2: (51, 30, 0)}
    dpi = result.info.get("dpi") or (exif[282], exif[283])
    assert tuple(map(float, dpi)) == pytest.approx((600, 300), 1e-3)
    assert warnings == []


def test_dropped_metadata_is_named(tmp_path, noise, copy):
    _, warnings = copy(photograph(tmp_path / "a.jpg", noise()), ".npy")
    assert all(word in " ".join(warnings) for word in ("ICC", "EXIF", "XMP", "resolution"))
    long = Picture((Page(noise(), metadata=Metadata(xmp=XMP * 1000)),))
    (warning,) = write_picture(tmp_path / "b.jpg", long)
    assert "XMP" in warning


@pytest.mark.parametrize("xmp", ['tiff:Orientation="6"', "<tiff:Orientation>6</tiff:Orientation>"])
def test_xmp_orientation_is_applied_once(tmp_path, noise, copy, xmp):
    Image.fromarray(noise((12, 17))).save(tmp_path / "a.jpg", xmp=xmp.encode())
    result = Image.open(copy(tmp_path / "a.jpg")[0])
    assert (result.size, result.info["xmp"].decode()) == ((12, 17), xmp.replace("6", "1"))


def test_odd_exif_is_carried_byte_for_byte(tmp_path, noise, copy):
    def block(orientation, thumbnail):
        entries = [(274, 3, 1, orientation), (282, 5, 1, 10**6), (296, 99, 7, 0), (EXIF, 4, 1, 999)]
        directory = b"".join(struct.pack("<HHII", *entry) for entry in entries)
        return b"Exif\0\0II*\0\x08\0\0\0\4\0" + directory + struct.pack("<I", thumbnail) + b"note"

    Image.fromarray(noise((12, 17))).save(tmp_path / "a.jpg", exif=block(6, 62), dpi=(9, 9))
    result = Image.open(copy(tmp_path / "a.jpg")[0])
    assert (result.size, result.info["exif"]) == ((12, 17), block(1, 0))
    assert Image.open(copy(tmp_path / "a.jpg", ".tif")[0]).size == (12, 17)


def test_png_text_and_gamma_are_kept(tmp_path, noise, copy):
    text = PngImagePlugin.PngInfo()
    text.add_text("Author", "Ada", zip=True)
    text.add(b"gAMA", struct.pack(">I", 100000))
    Image.fromarray(noise()).save(tmp_path / "a.png", pnginfo=text)
    assert Image.open(copy(tmp_path / "a.png")[0]).info == {"Author": "Ada", "gamma": 1}
    (warning,) = copy(tmp_path / "a.png", ".jpg")[1]
    assert "text, gamma" in warning


def test_jpeg_comment_is_kept_and_no_resolution_invented(tmp_path, noise, copy):
    Image.fromarray(noise()).save(tmp_path / "a.jpg", comment="dusk")
    info = Image.open(copy(tmp_path / "a.jpg")[0]).info
    assert (info["comment"], info.get("dpi")) == (b"dusk", None)


def test_cmyk_profile_does_not_follow_the_picture_into_rgb(tmp_path, noise):
    page = Page(noise((8, 8, 4)), cmyk=True, metadata=Metadata(icc=b"not a profile"))
    write_picture(tmp_path / "a.png", Picture((page,)))
    assert "icc_profile" not in Image.open(tmp_path / "a.png").info


def test_a_bmps_profile_is_read(tmp_path):
    profile, pixel = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), b"abc\0"
    header = struct.pack("<IiiHH40x4s52xII4x", 124, 1, 1, 1, 24, b"DEBM", 128, len(profile))
    start = struct.pack("<2sI4xI", b"BM", 142 + len(profile), 138)
    (tmp_path / "a.bmp").write_bytes(start + header + pixel + profile)
    picture = read_picture(tmp_path / "a.bmp")
    assert not write_picture(tmp_path / "a.png", picture)
    assert Image.open(tmp_path / "a.png").info["icc_profile"] == profile
    assert "ICC profile" in write_picture(tmp_path / "b.bmp", picture)[0]


@pytest.mark.parametrize("size", [65505, 65527])
def test_exif_that_fills_a_jpeg_segment_is_kept(tmp_path, noise, copy, size):
    block = b"Exif\0\0" + b"II*\0\x08\0\0\0".ljust(size, b"\0")
    Image.fromarray(noise()).save(tmp_path / "a.jpg", exif=block, xmp=XMP, icc_profile=PROFILE)
    target, warnings = copy(tmp_path / "a.jpg")
    assert warnings == [] and Image.open(target).info["exif"] == block
