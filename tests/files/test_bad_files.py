import contextlib
import gc
import io
import os
import struct
import subprocess
import sys
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from redve_cli.errors import ImageError
from redve_cli.files.formats import BY_SUFFIX, png, tiff
from redve_cli.files.formats.png_chunks import SIGNATURE, write_chunk
from redve_cli.files.images import encode_jpeg, read_picture, write_picture
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Metadata, Page, Picture, Resolution

ONE_PAGE = [".jpg", ".bmp", ".jxl", ".jp2", ".j2k", ".pfm", ".tga", ".qoi", ".pcx", ".sgi", ".dds"]
SUFFIXES = [*ONE_PAGE, ".png", ".tif", ".webp", ".npy", ".fits", ".gif", ".pnm", ".avif", ".heic"]


def sample(path, noise, pages):
    if advice := BY_SUFFIX[path.suffix].missing_extra():
        pytest.skip(advice)
    exif = Image.Exif()
    exif.update({274: 1, 282: 72, 34665: {40962: 24}})
    metadata = Metadata(b"icc" * 9, exif.tobytes()[6:], b'tiff:Orientation="1"', Resolution(9, 9))
    write_picture(
        path, Picture(tuple(Page(noise((20, 24, 3)), metadata=metadata) for _ in range(pages)))
    )
    return path.read_bytes()


def png_of(width, height, *chunks):
    file = io.BytesIO()
    for chunk in [(b"IHDR", struct.pack(">IIBB3x", width, height, 8, 0)), *chunks, (b"IEND", b"")]:
        write_chunk(file, *chunk)
    return SIGNATURE + file.getvalue()


@pytest.mark.parametrize(
    ("suffix", "pages"), [(s, n) for s in SUFFIXES for n in ((1,) if s in ONE_PAGE else (1, 3))]
)
def test_a_truncated_file_never_gives_part_of_a_picture(tmp_path, noise, suffix, pages, capfd):
    path = tmp_path / f"a{suffix}"
    data = sample(path, noise, pages)
    whole = [page.pixels for page in read_picture(path).pages]
    refused = 0
    for length in range(0, len(data), len(data) // 41):
        path.write_bytes(data[:length])
        try:
            np.testing.assert_array_equal([page.pixels for page in read_picture(path).pages], whole)
        except ImageError as error:
            assert path.name in str(error)
            refused += 1
    assert refused > 30
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", SUFFIXES[:-1])
def test_fuzzed_files_are_copied_or_refused(tmp_path, noise, suffix):
    path = tmp_path / f"a{suffix}"
    data = np.frombuffer(sample(path, noise, 2), np.uint8)
    generator = np.random.default_rng(1)
    for _ in range(int(os.environ.get("REDVE_FUZZ_RUNS", 25))):
        damaged = data.copy()
        damaged[generator.integers(0, 500, 2)] = generator.choice([0, 1, 2, 5, 57, 128, 255], 2)
        path.write_bytes(damaged)
        with contextlib.suppress(ImageError):
            picture = read_picture(path, max_pixels=10**5)
            for target in (path, tmp_path / "b.tif", tmp_path / "b.png"):
                write_picture(target, picture, scale=2)


@pytest.mark.parametrize("suffix", [".qoi", ".dds"])
def test_a_cut_file_of_a_slow_format_is_refused_before_it_is_decoded(tmp_path, noise, suffix):
    path = tmp_path / f"a{suffix}"
    path.write_bytes(sample(path, noise, 1)[:-9])
    with pytest.raises(ImageError, match="ends early"):
        read_picture(path)


@pytest.mark.parametrize("progressive", [False, True])
def test_a_cut_jpeg_with_an_end_marker_is_told_from_a_grey_one(tmp_path, noise, progressive):
    path, pixels = tmp_path / "a.jpg", noise((64, 64, 3))
    pixels[24:] = 128
    Image.fromarray(pixels).save(path, progressive=progressive)
    assert read_picture(path).pages[0].pixels[-1, -1].tolist() == [128] * 3
    data = path.read_bytes()
    path.write_bytes(data[: data.index(b"\xff\xda") + 24] + b"\xff\xd9")
    with pytest.raises(ImageError, match="truncated"):
        read_picture(path)


def test_a_png_with_too_few_rows_is_refused(tmp_path):
    (tmp_path / "a.png").write_bytes(png_of(9, 9, (b"IDAT", zlib.compress(bytes(50)))))
    with pytest.raises(ImageError, match="truncated"):
        read_picture(tmp_path / "a.png")


def test_png_metadata_is_bounded_and_may_be_damaged(tmp_path):
    path, pixels = tmp_path / "a.png", (b"IDAT", zlib.compress(bytes(2)))
    path.write_bytes(
        png_of(1, 1, (b"iCCP", b"p\0\0" + zlib.compress(bytes(2**26 + 9999), 1)), pixels)
    )
    with pytest.raises(ImageError, match="64 MiB"):
        read_picture(path)
    for chunk in [
        (b"iCCP", b"p"),
        (b"pHYs", b"1"),
        (b"iTXt", b"XML:com.adobe.xmp"),
        (b"eXIf", b""),
    ]:
        path.write_bytes(png_of(1, 1, chunk, pixels))
        assert read_picture(path).pages[0].pixels.shape == (1, 1)


def test_what_is_no_image_is_named(tmp_path):
    (tmp_path / "empty.png").touch()
    (tmp_path / "text.png").write_text("hello")
    np.save(tmp_path / "line.npy", np.zeros(5))
    np.save(tmp_path / "none.npy", np.zeros((0, 5)))
    np.save(tmp_path / "waves.npy", np.zeros((5, 5), complex))
    causes = {
        "absent.png": "No such file",
        "empty.png": "it is empty",
        "text.png": "known format",
        "line.npy": r"\(5,\)",
        "none.npy": r"\(0, 5\)",
        "waves.npy": "complex",
        "": "not a file",
    }
    for name, cause in causes.items():
        with pytest.raises(ImageError, match=cause):
            read_picture(tmp_path / name)


def test_npy_is_never_unpickled(tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    np.save(tmp_path / "a.npy", np.array([[MakesFolder()]]))
    with pytest.raises(ImageError, match="pickled"):
        read_picture(tmp_path / "a.npy")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_page_counts_towards_the_limit(tmp_path, noise, suffix):
    path = tmp_path / f"a{suffix}"
    sample(path, noise, 3)
    pixels = 20 * 24 * (1 if suffix in ONE_PAGE else 3)
    read_picture(path, max_pixels=pixels)
    with pytest.raises(ImageError, match="--max-pixels"):
        read_picture(path, max_pixels=pixels - 1)


def test_pillows_own_limit_does_not_apply(tmp_path, noise, monkeypatch):
    (tmp_path / "a.jpg").write_bytes(encode_jpeg(noise((1500, 1500))))
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 2**20)
    assert read_picture(tmp_path / "a.jpg").pages[0].pixels.shape == (1500, 1500)


REFUSE_ALL = """
import pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from redve_cli.errors import RedveError
from redve_cli.files.images import read_picture
from redve_cli.files.psf import read_psf
for path in pathlib.Path(sys.argv[1]).iterdir():
    for read in (read_picture, read_psf):
        try:
            read(path)
        except RedveError as error:
            print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with RLIMIT_AS")
def test_huge_images_are_refused_from_the_header_under_a_memory_cap(tmp_path, noise):
    side = 50_000
    (tmp_path / "a.png").write_bytes(png_of(side, side))
    (tmp_path / "frames.png").write_bytes(png_of(999, 999, (b"acTL", struct.pack(">II", 9999, 0))))
    jpeg = encode_jpeg(noise((12, 17)))
    (tmp_path / "a.jpg").write_bytes(jpeg.replace(b"\0\x0c\0\x11", side.to_bytes(2) * 2, 1))
    bmp = sample(tmp_path / "a.bmp", noise, 1)
    (tmp_path / "a.bmp").write_bytes(bmp[:18] + struct.pack("<ii", side, side) + bmp[26:])
    webp = sample(tmp_path / "a.webp", noise, 1)
    (tmp_path / "a.webp").write_bytes(webp[:24] + side.to_bytes(3, "little") * 2 + webp[30:])
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (side, side)}
        np.lib.format.write_array_header_1_0(file, header)
    tifffile.imwrite(tmp_path / "a.tif", noise((8, 8)), metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+b") as tiff:
        for name in ("ImageWidth", "ImageLength"):
            tiff.pages[0].tags[name].overwrite(side)
    big, little = struct.pack(">II", side, side), struct.pack("<HH", side, side)
    for suffix, old, new in [
        (".gif", struct.pack("<HH", 24, 20), little),
        (".tga", struct.pack("<HH", 24, 20), little),
        (".pcx", struct.pack("<HH", 23, 19), little),
        (".sgi", struct.pack(">HH", 24, 20), struct.pack(">HH", side, side)),
        (".dds", struct.pack("<II", 20, 24), struct.pack("<II", side, side)),
        *((name, struct.pack(">II", 24, 20), big) for name in (".avif", ".jp2", ".qoi")),
        *((name, b"24 20", b"50000 50000") for name in (".pnm", ".pfm")),
    ]:
        path = tmp_path / f"a{suffix}"
        path.write_bytes(sample(path, noise, 1).replace(old, new, 1))
    (tmp_path / "a.ras").write_bytes(struct.pack(">8I", 0x59A66A95, side, side, 8, 0, 1, 0, 0))
    psd = struct.pack(">4sH6xHIIHH14x", b"8BPS", 1, 3, side, side, 8, 3)
    (tmp_path / "a.psd").write_bytes(psd)
    square = 2 << 1 | (side - 1) << 3 | 1 << 21 | 1 << 24  # An 18-bit height; 1:1; all defaults.
    (tmp_path / "a.jxl").write_bytes(b"\xff\x0a" + square.to_bytes(40, "little"))
    command = [sys.executable, "-c", REFUSE_ALL, tmp_path]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    lines = subprocess.check_output(command, text=True, env=environment).splitlines()
    assert len(lines) == 2 * len(list(tmp_path.iterdir())) == 40
    assert all("too large" in line for line in lines), lines


def test_damaged_pngs_do_not_use_up_the_references_to_none():
    header = (b"IHDR", struct.pack(">IIB4x", 4, 4, 8))
    file = io.BytesIO(SIGNATURE)
    file.seek(0, io.SEEK_END)
    for chunk in (header, (b"IDAT", b"not deflated"), (b"IEND", b"")):
        write_chunk(file, *chunk)

    def references_after(count):
        for _ in range(count):
            with pytest.raises(imagecodecs.SpngError):
                png.read(io.BytesIO(file.getvalue()), PixelBudget(100))
        gc.collect()
        return sys.getrefcount(None)

    assert references_after(1) - references_after(300) < 100


def test_damaged_pngs_in_a_tiff_do_not_use_them_up_either():
    pixels, file = np.random.default_rng(0).integers(0, 256, (64, 64, 3), "u1"), io.BytesIO()
    tifffile.imwrite(file, pixels, compression="png")
    whole, limit = file.getvalue(), 10**6
    assert np.array_equal(tiff.read(io.BytesIO(whole), PixelBudget(limit)).pages[0].pixels, pixels)
    gc.collect()
    before = sys.getrefcount(None)
    for _ in range(300):
        with pytest.raises(ValueError, match="checksum"):
            tiff.read(io.BytesIO(whole[:3000] + b"damage" + whole[3006:]), PixelBudget(limit))
    gc.collect()
    assert before - sys.getrefcount(None) < 100
