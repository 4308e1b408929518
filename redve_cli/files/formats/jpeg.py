"""JPEG: grey, RGB and CMYK, written without chroma subsampling."""

import io
import struct
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from PIL.JpegImagePlugin import JpegImageFile

from redve_cli.files.exif import UNITS
from redve_cli.files.formats import WriteOptions, photoshop, pillow
from redve_cli.files.geometry import turn_upright
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Native, Page, Picture, Resolution

_CARRIED_MARKERS = {"APP13": 0xFFED, "COM": 0xFFFE}  # IPTC captions and comments.
_EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/\0"
_END_MARKER = b"\xff\xd9"
_MULTI_PICTURE = b"MPF\0"
_PADDING, _MOST_MENDED = bytes(16), 4


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    image, file = _opened(file)
    budget.spend(*image.size)
    scan_start = file.tell()
    metadata = replace(
        pillow.metadata_from(image.info), resolution=_resolution(image), native=_segments(image)
    )
    page = Page(
        pillow.to_array(image),
        image.mode == "CMYK",
        lossy=True,
        metadata=metadata,
        jpeg=pillow.quantisation_of(image),
    )
    losses = []
    if any(data.startswith(_MULTI_PICTURE) for _, data in image.applist):
        losses.append("Images attached to the JPEG (a preview, gain or depth map) were dropped.")
    _check_not_padded(file, scan_start, page.pixels)
    image.close()
    return Picture((turn_upright(page),), losses=tuple(losses))


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> list[str]:
    (page,) = picture.pages
    keywords = pillow.metadata_keywords(page.metadata)
    resolution = page.metadata.resolution
    if resolution and resolution.unit and max(resolution.dpi) < 2**16 - 1:
        keywords["dpi"] = resolution.dpi
    extra, losses = b"", []
    for marker, stored in page.metadata.native_to("JPEG", ()):
        data, dropped = photoshop.resized(stored, options.scale)
        extra += struct.pack(">HH", marker, len(data) + 2) + data
        losses += dropped
    pillow.save(
        file,
        pillow.to_image(page.pixels, cmyk=page.cmyk),
        "JPEG",
        quality=options.lossy_quality,
        subsampling="4:4:4",
        extra=extra,
        **keywords,
    )
    return losses


def _opened(file: BinaryIO) -> tuple[JpegImageFile, BinaryIO]:
    """And the file that it reads. Pillow gives up on a metadata segment that ends within a field.

    Such a segment is padded with zeros, so that it costs neither the picture nor its own start.
    """
    for _ in range(_MOST_MENDED):
        try:
            return JpegImageFile(file), file
        except SyntaxError:
            end, start = file.tell(), 2
            file.seek(0)
            data = file.read()
            while (after := start + 2 + int.from_bytes(data[start + 2 : start + 4])) < end:
                start = after
            length = end - start - 2 + len(_PADDING)
            is_metadata = b"\xff\xe0" <= data[start : start + 2] <= b"\xff\xef"
            if after != end or not is_metadata or length >= 2**16:
                raise
            parts = (
                data[: start + 2],
                length.to_bytes(2),
                data[start + 4 : end],
                _PADDING,
                data[end:],
            )
            file = io.BytesIO(b"".join(parts))
    return JpegImageFile(file), file


def _check_not_padded(file: BinaryIO, scan_start: int, pixels: np.ndarray) -> None:
    """libjpeg fills in grey when a cut file was given an end marker, as recovery tools do.

    Bytes put in before that marker change a cut picture, but not one that really ends in grey.
    """
    if not np.isin(pixels[-1, -1], (127, 128)).all():
        return
    file.seek(0)
    data = file.read()
    end = data.find(_END_MARKER, scan_start)
    extended = JpegImageFile(io.BytesIO(data[:end] + bytes(range(1, 65)) + _END_MARKER))
    if end >= 0 and not np.array_equal(pillow.to_array(extended), pixels):
        raise EOFError("the JPEG's pixels end early")


def _resolution(image: JpegImageFile) -> Resolution | None:
    """From the JFIF header. Pillow's ``dpi`` makes up 72 where the file says nothing."""
    unit = UNITS.get(image.info.get("jfif_unit", 0) + 1)
    x, y = image.info.get("jfif_density", (0, 0))
    return Resolution.if_valid(x, y, unit) if unit else None


def _segments(image: JpegImageFile) -> Native | None:
    segments = [
        (marker, data)
        for name, data in image.applist
        if (marker := 0xFFE1 if data.startswith(_EXTENDED_XMP) else _CARRIED_MARKERS.get(name))
    ]
    return Native("JPEG", segments, "comments and IPTC data") if segments else None
