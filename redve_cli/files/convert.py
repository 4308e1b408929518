"""Fits a picture to what an output format can hold, and says what that costs."""

from dataclasses import replace

import numpy as np

from redve_cli.errors import ImageError
from redve_cli.files.exif import ExifBlock
from redve_cli.files.formats import Format
from redve_cli.files.picture import Page, Picture
from redve_cli.files.pixels import cmyk_to_rgb, flatten_on_white, grey_to_rgb, to_depth

_NAMES = {"icc": "ICC profile", "exif": "EXIF data", "xmp": "XMP data", "resolution": "resolution"}


def fit_to_format(picture: Picture, format: Format) -> tuple[Picture, list[str]]:
    losses: list[str] = []
    pages = []
    for page in _fit_pages(picture.pages, format, losses):
        height, width = page.pixels.shape[:2]
        if max(height, width) > format.max_side:
            raise ImageError(
                f"{format.name} holds at most {format.max_side} pixels a side, and the image is "
                f"{width}x{height}. Write a .tif instead."
            )
        for fit in (_fit_depth, _fit_channels, _fit_metadata):
            page = fit(page, format, losses)
        pages.append(page)
    return replace(picture, pages=tuple(pages)), [f"{format.name} {loss}" for loss in losses]


def _fit_pages(pages: tuple[Page, ...], format: Format, losses: list[str]) -> tuple[Page, ...]:
    if len(pages) == 1 or format.pages == "any":
        return pages
    alike = len({(page.pixels.shape, page.pixels.dtype, page.cmyk) for page in pages}) == 1
    if format.pages == "one" or not alike:
        limit = "holds one page" if format.pages == "one" else "needs pages of one size and type"
        losses.append(
            f"{limit}: all but the first of {len(pages)} pages were dropped. A .tif keeps them."
        )
        return pages[:1]
    if format.pages == "frames" and pages[0].milliseconds is None:
        losses.append(
            f"has no pages: the {len(pages)} pages became frames of an animation, of which some "
            "programs show only the first. A .tif keeps them as pages."
        )
    return pages


def _fit_depth(page: Page, format: Format, losses: list[str]) -> Page:
    pixels = page.pixels
    if pixels.dtype == bool:
        return replace(page, pixels=pixels * np.uint8(255))
    if format.bits is None or pixels.dtype == np.uint8:
        return page
    if format.bits == 16 and pixels.dtype == np.uint16:
        return page
    low, high = np.fmin.reduce(pixels, axis=None), np.fmax.reduce(pixels, axis=None)
    if pixels.dtype.kind == "f":
        white, depth = 1.0, "float"
    else:
        # Wide integers have no agreed white: NumPy's default type usually holds 8-bit values.
        white = 255.0 if pixels.dtype.itemsize != 2 and high <= 255 else 65535.0
        depth = "16-bit" if pixels.dtype == np.uint16 else str(pixels.dtype)
    bits = 8 if white == 255 else format.bits
    clipped = f", and values outside 0 to {white:g} clipped" if low < 0 or high > white else ""
    losses.append(
        f"cannot hold {depth} depth: it was reduced to {bits}-bit{clipped}. A .tif keeps it."
    )
    return replace(page, pixels=to_depth(pixels, np.uint8 if bits == 8 else np.uint16, white))


def _fit_channels(page: Page, format: Format, losses: list[str]) -> Page:
    if page.cmyk and not format.cmyk:
        losses.append("cannot hold CMYK: it was converted to RGB. A .tif keeps it.")
        rgb = cmyk_to_rgb(page.pixels, page.metadata.icc)
        page = replace(page, pixels=rgb, cmyk=False).with_metadata(icc=None)
    if page.has_alpha and not format.alpha:
        losses.append("cannot hold alpha: transparency was flattened on white. A .png keeps it.")
        page = replace(page, pixels=flatten_on_white(page.pixels))
    if page.channels < 3 and not format.grey:
        profile = " and its ICC profile dropped" if page.metadata.icc else ""
        losses.append(f"cannot hold grey: it was stored as RGB{profile}. A .png keeps it.")
        page = replace(page, pixels=grey_to_rgb(page.pixels)).with_metadata(icc=None)
    return page


def _fit_metadata(page: Page, format: Format, losses: list[str]) -> Page:
    for field, name in _NAMES.items():
        value = getattr(page.metadata, field)
        too_long = field in ("exif", "xmp") and len(value or b"") > format.max_tag_bytes
        if value and (too_long or field not in format.metadata):
            page = page.with_metadata(**{field: None})
            if field == "resolution" and (value.unit is None or _in_exif(page, format)):
                continue
            what = f"{name} this long" if too_long else f"the {name}"
            losses.append(f"cannot hold {what}: it was dropped. A .tif keeps it.")
    native = page.metadata.native
    if native and native.contents and native.format != format.name:
        losses.append(f"cannot hold the {native.format} file's {native.contents}: dropped.")
    return page


def _in_exif(page: Page, format: Format) -> bool:
    """Whether the resolution survives in the EXIF data of a format with no field for it."""
    exif = page.metadata.exif
    return bool(exif and "exif" in format.metadata and ExifBlock(exif).resolution())
