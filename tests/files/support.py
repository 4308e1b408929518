"""Files that libraries refuse to write, and a stand-in for enlarging."""

import io
import struct

from PIL import Image

from redve_cli.files.images import read_picture, write_picture

QUICK = "--noise 2 --denoiser median --solver fp --iterations 1"


def enlarged(source, suffix=None):
    """Writes the file at twice its size; gives the new path and the warnings."""
    picture, target = read_picture(source), source.with_name(f"large{suffix or source.suffix}")
    doubled = [page.pixels.repeat(2, 0).repeat(2, 1) for page in picture.pages]
    return target, write_picture(target, picture.with_pixels(doubled), scale=2)


def fits_bytes(pixels, cards):
    height, width = pixels.shape
    first = {"SIMPLE": "T", "BITPIX": -32, "NAXIS": 2, "NAXIS1": width, "NAXIS2": height}
    cards = [*(f"{key:8}= {value:>20}".encode() for key, value in first.items()), *cards, b"END"]
    header, data = b"".join(card[:80].ljust(80) for card in cards), pixels.astype(">f4").tobytes()
    return header + b" " * (-len(header) % 2880) + data + bytes(-len(data) % 2880)


def jpeg_bytes(pixels, *segments):
    """Each segment is its marker and its data."""
    Image.fromarray(pixels).save(buffer := io.BytesIO(), "JPEG")
    extra = b"".join(struct.pack(">HH", kind, len(data) + 2) + data for kind, data in segments)
    return buffer.getvalue()[:2] + extra + buffer.getvalue()[2:]
