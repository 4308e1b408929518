"""PNG's container, and the metadata in it. The pixel codecs expose neither."""

import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from redve_cli.errors import ImageError
from redve_cli.files.colour_spaces import colour_code
from redve_cli.files.exif import without_prefix
from redve_cli.files.limits import MAX_METADATA_BYTES
from redve_cli.files.picture import Metadata, Native, Resolution

Chunk = tuple[bytes, bytes]  # Its type and its data.

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR = {b"gAMA", b"cHRM", b"sRGB", b"mDCV", b"cLLI"}
_TEXT = {b"tEXt", b"zTXt", b"iTXt"}
_XMP_KEYWORD = b"XML:com.adobe.xmp"
_HEX_EXIF_KEYWORDS = (b"Raw profile type exif", b"Raw profile type APP1")  # ImageMagick's.


def read_chunks(file: BinaryIO) -> Iterator[Chunk]:
    """Every chunk before IEND. Optional chunks that fail their checksum are passed over."""
    size = file.seek(0, os.SEEK_END)
    file.seek(len(SIGNATURE))
    while True:
        length, kind = struct.unpack(">I4s", file.read(8).ljust(8))
        if file.tell() + length + 4 > size:
            raise EOFError("the PNG ends early")
        if kind == b"IEND":
            return
        data = file.read(length)
        if file.read(4) == _checksum(kind, data):
            yield kind, data
        elif kind[:1].isupper() or kind in (b"tRNS", b"acTL", b"fcTL", b"fdAT"):
            raise ValueError(f"bad checksum in the PNG chunk {kind.decode('latin-1')!a}")


def write_chunk(file: BinaryIO, kind: bytes, data: bytes | memoryview = b"") -> None:
    file.write(struct.pack(">I4s", len(data), kind))
    file.write(data)
    file.write(_checksum(kind, data))


def metadata_from(chunks: Iterable[Chunk]) -> Metadata:
    found: dict[str, bytes | None] = {}
    resolution = code = None
    carried = []
    for kind, data in chunks:
        keyword, _, rest = data.partition(b"\0") if kind in {*_TEXT, b"iCCP"} else (b"", b"", b"")
        try:
            if kind == b"iCCP" and "icc" not in found:
                found["icc"] = _inflate(rest[1:])
            elif kind == b"eXIf":
                found["exif"] = without_prefix(data)
            elif kind == b"cICP":
                code = colour_code(*struct.unpack_from("BB", data))
            elif kind == b"pHYs":
                x, y, in_metres = struct.unpack(">IIB", data)
                divisor = 100 if in_metres else 1
                resolution = Resolution.if_valid(
                    x / divisor, y / divisor, "cm" if in_metres else None
                )
            elif keyword == _XMP_KEYWORD and "xmp" not in found:
                found["xmp"] = _text(kind, rest)
            elif keyword in _HEX_EXIF_KEYWORDS and "exif" not in found:
                digits = _text(kind, rest).split(b"\n", 3)[-1]
                found["exif"] = without_prefix(bytes.fromhex(digits.decode()))
            elif kind in _COLOUR or kind in _TEXT:
                carried.append((kind, data))
        except ImageError:
            raise
        except (zlib.error, struct.error, ValueError):
            continue  # Viewers, too, show a picture whose metadata is damaged.
    kinds = {kind for kind, _ in carried}
    contents = ["text"] * bool(kinds & _TEXT)
    contents += ["gamma and colour tags"] * bool(kinds & _COLOUR and b"sRGB" not in kinds)
    native = Native("PNG", carried, ", ".join(contents))
    icc, exif, xmp = map(found.get, ("icc", "exif", "xmp"))
    return Metadata(icc, exif, xmp, resolution, native, code)


def chunks_from(metadata: Metadata) -> Iterator[Chunk]:
    if metadata.colour_code and max(metadata.colour_code) < 256:
        yield b"cICP", bytes([*metadata.colour_code, 0, 1])  # RGB, at full range.
    if metadata.icc:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)
    if resolution := metadata.resolution:
        x, y = (value / 0.0254 if resolution.unit else value for value in resolution.dpi)
        if min(x, y) >= 1 and max(x, y) < 2**31:
            yield b"pHYs", struct.pack(">IIB", round(x), round(y), resolution.unit is not None)
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.xmp:
        yield b"iTXt", _XMP_KEYWORD + b"\0" * 5 + metadata.xmp
    yield from metadata.native_to("PNG", ())


def _checksum(kind: bytes, data: bytes | memoryview) -> bytes:
    return zlib.crc32(data, zlib.crc32(kind)).to_bytes(4)


def _text(kind: bytes, after_keyword: bytes) -> bytes:
    if kind == b"tEXt":
        return after_keyword
    if kind == b"zTXt":
        return _inflate(after_keyword[1:])
    _language, _translation, text = after_keyword[2:].split(b"\0", 2)
    return _inflate(text) if after_keyword[0] else text


def _inflate(data: bytes) -> bytes:
    inflater = zlib.decompressobj()
    result = inflater.decompress(data, MAX_METADATA_BYTES)
    if inflater.unconsumed_tail:
        raise ImageError(
            f"its metadata passes the limit of {MAX_METADATA_BYTES >> 20} MiB. Strip it."
        )
    if not inflater.eof:
        raise ValueError("the compressed text ends early")
    return result
