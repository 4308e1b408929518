"""TIFF: any depth, any number of pages.

tifffile returns samples as stored, so palettes, min-is-white, odd depths, premultiplied alpha and
orientation are applied here. A channel that is neither colour nor alpha (a microscope's, or a spot
ink) becomes a grey page of its own, and rejoins its page on writing.
"""

import logging
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from redve_cli.errors import ImageError
from redve_cli.files import exif
from redve_cli.files.formats import WriteOptions, tiff_tags
from redve_cli.files.geometry import turn_upright
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Metadata, Native, Page, Picture
from redve_cli.files.pixels import premultiply, to_depth, unpremultiply, ycbcr_to_rgb

logging.getLogger("tifffile").addHandler(logging.NullHandler())

_LOSSY = {COMPRESSION.OJPEG, COMPRESSION.JPEG}
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_COLOURS = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_CLASSIC_BYTES = 2**32 - 2**27
_BUFFER_BYTES = 2**24


@dataclass(frozen=True)
class _Stored:
    """How a page sat in its file."""

    premultiplied: bool = False
    min_is_white: bool = False  # Kept past 8 bits, where the stored numbers are measurements.
    extra_channel: int | None = None  # Its ExtraSamples value, if it belongs to the page before.
    tags: tuple[Any, ...] = ()
    map_tags: tuple[Any, ...] = ()  # True only of ``size``.
    size: tuple[int, ...] = ()
    layout: str = ""  # An ImageJ, OME or tifffile description, true only of ``shape``.
    shape: tuple[int, ...] = ()


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    with tifffile.TiffFile(file) as tiff:
        directories = [_checked(each.aspage(), budget) for each in tiff.pages]
        _check_complete(tiff, len(directories))
        pages = tuple(page for each in directories for page in _read_pages(file, each))
        names = sorted({name for each in directories for name in tiff_tags.left_behind(each)})
    losses = (f"These private TIFF tags were dropped: {', '.join(names)}.",) if names else ()
    return Picture(pages, losses=losses)


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> list[str]:
    groups: list[list[Page]] = []
    for page in picture.pages:
        if groups and _stored(page).extra_channel is not None:
            groups[-1].append(page)
        else:
            groups.append([page])
    big = sum(page.pixels.nbytes for page in picture.pages) > _CLASSIC_BYTES
    with tifffile.TiffWriter(file, bigtiff=big, byteorder="<") as writer:
        losses = [loss for group in groups for loss in _write_directory(writer, *group)]
    return losses + tiff_tags.attach_exif(file, [group[0].metadata.exif for group in groups])


def _checked(directory: tifffile.TiffPage, budget: PixelBudget) -> tifffile.TiffPage:
    if directory.photometric not in _COLOURS or directory.dtype is None:
        kind = getattr(directory.photometric, "name", directory.photometric)
        raise ImageError(
            f"its {directory.bitspersample}-bit {kind} pixels are not supported. "
            "Export it as grey, RGB or CMYK."
        )
    if directory.dtype.kind not in "buif":
        raise ImageError(f"it holds {directory.dtype} values. Export it with real numbers.")
    planes = directory.imagedepth * max(1, directory.samplesperpixel - 3)
    budget.spend(directory.imagewidth, directory.imagelength, planes)
    if directory.tilewidth * directory.tilelength > max(2**24, 4 * directory.size):
        raise ValueError("its tiles are far larger than the image")
    return directory


def _check_complete(tiff: tifffile.TiffFile, count: int) -> None:
    """tifffile only logs missing pages, and fills missing strips with black."""
    handle, layout = tiff.filehandle, tiff.tiff
    if not count:
        raise EOFError("the TIFF has no pages")
    handle.seek(tiff.pages[count - 1].offset)
    (tags,) = struct.unpack(layout.tagnoformat, handle.read(layout.tagnosize))
    handle.seek(tags * layout.tagsize, 1)
    if struct.unpack(layout.offsetformat, handle.read(layout.offsetsize))[0]:
        raise EOFError(f"the pages after page {count} are missing")
    if (tiff.imagej_metadata or {}).get("images", 1) > count * tiff.pages.first.samplesperpixel:
        raise ImageError("it is an ImageJ stack without page headers. Export it as OME-TIFF.")


def _read_pages(file: BinaryIO, directory: tifffile.TiffPage) -> Iterator[Page]:
    ends = np.add(directory.dataoffsets, directory.databytecounts)
    if len(ends) < np.prod(directory.chunked) or ends.max() > directory.parent.filehandle.size:
        raise EOFError("the TIFF's pixels end early")
    planar = directory.asarray(squeeze=False, maxworkers=1, buffersize=_BUFFER_BYTES)
    orientation = directory.tags.valueof(exif.ORIENTATION)
    metadata = tiff_tags.metadata_from(file, directory)
    colours = _COLOURS[PHOTOMETRIC(directory.photometric)]
    extras = [*directory.extrasamples, *[EXTRASAMPLE.UNSPECIFIED] * directory.samplesperpixel]
    if colours == 3 and not directory.extrasamples:
        extras[0] = EXTRASAMPLE.UNASSALPHA  # Old writers leave RGBA's fourth channel unlabelled.
    alpha = colours < min(4, directory.samplesperpixel) and extras[0] in _ALPHAS
    for plane in np.moveaxis(planar, 0, -2):
        samples = plane.reshape(*plane.shape[:2], -1)
        pixels = _as_shown(samples[..., : colours + alpha], directory)
        stored = _Stored(
            premultiplied=alpha and extras[0] == EXTRASAMPLE.ASSOCALPHA,
            min_is_white=directory.photometric == PHOTOMETRIC.MINISWHITE and pixels.itemsize > 1,
            tags=tiff_tags.carried_tags(directory),
            map_tags=tiff_tags.map_tags(directory),
            size=samples.shape[:2],
            layout=tiff_tags.layout_description(directory),
            shape=directory.shape,
        )
        pixels = unpremultiply(pixels) if stored.premultiplied else pixels
        held = {"IPTC data": stored.tags, "map coordinates": stored.map_tags}
        native = Native("TIFF", stored, " and ".join(name for name in held if held[name]))
        page = Page(
            pixels[..., 0] if pixels.shape[2] == 1 else pixels,
            cmyk=colours == 4,
            lossy=directory.compression in _LOSSY,
            metadata=replace(metadata, native=native),
        )
        yield turn_upright(page, orientation)
        for index in range(colours + alpha, samples.shape[2]):
            native = Native("TIFF", _Stored(extra_channel=extras[index - colours]))
            channel = _full_range(samples[..., index], directory)
            yield turn_upright(Page(channel, metadata=Metadata(native=native)), orientation)


def _as_shown(samples: np.ndarray, directory: tifffile.TiffPage) -> np.ndarray:
    if directory.photometric == PHOTOMETRIC.PALETTE:
        table = np.asarray(directory.colormap).T
        if table.max() > 255 and np.all((table % 257 == 0) | (table % 256 == 0)):
            table = table >> 8
        table = table.astype(np.uint8 if table.max() <= 255 else np.uint16)
        colour = table[samples[..., 0].astype(np.uint16)]
        if samples.shape[2] == 1:
            return colour
        return np.dstack([colour, to_depth(samples[..., 1], table.dtype.type)])
    pixels = _full_range(samples, directory)
    if directory.photometric == PHOTOMETRIC.MINISWHITE:
        return _inverted(pixels)
    if directory.photometric == PHOTOMETRIC.YCBCR and directory.compression not in _LOSSY:
        return ycbcr_to_rgb(pixels)
    return pixels


def _inverted(pixels: np.ndarray) -> np.ndarray:
    """Floats have no largest value to count down from, and stay as they are."""
    if pixels.dtype.kind == "f":
        return pixels
    pixels = np.atleast_3d(pixels)
    return np.dstack([~pixels[..., 0], pixels[..., 1:]])


def _full_range(samples: np.ndarray, directory: tifffile.TiffPage) -> np.ndarray:
    """Widen 1, 4 or 12 bits, say, to the 8 or 16 that hold them, so that white stays white."""
    if samples.dtype == bool:
        return samples * np.uint8(255)
    if samples.dtype.kind == "u" and isinstance(directory.bitspersample, int):
        return to_depth(samples, samples.dtype.type, 2**directory.bitspersample - 1)
    return samples


def _stored(page: Page) -> _Stored:
    return page.metadata.native_to("TIFF", _Stored())


def _write_directory(writer: tifffile.TiffWriter, page: Page, *channels: Page) -> list[str]:
    stored, pixels, extras = _stored(page), page.pixels, []
    if page.has_alpha:
        extras.append(EXTRASAMPLE.ASSOCALPHA if stored.premultiplied else EXTRASAMPLE.UNASSALPHA)
        pixels = premultiply(pixels) if stored.premultiplied else pixels
    photometric = "separated" if page.cmyk else "rgb" if page.channels > 2 else "minisblack"
    if stored.min_is_white:
        pixels, photometric = _inverted(pixels), "miniswhite"
    if channels:
        extras += [EXTRASAMPLE(_stored(each).extra_channel or 0) for each in channels]
        pixels = np.dstack([pixels, *(each.pixels for each in channels)])
    elif page.channels == 1:
        pixels = pixels.reshape(pixels.shape[:2])
    same_shape, same_size = pixels.shape == stored.shape, pixels.shape[:2] == stored.size
    tags = stored.tags + stored.map_tags * same_size
    writer.write(
        pixels,
        photometric=photometric,
        planarconfig="contig" if pixels.ndim == 3 else None,
        extrasamples=extras or None,
        compression="adobe_deflate",
        compressionargs={"level": 1},
        predictor=pixels.dtype.kind == "u" and pixels.itemsize <= 2,
        maxworkers=1,
        metadata=None,
        **tiff_tags.keywords_for(page.metadata, tags, stored.layout * same_shape),
    )
    losses = []
    if stored.layout and not same_shape and not stored.layout.startswith("{"):
        losses.append(
            "The TIFF's ImageJ or OME description no longer fits the image: it was dropped."
        )
    if stored.map_tags and not same_size:
        losses.append("The GeoTIFF's map coordinates no longer fit the image: they were dropped.")
    return losses
