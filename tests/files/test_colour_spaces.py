import io
from xml.dom import minidom

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageCms

from redve_cli.files.formats.png_chunks import write_chunk
from redve_cli.files.images import read_picture, write_picture
from redve_cli.files.picture import ColourCode, Metadata, Page, Picture

BT2020, PQ, HLG, P3 = ColourCode(9, 13), ColourCode(9, 16), ColourCode(9, 18), ColourCode(12, 13)
# sRGB's red is (0.6274, 0.0691, 0.0164) of BT.2020's primaries (ITU-R BT.2087).
RED_IN_BT2020 = (208, 74, 34)


def flat(colour, code, dtype=np.uint8):
    pixels = np.full((64, 64, len(colour)), colour, dtype).squeeze()
    return Picture((Page(pixels, metadata=Metadata(colour_code=code)),))


def as_shown(path):
    image = Image.open(path)
    profile, srgb = io.BytesIO(image.info["icc_profile"]), ImageCms.createProfile("sRGB")
    return ImageCms.profileToProfile(image, profile, srgb, outputMode="RGB").getpixel((9, 9))


@pytest.mark.parametrize("suffix", [".png", ".avif", ".jxl", ".heic"])
@pytest.mark.parametrize(("code", "dtype"), [(P3, np.uint8), (PQ, np.uint16), (HLG, np.uint16)])
def test_a_colour_code_is_kept_where_it_can_be(tmp_path, suffix, code, dtype):
    if suffix == ".heic":
        pytest.importorskip("pillow_heif")
    picture = flat(np.array([200, 90, 30]) * (np.iinfo(dtype).max // 255), code, dtype)
    write_picture(tmp_path / f"a{suffix}", picture)
    (page,) = read_picture(tmp_path / f"a{suffix}").pages
    assert page.metadata.colour_code == code
    np.testing.assert_allclose(page.pixels, picture.pages[0].pixels, atol=np.iinfo(dtype).max / 100)


@pytest.mark.parametrize("suffix", [".jpg", ".tif", ".webp", ".png"])
def test_a_heic_in_bt2020_gets_a_profile_elsewhere(tmp_path, copy, suffix):
    pillow_heif = pytest.importorskip("pillow_heif")
    heif = pillow_heif.from_pillow(Image.new("RGB", (64, 64), RED_IN_BT2020))
    heif.save(tmp_path / "a.heic", quality=-1, color_primaries=9, transfer_characteristics=13)
    target, warnings = copy(tmp_path / "a.heic", suffix)
    assert warnings == []
    np.testing.assert_allclose(as_shown(target), (255, 0, 0), atol=12)


def test_grey_gets_a_grey_profile(tmp_path):
    write_picture(tmp_path / "a.jpg", flat([55], ColourCode(1, 8)))
    np.testing.assert_allclose(as_shown(tmp_path / "a.jpg"), 128, atol=2)


def test_a_format_without_profiles_gets_srgb(tmp_path):
    (warning,) = write_picture(tmp_path / "a.bmp", flat(RED_IN_BT2020, BT2020))
    assert "BT.2020: it was converted to sRGB" in warning
    np.testing.assert_allclose(Image.open(tmp_path / "a.bmp").getpixel((9, 9)), (255, 0, 0), atol=3)


# An 18% grey card is at 38% of either signal, and paper white at 58% and 75% (ITU-R BT.2408).
@pytest.mark.parametrize(("code", "paper"), [(PQ, 0.58), (HLG, 0.75)])
def test_hdr_is_converted_with_a_warning(tmp_path, code, paper):
    shown = []
    for signal in (0, 0.38, paper, 0.9):
        warnings = write_picture(tmp_path / "a.jpg", flat([signal * 65535] * 3, code, np.uint16))
        assert "converted to sRGB" in warnings[0]
        shown.append(Image.open(tmp_path / "a.jpg").getpixel((9, 9))[0])
    np.testing.assert_allclose(shown, [0, 101, 231, 250], atol=4)


def test_arrays_keep_their_numbers(tmp_path):
    (warning,) = write_picture(tmp_path / "a.npy", flat([9, 8, 7], PQ))
    assert "BT.2020 PQ" in warning
    assert np.load(tmp_path / "a.npy")[0, 0].tolist() == [9, 8, 7]


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
@pytest.mark.parametrize(("space", "index"), [(0xFFFF, "R03"), (1, "R98")])
def test_adobe_rgb_known_only_by_its_exif_mark(tmp_path, copy, suffix, space, index):
    exif = Image.Exif()
    exif[34665] = {40961: space, 40965: {1: index}}
    Image.new("RGB", (64, 64), (219, 0, 0)).save(tmp_path / "a.jpg", exif=exif, quality=100)
    target, _ = copy(tmp_path / "a.jpg", suffix)
    if index == "R03":
        np.testing.assert_allclose(as_shown(target), (255, 0, 0), atol=4)
    else:
        assert not Image.open(target).info.get("icc_profile")


def test_a_deep_jpeg_xl_is_not_called_linear(tmp_path, noise):
    pixels = noise((9, 14, 3), np.uint16)
    (tmp_path / "a.jxl").write_bytes(imagecodecs.jpegxl_encode(pixels, lossless=True))
    write_picture(tmp_path / "b.jxl", Picture.of(pixels))
    codes = [read_picture(tmp_path / n).pages[0].metadata.colour_code for n in ("a.jxl", "b.jxl")]
    assert codes == [(1, 8), None]


MOTION_PHOTO = b"""<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="r"><rdf:Description
 xmlns:G="http://ns.google.com/photos/1.0/camera/" xmlns:xmp="http://ns.adobe.com/xap/1.0/"
 xmlns:C="http://ns.google.com/photos/1.0/container/" xmlns:Item="i"
 xmlns:hdrgm='http://ns.adobe.com/hdr-gain-map/1.0/' hdrgm:Version='1.0'
 G:MotionPhoto="1" G:MotionPhotoVersion="1" G:BurstID="7" xmp:Rating="5">
<G:MicroVideoOffset>4000</G:MicroVideoOffset>
<C:Directory><rdf:Seq><rdf:li><C:Item Item:Mime="video/mp4" Item:Length="4000"/></rdf:li></rdf:Seq>
</C:Directory></rdf:Description></rdf:RDF></x:xmpmeta>"""


@pytest.mark.parametrize("suffix", [".jpg", ".png"])
def test_a_motion_photo_no_longer_points_at_its_video(tmp_path, noise, copy, suffix):
    Image.fromarray(noise()).save(tmp_path / "a.jpg", xmp=MOTION_PHOTO)
    target, (warning,) = copy(tmp_path / "a.jpg", suffix)
    assert "video was dropped" in warning
    xmp = read_picture(target).pages[0].metadata.xmp
    (description,) = minidom.parseString(xmp).getElementsByTagName("rdf:Description")
    properties = {name for name, _ in description.attributes.items() if "xmlns" not in name}
    assert properties == {"G:BurstID", "xmp:Rating"}
    assert not description.getElementsByTagName("*")


@pytest.mark.parametrize(("dtype", "step"), [(np.uint8, 1), (np.uint16, 256)])
@pytest.mark.parametrize("brightest", [235, 240])
def test_a_narrow_range_png_is_widened(tmp_path, copy, dtype, step, brightest):
    stored = np.array([[[16, 89, brightest, 100]]], dtype) * step
    plain = imagecodecs.png_encode(stored)
    with (tmp_path / "a.png").open("wb") as file:
        file.write(plain[:33])
        write_chunk(file, b"cICP", bytes([9, 16, 0, 0]))
        file.write(plain[33:])
    target, warnings = copy(tmp_path / "a.png")
    white = np.iinfo(dtype).max
    assert imagecodecs.imread(target).tolist() == [[[0, white // 3, white, 100 * step]]]
    assert b"cICP\x09\x10\0\1" in target.read_bytes()
    assert ["clipped" in each for each in warnings] == [True] * (brightest > 235)


@pytest.mark.parametrize(("dtype", "frames"), [(np.uint8, 1), (np.uint16, 1), (np.uint8, 2)])
def test_an_avif_with_a_profile_is_not_also_called_srgb(tmp_path, noise, dtype, frames):
    profile = imagecodecs.cms_profile("adobergb")
    page = Page(noise((16, 16, 3), dtype), metadata=Metadata(icc=profile))
    write_picture(tmp_path / "a.avif", Picture((page,) * frames))
    stored = (tmp_path / "a.avif").read_bytes()
    assert {each[:4] for each in stored.split(b"colrnclx")[1:]} == {b"\0\2\0\2"}
    assert stored.count(b"colrprof") == stored.count(b"colrnclx")
    assert Image.open(tmp_path / "a.avif").info["icc_profile"] == profile
