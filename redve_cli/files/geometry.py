"""Turns pages upright on reading, and keeps their metadata true to their pixels on writing."""

import re
from dataclasses import replace

import numpy as np

from redve_cli.files.exif import ORIENTATION, ExifBlock
from redve_cli.files.picture import Page

# Orientation: (swap the axes, then the row step, the column step).
_TURNS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


def turn_upright(page: Page, orientation: float | None = None) -> Page:
    """Apply ``orientation``, or else the one in the page's EXIF, or else the one in its XMP."""
    exif, xmp, resolution = page.metadata.exif, page.metadata.xmp, page.metadata.resolution
    if exif:
        block = ExifBlock(exif)
        orientation = orientation or block.get(ORIENTATION)
        resolution = resolution or block.resolution()
    if not orientation and xmp and (found := _xmp_number("tiff:Orientation").search(xmp)):
        orientation = int(found[2])
    swap, row_step, column_step = _TURNS.get(int(orientation or 1), (False, 1, 1))
    pixels = page.pixels.swapaxes(0, 1) if swap else page.pixels
    if swap and resolution:
        resolution = replace(resolution, x=resolution.y, y=resolution.x)
    native_order = pixels.dtype.newbyteorder("=")
    pixels = np.require(pixels[::row_step, ::column_step], native_order, ["C", "W"])
    if jpeg := page.jpeg:
        jpeg = jpeg.transposed() if swap else jpeg
        for axis, step in enumerate((row_step, column_step)):
            jpeg = jpeg.flipped(axis, pixels.shape[axis]) if step < 0 else jpeg
    return replace(page, pixels=pixels, jpeg=jpeg).with_metadata(resolution=resolution)


def describe_pixels(page: Page, scale: float) -> Page:
    """Update the metadata of an upright page that is ``scale`` times the size it was read at."""
    exif, xmp, resolution = page.metadata.exif, page.metadata.xmp, page.metadata.resolution
    height, width = page.pixels.shape[:2]
    if resolution:
        resolution = replace(resolution, x=resolution.x * scale, y=resolution.y * scale)
    if exif:
        block = ExifBlock(exif)
        block.describe(width, height, resolution)
        block.unlink_thumbnail()
        exif = bytes(block)
    if xmp:
        values = {
            "tiff:Orientation": 1,
            "tiff:ImageWidth": width,
            "tiff:ImageLength": height,
            "exif:PixelXDimension": width,
            "exif:PixelYDimension": height,
        }
        for name, value in values.items():
            xmp = _xmp_number(name).sub(rb"\g<1>%d" % value, xmp)
    return page.with_metadata(exif=exif, xmp=xmp, resolution=resolution)


def _xmp_number(name: str) -> re.Pattern[bytes]:
    """Matches a whole-number property, whether it is an attribute or an element."""
    return re.compile(rb"""((?<!/)%s(?:\s*=\s*["']|>\s*))(\d{1,9})""" % name.encode())
