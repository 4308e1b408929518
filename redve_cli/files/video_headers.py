"""What a video's header says, and PyAV does not pass on."""

import mmap
import struct
from functools import reduce
from pathlib import Path

from redve_cli.errors import ImageError
from redve_cli.files.formats.boxes import Box

_SER_COLOURS = (0, 8, 9, 10, 11, 100, 101)  # grey, the four Bayer patterns, RGB and BGR
_TO_DESCRIPTIONS = (b"mdia", b"minf", b"stbl", b"stsd")
_LIST_BYTES, _DESCRIPTION_BYTES = 8, 78  # before the boxes within each


def ser_bits(path: Path) -> int | None:
    """The depth that a SER file states. None for other files."""
    with path.open("rb") as file:
        header = file.read(38)
    if len(header) < 38 or not header.startswith(b"LUCAM-RECORDER"):
        return None
    _, colours, _, _, _, bits = struct.unpack("<6i", header[14:])
    if colours not in _SER_COLOURS:
        raise ImageError(
            f"Cannot read {path}: its colour id is {colours}, and SER is read only as grey, RGB or "
            "an RGB mosaic. Export it as one of those."
        )
    return int(min(bits, 16))


def clean_aperture(path: Path, track: int) -> list[float] | None:
    """QuickTime's ``clap``: the width and height that are shown, and their centre's offset."""
    with path.open("rb") as file:
        whole = Box(b"", memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)), 0)
    try:
        tracks = [one for one in whole.child(b"moov").children() if one.kind == b"trak"]
        description = next(reduce(Box.child, _TO_DESCRIPTIONS, tracks[track]).children(_LIST_BYTES))
        parts = struct.unpack(">8i", description.child(b"clap", _DESCRIPTION_BYTES).body)
        window = [top / bottom for top, bottom in zip(parts[::2], parts[1::2], strict=True)]
    except (ValueError, LookupError, EOFError, StopIteration, ZeroDivisionError, struct.error):
        return None
    return window if min(window[:2]) >= 2 else None
