"""A FITS file as a sequence of header-and-data units (HDUs), each still in its stored bytes.

astropy would unpack a whole gzipped file before its size could be checked, only warns of a
truncated one, and rescales the HDUs that it copies.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from redve_cli.errors import ImageError
from redve_cli.files.formats.fits_cards import parse_header
from redve_cli.files.limits import PixelBudget

BLOCK = 2880
_CARD = 80
_MOST_HEADER_BLOCKS = 2000
_CHUNK = 2**24


@dataclass(frozen=True)
class Hdu:
    header: Any
    header_bytes: bytes
    data: bytes
    mended: tuple[str, ...] = ()  # The keywords whose cards differ in ``header``.

    @property
    def name(self) -> str:
        return str(self.header.get("EXTNAME", "")).strip().upper()

    @property
    def is_primary(self) -> bool:
        return "SIMPLE" in self.header

    @property
    def is_tiled(self) -> bool:
        return self.header.get("ZIMAGE") is True

    @property
    def shape(self) -> tuple[int, ...]:
        """Of its image, slowest axis first. Empty for a table."""
        if self.is_tiled:
            return _axes(self.header, "ZNAXIS")
        is_image = self.header.get("XTENSION", "IMAGE") == "IMAGE" and "GROUPS" not in self.header
        return _axes(self.header, "NAXIS") if is_image else ()

    @property
    def stored(self) -> bytes:
        fill = b" " if self.header.get("XTENSION") == "TABLE" else b"\0"
        return self.header_bytes + self.data + fill * (-len(self.data) % BLOCK)

    @property
    def standard(self) -> bytes:
        """As stored, but with any mended cards."""
        if not self.mended:
            return self.stored
        header = self.header.copy()
        header.remove("CHECKSUM", ignore_missing=True)
        return replace(self, header_bytes=header.tostring().encode()).stored


def read_hdus(file: Any, budget: PixelBudget) -> Iterator[Hdu]:
    """Some cameras leave out the final padding, which is harmless. Any other cut is an error."""
    held, count = 0, 0
    while header_bytes := _header_bytes(file, b"XTENSION" if count else b"SIMPLE  "):
        header, mended = parse_header(header_bytes)
        shape, size = Hdu(header, b"", b"").shape, _data_size(header)
        count, held = count + 1, held + len(header_bytes) + size
        budget.expect_pages(count)
        if len(shape) >= 2 and 0 not in shape:
            budget.spend(shape[-1], shape[-2], 1 if is_colour(header) else math.prod(shape[:-2]))
        if held > 4 * budget.most_bytes:
            raise ImageError(f"it unpacks to over {held:,} bytes. Raise --max-pixels to read it.")
        data = _exactly(file, size)
        if len(file.read(-size % BLOCK)) not in (0, -size % BLOCK):
            raise EOFError("the FITS file ends early")
        yield Hdu(header, header_bytes, data, mended)


def cube_planes(file: Any) -> tuple[int, Callable[[int], Hdu]] | None:
    """For a plain file that is one cube: its depth, and each plane as a cube of its own."""
    if not (header_bytes := _header_bytes(file, b"SIMPLE  ")):
        return None
    header, mended = parse_header(header_bytes)
    shape, start, size = Hdu(header, b"", b"").shape, file.tell(), _data_size(header)
    if len(shape) != 3 or shape[0] <= 4 or not 0 <= file.seek(0, 2) - start - size < BLOCK:
        return None
    header["NAXIS3"], step = 1, size // shape[0]

    def plane(number: int) -> Hdu:
        file.seek(start + number * step)
        return Hdu(header, header_bytes, _exactly(file, step), mended)

    return shape[0], plane


COLOUR_KEY = "REDVECOL"  # Marks a cube that redve wrote from a colour picture.


def is_colour(header: Any) -> bool:
    shape = Hdu(header, b"", b"").shape
    return COLOUR_KEY in header and len(shape) == 3 and shape[0] <= 4


def _axes(header: Any, key: str) -> tuple[int, ...]:
    return tuple(int(header[f"{key}{axis}"]) for axis in range(header.get(key, 0), 0, -1))


def _data_size(header: Any) -> int:
    axes = _axes(header, "NAXIS")
    if not axes:
        return 0
    values = math.prod(axes[:-1] if header.get("GROUPS") else axes) + header.get("PCOUNT", 0)
    size = abs(header["BITPIX"]) // 8 * header.get("GCOUNT", 1) * values
    if size < 0:
        raise ValueError("a FITS header gives a negative size")
    return int(size)


def _header_bytes(file: Any, first_key: bytes) -> bytes:
    """Empty at the end of the file, or at the other records that may follow the last HDU."""
    blocks = [file.read(BLOCK)]
    if not blocks[0] or not first_key.startswith(blocks[0][: len(first_key)]):
        return b""
    while len(blocks[-1]) == BLOCK and len(blocks) < _MOST_HEADER_BLOCKS:
        if any(blocks[-1].startswith(b"END     ", card) for card in range(0, BLOCK, _CARD)):
            return b"".join(blocks)
        blocks.append(file.read(BLOCK))
    raise EOFError("a FITS header has no end")


def _exactly(file: Any, size: int) -> bytes:
    """In pieces, so that a header which overstates the size allocates nothing."""
    pieces = []
    while size:
        pieces.append(file.read(min(size, _CHUNK)))
        if not pieces[-1]:
            raise EOFError("the FITS file ends early")
        size -= len(pieces[-1])
    return b"".join(pieces)
