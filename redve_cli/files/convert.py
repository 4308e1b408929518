"""Fits a picture to what an output format can hold, and says what that costs."""

from dataclasses import replace

import numpy as np

from redve_cli.files import colour_spaces, xmp
from redve_cli.files.exif import ExifBlock
from redve_cli.files.formats import JPEG, PNG, Format
from redve_cli.files.picture import Page, Picture
from redve_cli.files.pixels import cmyk_to_rgb, flatten_on_white, grey_to_rgb, to_depth
from redve_cli.files.white import likely_white

_NAMES = {"icc": "ICC profile", "exif": "EXIF data", "xmp": "XMP data", "resolution": "resolution"}


def fit_to_format(
    picture: Picture, format: Format, white: float | None = None
) -> tuple[Picture, list[str]]:
    losses: list[str] = []
    pages = []
    kept = _fit_pages(picture.pages, format, losses)
    unused_white = white is not None and not (format.bits and any(map(_lacks_white, kept)))
    if white is None and format.bits:
        white = _assumed_white(kept, losses)
    for page in kept:
        height, width = page.pixels.shape[:2]
        format.check_size(width, height)
        page = _fit_depth(_fit_colour_space(page, format, losses), format, white, losses)
        pages.append(_fit_metadata(_fit_channels(page, format, losses), format, losses))
    losses = [f"{format.name} {loss}" for loss in losses]
    if unused_white:
        losses.append("--white was not used: it is for floats written to an integer format.")
    if any(xmp.points_at_video(page.metadata.xmp or b"") for page in kept):
        losses.append("The motion photo's video was dropped, and its pointer removed from the XMP.")
    return replace(picture, pages=tuple(pages)), losses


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


def _lacks_white(page: Page) -> bool:
    return page.pixels.dtype not in (bool, np.uint8, np.uint16)


def _assumed_white(pages: tuple[Page, ...], notes: list[str]) -> float | None:
    """One white for all the pages whose type has none, so that a stack does not flicker."""
    if not (arrays := [page.pixels for page in pages if _lacks_white(page)]):
        return None
    white = likely_white(arrays)
    if white != (1 if arrays[0].dtype.kind == "f" else 255):
        notes.append(f"needs a value for white, and {white:g} was assumed. --white sets another.")
    return white


def _fit_depth(page: Page, format: Format, white: float | None, losses: list[str]) -> Page:
    pixels = page.pixels
    if pixels.dtype == bool:
        return replace(page, pixels=pixels * np.uint8(255))
    if format.bits is None or pixels.dtype == np.uint8:
        return page
    if format.bits == 16 and pixels.dtype == np.uint16:
        return page
    white = white if white and _lacks_white(page) else 65535.0
    low, high = np.fmin.reduce(pixels, axis=None), np.fmax.reduce(pixels, axis=None)
    is_float = pixels.dtype.kind == "f"
    depth = "float" if is_float else "16-bit" if pixels.dtype == np.uint16 else str(pixels.dtype)
    bits = 8 if white == 255 and not is_float else format.bits
    clipped = f", and values outside 0 to {white:g} clipped" if low < 0 or high > white else ""
    losses.append(
        f"cannot hold {depth} depth: it was reduced to {bits}-bit{clipped}. A .tif keeps it."
    )
    return replace(page, pixels=to_depth(pixels, np.uint8 if bits == 8 else np.uint16, white))


def _fit_colour_space(page: Page, format: Format, losses: list[str]) -> Page:
    """Keep the code, or else say the same with a profile, or else convert the pixels."""
    code, icc, exif = page.metadata.colour_code, page.metadata.icc, page.metadata.exif
    if code is None:
        is_rgb = page.channels > 2 and not page.cmyk
        if is_rgb and not icc and exif and ExifBlock(exif).marks_adobe_rgb():
            return page.with_metadata(icc=colour_spaces.adobe_rgb_profile())
        return page
    is_known, is_hdr = colour_spaces.is_known(code), colour_spaces.is_hdr(code)
    takes_profile = "icc" in format.metadata
    # Many PNG readers pass over the code, so there a profile goes beside it.
    needs_profile = takes_profile and (format is PNG or not format.holds_colour_code)
    if needs_profile and is_known and not is_hdr and not icc:
        icc = colour_spaces.profile_of(code, grey=page.channels < 3 and format.grey)
        page = page.with_metadata(icc=icc)
    if format.holds_colour_code or (takes_profile and icc):
        return page
    what = f"cannot hold the colour space {colour_spaces.name_of(code)}"
    if not is_known or (format.bits is None and not takes_profile):  # Arrays keep their numbers.
        losses.append(f"{what}: the values were written as they are. A .png keeps it.")
        return page
    highlights = ", with its highlights compressed" * is_hdr
    losses.append(f"{what}: it was converted to sRGB{highlights}. A .png keeps it.")
    pixels = colour_spaces.in_srgb(page.pixels, code)
    return replace(page, pixels=pixels).with_metadata(colour_code=None, icc=None)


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
    if packet := page.metadata.xmp:
        packet = xmp.without_pointers(packet)
        page = page.with_metadata(
            xmp=packet if format is JPEG else xmp.without_extension_pointer(packet)
        )
    for field, name in _NAMES.items():
        value = getattr(page.metadata, field)
        too_long = field in format.max_bytes and len(value or b"") > format.max_bytes[field]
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
