"""BMP. Pillow cannot read back the alpha that it writes, so transparent files are built here."""

import os
import struct
from typing import BinaryIO

import numpy as np
from PIL.BmpImagePlugin import BmpImageFile

from redve_cli.files.formats import WriteOptions, pillow
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Metadata, Page, Picture, Resolution
from redve_cli.files.pixels import grey_to_rgb

_INCHES_PER_METRE = 1 / 0.0254
_FILE_HEADER = struct.Struct("<2sI4xI")
_V4_HEADER = struct.Struct("<IiiHHIIii8x4I4s48x")
_V5_PROFILE = struct.Struct("<I52x4s52xII4x")  # header size, colour space, offset, length
_BIT_FIELDS = 3
_RGBA_MASKS = (0x00FF0000, 0x0000FF00, 0x000000FF, 0xFF000000)


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    image = BmpImageFile(file)
    budget.spend(*image.size)
    x, y = image.info.get("dpi", (0, 0))
    metadata = Metadata(icc=_profile(file), resolution=Resolution.if_valid(x, y, "inch"))
    return Picture((Page(pillow.to_array(image), metadata=metadata),))


def _profile(file: BinaryIO) -> bytes | None:
    """The ICC profile that a version 5 header may point to, which Pillow passes over."""
    file_size = file.seek(0, os.SEEK_END)
    file.seek(_FILE_HEADER.size)
    header = file.read(_V5_PROFILE.size).ljust(_V5_PROFILE.size, b"\0")
    header_size, space, offset, length = _V5_PROFILE.unpack(header)
    if header_size < _V5_PROFILE.size or space != b"MBED"[::-1]:
        return None
    if file.seek(_FILE_HEADER.size + offset) + length > file_size:
        raise EOFError("the BMP's ICC profile ends early")
    return file.read(length) or None


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> list[str]:
    (page,) = picture.pages
    resolution = page.metadata.resolution
    dpi = resolution.dpi if resolution and resolution.unit else (0, 0)
    dpi = dpi if max(dpi) * _INCHES_PER_METRE < 2**31 - 1 else (0, 0)
    if not page.has_alpha:
        pillow.save(file, pillow.to_image(page.pixels), "BMP", dpi=dpi)
    elif page.channels == 4:
        _write_rgba(file, page.pixels, dpi)
    else:
        _write_rgba(file, grey_to_rgb(page.pixels), dpi)
        return ["BMP cannot hold grey with alpha: it was stored as RGBA. A .png keeps it."]
    return []


def _write_rgba(file: BinaryIO, pixels: np.ndarray, dpi: tuple[float, float]) -> None:
    height, width = pixels.shape[:2]
    start = _FILE_HEADER.size + _V4_HEADER.size
    if start + pixels.size >= 2**32:
        raise ValueError("the file would pass 4 GiB")
    per_metre = (round(value * _INCHES_PER_METRE) for value in dpi)
    layout = (_V4_HEADER.size, width, height, 1, 32, _BIT_FIELDS, pixels.size)
    file.write(_FILE_HEADER.pack(b"BM", start + pixels.size, start))
    file.write(_V4_HEADER.pack(*layout, *per_metre, *_RGBA_MASKS, b"sRGB"[::-1]))
    for row in pixels[::-1]:
        file.write(row[:, [2, 1, 0, 3]].tobytes())
