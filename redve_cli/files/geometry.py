"""Turns pages upright on reading, and keeps their metadata true to their pixels on writing."""

from dataclasses import replace

import numpy as np

from redve_cli.files import xmp_geometry
from redve_cli.files.exif import ORIENTATION, ExifBlock
from redve_cli.files.picture import Page
from redve_cli.files.placement import TURNS, Placement


def turn_upright(page: Page, orientation: float | None = None) -> Page:
    """Apply ``orientation``, or else the one in the page's EXIF, or else the one in its XMP."""
    exif, xmp, resolution = page.metadata.exif, page.metadata.xmp, page.metadata.resolution
    if exif:
        block = ExifBlock(exif)
        orientation = orientation or block.get(ORIENTATION)
        resolution = resolution or block.resolution()
    if not orientation and xmp and (found := xmp_geometry.ORIENTATION.search(xmp)):
        orientation = int(found[2])
    applied = int(orientation) if orientation and orientation in TURNS else 1
    swap, row_step, column_step = TURNS[applied]
    pixels = page.pixels.swapaxes(0, 1) if swap else page.pixels
    if swap and resolution:
        resolution = replace(resolution, x=resolution.y, y=resolution.x)
    native_order = pixels.dtype.newbyteorder("=")
    pixels = np.require(pixels[::row_step, ::column_step], native_order, ["C", "W"])
    if jpeg := page.jpeg:
        jpeg = jpeg.transposed() if swap else jpeg
        for axis, step in enumerate((row_step, column_step)):
            jpeg = jpeg.flipped(axis, pixels.shape[axis]) if step < 0 else jpeg
    page = replace(page, pixels=pixels, jpeg=jpeg)
    return page.with_metadata(resolution=resolution, orientation=applied)


def describe_pixels(page: Page, scale: float) -> Page:
    """Update the metadata of an upright page that is ``scale`` times the size it was read at."""
    exif, xmp, resolution = page.metadata.exif, page.metadata.xmp, page.metadata.resolution
    height, width = page.pixels.shape[:2]
    place = Placement(width, height, scale, *TURNS[page.metadata.orientation])
    if resolution:
        resolution = replace(resolution, x=resolution.x * scale, y=resolution.y * scale)
    if exif:
        block = ExifBlock(exif)
        block.describe(place, resolution)
        block.unlink_thumbnail()
        exif = bytes(block)
    xmp = xmp and xmp_geometry.describe(xmp, place)
    return page.with_metadata(exif=exif, xmp=xmp, resolution=resolution)
