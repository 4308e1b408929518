"""Netpbm: PBM, PGM, PPM and PFM. Binary samples are read here, as Pillow cuts colour to 8 bits."""

import os
import re
from typing import BinaryIO

import numpy as np

from redve_cli.files.formats import WriteOptions, generic
from redve_cli.files.geometry import turn_upright
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Page, Picture
from redve_cli.files.pixels import to_depth

_GAP = rb"(?:\s|#[^\r\n]*+)++"
_HEADER = re.compile(rb"\s*P([2356fF])%s(\d+)%s(\d+)%s([-+.\deE]+)\s" % (_GAP, _GAP, _GAP))
_LONGEST_HEADER = 2**16


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    pages = []
    while (page := _next_page(file, budget)) is not None:  # Pictures may follow one another.
        pages.append(turn_upright(page))
    return Picture(tuple(pages)) if pages else generic.read(file, budget)


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> None:
    for page in picture.pages:
        pixels, is_grey = page.pixels, page.channels == 1
        if options.suffix == ".pfm":
            if pixels.dtype.kind != "f":
                pixels = to_depth(pixels, np.float32)
            kind, limit, samples = "f" if is_grey else "F", "-1.0", pixels[::-1].astype("<f4")
        else:
            kind, limit = "5" if is_grey else "6", str(np.iinfo(pixels.dtype).max)
            samples = pixels.astype(pixels.dtype.newbyteorder(">"))
        file.write(f"P{kind}\n{pixels.shape[1]} {pixels.shape[0]}\n{limit}\n".encode())
        file.write(np.ascontiguousarray(samples).data)


def _next_page(file: BinaryIO, budget: PixelBudget) -> Page | None:
    start = file.tell()
    text = file.read(_LONGEST_HEADER)
    if not (header := _HEADER.match(text)):
        if start and text.lstrip().startswith(b"P"):
            raise EOFError("the next picture's header is damaged")
        return None
    kind, width, height, limit = header[1], int(header[2]), int(header[3]), float(header[4])
    budget.spend(width, height)
    shape = (height, width, 3) if kind in b"36F" else (height, width)
    file.seek(start + header.end())
    if kind in b"fF":  # The sign gives the byte order, and rows go upwards.
        return Page(_binary(file, shape, "<f4" if limit < 0 else ">f4")[::-1])
    if not 1 <= limit <= 65535:
        raise ValueError(f"its white is {limit:g}")
    dtype = np.uint8 if limit < 256 else np.uint16
    samples = _binary(file, shape, f">u{dtype().itemsize}") if kind in b"56" else _text(file, shape)
    return Page(to_depth(np.minimum(samples, int(limit)).astype(dtype), dtype, limit))


def _binary(file: BinaryIO, shape: tuple[int, ...], dtype: str) -> np.ndarray:
    size, start = int(np.prod(shape)) * np.dtype(dtype).itemsize, file.tell()
    if file.seek(0, os.SEEK_END) < start + size:
        raise EOFError("the pixels end early")
    file.seek(start)
    return np.frombuffer(file.read(size), dtype).reshape(shape)


def _text(file: BinaryIO, shape: tuple[int, ...]) -> np.ndarray:
    samples = np.fromstring(re.sub(rb"#[^\r\n]*", b"", file.read()), np.uint32, sep=" ")
    if samples.size != np.prod(shape):
        raise EOFError(f"it has {samples.size} of {np.prod(shape)} values")
    return samples.reshape(shape)
