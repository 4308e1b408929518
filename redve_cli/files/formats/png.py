"""PNG at full depth, still or animated. libspng and Pillow decode; libdeflate compresses."""

import io
import itertools
import logging
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import Image

from redve_cli.files.formats import WriteOptions, png_chunks
from redve_cli.files.formats.png_chunks import Chunk, write_chunk
from redve_cli.files.formats.png_frames import FrameControl, compose
from redve_cli.files.geometry import turn_upright
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Page, Picture

logging.getLogger("imagecodecs").addHandler(logging.NullHandler())

_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # By number of channels.
_INDEXED, _FILTER_UP = 3, 2
_DEFLATE_LEVEL = 2
_CHUNK_BYTES = 2**20
# What imagecodecs' libspng lacks, by depth and colour type: Pillow's mode, and raw modes that give
# each byte of a pixel. Its libpng has them, but loses a reference to None at each error.
_BY_BYTES = {
    (8, 4): ("LA", ["LA"]),
    (16, 0): ("LA", ["LA"]),
    (16, 2): ("RGB", ["RGB;16B", "RGB;16L"]),
    (16, 4): ("RGBA", ["RGBA"]),
}


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    stream = png_chunks.read_chunks(file)
    kind, header = next(stream, (b"", b""))
    if kind != b"IHDR":
        raise ValueError("the PNG has no header")
    size: tuple[int, int] = struct.unpack_from(">II", header)
    budget.spend(*size)
    chunks: list[Chunk] = []
    frames = plays = 0
    for kind, data in stream:
        if kind == b"acTL":
            frames, plays = struct.unpack(">II", data)
            if frames > 1:
                budget.spend(*size, frames - 1)
        chunks.append((kind, data))
    metadata = png_chunks.metadata_from(chunks)
    is_narrow = any(kind == b"cICP" and data[3:] == b"\0" for kind, data in chunks)
    colours = {kind: data for kind, data in chunks if kind in (b"PLTE", b"tRNS")}
    if frames:
        parts = _frames(chunks, size, frames)
        decoded = (
            (control, _decode(control.size_bytes + header[8:], colours, data))
            for control, data in parts
        )
        pages = [
            Page(pixels, metadata=metadata, milliseconds=control.milliseconds)
            for control, pixels in compose(decoded, size)
        ]
    else:
        compressed = [data for kind, data in chunks if kind == b"IDAT"]
        chunks.clear()
        pages = [Page(_decode(header, colours, compressed), metadata=metadata)]
    clipped = is_narrow and sum(_widen(page.pixels) for page in pages) > 0
    losses = ["The narrow-range PNG's values below black or above white were clipped."] * clipped
    return Picture(tuple(map(turn_upright, pages)), plays, tuple(losses))


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> None:
    first = picture.pages[0]
    height, width = first.pixels.shape[:2]
    layout = (8 * first.pixels.itemsize, _COLOUR_TYPES[first.channels])
    file.write(png_chunks.SIGNATURE)
    write_chunk(file, b"IHDR", struct.pack(">IIBB3x", width, height, *layout))
    for chunk in png_chunks.chunks_from(first.metadata):
        write_chunk(file, *chunk)
    animated = len(picture.pages) > 1
    if animated:
        write_chunk(file, b"acTL", struct.pack(">II", len(picture.pages), picture.plays))
    sequence = itertools.count()
    for index, page in enumerate(picture.pages):
        if animated:
            control = FrameControl.whole(width, height, page.frame_milliseconds)
            write_chunk(file, b"fcTL", control.pack(next(sequence)))
        for piece in _compress(page.pixels):
            if index == 0:
                write_chunk(file, b"IDAT", piece)
            else:
                write_chunk(file, b"fdAT", next(sequence).to_bytes(4) + piece)
    write_chunk(file, b"IEND")


def _widen(pixels: np.ndarray) -> bool:
    """Stretch video's 16 to 235 over the full range, in place. Returns whether any was clipped."""
    colour = np.atleast_3d(pixels)
    colour, top = colour[..., : 3 if colour.shape[2] > 2 else 1], np.iinfo(pixels.dtype).max
    black, white = (level * (top + 1) // 256 for level in (16, 235))
    clipped = bool(colour.min() < black or colour.max() > white)
    curve = np.rint(np.interp(np.arange(top + 1), (black, white), (0, top))).astype(pixels.dtype)
    colour[...] = curve[colour]
    return clipped


def _frames(
    chunks: list[Chunk], size: tuple[int, ...], count: int
) -> list[tuple[FrameControl, list[bytes]]]:
    frames: list[tuple[FrameControl, list[bytes]]] = []
    for kind, data in chunks:
        if kind == b"fcTL":
            frames.append((FrameControl.unpack(data, size), []))
        elif frames and kind in (b"IDAT", b"fdAT"):
            frames[-1][1].append(data if kind == b"IDAT" else data[4:])
    if len(frames) != count:
        raise ValueError(f"the animation has {len(frames)} of its {count} frames")
    return frames


def _decode(header: bytes, colours: dict[bytes, bytes], compressed: list[bytes]) -> np.ndarray:
    """The pixels, with an alpha channel if ``colours`` names transparent ones."""
    depth, colour_type, key = header[8], header[9], colours.get(b"tRNS")
    if key and colour_type == _INDEXED:
        opacities = np.frombuffer(key.ljust(256, b"\xff")[: len(colours[b"PLTE"]) // 3], np.uint8)
        alpha = _samples(header, opacities.repeat(3).tobytes(), list(compressed))[..., 0]
        return np.dstack([_samples(header, colours[b"PLTE"], compressed), alpha])
    pixels = _samples(header, colours.get(b"PLTE") if colour_type == _INDEXED else None, compressed)
    if not key or len(key) != {0: 2, 2: 6}.get(colour_type):
        return pixels
    white, most = np.iinfo(pixels.dtype).max, 2**depth - 1
    transparent = (np.frombuffer(key, ">u2") & most) * (white // most)
    is_opaque = (np.atleast_3d(pixels) != transparent).any(axis=2)
    return np.dstack([pixels, is_opaque * pixels.dtype.type(white)])


def _samples(header: bytes, palette: bytes | None, compressed: list[bytes]) -> np.ndarray:
    """Give the decoder the pixels alone, so that it neither applies nor rejects any metadata.

    ``compressed`` is emptied on the way, to hold one copy of the data at a time.
    """
    width, height, depth, colour_type, is_interlaced = struct.unpack(">IIBB2xB", header)
    if modes := _BY_BYTES.get((depth, colour_type)):
        data, size = b"".join(compressed), (width, height)
        compressed.clear()
        parts = [
            Image.frombytes(modes[0], size, data, "zip", raw, is_interlaced) for raw in modes[1]
        ]
        samples = (
            np.stack([np.asarray(one) for one in parts], -1)
            .reshape(height, width, -1)
            .view(f">u{depth // 8}")
        )
        return (samples if colour_type else samples[..., 0]).astype(f"u{depth // 8}", copy=False)
    bare = io.BytesIO()
    bare.write(png_chunks.SIGNATURE)
    write_chunk(bare, b"IHDR", header)
    if palette:
        write_chunk(bare, b"PLTE", palette)
    compressed.reverse()
    while compressed:
        write_chunk(bare, b"IDAT", compressed.pop())
    write_chunk(bare, b"IEND")
    return imagecodecs.spng_decode(bare.getvalue())


def _compress(pixels: np.ndarray) -> Iterator[memoryview]:
    """One filter for all rows: on photographs, choosing row by row costs far more than it saves."""
    filtered = np.empty((len(pixels), 1 + pixels[0].nbytes), np.uint8)
    filtered[:, 0] = _FILTER_UP
    rows = max(1, _CHUNK_BYTES // filtered.shape[1])
    above = np.zeros(filtered.shape[1] - 1, np.uint8)
    for top in range(0, len(pixels), rows):
        strip = np.ascontiguousarray(pixels[top : top + rows], pixels.dtype.newbyteorder(">"))
        strip = strip.reshape(len(strip), -1).view(np.uint8)
        np.subtract(strip[0], above, out=filtered[top, 1:])
        np.subtract(strip[1:], strip[:-1], out=filtered[top + 1 : top + rows, 1:])
        above = strip[-1]
    # With a buffer of our own, the codec does not copy its result to trim it.
    room: Any = np.empty(filtered.size + filtered.size // 500 + 1024, np.uint8)
    source: Any = filtered
    data = memoryview(imagecodecs.deflate_encode(source, level=_DEFLATE_LEVEL, out=room.data))
    for start in range(0, len(data), _CHUNK_BYTES):
        yield data[start : start + _CHUNK_BYTES]
