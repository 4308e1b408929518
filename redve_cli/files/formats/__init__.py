"""The table of file formats, and what each can hold.

A format is one line here and one module with ``read(file, budget) -> Picture`` and
``write(file, picture, options)``. ``write`` is only given what the table says it can hold.
"""

import importlib
import importlib.util
import re
from dataclasses import dataclass
from types import ModuleType
from typing import Literal

HIGH_QUALITY = 95
_ALL_METADATA = ("icc", "exif", "xmp", "resolution")


@dataclass(frozen=True)
class WriteOptions:
    quality: int | None = None
    scale: float = 1
    name: str = ""  # The file's own, which OME-TIFF records and from which FITS takes its packing.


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
    max_tag_bytes: int = 2**31  # For EXIF and for XMP.
    max_side: int = 2**31 - 1
    needs: str | None = None  # The module that the extra of the same name as the format installs.

    def codec(self) -> ModuleType:
        return importlib.import_module(f"{__name__}.{self.name.lower()}")

    def missing_extra(self) -> str | None:
        """What to tell the user, if this format needs a package that is not installed."""
        if self.needs is None or importlib.util.find_spec(self.needs):
            return None
        return f"{self.name} files need an extra: pip install 'redve[{self.name.lower()}]'."


PNG = Format("PNG", (".png",), rb"\x89PNG\r\n\x1a\n", bits=16, pages="frames", max_side=10**6)
JPEG = Format(
    "JPEG",
    (".jpg", ".jpeg", ".jpe", ".jfif"),
    rb"\xff\xd8\xff",
    bits=8,
    alpha=False,
    cmyk=True,
    max_tag_bytes=65504,
    max_side=65500,
)
FORMATS = (
    PNG,
    JPEG,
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
        (".fits", ".fit", ".fts"),
        rb"SIMPLE  =",
        pages="any",
        metadata=(),
        needs="astropy",
    ),
    Format(
        "HEIC",
        (".heic", ".heif"),
        rb"....ftyp(he[iv][cxms]|m[is]f1)",
        bits=16,
        pages="any",
        metadata=("icc", "exif", "xmp"),
        needs="pillow_heif",
    ),
)
BY_SUFFIX = {suffix: format for format in FORMATS for suffix in format.suffixes}


def identify(start: bytes) -> Format | None:
    """The format of a file that starts with these 32 bytes. Names often lie; contents do not."""
    return next((each for each in FORMATS if re.match(each.signature, start, re.DOTALL)), None)
