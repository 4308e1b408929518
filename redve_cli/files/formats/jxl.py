"""JPEG XL, which imageio cannot read, through libjxl from imagecodecs."""

import io
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from redve_cli.errors import ImageError
from redve_cli.files import colour_spaces
from redve_cli.files.exif import without_prefix
from redve_cli.files.formats import WriteOptions, jpeg, jxl_header
from redve_cli.files.formats.boxes import box, whole_file
from redve_cli.files.geometry import turn_upright
from redve_cli.files.limits import MAX_METADATA_BYTES, PixelBudget
from redve_cli.files.picture import Metadata, Page, Picture
from redve_cli.files.pixels import to_depth, unpremultiply

_BARE = b"\xff\x0a"
_CONTAINER = box(b"JXL ", b"\r\n\x87\n") + box(b"ftyp", b"jxl \0\0\0\0jxl ")
_LEVEL_10 = box(b"jxll", b"\x0a")  # Which 16 bits need.
_EFFORT = 3  # Of 10.


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    data = file.read()
    codestream, boxes = (data, {}) if data.startswith(_BARE) else _unboxed(data)
    header = jxl_header.read_header(codestream)
    budget.check(header.width, header.height)
    if b"jbrd" in boxes:  # A repacked JPEG: unpacked, it has its profile again.
        try:
            unpacked = imagecodecs.jpegxl_decode_jpeg(data)  # type: ignore[call-arg]
        except (RuntimeError, ValueError):
            pass  # Editing the metadata breaks JPEG reconstruction, but not the pixels.
        else:
            return jpeg.read(io.BytesIO(unpacked), budget)
    budget.spend(header.width, header.height)
    if not header.has_only_alpha:
        raise ImageError("it has channels besides colour and alpha. Export it as TIFF.")
    pixels, losses = _pixels(codestream, header)
    if header.is_animated:
        losses.append("Only the first frame of the JPEG XL animation was read. Export it as PNG.")
    exif = boxes.get(b"Exif", b"")
    metadata = Metadata(
        exif=without_prefix(exif[4 + int.from_bytes(exif[:4]) :]),
        xmp=boxes.get(b"xml "),
        colour_code=header.code and colour_spaces.colour_code(*header.code),
    )
    # libjxl has applied the header's orientation, which EXIF only repeats.
    page = turn_upright(Page(pixels, lossy=header.is_xyb, metadata=metadata), orientation=1)
    return Picture((page,), losses=tuple(losses))


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> list[str]:
    (page,), losses = picture.pages, []
    code = page.metadata.colour_code or colour_spaces.SRGB
    if not jxl_header.can_name(code):
        losses.append(f"JXL cannot name the colour space {colour_spaces.name_of(code)}: dropped.")
        code = colour_spaces.SRGB
    pixels = page.pixels[..., 0] if page.pixels.shape[2:] == (1,) else page.pixels
    # The encoder takes every deep picture for linear sRGB, which corrupts lossy coding.
    is_plain = pixels.dtype == np.uint8 and code == colour_spaces.SRGB
    if is_plain and (page.lossy or options.quality is not None):
        quality = options.lossy_quality
        data = bytes(imagecodecs.jpegxl_encode(pixels, quality, effort=_EFFORT, lossless=False))
    else:
        data = bytes(imagecodecs.jpegxl_encode(pixels, effort=_EFFORT, lossless=True))
    codestream = data if data.startswith(_BARE) else _unboxed(data)[0]
    if not is_plain:
        codestream = jxl_header.with_colour(codestream, code, page.channels < 3)
    file.write(_CONTAINER + _LEVEL_10 * (pixels.dtype != np.uint8))
    if page.metadata.exif:
        file.write(box(b"Exif", bytes(4), page.metadata.exif))
    if page.metadata.xmp:
        file.write(box(b"xml ", page.metadata.xmp))
    file.write(box(b"jxlc", codestream))
    return losses


def _pixels(codestream: bytes, header: jxl_header.JxlHeader) -> tuple[np.ndarray, list[str]]:
    comes_linear = header.is_xyb and header.has_icc  # libjxl cannot convert to a profile.
    widened = comes_linear and header.bits == 8
    if widened:  # 8 bits of linear light would band.
        codestream, header = jxl_header.as_twelve_bits(codestream, header), replace(header, bits=12)
    pixels = imagecodecs.jpegxl_decode(codestream, 0)
    if pixels.dtype.kind != "f":
        pixels = to_depth(pixels, pixels.dtype.type, 2**header.bits - 1)
    if header.premultiplied:
        pixels = unpremultiply(pixels)
    if comes_linear:
        pixels = colour_spaces.in_srgb(pixels, colour_spaces.LINEAR_SRGB)
        loss = "The JPEG XL's ICC profile cannot be kept: its colours were converted to sRGB."
        return to_depth(pixels, np.uint8) if widened else pixels, [loss]
    loss = "The JPEG XL's colour profile cannot be read, so it was dropped. Export it as PNG."
    return pixels, [loss] * (header.code is None)


def _unboxed(data: bytes) -> tuple[bytes, dict[bytes, bytes]]:
    """The codestream, and the boxes beside it that matter."""
    parts, others = [], {}
    for kind, body, _ in whole_file(data).children():
        if kind in (b"jxlc", b"jxlp"):
            parts.append(body if kind == b"jxlc" else body[4:])
        elif kind in (b"Exif", b"xml ", b"jbrd"):
            others[kind] = bytes(body)
        elif kind == b"brob" and (inner := bytes(body[:4])) in {b"Exif", b"xml "} - others.keys():
            others[inner] = bytes(
                imagecodecs.brotli_decode(bytes(body[4:]), out=MAX_METADATA_BYTES)
            )
    return b"".join(parts), others
