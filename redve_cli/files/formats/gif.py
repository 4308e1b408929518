"""GIF, still or animated. Each frame is restored whole, as it is shown."""

import os
import struct
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from redve_cli.files.formats import WriteOptions, generic
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Page, Picture
from redve_cli.files.pixels import grey_to_rgb

_EXTENSION, _FRAME, _END = b"!", b",", b";"
_CLEAR_AFTERWARDS = 2
_LONGEST_MILLISECONDS = 655_350


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    _scan_frames(file, budget)
    with generic.opened(file, budget) as reader:
        repeats = reader.metadata(index=0).get("loop")
        pages = list(generic.pages_of(reader, "RGBA"))
    opaque = all(page.pixels[..., 3].min() == 255 for page in pages)
    grey = opaque and all((page.pixels[..., 1:3] == page.pixels[..., :1]).all() for page in pages)
    channels = 0 if grey else slice(3 if opaque else 4)
    for index, page in enumerate(pages):
        shown = (page.milliseconds or 0) if len(pages) > 1 else None
        pages[index] = replace(page, pixels=page.pixels[..., channels].copy(), milliseconds=shown)
    # GIF counts the repeats after the first play; with no count there are none.
    return Picture(tuple(pages), plays=1 if repeats is None else repeats and repeats + 1)


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> list[str]:
    pages, losses, keywords = list(picture.pages), [], {}
    if pages[0].has_alpha:
        if any(np.isin(page.pixels[..., -1], (0, 255), invert=True).any() for page in pages):
            losses.append("GIF cannot hold partial transparency: it was rounded. A .png keeps it.")
        pages = [_opaque_or_clear(page) for page in pages]
        keywords["disposal"] = _CLEAR_AFTERWARDS
    if pages[0].channels > 2 and any(_colours(page) > 256 for page in pages):
        losses.append("GIF holds 256 colours a frame: they were reduced. A .png keeps them all.")
    timing: dict[str, object] = {}
    if len(pages) > 1:  # Pillow would round down to GIF's hundredths of a second.
        times = [min(page.frame_milliseconds, _LONGEST_MILLISECONDS) for page in pages]
        timing["duration"] = [10 * round(time / 10) for time in times]
        if picture.plays != 1:
            timing["loop"] = min(max(picture.plays - 1, 0), 0xFFFF)
    generic.save(file, pages, ".gif", **keywords, **timing)
    return losses


def _opaque_or_clear(page: Page) -> Page:
    pixels = grey_to_rgb(page.pixels) if page.channels == 2 else page.pixels.copy()
    clear = pixels[..., 3] < 128
    pixels[..., 3], pixels[clear] = 255, 0
    return replace(page, pixels=pixels)


def _colours(page: Page) -> int:
    seen = np.zeros((256, 256, 256), bool)
    seen[page.pixels[..., 0], page.pixels[..., 1], page.pixels[..., 2]] = True
    return int(np.count_nonzero(seen))


def _scan_frames(file: BinaryIO, budget: PixelBudget) -> None:
    """Count the pixels, and find the end mark: Pillow takes a cut animation for a short one."""
    width, height, flags = struct.unpack("<6xHHB2x", file.read(13))
    _skip_palette(file, flags)
    while (kind := file.read(1)) != _END:
        if not kind:
            raise EOFError("the GIF ends early")
        if kind == _FRAME:
            left, top, across, down, flags = struct.unpack("<4HB", file.read(9))
            width, height = max(width, left + across), max(height, top + down)
            budget.spend(width, height)
            _skip_palette(file, flags)
        if kind in (_FRAME, _EXTENSION):
            file.read(1)
            while length := int.from_bytes(file.read(1)):
                file.seek(length, os.SEEK_CUR)


def _skip_palette(file: BinaryIO, flags: int) -> None:
    file.seek(6 << (flags & 7) if flags & 0x80 else 0, os.SEEK_CUR)
