"""Every format that has no codec of ours, through imageio."""

import contextlib
import io
import os
import struct
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import imageio.v3 as iio
import numpy as np
from PIL import Image

from redve_cli.files.formats import WriteOptions, pillow
from redve_cli.files.geometry import turn_upright
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Page, Picture

_PLAIN_MODES = ("L", "LA", "RGB", "RGBA", "CMYK", "I", "I;16", "F")
_QOI_END = bytes(7) + b"\1"
_DDS_HEADER = struct.Struct("<12xII60xI4xI36x")  # Height, width, the pixels' flags, their bits.
_DDS_COMPRESSED = 4
_PILLOWS_LIMIT = threading.Lock()


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    """The picture as a whole: not its layers, nor an icon's smaller sizes."""
    with opened(file, budget) as reader:
        budget.spend(*reader.metadata(index=...)["shape"])
        _check_not_cut(file)
        return Picture((next(pages_of(reader)),))


def _check_not_cut(file: BinaryIO) -> None:
    """Pillow decodes these two in Python, and would take many seconds to find an early end."""
    position, size = file.tell(), file.seek(0, os.SEEK_END)
    file.seek(0)
    start = file.read(_DDS_HEADER.size)
    file.seek(max(size - 1024, 0))
    if start.startswith(b"qoif") and _QOI_END not in file.read():
        raise EOFError("the QOI ends early")
    if start.startswith(b"DDS "):
        height, width, flags, bits = _DDS_HEADER.unpack(start)
        if not flags & _DDS_COMPRESSED and size < len(start) + height * width * bits // 8:
            raise EOFError("the DDS ends early")
    file.seek(position)


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> None:
    save(file, picture.pages, options.suffix)


@contextlib.contextmanager
def opened(file: BinaryIO, budget: PixelBudget) -> Iterator[Any]:
    """imageio's reader. Pillow's pixel limit is global, so it is set to ours meanwhile."""
    file.seek(0)
    with _PILLOWS_LIMIT:
        usual, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, budget.limit // 2 + 1
        try:  # Pillow refuses at twice its limit.
            yield iio.imopen(file, "r", plugin="pillow")
        except (OSError, Image.DecompressionBombError) as error:
            cause = error.__cause__ or error  # imageio wraps what is raised on opening.
            if isinstance(cause, Image.DecompressionBombError):
                raise budget.refusal() from error
            raise cause from None
        finally:
            Image.MAX_IMAGE_PIXELS = usual


def pages_of(reader: Any, mode: str | None = None) -> Iterator[Page]:
    """Each frame, upright. Palettes become colours, and one bit becomes eight."""
    stored = reader.metadata(index=...)
    is_palette = mode is None and stored["mode"] not in _PLAIN_MODES
    if is_palette:
        mode = "L" if stored["mode"] == "1" else "RGBA"
    for pixels in reader.iter(mode=mode):
        info = reader.metadata(index=...)
        if mode == "RGBA" and is_palette and pixels[..., 3].min() == 255:
            pixels = pixels[..., :3]
        page = Page(pixels, stored["mode"] == "CMYK", metadata=pillow.metadata_from(info))
        yield turn_upright(replace(page, milliseconds=info.get("duration")))


def save(file: BinaryIO, pages: Sequence[Page], suffix: str, **keywords: Any) -> None:
    frames = [
        page.pixels[..., 0] if page.pixels.shape[2:] == (1,) else page.pixels for page in pages
    ]
    # Given a real file, Pillow writes to its descriptor and misses a short write on a full disk.
    buffer = io.BytesIO()
    iio.imwrite(
        buffer, np.stack(frames), plugin="pillow", extension=suffix, is_batch=True, **keywords
    )
    file.write(buffer.getbuffer())
