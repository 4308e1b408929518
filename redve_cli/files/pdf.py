"""A PDF's embedded pictures, read and replaced through pikepdf. All else in it is left as it is."""

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pikepdf
from pikepdf import Name
from PIL import Image

from redve_cli.errors import ImageError
from redve_cli.files.atomic import atomic_write
from redve_cli.files.formats.pillow import quantisation_of
from redve_cli.files.images import encode_jpeg
from redve_cli.files.limits import MAX_PAGES, PixelBudget
from redve_cli.files.picture import Page

_CHANNELS = {"/DeviceGray": 1, "/CalGray": 1, "/DeviceRGB": 3, "/CalRGB": 3}
_MOST_GROWTH = 2.8  # of a picture's bytes, for each of its pixels
_QUALITIES = (95, 90, 82, 70, 50)


class UnreadPicture(Exception):
    """Says what kind of picture it is."""


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Raises ImageError for a PDF that is damaged, encrypted, signed or too long."""
    encrypted = f"{path} is encrypted. Save a copy without its password, as qpdf --decrypt does."
    try:
        with pikepdf.open(path) as pdf:
            if pdf.is_encrypted:
                raise ImageError(encrypted)
            if len(pdf.pages) > MAX_PAGES:
                raise ImageError(f"{path} has over {MAX_PAGES:,} pages. Split it.")
            fields = (one for one in pdf.objects if isinstance(one, pikepdf.Dictionary))
            values = (one.get("/V", one) for one in fields)
            if any(isinstance(one, pikepdf.Dictionary) and "/ByteRange" in one for one in values):
                raise ImageError(
                    f"{path} is signed, and any change would void that. Restore an unsigned copy."
                )
            yield pdf
    except pikepdf.PasswordError:
        raise ImageError(encrypted) from None
    except pikepdf.PdfError as error:
        raise ImageError(f"Cannot read {path} as a PDF ({error}). Export it again.") from error


def pictures_in(pdf: Any) -> list[tuple[int, Any]]:
    """Each picture once, with the number of the first page that has it, from 1."""
    found: dict[Any, tuple[int, Any]] = {}
    for number, page in enumerate(pdf.pages, 1):
        holders = [page.obj]
        while holders:
            for one in dict(holders.pop().get("/Resources", {}).get("/XObject", {})).values():
                if isinstance(one, pikepdf.Stream) and one.objgen not in found:
                    found[one.objgen] = number, one
                    holders.append(one)  # a form has resources of its own
    return [(number, one) for number, one in found.values() if one.get("/Subtype") == Name.Image]


def _channels(picture: Any) -> int:
    space = picture.get("/ColorSpace")
    kind = str(space[0] if isinstance(space, pikepdf.Array) else space)
    count = int(space[1].get("/N", 0)) if kind == "/ICCBased" else _CHANNELS.get(kind)
    if count not in (1, 3):
        raise UnreadPicture("its colours are a palette, CMYK or inks")
    return int(count)


def _filters(picture: Any) -> list[Any]:
    given = picture.get("/Filter", pikepdf.Array())
    return list(given) if isinstance(given, pikepdf.Array) else [given]


def read_page(picture: Any, max_pixels: int) -> Page:
    """Its samples as they are stored. Raises UnreadPicture for a kind that is to be kept."""
    bits = int(picture.get("/BitsPerComponent", 8))
    if picture.get("/ImageMask") or bits < 8:
        raise UnreadPicture(f"it has {1 if picture.get('/ImageMask') else bits}-bit samples")
    if isinstance(picture.get("/Mask"), pikepdf.Array) or "/Matte" in picture.get("/SMask", {}):
        raise UnreadPicture("its transparency depends on its exact colours")
    shape, filters = (
        (int(picture.Height), int(picture.Width), _channels(picture)),
        _filters(picture),
    )
    PixelBudget(max_pixels).check(shape[1], shape[0])
    try:
        if filters[-1:] in ([Name.DCTDecode], [Name.JPXDecode]):
            outer = pikepdf.Pdf.new()
            packed = outer.make_stream(picture.read_raw_bytes(), Filter=pikepdf.Array(filters[:-1]))
            image = Image.open(io.BytesIO(packed.read_bytes()))
            if image.size != shape[1::-1] or image.mode != ("L", "", "RGB")[shape[2] - 1]:
                raise UnreadPicture("its data disagrees with its description")
            return Page(np.asarray(image), lossy=True, jpeg=quantisation_of(image))
        data = picture.read_bytes(pikepdf.StreamDecodeLevel.specialized)
        pixels = np.frombuffer(data, f">u{bits // 8}", int(np.prod(shape))).reshape(shape)
    except (pikepdf.PdfError, OSError, ValueError) as error:
        raise UnreadPicture("its data cannot be decoded") from error
    return Page(pixels.astype(f"u{bits // 8}")[..., 0 if shape[2] == 1 else slice(None)])


def replace_pixels(picture: Any, pixels: np.ndarray, lossy: bool, quality: int | None) -> None:
    """Losslessly if it was, unless that would make it nearly three times as large."""
    height, width, channels = np.atleast_3d(pixels).shape
    ratio = height * width / (int(picture.Height) * int(picture.Width))
    most, data = _MOST_GROWTH * ratio * len(picture.read_raw_bytes()), b""
    if not lossy:
        rows = pixels.astype(pixels.dtype.newbyteorder(">")).reshape(height, -1).view(np.uint8)
        above = np.diff(rows, axis=0, prepend=np.uint8(0))  # PNG's filter 2
        data = zlib.compress(np.pad(above, ((0, 0), (1, 0)), constant_values=2).tobytes())
    if data and (len(data) <= most or pixels.itemsize > 1):
        layout = {"Colors": channels, "Columns": width, "BitsPerComponent": 8 * pixels.itemsize}
        predictor = pikepdf.Dictionary(Predictor=12, **layout)
        picture.write(data, filter=Name.FlateDecode, decode_parms=predictor)
    else:
        for one in [quality] if quality else _QUALITIES:
            if len(data := encode_jpeg(pixels, one)) <= most:
                break
        picture.write(data, filter=Name.DCTDecode)
    picture.Width, picture.Height, picture.BitsPerComponent = width, height, 8 * pixels.itemsize


def save(pdf: Any, path: Path) -> None:
    """Every stream that was not replaced keeps its bytes."""
    with atomic_write(path) as file:
        pdf.save(
            file,
            compress_streams=False,
            stream_decode_level=pikepdf.StreamDecodeLevel.none,
            fix_metadata_version=False,
        )
