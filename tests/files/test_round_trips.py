import io

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps, ImageSequence

from redve_cli.errors import ImageError, SettingsError
from redve_cli.files.images import encode_jpeg, encode_png, read_picture, write_picture
from redve_cli.files.picture import Page, Picture

SHAPES = [(1, 1), (9, 14), (9, 14, 2), (3, 4, 3), (9, 14, 3), (9, 14, 4)]
EXACT = [
    *((".png", dtype) for dtype in ("u1", "u2")),
    *((".tif", dtype) for dtype in ("u1", "u2", "i2", "u4", "f2", "f4", "f8")),
    *((".npy", dtype) for dtype in ("u1", "i8", "f4")),
    *((".fits", dtype) for dtype in ("u1", "u2", "f4")),
]


@pytest.mark.parametrize(("suffix", "dtype"), EXACT)
def test_pixels_come_back_exactly(tmp_path, noise, suffix, dtype):
    if suffix == ".fits":
        pytest.importorskip("astropy")
    for shape in SHAPES:
        pixels, path = noise(shape, dtype), tmp_path / f"写真{suffix.upper()}"
        assert write_picture(path, Picture.of(pixels)) == []
        (page,) = read_picture(path).pages
        np.testing.assert_array_equal(page.pixels, pixels, strict=True)


@pytest.mark.parametrize("suffix", [".png", ".tif", ".webp", ".bmp"])
@pytest.mark.parametrize("channels", [3, 4])
def test_pillow_reads_what_is_written(tmp_path, noise, suffix, channels):
    pixels, path = noise((9, 15, channels))[::-1, ::2], tmp_path / f"a{suffix}"
    assert write_picture(path, Picture.of(pixels)) == []
    np.testing.assert_array_equal(Image.open(path), pixels)
    np.testing.assert_array_equal(read_picture(path).pages[0].pixels, pixels)


@pytest.mark.parametrize("brightest", [255, 65535])
def test_16_bit_colour_png_keeps_its_bits_and_brightness(tmp_path, noise, copy, brightest):
    pixels = noise((500, 800, 3), np.uint16) & brightest  # Several strips and chunks.
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(pixels, level=0))
    target, _ = copy(tmp_path / "a.png")
    np.testing.assert_array_equal(imagecodecs.png_decode(target.read_bytes()), pixels, strict=True)


def test_palette_transparency_becomes_alpha(tmp_path, noise, copy):
    image = Image.fromarray(noise()).quantize(4)
    image.save(tmp_path / "a.png", transparency=bytes([0, 100, 255, 255]))
    expected = np.asarray(Image.open(tmp_path / "a.png").convert("RGBA"))
    assert set(expected[..., 3].flat) == {0, 100, 255}
    np.testing.assert_array_equal(Image.open(copy(tmp_path / "a.png")[0]), expected)


@pytest.mark.parametrize("suffix", [".png", ".webp"])
def test_animations_keep_frames_and_timing(tmp_path, noise, copy, suffix):
    frames = [noise((12, 17, 4)) | 1]
    for corner in (2, 6):  # Small changes, which encoders store as patches.
        frames.append(frames[-1].copy())
        frames[-1][corner : corner + 4, corner : corner + 3] = 255
    first, *rest = map(Image.fromarray, frames)
    source = tmp_path / f"a{suffix}"
    first.save(source, save_all=True, append_images=rest, duration=[40, 90, 20], loop=3, lossless=1)
    target, warnings = copy(source)
    result = Image.open(target)
    assert (warnings, result.n_frames, result.info["loop"]) == ([], 3, 3)
    for index, duration in enumerate([40, 90, 20]):
        result.seek(index)
        np.testing.assert_array_equal(result, frames[index])
        assert result.info["duration"] == duration


@pytest.mark.parametrize("disposal", [0, 1, 2])
def test_png_frames_are_blended_and_disposed_of_as_shown(tmp_path, noise, disposal):
    frames = [noise((12, 17, 4)) for _ in range(3)]
    for frame in frames:
        frame[frame[..., 3] < 128] = 0
        frame[frame[..., 3] > 0, 3] = 255
    first, *rest = map(Image.fromarray, frames)
    first.save(
        tmp_path / "a.png", save_all=True, append_images=rest, disposal=[0, disposal, 0], blend=1
    )

    def over(front, back):
        return np.where(front[..., 3:], front, back)

    second = over(frames[1], frames[0])
    third = over(frames[2], [second, 0, frames[0]][disposal])
    pages = read_picture(tmp_path / "a.png").pages
    np.testing.assert_array_equal([page.pixels for page in pages], [frames[0], second, third])


@pytest.mark.parametrize("shape", [(5, 6, 1), (1, 6, 7), (3, 6, 7), (2, 6, 7, 3)])
def test_npy_keeps_its_shape(tmp_path, noise, copy, shape):
    array = np.asfortranarray(noise(shape, np.float32).astype(">f4"))
    np.save(tmp_path / "a.npy", array)
    assert read_picture(tmp_path / "a.npy").pages[0].pixels.dtype == np.float32
    np.testing.assert_array_equal(np.load(copy(tmp_path / "a.npy")[0]), array)


def test_contents_decide_the_format(tmp_path, noise):
    (tmp_path / "a.png").write_bytes(encode_jpeg(noise()))
    assert read_picture(tmp_path / "a.png").pages[0].lossy


def test_jpeg_is_high_quality_unless_told(noise):
    def error(**options):
        return np.abs(Image.open(io.BytesIO(encode_jpeg(pixels, **options))) - 1.0 * pixels).mean()

    pixels = noise((32, 32, 3))
    assert error(quality=100) < error() < 5 < error(quality=50)


def test_float_white_is_one():
    data = encode_png(np.array([[0, 0.5, 1, 7, np.nan]]))
    assert np.asarray(Image.open(io.BytesIO(data))).tolist() == [[0, 32768, 65535, 65535, 0]]


@pytest.mark.parametrize(
    ("suffix", "page", "word", "colour"),
    [
        (".jpg", Page(np.full((8, 8, 4), (0, 0, 0, 0), "u1")), "on white", (255, 255, 255)),
        (".jpg", Page(np.full((8, 8, 2), (0, 128), "u1")), "alpha", (127, 127, 127)),
        (".jpg", Page(np.full((8, 8), 257 * 90, "u2")), "16-bit", (90, 90, 90)),
        (".bmp", Page(np.full((8, 8), 1.5)), "clipped", (255, 255, 255)),
        (".png", Page(np.full((8, 8), 90, "i8")), "int64", (90, 90, 90)),
        (".png", Page(np.full((8, 8, 4), (255, 0, 0, 0), "u1"), cmyk=True), "CMYK", (0, 255, 255)),
        (".webp", Page(np.full((8, 8), 90, "u1")), "grey", (90, 90, 90)),
    ],
)
def test_what_a_format_cannot_hold_is_named(tmp_path, suffix, page, word, colour):
    (warning,) = write_picture(tmp_path / f"a{suffix}", Picture((page,)))
    assert word in warning
    assert Image.open(tmp_path / f"a{suffix}").convert("RGB").getpixel((3, 3)) == colour


@pytest.mark.parametrize(("suffix", "second"), [(".jpg", (8, 8)), (".png", (4, 4))])
def test_dropped_pages_are_named(tmp_path, noise, suffix, second):
    picture = Picture((Page(noise((8, 8))), Page(noise(second))))
    (warning,) = write_picture(tmp_path / f"a{suffix}", picture)
    assert "first of 2 pages" in warning


def test_impossible_outputs_are_refused_and_leave_nothing(tmp_path):
    picture = Picture.of(np.zeros((1, 17000, 3), np.uint8))
    with pytest.raises(ImageError, match=r"16383.*17000x1"):
        write_picture(tmp_path / "a.webp", picture)
    with pytest.raises(SettingsError, match=r"\.png"):
        write_picture(tmp_path / "a.xyz", picture)
    assert not list(tmp_path.iterdir())


def test_public_samples_come_back_whole(data, copy):
    """Pillow, which decodes and encodes neither PNG nor TIFF for redve, is the judge."""

    def shown(path):
        with Image.open(path) as image:
            return [ImageOps.exif_transpose(page) for page in ImageSequence.Iterator(image)]

    def samples(path):
        if path.suffix == ".png":
            return imagecodecs.png_decode(path.read_bytes())
        return tifffile.imread(path, key=0)

    sources = sorted((data / "formats").glob("*/*.*"))
    if not hasattr(imagecodecs, "ccittfax4_decode"):  # An older one refuses faxes, and says so.
        sources = [source for source in sources if "_g4" not in source.name]
    assert len(sources) > 150
    for source in sources:
        target, warnings = copy(source)
        assert warnings == [], source
        for before, after in zip(shown(source), shown(target), strict=True):
            assert after.size == before.size, source
            assert after.info.get("icc_profile") == before.info.get("icc_profile"), source
            assert after.has_transparency_data == before.has_transparency_data, source
            assert (after.mode == "CMYK") == (before.mode == "CMYK"), source
            if source.suffix != ".jpg" and samples(source).itemsize > 1:  # Too deep for Pillow.
                expected, found = samples(source), samples(target)
                if "planar" in source.name:
                    expected = np.moveaxis(expected, 0, -1)
                np.testing.assert_array_equal(found, expected, str(source), strict=True)
                continue
            # Pillow forgets to widen a 4-bit grey transparency key along with the pixels.
            mode = "RGB" if source.name == "tbbn0g04.png" else "RGBA"
            error = np.asarray(after.convert(mode), np.int16) - before.convert(mode)
            assert np.abs(error).mean() <= (2 if source.suffix == ".jpg" else 0), source
