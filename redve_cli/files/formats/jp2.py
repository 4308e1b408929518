"""JPEG 2000. imageio handles 8 bits; deeper colour needs OpenJPEG from imagecodecs."""

import struct
from dataclasses import replace
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from redve_cli.errors import ImageError
from redve_cli.files.formats import WriteOptions, generic
from redve_cli.files.formats.boxes import box, whole_file
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Page, Picture
from redve_cli.files.pixels import to_depth

_START, _END = b"\xff\x4f\xff\x51", b"\xff\xd9"
_SIZES = struct.Struct(">8x4I16xHB")  # The far corner, the near one, channels, the first's depth.
_BY_PROFILE = (b"\2", b"\3")
_SIGNED = 0x80


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    data, icc = file.read(), None
    codestream = memoryview(data)
    if not data.startswith(_START):
        colour = bytes(whole_file(data).child(b"jp2h").child(b"colr").body)
        icc = colour[3:] if colour.startswith(_BY_PROFILE) else None
        codestream = whole_file(data).child(b"jp2c").body
    right, bottom, left, top, channels, depth = _SIZES.unpack_from(codestream)
    budget.check(right - left, bottom - top)
    if _END not in bytes(codestream[-16:]):  # The decoder would give a softer picture.
        raise EOFError("the JPEG 2000 ends early")
    if channels > 4 or depth % _SIGNED >= 16:
        raise ImageError("it has over 4 channels or 16 bits. Export it as TIFF.")
    if depth < 8:
        (page,) = generic.read(file, budget).pages
    else:
        budget.spend(right - left, bottom - top)
        pixels = imagecodecs.jpeg2k_decode(data)
        page = Page(
            pixels if depth & _SIGNED else to_depth(pixels, np.uint16, 2 ** (depth + 1) - 1)
        )
    return Picture((page.with_metadata(icc=icc),))


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> list[str]:
    """Always lossless."""
    (page,), is_bare = picture.pages, options.suffix in (".j2k", ".j2c")
    page = replace(page, pixels=page.pixels[..., 0]) if page.pixels.shape[2:] == (1,) else page
    keywords: dict[str, Any] = {"codecformat": "j2k" if is_bare else "jp2", "planar": False}
    data, icc = bytes(imagecodecs.jpeg2k_encode(page.pixels, **keywords)), page.metadata.icc
    if icc and is_bare:
        file.write(data)
        return ["A .j2k cannot hold the ICC profile: it was dropped. A .jp2 keeps it."]
    file.write(_with_profile(data, icc) if icc else data)
    return []


def _with_profile(data: bytes, icc: bytes) -> bytes:
    parts: list[bytes] = []
    for each in whole_file(data).children():
        body = [bytes(each.body)]
        if each.kind == b"jp2h":
            body = [
                box(kind, b"\2\0\0" + icc if kind == b"colr" else content)
                for kind, content, _ in each.children()
            ]
        parts.append(box(each.kind, *body))
    return b"".join(parts)
