import numpy as np
import pytest
import tifffile
from PIL import Image

from redve_cli.errors import ImageError
from redve_cli.files.formats import tiff
from redve_cli.files.images import read_picture, write_picture


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.tif"


def pixels_of(path):
    (page,) = read_picture(path).pages
    return page.pixels


@pytest.mark.parametrize("mode", ["1", "P", "PA", "LA", "CMYK", "YCbCr"])
def test_modes_look_as_pillow_shows_them(path, noise, copy, mode):
    Image.fromarray(noise()).convert(mode).save(path)
    # Pillow misreads its own YCbCr TIFF.
    source = Image.fromarray(tifffile.imread(path), mode) if mode == "YCbCr" else Image.open(path)
    before, after = (
        np.asarray(image.convert("RGBA"), int) for image in (source, Image.open(copy(path)[0]))
    )
    assert np.abs(after - before).max() <= (mode == "YCbCr")


def test_min_is_white_is_inverted_in_memory_only(path, noise, copy):
    stored = noise((5, 6), np.uint16)
    tifffile.imwrite(path, stored, photometric="miniswhite")
    np.testing.assert_array_equal(pixels_of(path), 65535 - stored)
    with tifffile.TiffFile(copy(path)[0]) as result:
        np.testing.assert_array_equal(result.asarray(), stored)
        assert result.pages[0].photometric == tifffile.PHOTOMETRIC.MINISWHITE


def test_planar_tiles_and_jpeg_compression(path):
    ramp = np.broadcast_to(
        np.arange(40, dtype=np.uint8)[:, None, None] * np.uint8([1, 3, 5]), (40, 50, 3)
    )
    planes = np.moveaxis(ramp, -1, 0)
    tifffile.imwrite(path, planes, photometric="rgb", planarconfig="separate", tile=(16, 16))
    np.testing.assert_array_equal(pixels_of(path), ramp)
    tifffile.imwrite(path, ramp, photometric="rgb", compression="jpeg")
    np.testing.assert_allclose(1.0 * pixels_of(path), ramp, atol=6)
    assert read_picture(path).pages[0].lossy


def test_premultiplied_alpha_is_straight_in_memory_only(path, copy):
    stored = np.full((4, 5, 4), (51, 20, 0, 51), np.uint8)
    tifffile.imwrite(path, stored, photometric="rgb", extrasamples=["assocalpha"])
    assert pixels_of(path)[0, 0].tolist() == [255, 100, 0, 51]
    np.testing.assert_array_equal(tifffile.imread(copy(path)[0]), stored)


@pytest.mark.parametrize(
    ("photometric", "extras", "pages"),
    [("minisblack", [0] * 5, 6), ("rgb", [0], 2), ("rgb", [2, 0], 2), ("separated", [2], 2)],
)
def test_other_channels_are_pages_that_rejoin(path, noise, copy, photometric, extras, pages):
    channels = {"minisblack": 1, "rgb": 3, "separated": 4}[photometric] + len(extras)
    stored = noise((7, 8, channels), np.uint16)
    tifffile.imwrite(path, stored, photometric=photometric, extrasamples=extras)
    assert len(read_picture(path).pages) == pages
    with tifffile.TiffFile(copy(path)[0]) as result:
        np.testing.assert_array_equal(result.asarray(), stored)
        assert list(result.pages[0].extrasamples) == extras


def test_pages_may_differ(path, noise, copy):
    arrays = [noise((5, 6, 3)), noise((9, 7), np.float32), noise((5, 6), np.uint16)]
    for array in arrays:
        tifffile.imwrite(path, array, append=True)
    with tifffile.TiffFile(copy(path)[0]) as result:
        for page, array in zip(result.pages, arrays, strict=True):
            np.testing.assert_array_equal(page.asarray(), array, strict=True)


@pytest.mark.parametrize("kind", [{"imagej": True}, {"ome": True}, {}])
def test_stacks_keep_their_axes(path, noise, copy, kind):
    stack = noise((2, 3, 6, 7), np.uint16)
    tifffile.imwrite(path, stack, photometric="minisblack", **kind)
    np.testing.assert_array_equal(tifffile.imread(copy(path)[0]), stack)
    larger = read_picture(path).with_pixels(noise((6, 12, 14), np.uint16))
    assert not write_picture(path, larger, scale=2)
    assert tifffile.imread(path).shape == (2, 3, 12, 14)


def test_bigtiff_keeps_exif(tmp_path, noise, copy, monkeypatch):
    monkeypatch.setattr(tiff, "_CLASSIC_BYTES", 0)
    exif = Image.Exif()
    exif[34665] = {36867: "2020:01:02 03:04:05"}
    Image.fromarray(noise()).save(tmp_path / "a.png", exif=exif)
    with tifffile.TiffFile(copy(copy(tmp_path / "a.png", ".tif")[0])[0]) as result:
        assert result.is_bigtiff
        assert result.pages[0].tags["ExifTag"].value == {"DateTimeOriginal": "2020:01:02 03:04:05"}


def test_unsupported_pixels_are_named(path, noise):
    tifffile.imwrite(path, noise(), photometric="cielab")
    with pytest.raises(ImageError, match="CIELAB"):
        read_picture(path)


GEOTIFF = [
    (33550, 12, 3, (30.0, 30.0, 0.0)),
    (34735, 3, 4, (1, 1, 0, 0)),
    (34737, 2, 0, "WGS 84|"),
    (42113, 2, 0, "0"),
]


@pytest.mark.parametrize("byteorder", "<>")
def test_map_coordinates_are_kept(path, noise, copy, byteorder):
    tifffile.imwrite(path, noise(), extratags=GEOTIFF, metadata=None, byteorder=byteorder)
    copied, losses = copy(path)
    with tifffile.TiffFile(copied) as file:
        assert [file.pages[0].tags[tag[0]].value for tag in GEOTIFF] == [t[3] for t in GEOTIFF]
    assert not losses
    picture = read_picture(path)
    assert "map coordinates" in write_picture(path.with_name("a.png"), picture)[0]


def test_dropped_private_tags_are_named(path, noise, copy):
    tifffile.imwrite(path, noise(), extratags=[(37724, 7, 6, b"layers"), (65001, 3, 1, 7)])
    assert copy(path)[1] == ["These private TIFF tags were dropped: 65001, ImageSourceData."]
