"""AVIF. imageio handles 8 bits and animation; 10 and 12 bits need libavif from imagecodecs."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from redve_cli.files.colour_spaces import AS_IN_PROFILE, SRGB, colour_code
from redve_cli.files.formats import HIGH_QUALITY, WriteOptions, avif_boxes, generic, pillow
from redve_cli.files.geometry import turn_upright
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Native, Page, Picture
from redve_cli.files.pixels import grey_to_rgb, in_strips, to_depth

_SPEED = 8  # Of 10. At high quality, slower settings gain little.


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    data = file.read()
    header = avif_boxes.survey(data)
    budget.check(*header.size)
    with generic.opened(file, budget) as reader:
        frames, height, width = reader.properties(index=...).shape[:3]
        budget.spend(width, height, frames)
        if header.bits == 8:
            pages = list(generic.pages_of(reader))
        else:
            metadata = pillow.metadata_from(reader.metadata(index=0))
            times = [page.milliseconds for page in generic.pages_of(reader)] if frames > 1 else [0]
            pages = [
                turn_upright(Page(pixels, metadata=metadata, milliseconds=time))
                for pixels, time in zip(_deep_frames(data, header.bits, frames), times, strict=True)
            ]
    code = colour_code(*header.colour) if header.colour else None
    pages = [
        replace(page, lossy=True, milliseconds=page.milliseconds if frames > 1 else None)
        .with_metadata(colour_code=code, native=Native("AVIF", header.bits))
        for page in pages
    ]  # fmt: skip
    losses = ["The gain map attached to the AVIF was dropped."] * header.has_gain_map
    return Picture(tuple(pages), losses=tuple(losses))


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> list[str]:
    quality = HIGH_QUALITY if options.quality is None else options.quality
    first, is_still, losses = picture.pages[0], len(picture.pages) == 1, []
    is_deep, stored_bits = first.pixels.dtype == np.uint16, first.metadata.native_to("AVIF")
    bits = 8 if not (is_deep and is_still) else 10 if stored_bits == 10 else 12
    if is_deep and bits != stored_bits:
        losses.append(
            f"AVIF cannot hold this depth: it was reduced to {bits}-bit. A .png keeps it."
        )
    if picture.plays and not is_still:
        losses.append("The AVIF animation loops for ever. A .png keeps its count of plays.")
    data = (
        _encode_8_bits(picture.pages, quality) if bits == 8 else _encode_deep(first, quality, bits)
    )
    code = first.metadata.colour_code or (AS_IN_PROFILE if first.metadata.icc else SRGB)
    data = avif_boxes.with_colour(data, code)
    file.write(avif_boxes.with_metadata(data, first.metadata) if is_still else data)
    return losses


def _deep_frames(data: bytes, bits: int, frames: int) -> list[np.ndarray]:
    decoded = imagecodecs.avif_decode(data)
    return [
        to_depth(each, np.uint16, 2**bits - 1) for each in (decoded if frames > 1 else [decoded])
    ]


def _encode_8_bits(pages: Sequence[Page], quality: int) -> bytes:
    first, buffer = pages[0], io.BytesIO()
    frames = [to_depth(page.pixels, np.uint8) for page in pages]
    frames = [grey_to_rgb(each) for each in frames] if first.channels == 2 else frames
    keywords: dict[str, Any] = {"subsampling": "4:0:0" if first.channels < 3 else "4:4:4"}
    if len(pages) > 1:  # A still gets its metadata afterwards, as Pillow would rebuild the EXIF.
        keywords |= pillow.metadata_keywords(first.metadata)
        keywords["duration"] = [max(1, round(page.frame_milliseconds)) for page in pages]
    generic.save(
        buffer, list(map(Page, frames)), ".avif", quality=quality, speed=_SPEED, **keywords
    )
    return buffer.getvalue()


def _encode_deep(page: Page, quality: int, bits: int) -> bytes:
    gain = (2**bits - 1) / 65535
    pixels = in_strips(np.atleast_3d(page.pixels), np.dtype(np.uint16), lambda strip: strip * gain)
    pixels = pixels[..., 0] if page.channels == 1 else pixels
    keywords: dict[str, Any] = {"speed": _SPEED, "bitspersample": bits, "pixelformat": "yuv444"}
    return bytes(imagecodecs.avif_encode(pixels, quality, **keywords))
