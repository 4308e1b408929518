"""How soon the command refuses a damaged or oversized file, with 1 GiB of address space.

Each file is a 6-megapixel photograph: cut short, or with a header that claims a larger size. One
claim is over the pixel limit, and the other just under it, where only the missing data can tell.
"""

import os
import resource
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image

from benchmarks.common import SAMPLES, print_table
from redve_cli.files.images import write_picture
from redve_cli.files.picture import Picture

WIDTH, HEIGHT = 3000, 2000
_CAP = 2**30
#: How each header spells the size: a struct's layout or a text, and what is added to each side.
_SIZES = {
    ".avif": (">II", 0),
    ".dds": ("<II", 0),
    ".gif": ("<HH", 0),
    ".jp2": (">II", 0),
    ".jxl": ("", 0),
    ".pcx": ("<HH", -1),
    ".pfm": ("{} {}", 0),
    ".ppm": ("{} {}", 0),
    ".psd": (">II", 0),
    ".qoi": (">II", 0),
    ".ras": (">II", 0),
    ".sgi": (">HH", 0),
    ".tga": ("<HH", 0),
}


def _encoded(pixels: np.ndarray, path: Path) -> bytes:
    if path.suffix == ".psd":
        header = struct.pack(">4sH6xHIIHH14x", b"8BPS", 1, 3, HEIGHT, WIDTH, 8, 3)
        return header + pixels.transpose(2, 0, 1).tobytes()
    if path.suffix == ".ras":
        return struct.pack(">8I", 0x59A66A95, WIDTH, HEIGHT, 24, 0, 3, 0, 0) + pixels.tobytes()
    if path.suffix == ".qoi":
        return bytes(imagecodecs.qoi_encode(pixels))
    write_picture(path, Picture.of(pixels[..., 1] if path.suffix == ".gif" else pixels))
    return path.read_bytes()


def _claiming(data: bytes, suffix: str, side: int) -> bytes:
    layout, offset = _SIZES[suffix]
    if suffix == ".jxl":  # Its header is packed in bits: an 18-bit height, 1:1, all defaults.
        return b"\xff\x0a" + (2 << 1 | (side - 1) << 3 | 1 << 21 | 1 << 24).to_bytes(40, "little")

    def spelt(*sides: int) -> bytes:
        if "{" in layout:
            return layout.format(*sides).encode()
        return struct.pack(layout, *(each + offset for each in sides))

    head = data[:600]
    for sides in ((WIDTH, HEIGHT), (HEIGHT, WIDTH)):
        head = head.replace(spelt(*sides), spelt(side, side))
    assert head != data[:600]
    return head + data[600:]


def _refusal(path: Path, data: bytes) -> str:
    """The CPU seconds of the whole command, if it names the file and leaves all as it was."""
    path.write_bytes(data)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run = subprocess.run(
        [sys.executable, "-m", "redve_cli", "deblur", path, "--psf", "box:3"],
        capture_output=True,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (_CAP, _CAP)),
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    intact = list(path.parent.iterdir()) == [path] and path.read_bytes() == data
    if run.returncode != 1 or f"Cannot read {path}" not in run.stderr or not intact:
        return f"NOT REFUSED: {run.stderr.strip()[-200:]}"
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return f"{seconds:.2f}" + " (by the cap)" * ("out of memory" in run.stderr)


def row(suffix: str, pixels: np.ndarray) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"a{suffix}")
        data = _encoded(pixels, path)
        cut = [data[: len(data) * tenths // 10] for tenths in (1, 9)]
        claims = [_claiming(data, suffix, side) for side in (50_000, 15_000)]
        return [suffix, *(_refusal(path, each) for each in (*cut, *claims))]


if __name__ == "__main__":
    photograph = Image.open(SAMPLES / "rocket.png").convert("RGB").resize((WIDTH, HEIGHT))
    grain = np.random.default_rng(0).integers(0, 4, (HEIGHT, WIDTH, 3), np.uint8)
    print_table(
        "CPU seconds until the command has refused the file",
        ["Format", "A tenth of it", "Nine tenths", "Claims 2,500 MP", "Claims 225 MP"],
        (row(suffix, np.asarray(photograph) ^ grain) for suffix in sys.argv[1:] or _SIZES),
    )
