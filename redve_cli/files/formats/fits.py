"""FITS, plain, gzipped or tile-compressed. Each plane of a picture is a page.

Tables, and the planes that describe a picture (its errors, flags or distortion), are copied byte
for byte. Rows stay in the order they are stored in, for images and for PSFs alike.
"""

import contextlib
import gzip
import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from redve_cli.errors import ImageError
from redve_cli.files.formats import WriteOptions
from redve_cli.files.formats.fits_flux import holds_flux
from redve_cli.files.formats.fits_hdus import (
    BLOCK,
    COLOUR_KEY,
    Hdu,
    cube_planes,
    is_colour,
    read_hdus,
)
from redve_cli.files.formats.fits_header import SATURATION_KEYS, first_positive, pitch, regrid
from redve_cli.files.formats.grid import PixelMap
from redve_cli.files.geometry import turn_upright
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Acquisition, Metadata, Native, Page, PageStream, Picture

_STALE_KEYS = ("CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX", "BSCALE", "BZERO", "BLANK")
_STORED_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
_ANCILLARY = re.compile(
    r"(.*[ _.-])?(DQ|ERR(ORS?|S)?|I?VAR(IANCE)?|INVVAR|STAT|SIGMA|RMS|NOISE|UNC(ERT\w*)?|WHT"
    r"|WEIGHTS?|MASK|BPM|FLAGS?|QUAL(ITY)?|CON|CTX|SEG(MAP)?|EXP(MAP)?|COV(ERAGE)?|SAMP|TIME|AREA"
    r"|PSF|WCSDVARR|D2IMARR)\d*([ _.-].*)?"
)
_COORDINATE_TABLES = re.compile(r"ASDF|HDRLET|WCSCORR|WCS-TAB.*|D2IM.*")
_NOT_DEPTH = re.compile(r"FREQ|WAVE?|AWAV|ENER|V[ERO]|ZOPT|FELO|STOKES|TIME|UTC|MJD|RGB|LAMBDA")


@dataclass
class _Image:
    """A picture's HDU, shared by the pages of its planes, and the other HDUs around it."""

    header: Any = None
    stack: tuple[int, ...] = ()
    size: tuple[int, ...] = ()
    before: list[Hdu] = field(default_factory=list)
    after: list[Hdu] = field(default_factory=list)


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    zipped = file.read(2) == b"\x1f\x8b"
    file.seek(0)
    hdus = list(read_hdus(gzip.GzipFile(fileobj=file, mode="rb") if zipped else file, budget))
    if not hdus:
        raise ImageError("it is gzipped, and is not FITS. Unpack it first.")
    pictures = _pictures(hdus)
    if not pictures:
        raise ImageError("it holds no image of two or more axes. Give a FITS image.")
    pages: list[Page] = []
    others: list[Hdu] = []
    for number, hdu in enumerate(hdus):
        if number in pictures:
            image, others = _Image(before=others), []
            pages += _pages(hdu, image, number, hdus[0].header)
        else:
            others.append(hdu)
    image.after = others
    mended = ", ".join(dict.fromkeys(key for n in sorted({0, *pictures}) for key in hdus[n].mended))
    losses = (f"FITS cards that were not standard were mended: {mended}.",) if mended else ()
    return Picture(tuple(pages), losses=losses)


def stream(file: BinaryIO, budget: PixelBudget) -> PageStream | None:
    if not (cube := cube_planes(file)):
        return None

    def page(number: int) -> Page:
        hdu = cube[1](number)
        budget.check(hdu.shape[2], hdu.shape[1])
        return next(_pages(hdu, _Image(), 0, hdu.header))

    return PageStream(cube[0], page)


def _pictures(hdus: Sequence[Hdu]) -> set[int]:
    """The numbers of the HDUs to restore. Beside a SCI, other named extensions describe it."""
    images = {n: each for n, each in enumerate(hdus) if len(each.shape) >= 2 and all(each.shape)}
    has_science = any(each.name.startswith("SCI") for each in images.values())

    def is_ancillary(hdu: Hdu) -> bool:
        if _ANCILLARY.fullmatch(hdu.name) or hdu.header.get("HDUCLAS2") in ("ERROR", "QUALITY"):
            return True
        named = hdu.name not in ("", "COMPRESSED_IMAGE") and not hdu.is_primary
        return has_science and named and not hdu.name.startswith("SCI")

    return {n for n, each in images.items() if not is_ancillary(each)} or set(images)


def _decoded(hdu: Hdu) -> tuple[Any, np.ndarray, float | None]:
    """The image's header, its physical values, and the value that marks a missing one."""
    if hdu.is_tiled:
        whole = io.BytesIO(fits.PrimaryHDU().header.tostring().encode() + hdu.standard)
        with fits.open(whole, do_not_scale_image_data=True) as (_, image):
            header, stored = image.header.copy(), np.array(image.data)
    else:
        header = hdu.header.copy()
        stored = np.frombuffer(hdu.data, _STORED_TYPES[header["BITPIX"]]).reshape(hdu.shape)
    stored = stored.astype(stored.dtype.newbyteorder("="))
    gain, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    blank = header.get("BLANK") if stored.dtype.kind != "f" else None
    blank = blank if isinstance(blank, int) else None
    if (gain, zero) == (1, 0):
        return header, stored, blank
    if stored.dtype.kind != "f" and gain == 1 and zero == _offset(other := _other_sign(stored)):
        top_bit = np.array(1 << 8 * stored.itemsize - 1, f"u{stored.itemsize}")
        values = (stored.view(top_bit.dtype) ^ top_bit).view(other)
        return header, values, None if blank is None else blank + int(zero)
    values = stored.astype(np.result_type(stored.dtype, np.float32)) * gain + zero
    if blank is not None:
        values[stored == blank] = np.nan
    return header, values, None if blank is None else math.nan


def _other_sign(stored: np.ndarray) -> np.dtype:
    return np.dtype("i1" if stored.itemsize == 1 else f"u{stored.itemsize}")


def _offset(dtype: np.dtype) -> int:
    """The BZERO with which FITS stores the integer types that it lacks."""
    if dtype.itemsize == 1:
        return -128 if dtype.kind == "i" else 0
    return 1 << 8 * dtype.itemsize - 1 if dtype.kind == "u" else 0


def _pages(hdu: Hdu, image: _Image, number: int, primary: Any) -> Iterator[Page]:
    header, data, blank = _decoded(hdu)
    image.header, image.size = header, data.shape[-2:]
    metadata = Metadata(native=Native("FITS", image, "headers and tables"))
    if is_colour(hdu.header):
        cmyk = header[COLOUR_KEY] == "CMYK"
        yield turn_upright(Page(np.moveaxis(data, 0, -1), cmyk, metadata=metadata))
        return
    image.stack = data.shape[:-2]
    pattern = str(header.get("BAYERPAT", primary.get("BAYERPAT", ""))).strip().upper()
    spectral = _NOT_DEPTH.match(str(header.get("CTYPE3", "")).upper())
    for index in np.ndindex(image.stack):
        plane, along = data[index], index[-1] if index else 0
        missing = None if blank is None else (plane == blank) | np.isnan(plane)
        acquisition = Acquisition(
            missing=missing if missing is not None and missing.any() else None,
            blank=blank,
            saturation=first_positive(SATURATION_KEYS, header, primary),
            pitch=pitch(header),
            oversampling=first_positive(("DET_SAMP", "OVERSAMP"), header, primary),
            # Programs leave the keyword in the colour cube that they make from the mosaic.
            mosaic=bool(re.fullmatch("[RGBCMY]{4}", pattern)) and image.stack != (3,),
            stack=(number, *(index if spectral else index[:-1])),
            depth=0 if spectral else along,
            channel=along if spectral else None,
        )
        yield turn_upright(Page(plane, metadata=metadata, acquisition=acquisition))


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> list[str]:
    name = options.name.lower()
    losses: list[str] = []
    with contextlib.ExitStack() as stack:
        sink: Any = file
        if name.endswith(".gz"):
            sink = stack.enter_context(gzip.GzipFile("", "wb", 1, file, mtime=0))
        remaining = list(picture.pages)
        while remaining:
            image = remaining[0].metadata.native_to("FITS", _Image())
            count = math.prod(image.stack)
            pages, remaining = remaining[:count], remaining[count:]
            size = pages[0].pixels.shape[:2]
            grid = PixelMap.between(image.size, size, options.scale, picture.corner_aligned)
            header, data = _described(image, pages, grid, picture.history, losses)
            _copy(sink, image.before, grid, losses)
            _write_image(sink, header, data, tiled=name.endswith(".fz"))
            _copy(sink, image.after, grid, losses)
    return losses


def _described(
    image: _Image, pages: Sequence[Page], grid: PixelMap, history: Sequence[str], losses: list[str]
) -> tuple[Any, np.ndarray]:
    header, blank = (image.header or fits.Header()).copy(), pages[0].acquisition.blank
    for key in (*_STALE_KEYS, "EXTEND", "TFIELDS"):
        header.remove(key, ignore_missing=True, remove_all=True)
    data = np.stack([page.pixels for page in pages])
    data = data.reshape(*image.stack, *data.shape[1:])
    if pages[0].pixels.ndim == 3:
        data = np.moveaxis(data, -1, 0)
        # astropy cannot set a card that has lost its equals sign.
        header.remove(COLOUR_KEY, ignore_missing=True, remove_all=True)
        header[COLOUR_KEY] = ("CMYK" if pages[0].cmyk else "RGB", "planes are channels")
    for line in history:
        header.add_history(line.encode("ascii", "backslashreplace").decode())
    if grid.changed and image.header is not None:
        regrid(header, grid)
        primary = image.before[0].header if image.before else {}
        unit = str(header.get("BUNIT", primary.get("BUNIT", ""))).strip()
        if is_flux := holds_flux(unit):
            data = _flux_conserved(data, blank, grid.area, header)
        elif is_flux is None:
            cause = f"BUNIT '{unit}' is no known linear unit" if unit else "header has no BUNIT"
            losses.append(
                f"The FITS {cause}, so its values were kept as surface brightness: "
                f"sums are {grid.area:.4g} times what they were. With BUNIT = 'count' they hold."
            )
    if data.dtype.kind == "f":  # These mark a missing value with NaN alone.
        data = data if blank is None else np.where(data == blank, np.nan, data)
        return header, data.astype(np.result_type(data.dtype, np.float32), copy=False)
    if blank is not None and np.iinfo(data.dtype).min <= blank <= np.iinfo(data.dtype).max:
        header["BLANK"] = int(blank) - _offset(data.dtype)
    return header, data


def _flux_conserved(data: np.ndarray, blank: float | None, area: float, header: Any) -> np.ndarray:
    """Each old pixel's counts, over the new ones. As floats, since rounding would lose them."""
    shared = data.astype(np.result_type(data.dtype, np.float32)) / area
    if blank is not None:
        shared[data == blank] = np.nan
    for key in SATURATION_KEYS:
        if type(header.get(key)) in (int, float):
            header[key] /= area
    header.add_history(f"redve: values divided by {area:.6g} to conserve the flux")
    return shared


def _copy(sink: Any, hdus: Sequence[Hdu], grid: PixelMap, losses: list[str]) -> None:
    for hdu in hdus:
        on_grid = hdu.is_primary or len(hdu.shape) >= 2 or _COORDINATE_TABLES.fullmatch(hdu.name)
        if not (grid.changed and on_grid):
            sink.write(hdu.standard if hdu.is_primary else hdu.stored)
        elif hdu.is_primary and not hdu.data:  # Extensions may inherit its keywords.
            header = hdu.header.copy()
            regrid(header, grid)
            for key in ("CHECKSUM", "NEXTEND"):
                header.remove(key, ignore_missing=True)
            sink.write(header.tostring().encode("ascii", "replace"))
        elif hdu.is_primary:
            sink.write(hdu.standard)
            losses.append("The FITS file's primary array was copied at its old size.")
        else:
            losses.append(f"The FITS extension {hdu.name} no longer fits the image: dropped.")


def _write_image(sink: Any, header: Any, data: np.ndarray, tiled: bool) -> None:
    first = sink.tell() == 0
    if tiled:  # Floats are usually quantised in a .fz file; these are not.
        lossless = "RICE_1" if data.dtype.kind != "f" and data.itemsize <= 4 else "GZIP_2"
        header = fits.ImageHDU(data, header).header
        hdu = fits.CompImageHDU(data, header, compression_type=lossless, quantize_level=0)
    else:
        hdu = (fits.PrimaryHDU if first else fits.ImageHDU)(data, header)
    if first and not tiled:
        hdu.header.set("EXTEND", True, after=f"NAXIS{data.ndim}")
        hdus = [hdu]
    else:
        hdus = [fits.PrimaryHDU(), hdu]
    output = _Sink(sink, skip=0 if first else BLOCK)
    fits.HDUList(hdus).writeto(output, output_verify="silentfix+ignore")


class _Sink:
    """Hides the real file, whose mode astropy would refuse, and the primary HDU it insists on."""

    def __init__(self, file: Any, skip: int) -> None:
        self._file, self._skip, self._position = file, skip, 0

    def write(self, data: Any) -> None:
        view = memoryview(data).cast("B")
        self._file.write(view[max(self._skip - self._position, 0) :])
        self._position += len(view)

    def tell(self) -> int:
        return self._position

    def flush(self) -> None:
        pass
