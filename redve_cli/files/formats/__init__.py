"""The table of file formats, and what each can hold.

A format is one line here and one module with ``read(file, budget) -> Picture`` and
``write(file, picture, options)``. ``write`` is only given what the table says it can hold.
A format that imageio handles as it is needs no module: it names ``generic``.
"""

import importlib
import importlib.util
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from types import ModuleType
from typing import Any, Literal, NamedTuple

from redve_cli.errors import ImageError

_ALL_METADATA = ("icc", "exif", "xmp", "resolution")


@dataclass(frozen=True)
class WriteOptions:
    quality: int | None = None
    scale: float = 1
    name: str = ""  # The file's own, which OME-TIFF records and from which FITS takes its packing.
    white: float | None = None

    @property
    def lossy_quality(self) -> int:
        return 95 if self.quality is None else self.quality

    @property
    def suffix(self) -> str:
        return PurePath(self.name).suffix.lower()


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    signature: bytes  # A pattern for the file's first bytes.
    bits: Literal[8, 16] | None = None  # None: any integer or float.
    alpha: bool = True
    grey: bool = True
    cmyk: bool = False
    pages: Literal["one", "frames", "alike", "any"] = "one"
    metadata: tuple[str, ...] = _ALL_METADATA
    max_bytes: Mapping[str, int] = field(default_factory=dict, compare=False)  # Of metadata.
    max_side: int = 2**31 - 1
    needs: str | None = None  # The module that the extra of the same name as the format installs.
    module: str = ""  # If it is not named after the format.
    holds_colour_code: bool = False
    writable: bool = True

    def codec(self) -> ModuleType:
        return importlib.import_module(f"{__name__}.{self.module or self.name.lower()}")

    def check_size(self, width: int, height: int) -> None:
        if max(width, height) > self.max_side:
            raise ImageError(
                f"{self.name} holds at most {self.max_side} pixels a side, and the image is "
                f"{width}x{height}. Write a .tif instead."
            )

    def missing_extra(self) -> str | None:
        """What to tell the user, if this format needs a package that is not installed."""
        if self.needs is None or importlib.util.find_spec(self.needs):
            return None
        return f"{self.name} files need an extra: pip install 'redve[{self.name.lower()}]'."


def _generic(name: str, suffixes: tuple[str, ...], signature: bytes, **holds: Any) -> Format:
    return Format(name, suffixes, signature, bits=8, metadata=(), module="generic", **holds)


PNG = Format(
    "PNG",
    (".png", ".apng"),
    rb"\x89PNG\r\n\x1a\n",
    bits=16,
    pages="frames",
    max_side=10**6,
    holds_colour_code=True,
)
JPEG = Format(
    "JPEG",
    (".jpg", ".jpeg", ".jpe", ".jfif"),
    rb"\xff\xd8\xff",
    bits=8,
    alpha=False,
    cmyk=True,
    max_bytes={"exif": 65527, "xmp": 65504},  # A segment, less each one's prefix.
    max_side=65500,
)
# Most kinds are TIFF inside, and the TIFF codec hands them over. These are the others.
RAW = Format(
    "RAW",
    (
        *(".dng", ".cr2", ".cr3", ".crw", ".nef", ".nrw", ".arw", ".sr2", ".orf", ".raf", ".rw2"),
        *(".pef", ".srw", ".mrw", ".3fr", ".iiq", ".erf", ".kdc", ".rwl"),
    ),
    rb"FUJIFILMCCD-RAW|IIR[OS]|MMOR|IIU\0|\0MRM|II\x1a\0\0\0HEAPCCDR|....ftypcrx "
    rb"|(.{8})?(IIII.waR|MMMMRaw)",  # Phase One's, which may follow a TIFF header.
    needs="rawpy",
    writable=False,
)
FORMATS = (
    PNG,
    JPEG,
    RAW,
    Format("TIFF", (".tif", ".tiff"), rb"II[*+]\0|MM\0[*+]", cmyk=True, pages="any"),
    Format(
        "WebP",
        (".webp",),
        rb"RIFF....WEBP",
        bits=8,
        grey=False,
        pages="frames",
        metadata=("icc", "exif", "xmp"),
        max_side=16383,
    ),
    Format("BMP", (".bmp",), rb"BM.{12}.\0\0\0", bits=8, metadata=("resolution",)),
    Format("NPY", (".npy",), rb"\x93NUMPY", pages="alike", metadata=()),
    Format(
        "FITS",
        (".fits", ".fit", ".fts", ".fz", ".fits.fz", ".fits.gz", ".fit.gz", ".fts.gz"),
        rb"SIMPLE  =|\x1f\x8b\x08",
        pages="any",
        metadata=(),
        needs="astropy",
    ),
    Format(  # Before HEIC, whose brands it may share.
        "AVIF",
        (".avif",),
        rb"....ftyp(....){0,5}avi[fs]",
        bits=16,
        pages="frames",
        metadata=("icc", "exif", "xmp"),
        max_side=16384,
        holds_colour_code=True,
    ),
    Format(
        "HEIC",
        (".heic", ".heif"),
        rb"....ftyp(he[iv][cxms]|m[is]f1)",
        bits=16,
        pages="any",
        metadata=("icc", "exif", "xmp"),
        needs="pillow_heif",
        holds_colour_code=True,
    ),
    Format(
        "JXL",
        (".jxl",),
        rb"\xff\x0a|\0\0\0\x0cJXL ",
        bits=16,
        metadata=("exif", "xmp"),
        holds_colour_code=True,
    ),
    Format("GIF", (".gif",), rb"GIF8[79]a", bits=8, pages="frames", metadata=(), max_side=65535),
    Format(
        "PNM",
        (".pnm", ".pgm", ".ppm", ".pbm"),
        rb"P[1-6]\s+[\d#]",
        bits=16,
        alpha=False,
        pages="any",
        metadata=(),
    ),
    Format("PFM", (".pfm",), rb"P[fF]\s+\d", alpha=False, metadata=(), module="pnm"),
    Format(
        "JP2",
        (".jp2", ".jpf", ".jpx", ".j2k", ".j2c"),
        rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
        bits=16,
        metadata=("icc",),
    ),
    _generic("QOI", (".qoi",), rb"qoif", grey=False),
    _generic(
        "PCX", (".pcx",), rb"\x0a[\0\x02-\x05]\x01[\x01\x02\x04\x08]", alpha=False, max_side=65534
    ),
    _generic("SGI", (".sgi",), rb"\x01\xda[\0\x01]\x01", grey=False, max_side=65535),
    _generic("DDS", (".dds",), rb"DDS \x7c\0"),
    _generic("Sun", (".ras",), rb"\x59\xa6\x6a\x95", writable=False),
    _generic("PSD", (".psd",), rb"8BPS\0\x01", writable=False),
    # TGA has no signature, so it comes last and is known by a header that makes sense.
    _generic(
        "TGA",
        (".tga",),
        rb".(\0[\x02\x03\x0a\x0b]\0{4}|\x01[\x01\x09]....).{9}[\x01\x08\x10\x18\x20]",
        max_side=65535,
    ),
)
BY_SUFFIX = {suffix: format for format in FORMATS for suffix in format.suffixes}
VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".ser", ".mts", ".mpg", ".wmv")


#: FFmpeg's name for each kind of video that can be written.
VIDEO_MUXERS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".avi": "avi", ".mkv": "matroska"}
VIDEO_MUXERS |= {".webm": "webm", ".mts": "mpegts", ".mpg": "mpeg", ".wmv": "asf"}


class Container(NamedTuple):
    """A kind of file that holds pictures among other things. ``written`` are suffixes too."""

    name: str
    suffixes: tuple[str, ...]
    written: tuple[str, ...]
    extra: str
    modules: tuple[str, ...]

    def missing_extra(self) -> str | None:
        if all(map(importlib.util.find_spec, self.modules)):
            return None
        return (
            f'A {self.name} needs an extra. In redve\'s folder, run: pip install ".[{self.extra}]"'
        )


CONTAINERS = (
    Container("video", VIDEO_SUFFIXES, (".mkv", *VIDEO_MUXERS), "video", ("av", "cv2")),
    Container("PDF", (".pdf",), (".pdf",), "pdf", ("pikepdf",)),
)


def container_of(path: str | PurePath) -> Container | None:
    return next((one for one in CONTAINERS if PurePath(path).suffix.lower() in one.suffixes), None)


def is_video_name(path: str | PurePath) -> bool:
    return PurePath(path).suffix.lower() in VIDEO_SUFFIXES


def suffix_of(path: str | PurePath) -> str:
    """As it is spelt. That of a packed file, such as ``.fits.gz``, has two parts."""
    double = "".join(PurePath(path).suffixes[-2:])
    return double if double.lower() in BY_SUFFIX else PurePath(path).suffix


def stem_of(path: str | PurePath) -> str:
    return PurePath(path).name.removesuffix(suffix_of(path))


def written_suffix(path: str | PurePath) -> str:
    """That of a file's result: its own, or TIFF's if its format is only read."""
    if (kind := container_of(path)) and suffix_of(path).lower() not in kind.written:
        return kind.written[0]
    format = BY_SUFFIX.get(suffix_of(path).lower())
    return ".tif" if format and not format.writable else suffix_of(path)


def identify(start: bytes) -> Format | None:
    """The format of a file that starts with these 32 bytes. Names often lie; contents do not."""
    return next((each for each in FORMATS if re.match(each.signature, start, re.DOTALL)), None)
