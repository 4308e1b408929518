"""TIFF: any depth, any number of pages.

tifffile returns samples as stored, so palettes, min-is-white, odd depths, premultiplied alpha and
orientation are applied here. A channel that is neither colour nor alpha (a microscope's, or a spot
ink) becomes a grey page of its own, and rejoins its page on writing. Overviews and masks are not
pages: they are made again from the page that they follow.
"""

import io
import logging
import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, FILETYPE, PHOTOMETRIC

from redve_cli.errors import ImageError
from redve_cli.files import exif
from redve_cli.files.formats import RAW, WriteOptions, png, tiff_axes, tiff_maps, tiff_tags
from redve_cli.files.formats.grid import PixelMap, nearest
from redve_cli.files.formats.tiff_axes import Place
from redve_cli.files.formats.tiff_optics import read_optics
from redve_cli.files.geometry import turn_upright
from redve_cli.files.limits import PixelBudget, check_frame_count
from redve_cli.files.picture import Acquisition, Metadata, Native, Page, PageStream, Picture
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
_SENSOR_DATA = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_MAKE, _DNG_VERSION = 271, 50706
_REDUCED_MASK = FILETYPE.REDUCEDIMAGE | FILETYPE.MASK
_CLASSIC_BYTES = 2**32 - 2**27
_BUFFER_BYTES = 2**24


@dataclass(frozen=True)
class _Stored:
    """How a page was stored in its file."""

    premultiplied: bool = False
    min_is_white: bool = False  # Kept past 8 bits, where the stored numbers are measurements.
    extra_channel: int | None = None  # Its ExtraSamples value, if it belongs to the page before.
    tags: tuple[Any, ...] = ()
    map_tags: tuple[Any, ...] = ()
    layout: str = ""  # An ImageJ, OME or tifffile description.
    size: tuple[int, ...] = ()  # What the map tags and the layout are true of.
    shape: tuple[int, ...] = ()
    tile: tuple[int, int] | None = None
    auxiliaries: tuple["_Auxiliary", ...] = ()
    valid: np.ndarray | None = None  # What its mask page holds.


class _Auxiliary(NamedTuple):
    """An overview or a mask: a directory that is made from a page, and is not one itself."""

    size: tuple[int, int]
    kind: int  # Its NewSubfileType.
    nested: bool = False


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    with tifffile.TiffFile(file) as tiff:
        if _is_camera_raw(tiff):
            if advice := RAW.missing_extra():
                raise ImageError(advice)
            return RAW.codec().read(file, budget)
        budget.expect_pages(len(tiff.pages))
        groups = _page_groups([each.aspage() for each in tiff.pages])
        directories = [_checked(group[0], budget) for group in groups]
        _check_complete(tiff, len(tiff.pages))
        places = tiff_axes.places(tiff_tags.layout_description(directories[0]), len(directories))
        pages = tuple(
            page
            for number, group in enumerate(groups)
            for page in _read_pages(file, group[0], group[1:], places.get(number))
        )
        names = sorted({name for each in directories for name in tiff_tags.dropped_tags(each)})
        optics = read_optics(tiff, pages[0].metadata.resolution)
    losses = (f"These private TIFF tags were dropped: {', '.join(names)}.",) if names else ()
    return Picture(pages, losses=losses, optics=optics)


def stream(file: BinaryIO, budget: PixelBudget) -> PageStream | None:
    """None unless each directory is one page, as in a camera's or a microscope's time series."""
    tiff = tifffile.TiffFile(file)
    count = len(tiff.pages)
    if count < 2 or _is_camera_raw(tiff):
        return None
    check_frame_count(count)
    _check_complete(tiff, count)
    first, second = (tiff.pages[number].aspage() for number in (0, 1))
    places = tiff_axes.places(tiff_tags.layout_description(first), count)

    def pages(number: int) -> list[Page]:
        directory = _checked(tiff.pages[number].aspage(), PixelBudget(budget.limit))
        return list(_read_pages(file, directory, [], places.get(number)))

    if len(_page_groups([first, second])) == 1 or len(pages(0)) > 1:
        return None
    return PageStream(count, lambda number: pages(number)[0])


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> list[str]:
    groups: list[list[Page]] = []
    for page in picture.pages:
        if groups and _stored(page).extra_channel is not None:
            groups[-1].append(page)
        else:
            groups.append([page])
    overviews = 1.5 if any(_stored(page).auxiliaries for page in picture.pages) else 1
    big = overviews * sum(page.pixels.nbytes for page in picture.pages) > _CLASSIC_BYTES
    losses: list[str] = []
    blocks: list[bytes | None] = []
    with tifffile.TiffWriter(file, bigtiff=big, byteorder="<") as writer:
        for group in groups:
            stored, size = _stored(group[0]), group[0].pixels.shape[:2]
            grid = PixelMap.between(stored.size, size, options.scale, picture.corner_aligned)
            losses += _write_directory(writer, grid, options.name, *group)
            blocks += [group[0].metadata.exif, *(None for c in stored.auxiliaries if not c.nested)]
    return losses + tiff_tags.attach_exif(file, blocks)


def _is_camera_raw(tiff: tifffile.TiffFile) -> bool:
    """Most RAW files are TIFFs whose first page is a small preview."""
    tiff.filehandle.seek(8)
    if tiff.filehandle.read(3) == b"CR\x02":
        return True
    if not tiff.pages:
        return False
    first = tiff.pages.first
    if _MAKE in first.tags and tiff.filename.lower().endswith(RAW.suffixes):
        return True  # Some makers do not label their sensor's data.
    return _DNG_VERSION in first.tags or any(
        each.photometric in _SENSOR_DATA for each in (first, *tiff_tags.sub_images(first))
    )


def _page_groups(directories: list[tifffile.TiffPage]) -> list[list[tifffile.TiffPage]]:
    """Each page with the overviews and masks that follow it."""
    groups: list[list[tifffile.TiffPage]] = []
    for each in directories:
        head = groups[-1][0] if groups else None
        if head is not None and (each.is_reduced or each.is_mask) and _fits_under(each, head):
            groups[-1].append(each)
        else:
            groups.append([each])
    return groups


def _fits_under(auxiliary: tifffile.TiffPage, page: tifffile.TiffPage) -> bool:
    (height, width), (full_height, full_width) = _size(auxiliary), _size(page)
    smaller = auxiliary.is_mask or (height, width) != (full_height, full_width)
    return smaller and 0 < height <= full_height and 0 < width <= full_width


def _size(directory: tifffile.TiffPage) -> tuple[int, int]:
    return directory.imagelength, directory.imagewidth


def _largest_segment(directory: tifffile.TiffPage) -> int:
    """The most pixels that one of its tiles or strips may claim."""
    return max(2**24, 4 * directory.size)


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
    if directory.tilewidth * directory.tilelength > _largest_segment(directory):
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


def _samples(directory: tifffile.TiffPage) -> np.ndarray:
    ends = np.add(directory.dataoffsets, directory.databytecounts)
    if len(ends) < np.prod(directory.chunked) or ends.max() > directory.parent.filehandle.size:
        raise EOFError("the TIFF's pixels end early")
    if directory.compression == COMPRESSION.PNG:  # tifffile's decoder leaks on a damaged one
        places = directory.dataoffsets, directory.databytecounts
        for segment, _ in directory.parent.filehandle.read_segments(*places):
            if isinstance(segment, bytes):
                png.read(io.BytesIO(segment), PixelBudget(_largest_segment(directory)))
    return directory.asarray(squeeze=False, maxworkers=1, buffersize=_BUFFER_BYTES)


def _auxiliaries(
    directory: tifffile.TiffPage, following: list[tifffile.TiffPage]
) -> tuple[_Auxiliary, ...]:
    nested = [
        e for e in tiff_tags.sub_images(directory) if e.is_reduced and _fits_under(e, directory)
    ]
    return (
        *(_Auxiliary(_size(each), each.subfiletype & _REDUCED_MASK, True) for each in nested),
        *(_Auxiliary(_size(each), each.subfiletype & _REDUCED_MASK) for each in following),
    )


def _acquisition(
    pixels: np.ndarray,
    blank: float | None,
    valid: np.ndarray | None,
    place: Place | None,
    has_alpha: bool = False,
) -> Acquisition:
    bands = np.atleast_3d(pixels)
    missing = None if valid is None else ~valid
    if blank is not None:  # As in GDAL, each band has its own holes.
        marked = np.isnan(bands) if math.isnan(blank) else bands == blank
        marked = marked if missing is None else marked | missing[..., None]
        if has_alpha:
            marked[..., -1] = marked[..., :-1].all(axis=2)
        missing = marked[..., 0] if (marked == marked[..., :1]).all() else marked
    missing = missing if missing is not None and missing.any() else None
    return Acquisition(missing, blank, **(place._asdict() if place else {}))


def _read_pages(
    file: BinaryIO,
    directory: tifffile.TiffPage,
    following: list[tifffile.TiffPage],
    place: Place | None,
) -> Iterator[Page]:
    planar, size = _samples(directory), _size(directory)
    masks = [each for each in following if each.is_mask and each.shape == size]
    valid = _samples(masks[0]).reshape(size) > 0 if masks else None
    blank = tiff_maps.no_data_value(directory)
    orientation = directory.tags.valueof(exif.ORIENTATION)
    if orientation not in (None, 1):  # Masks and overviews are as stored, not as shown.
        following, valid, blank = [], None, None
    metadata = tiff_tags.metadata_from(file, directory)
    colours = _COLOURS[PHOTOMETRIC(directory.photometric)]
    extras = [each if each in _ALPHAS else 0 for each in directory.extrasamples]  # 0: unspecified
    extras += [0] * directory.samplesperpixel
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
            tile=(directory.tilelength, directory.tilewidth) if following else None,
            auxiliaries=_auxiliaries(directory, following) if orientation in (None, 1) else (),
            valid=valid,
        )
        pixels = unpremultiply(pixels) if stored.premultiplied else pixels
        held = {"IPTC data": stored.tags, "map coordinates": stored.map_tags}
        native = Native("TIFF", stored, " and ".join(name for name in held if held[name]))
        page = Page(
            pixels[..., 0] if pixels.shape[2] == 1 else pixels,
            cmyk=colours == 4,
            lossy=directory.compression in _LOSSY,
            metadata=replace(metadata, native=native),
            acquisition=_acquisition(pixels, blank, valid, place, alpha),
        )
        yield turn_upright(page, orientation)
        for index in range(colours + alpha, samples.shape[2]):
            native = Native("TIFF", _Stored(extra_channel=extras[index - colours]))
            channel = _full_range(samples[..., index], directory)
            apart = Place(
                (*(place.stack if place else ()), -index), place.depth if place else 0, index
            )
            acquisition = _acquisition(channel, blank, valid, apart)
            page = Page(channel, metadata=Metadata(native=native), acquisition=acquisition)
            yield turn_upright(page, orientation)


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


def _write_directory(
    writer: tifffile.TiffWriter, grid: PixelMap, name: str, page: Page, *channels: Page
) -> list[str]:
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
    layout = ""
    losses: list[str] = []
    same_samples = pixels.shape[2:] == stored.shape[2:] or (
        stored.shape[1:] == stored.size and not stored.layout.startswith(("{", "shape="))
    )
    if stored.layout and same_samples:
        layout, losses = tiff_axes.redescribed(
            stored.layout, stored.size, pixels.shape[:2], grid, name
        )
    elif stored.layout and not stored.layout.startswith("{"):
        losses.append(
            "The TIFF's ImageJ or OME description no longer fits the image: it was dropped."
        )
    is_tiled = stored.tile and all(side and side % 16 == 0 for side in stored.tile)
    storage: dict[str, Any] = {
        "compression": "adobe_deflate",
        "compressionargs": {"level": 1},
        "tile": stored.tile if is_tiled else None,
        "maxworkers": 1,
        "metadata": None,
    }
    samples: dict[str, Any] = {
        "photometric": photometric,
        "planarconfig": "contig" if pixels.ndim == 3 else None,
        "extrasamples": extras or None,
        "predictor": pixels.dtype.kind == "u" and pixels.itemsize <= 2,
    }
    tags = stored.tags + tiff_maps.regridded(stored.map_tags, grid)
    writer.write(
        pixels,
        subifds=sum(each.nested for each in stored.auxiliaries) or None,
        **samples,
        **storage,
        **tiff_tags.keywords_for(page.metadata, tags, tiff_axes.retyped(layout, pixels.dtype)),
    )
    for auxiliary in stored.auxiliaries:
        made = _remade(auxiliary, pixels, stored, page.acquisition)
        own = {"extratags": tiff_maps.no_data_tags(tags), **samples}
        keywords = {"photometric": "mask"} if made.dtype == bool else own
        writer.write(made, subfiletype=auxiliary.kind, software=False, **keywords, **storage)
    return losses


def _remade(
    auxiliary: _Auxiliary, pixels: np.ndarray, stored: _Stored, acquisition: Acquisition
) -> np.ndarray:
    height, width = pixels.shape[:2]
    size = (
        math.ceil(auxiliary.size[0] * height / stored.size[0]),
        math.ceil(auxiliary.size[1] * width / stored.size[1]),
    )
    if auxiliary.kind & FILETYPE.MASK:
        valid = np.ones((1, 1), bool) if stored.valid is None else stored.valid
        return tiff_maps.mask_overview(nearest(valid, (height, width)), size)
    missing = acquisition.missing
    missing = None if missing is None else nearest(missing, (height, width))
    return tiff_maps.overview(pixels, size, missing, acquisition.blank)
