"""However odd a file's metadata, its picture is restored and written."""

import io
import struct

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from redve_cli.files.images import read_picture, write_picture
from tests.cli.support import redve
from tests.files.support import QUICK, fits_bytes, jpeg_bytes

PIXELS = np.random.default_rng(0).integers(0, 255, (16, 16), np.uint8)


def joined(*parts):
    return st.tuples(*parts).map(b"".join)


def words(text):
    return st.sampled_from(text.encode().split(b"|"))


KEYS = words(
    "BUNIT|BLANK|CRPIX1|CDELT2|CD1_1|CTYPE1|CTYPE3|A_2_0|LTV1|SATURATE|PIXSCALE|EXTNAME|EXTVER"
    "|EXTEND|BAYERPAT|CHECKSUM|NAXIS3|TFIELDS|DP1|HISTORY|COMMENT|CONTINUE|HIERARCH|lower|*|A B|é|"
)
VALUES = words("1|-2.5|1E999|1e308|NAN|T|(1, 2)|'W/m2'|'é'|'open|'more&'|M 31|'A.1: 2'|A = 1|")
CARDS = st.lists(
    joined(
        KEYS.map(lambda key: key.ljust(8)),
        words("= |= |= |=|  "),
        VALUES | st.binary(max_size=70),
        words("| / °C|/"),
    ),
    min_size=3,
    max_size=12,
)

TAGS = [256, 270, 271, 274, 282, 283, 296, 305, 33437, 34665, 34853, 37396, 37500, 40965, 41486]
ENTRIES = st.tuples(
    st.sampled_from(TAGS),
    st.integers(0, 13),
    st.sampled_from([0, 1, 1, 2, 4, 9, 2**31]),
    st.integers(0, 160) | st.just(2**32 - 1),
).map(lambda entry: struct.pack("<HHII", *entry))
DIRECTORIES = st.lists(ENTRIES, min_size=5, max_size=5).map(b"".join)
# The first directory ends by pointing at the second, which is at byte 86.
EXIF = joined(
    st.just(b"Exif\0\0II*\0\x08\0\0\0\6\0"),
    DIRECTORIES,
    st.just(struct.pack("<HHIIIH", 34665, 4, 1, 86, 0, 5)),
    DIRECTORIES,
    st.binary(max_size=40),
)

NAMES = words(
    "tiff:Orientation|tiff:XResolution|exif:SubjectArea|m:Area|m:AppliedToDimensions|s:x|s:w"
    "|i:RegionBoundary|i:rbX|rdf:li|G:FullPanoWidthPixels"
)
NUMBERS = words("6|0|1/0|0/0|9999999999/1|0.5|-1|1e9|pixel|é|") | st.binary(max_size=6)
ATTRIBUTES = joined(st.just(b" "), NAMES, words('="'), NUMBERS, words('"|'))
ELEMENTS = st.recursive(
    NUMBERS,
    lambda inside: st.tuples(NAMES, ATTRIBUTES, st.lists(inside).map(b"".join)).map(
        lambda parts: b"<%s%s>%s</%s>" % (*parts, parts[0])
    ),
    max_leaves=8,
)
XMP = joined(st.just(b"http://ns.adobe.com/xap/1.0/\0"), ELEMENTS, ATTRIBUTES, ELEMENTS)


def check_restored(folder, name, stored, suffix):
    (source := folder / name).write_bytes(stored)
    target = folder / f"restored{suffix}"
    run = redve(f"superres {source} -o {target} --scale 2 --overwrite {QUICK}")
    assert run.exit_code == 0, run.output
    assert read_picture(target).pages[0].pixels.shape[:2] == (32, 32)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("odd")


@given(CARDS, st.sampled_from([".fits", ".fz"]))
def test_fits_headers(folder, cards, suffix):
    pytest.importorskip("astropy")
    check_restored(folder, "a.fits", fits_bytes(PIXELS, cards), suffix)


@pytest.mark.parametrize(
    "keywords",
    [
        {"description": '<OME><Image><Pixels SizeX="8E" PhysicalSizeY="1e999"/></Image></OME>'},
        {"extratags": [(33922, "d", 5, (0,) * 5), (33550, "d", 1, 2.0), (34735, "H", 1, 1)]},
        {"extratags": [(34264, "s", 0, "text"), (42112, "H", 1, 7), (50844, "d", 2, (1, 2))]},
        {"extratags": [(33922, "i", 6, (1,) * 6), (33550, "H", 3, (1, 1, 0))]},
    ],
)
def test_malformed_ome_and_geotiff_tags(folder, keywords):
    tifffile.imwrite(file := io.BytesIO(), PIXELS, metadata=None, **keywords)
    check_restored(folder, "a.tif", file.getvalue(), ".tif")


def test_an_empty_no_data_tag(folder):
    tifffile.imwrite(file := io.BytesIO(), PIXELS, extratags=[(42113, "s", 0, "7")], byteorder="<")
    entry = struct.pack("<HH", 42113, 2)
    assert entry + b"\2" in file.getvalue()
    check_restored(folder, "a.tif", file.getvalue().replace(entry + b"\2", entry + b"\0"), ".tif")


def test_an_extra_channel_of_an_unknown_kind(folder):
    pixels, file = np.dstack([PIXELS] * 2), io.BytesIO()
    tifffile.imwrite(file, pixels, photometric=1, planarconfig=1, extrasamples=[0], byteorder="<")
    entry = struct.pack("<HHI", 338, 3, 1)
    assert entry + b"\0" in file.getvalue()
    check_restored(folder, "a.tif", file.getvalue().replace(entry + b"\0", entry + b"\x63"), ".tif")


@given(EXIF, XMP, st.sampled_from([".tif", ".jpg", ".png", ".webp", ".avif", ".jxl"]))
def test_exif_blocks_and_xmp_packets(folder, exif, xmp, suffix):
    check_restored(folder, "a.jpg", jpeg_bytes(PIXELS, (0xFFE1, exif), (0xFFE1, xmp)), suffix)


@pytest.mark.parametrize(
    "segment",
    [(0xFFED, b"Photoshop 3.0\08BIM\x03\xed"), (0xFFE0, b"JFIF\0"), (0xFFEE, b"Adobe\0")],
    ids=["Photoshop", "JFIF", "Adobe"],
)
def test_a_segment_that_ends_within_a_field_does_not_cost_the_jpeg(tmp_path, segment):
    pixels = np.arange(64, dtype=np.uint8).reshape(8, 8)
    (tmp_path / "whole.jpg").write_bytes(jpeg_bytes(pixels))
    (tmp_path / "odd.jpg").write_bytes(jpeg_bytes(pixels, (0xFFFE, b"kept"), segment, segment))
    whole, odd = (read_picture(tmp_path / name, 100) for name in ("whole.jpg", "odd.jpg"))
    assert np.array_equal(odd.pages[0].pixels, whole.pages[0].pixels)
    write_picture(tmp_path / "again.jpg", odd)
    assert Image.open(tmp_path / "again.jpg").info["comment"] == b"kept"
