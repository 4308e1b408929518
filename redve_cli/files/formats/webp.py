"""WebP, still or animated. Written lossless unless the source was lossy or --quality is set."""

import os
import struct
from typing import BinaryIO

from PIL.WebPImagePlugin import WebPImageFile

from redve_cli.files.formats import WriteOptions, pillow
from redve_cli.files.geometry import turn_upright
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Page, Picture


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    lossy = _scan_chunks(file, budget)
    file.seek(0)
    image = WebPImageFile(file)
    metadata = pillow.metadata_from(image.info)
    pages = []
    for index in range(image.n_frames):
        image.seek(index)
        pixels = pillow.to_array(image)
        shown = image.info.get("duration") if image.is_animated else None
        pages.append(turn_upright(Page(pixels, lossy=lossy, metadata=metadata, milliseconds=shown)))
    return Picture(tuple(pages), plays=image.info.get("loop", 0))


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> None:
    first = picture.pages[0]
    images = [pillow.to_image(page.pixels) for page in picture.pages]
    keywords = pillow.metadata_keywords(first.metadata)
    if first.lossy or options.quality is not None:
        keywords["quality"] = options.lossy_quality
    else:  # Here quality and method are effort, and more of it gains little.
        keywords |= {"lossless": True, "exact": True, "quality": 20, "method": 1}
    if len(images) > 1:
        keywords |= {"save_all": True, "append_images": images[1:], "loop": picture.plays}
        keywords["duration"] = [round(page.frame_milliseconds) for page in picture.pages]
    pillow.save(file, images[0], "WEBP", **keywords)


def _scan_chunks(file: BinaryIO, budget: PixelBudget) -> bool:
    """Count the pixels, since libwebp allocates the canvas on opening. True if any are lossy."""
    file.seek(12)
    kind, data = file.read(8)[:4], file.read(10)
    if kind == b"VP8X":
        width, height = (int.from_bytes(data[at : at + 3], "little") + 1 for at in (4, 7))
    elif kind == b"VP8L":
        bits = int.from_bytes(data[1:5], "little")
        width, height = (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    else:
        width, height = (side & 0x3FFF for side in struct.unpack("<HH", data[6:]))
    file.seek(12)
    frames, lossy = 0, False
    while len(header := file.read(8)) == 8:
        kind, length = struct.unpack("<4sI", header)
        frames += kind == b"ANMF"
        lossy |= kind == b"VP8 "
        # A frame's own chunks follow its 16-byte header.
        file.seek(16 if kind == b"ANMF" else length + length % 2, os.SEEK_CUR)
    budget.spend(width, height, max(frames, 1))
    return lossy
