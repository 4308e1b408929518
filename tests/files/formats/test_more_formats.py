import io
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageSequence

from redve_cli.errors import ImageError, SettingsError
from redve_cli.files.formats import jxl_header
from redve_cli.files.formats.boxes import box
from redve_cli.files.images import read_picture, write_picture
from redve_cli.files.picture import Metadata, Page, Picture

EXACT = [
    *((suffix, "u1", (1, 2, 3, 4)) for suffix in (".jxl", ".jp2", ".j2k", ".tga", ".dds")),
    *((suffix, "u2", (1, 2, 3, 4)) for suffix in (".jxl", ".jp2")),
    *((suffix, "u1", (1, 3)) for suffix in (".pnm", ".pcx")),
    *((suffix, "u1", (3, 4)) for suffix in (".qoi", ".sgi")),
    (".pnm", "u2", (1, 3)),
    (".pfm", "f4", (1, 3)),
    (".gif", "u1", (1,)),
]


def ramp(channels, dtype=np.uint8):
    rows, columns = np.mgrid[:48, :64]
    planes = [(rows * (3 - index) + columns * index + 20) / 255 for index in range(channels)]
    return np.rint(np.dstack(planes).squeeze() * np.iinfo(dtype).max).astype(dtype)


def exif_block(orientation=1):
    exif = Image.Exif()
    exif.update({271: "Maker", 274: orientation})
    return exif.tobytes()[6:]


@pytest.mark.parametrize(("suffix", "dtype", "channels"), EXACT)
def test_pixels_come_back_exactly(tmp_path, noise, suffix, dtype, channels):
    for count in channels:
        for size in ((1, 2), (3, 4), (9, 14)):
            pixels, path = noise((*size, count)[: 2 + (count > 1)], dtype), tmp_path / f"a{suffix}"
            assert write_picture(path, Picture.of(pixels)) == []
            np.testing.assert_array_equal(read_picture(path).pages[0].pixels, pixels, strict=True)


@pytest.mark.parametrize("suffix", [".ppm", ".jp2", ".tga", ".qoi", ".pcx", ".sgi", ".dds", ".gif"])
def test_pillow_and_we_read_each_others_files(tmp_path, noise, copy, suffix):
    pixels = noise((9, 14, 3)) & 0xC0
    Image.fromarray(pixels).save(tmp_path / f"a{suffix}")
    target, warnings = copy(tmp_path / f"a{suffix}")
    assert warnings == []
    np.testing.assert_array_equal(Image.open(target).convert("RGB"), pixels)


@pytest.mark.parametrize("suffix", [".tga", ".pcx"])
def test_a_palette_becomes_colours(tmp_path, noise, suffix):
    image = Image.fromarray(noise()).quantize(5)
    image.save(tmp_path / f"a{suffix}")
    (page,) = read_picture(tmp_path / f"a{suffix}").pages
    np.testing.assert_array_equal(page.pixels, image.convert("RGB"))


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"P1\n2 1\n1 0\n", [[0, 255]]),
        (b"P4\n2 1\n\x80", [[0, 255]]),
        (b"P2\n# made by hand\n3 1 # size\n15\n0 5\n15\n", [[0, 85, 255]]),
        (b"P3 1 1 1023 0 1023 341", [[[0, 65535, 21845]]]),
        (b"P5 2 1 255\n\n ", [[10, 32]]),
        (b"P6 1 1 65535\n\1\2\3\4\5\6", [[[0x102, 0x304, 0x506]]]),
        (b"Pf\n1 2\n1.0\n" + struct.pack(">2f", 0.25, 3), [[3], [0.25]]),
    ],
)
def test_every_kind_of_netpbm(tmp_path, data, expected):
    (tmp_path / "a.pnm").write_bytes(data)
    assert read_picture(tmp_path / "a.pnm").pages[0].pixels.tolist() == expected


def test_a_sun_raster_is_read_whole_or_not_at_all(tmp_path, noise):
    pixels, path = noise((9, 14, 3)), tmp_path / "a.ras"
    path.write_bytes(struct.pack(">8I", 0x59A66A95, 14, 9, 24, 0, 3, 0, 0) + pixels.tobytes())
    np.testing.assert_array_equal(read_picture(path).pages[0].pixels, pixels)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(ImageError, match="truncated"):
        read_picture(path)


def test_a_photoshop_file_is_read_but_not_written(tmp_path, noise):
    pixels = noise()
    header = struct.pack(">4sH6xHIIHH14x", b"8BPS", 1, 3, *pixels.shape[:2], 8, 3)
    (tmp_path / "a.psd").write_bytes(header + pixels.transpose(2, 0, 1).tobytes())
    picture = read_picture(tmp_path / "a.psd")
    np.testing.assert_array_equal(picture.pages[0].pixels, pixels)
    with pytest.raises(SettingsError, match="only read"):
        write_picture(tmp_path / "b.psd", picture)


@pytest.mark.parametrize(("loop", "plays"), [({}, 1), ({"loop": 0}, 0), ({"loop": 2}, 3)])
@pytest.mark.parametrize("channels", [3, 4])
def test_an_animated_gif_keeps_frames_timing_and_transparency(
    tmp_path, copy, loop, plays, channels
):
    frames = np.zeros((3, 12, 17, channels), np.uint8)
    for index, frame in enumerate(frames):  # A square that moves, and must leave no trail.
        frame[2:6, 4 * index : 4 * index + 4] = (200, 40 * index, 8, 255)[:channels]
    first, *rest = map(Image.fromarray, frames)
    timing = {"duration": [40, 90, 20], "disposal": 2 * (channels == 4), **loop}
    first.save(tmp_path / "a.gif", save_all=True, append_images=rest, **timing)
    assert read_picture(tmp_path / "a.gif").plays == plays
    target, warnings = copy(tmp_path / "a.gif")
    result = Image.open(target)
    assert (warnings, result.info.get("loop")) == ([], loop.get("loop"))
    for frame, expected, time in zip(
        ImageSequence.Iterator(result), frames, [40, 90, 20], strict=True
    ):
        np.testing.assert_array_equal(frame.convert("RGBA"[:channels]), expected)
        assert frame.info["duration"] == time


def test_gif_says_what_it_cannot_hold(tmp_path):
    pixels = ramp(4)
    transparency, colours = write_picture(tmp_path / "a.gif", Picture.of(pixels))
    assert "partial transparency" in transparency
    assert "256 colours" in colours
    result, shown = read_picture(tmp_path / "a.gif").pages[0].pixels, pixels[..., 3] >= 128
    np.testing.assert_array_equal(result[..., 3], 255 * shown)
    assert np.abs(result[shown].astype(int) - pixels[shown])[:, :3].mean() < 6


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_avif_keeps_picture_depth_and_metadata(tmp_path, dtype, channels):
    metadata = Metadata(b"profile" * 30, exif_block(), b"<x/>")
    write_picture(tmp_path / "a.avif", Picture((Page(ramp(channels, dtype), metadata=metadata),)))
    (page,) = read_picture(tmp_path / "a.avif").pages
    assert page.pixels.dtype == dtype
    result = page.pixels[..., [0, -1]] if channels == 2 else page.pixels
    np.testing.assert_allclose(result, ramp(channels, dtype), atol=0.03 * np.iinfo(dtype).max)
    image = Image.open(tmp_path / "a.avif")
    assert (image.info["icc_profile"], image.info["xmp"]) == (metadata.icc, b"<x/>")
    assert image.getexif()[271] == "Maker"


def test_a_10_bit_avif_stays_10_bit(tmp_path, copy):
    pixels = ramp(3, np.uint16) >> 6
    (tmp_path / "a.avif").write_bytes(imagecodecs.avif_encode(pixels, speed=10, bitspersample=10))
    target, warnings = copy(tmp_path / "a.avif")
    assert warnings == []
    assert np.abs(imagecodecs.avif_decode(target.read_bytes()) - pixels.astype(int)).mean() < 2


def test_avif_is_turned_once(tmp_path, copy):
    Image.fromarray(ramp(3)).save(tmp_path / "a.avif", exif=exif_block(6), quality=95, speed=10)
    (page,) = read_picture(copy(tmp_path / "a.avif")[0]).pages
    np.testing.assert_allclose(page.pixels, np.rot90(ramp(3), -1), atol=9)


def test_avif_keeps_its_animation(tmp_path, copy):
    first, second = Image.fromarray(ramp(3)), Image.fromarray(255 - ramp(3))
    keywords = {"exif": exif_block(), "duration": [40, 90], "quality": 95, "speed": 10}
    first.save(tmp_path / "a.avif", save_all=True, append_images=[second], **keywords)
    pages = read_picture(copy(tmp_path / "a.avif")[0]).pages
    assert [page.milliseconds for page in pages] == [40, 90]
    np.testing.assert_allclose(pages[1].pixels, second, atol=9)


def test_jpeg_xl_keeps_metadata_and_is_lossy_only_if_it_was(tmp_path, copy):
    page = Page(ramp(3), lossy=True, metadata=Metadata(exif=exif_block(), xmp=b"<x/>"))
    assert write_picture(tmp_path / "a.jxl", Picture((page,))) == []
    (result,) = read_picture(copy(tmp_path / "a.jxl")[0]).pages
    assert (result.lossy, result.metadata) == (True, page.metadata)
    np.testing.assert_allclose(result.pixels, page.pixels, atol=10)


def test_jpeg_xl_with_compressed_metadata_and_10_bits(tmp_path):
    pixels = ramp(3, np.uint16)
    data = imagecodecs.jpegxl_encode(
        pixels >> 6, lossless=True, bitspersample=10, usecontainer=True
    )
    (tmp_path / "a.jxl").write_bytes(
        data + box(b"brob", b"xml ", imagecodecs.brotli_encode(b"<x/>"))
    )
    (page,) = read_picture(tmp_path / "a.jxl").pages
    assert page.metadata.xmp == b"<x/>"
    np.testing.assert_allclose(page.pixels, pixels, atol=64)


def test_a_jpeg_repacked_as_jpeg_xl_keeps_its_profile(tmp_path):
    jpeg, icc = io.BytesIO(), imagecodecs.cms_profile("adobergb")
    Image.fromarray(ramp(3)).save(jpeg, "JPEG", icc_profile=icc)
    (tmp_path / "a.jxl").write_bytes(imagecodecs.jpegxl_encode_jpeg(jpeg.getvalue()))
    (page,) = read_picture(tmp_path / "a.jxl").pages
    assert page.metadata.icc == icc
    np.testing.assert_array_equal(page.pixels, Image.open(jpeg))


def test_the_frames_lost_from_a_jpeg_xl_animation_are_named(tmp_path, noise):
    frames = noise((2, 12, 17, 3))
    (tmp_path / "a.jxl").write_bytes(imagecodecs.jpegxl_encode(frames, lossless=True, effort=1))
    picture = read_picture(tmp_path / "a.jxl")
    np.testing.assert_array_equal(picture.pages[0].pixels, frames[0])
    assert "first frame" in picture.losses[0]


@pytest.mark.parametrize("size", [(8, 8), (64, 48), (17, 12), (600, 300), (9000, 3)])
def test_the_jpeg_xl_header_gives_the_size(size):
    data = imagecodecs.jpegxl_encode(np.zeros(size[::-1], np.uint8), lossless=True, effort=1)
    header = jxl_header.read_header(data)
    assert (header.width, header.height) == size


def test_jpeg_2000_keeps_its_profile(tmp_path):
    icc = imagecodecs.cms_profile("adobergb")
    write_picture(tmp_path / "a.jp2", Picture((Page(ramp(3), metadata=Metadata(icc)),)))
    (page,) = read_picture(tmp_path / "a.jp2").pages
    assert page.metadata.icc == icc
    np.testing.assert_array_equal(page.pixels, ramp(3))


def test_our_limit_stands_in_for_pillows(tmp_path, noise, monkeypatch):
    write_picture(tmp_path / "a.tga", Picture.of(noise((40, 50))))
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert read_picture(tmp_path / "a.tga").pages[0].pixels.shape == (40, 50)
    with pytest.raises(ImageError, match="--max-pixels"):
        read_picture(tmp_path / "a.tga", max_pixels=1000)
    assert Image.MAX_IMAGE_PIXELS == 10
