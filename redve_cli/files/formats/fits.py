"""FITS, through astropy. Every image plane is a page; headers and tables are kept.

Rows stay in the order they are stored in, for images and for PSFs alike.
"""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from redve_cli.errors import ImageError
from redve_cli.files.formats import WriteOptions
from redve_cli.files.geometry import turn_upright
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Metadata, Native, Page, Picture

_STALE_KEYS = ("CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX", "BSCALE", "BZERO")
_COLOUR_KEY = "REDVECOL"  # Marks a cube that redve wrote from a colour picture.
_PER_PIXEL = re.compile(r"(CDELT[12]|CD[12]_[12])[A-Z]?")
_REFERENCE_PIXEL = re.compile(r"CRPIX[12][A-Z]?")
_SIP_TERM = re.compile(r"[AB]P?_(\d+)_(\d+)")


@dataclass
class _Unit:
    """An image HDU, shared by the pages of its planes, and the other HDUs around it."""

    header: Any = None
    stack: tuple[int, ...] = ()
    before: list[Any] = field(default_factory=list)
    after: list[Any] = field(default_factory=list)


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    pages: list[Page] = []
    others: list[Any] = []
    with fits.open(file, memmap=False, lazy_load_hdus=False) as hdus:
        for hdu in filter(_is_picture, hdus):
            planes = 1 if _is_colour(hdu) else math.prod(hdu.shape[:-2])
            budget.spend(hdu.shape[-1], hdu.shape[-2], planes)
        _check_complete(file, hdus)
        for hdu in hdus:
            if _is_picture(hdu):
                unit, others = _Unit(before=others), []
                pages += _pages(hdu, unit)
            else:
                others.append(hdu.copy())
    if not pages:
        raise ImageError("it holds no image of two or more axes. Give a FITS image.")
    unit.after = others
    return Picture(tuple(pages))


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> None:
    hdus: list[Any] = []
    remaining = list(picture.pages)
    while remaining:
        unit = remaining[0].metadata.native_to("FITS", _Unit())
        count = math.prod(unit.stack)
        pages, remaining = remaining[:count], remaining[count:]
        header = _scaled(unit.header or fits.Header(), options.scale)
        data = np.stack([page.pixels for page in pages])
        data = data.reshape(*unit.stack, *data.shape[1:])
        if pages[0].pixels.ndim == 3:
            data = np.moveaxis(data, -1, 0)
            header[_COLOUR_KEY] = ("CMYK" if pages[0].cmyk else "RGB", "planes are channels")
        if data.dtype.kind == "f":
            header.remove("BLANK", ignore_missing=True)
            data = data.astype(np.result_type(data.dtype, np.float32), copy=False)
        hdus += unit.before
        hdus += [(fits.ImageHDU if hdus else fits.PrimaryHDU)(data, header), *unit.after]
    fits.HDUList(hdus).writeto(_Sink(file), output_verify="silentfix+ignore")


class _Sink:
    """Hides the real file, whose mode astropy would refuse."""

    def __init__(self, file: BinaryIO) -> None:
        self.write, self.tell, self.flush = file.write, file.tell, file.flush


def _check_complete(file: BinaryIO, hdus: Any) -> None:
    """astropy only warns. Some cameras leave out the final padding, which is harmless."""
    last = hdus.fileinfo(len(hdus) - 1)
    size, padded_end = file.seek(0, os.SEEK_END), last["datLoc"] + last["datSpan"]
    file.seek(padded_end)
    cut_in_data = size < padded_end and size != last["datLoc"] + hdus[-1].size
    if cut_in_data or file.read(1) == b"X":  # The start of an XTENSION header.
        raise EOFError("the FITS file ends early")


def _is_picture(hdu: Any) -> bool:
    return hdu.is_image and len(hdu.shape) >= 2


def _is_colour(hdu: Any) -> bool:
    return _COLOUR_KEY in hdu.header and len(hdu.shape) == 3 and hdu.shape[0] <= 4


def _pages(hdu: Any, unit: _Unit) -> Iterator[Page]:
    data = hdu.data
    unit.header = hdu.header.copy()
    metadata = Metadata(native=Native("FITS", unit, "headers and tables"))
    if _is_colour(hdu):
        cmyk = hdu.header[_COLOUR_KEY] == "CMYK"
        yield turn_upright(Page(np.moveaxis(data, 0, -1), cmyk, metadata=metadata))
        return
    unit.stack = data.shape[:-2]
    for plane in data.reshape(-1, *data.shape[-2:]):
        yield turn_upright(Page(plane, metadata=metadata))


def _scaled(header: Any, scale: float) -> Any:
    """A copy whose world coordinates fit pixels ``scale`` times as fine, aligned by centre."""
    header = header.copy()
    for key in _STALE_KEYS:
        header.remove(key, ignore_missing=True)
    for key in list(header) if scale != 1 else ():
        if _PER_PIXEL.fullmatch(key):
            header[key] /= scale
        elif _REFERENCE_PIXEL.fullmatch(key):
            header[key] = (header[key] - 0.5) * scale + 0.5
        elif term := _SIP_TERM.fullmatch(key):
            header[key] *= scale ** (1 - int(term[1]) - int(term[2]))
    return header
