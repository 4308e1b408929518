"""One command over every sample format, checked by ImageMagick.

With no blur and almost no noise, each file must come back as it went in.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from benchmarks.common import data, print_table

_MOST_ERROR = 2.0  # grey levels, as a mean; a JPEG is compressed again


def _require_magick() -> None:
    """Other programs are also called ``convert``, and would pass for one that can read no file."""
    if shutil.which("convert"):
        version = subprocess.run(["convert", "-version"], capture_output=True, check=False).stdout
        if b"ImageMagick" in version:
            return
    raise SystemExit("This benchmark needs ImageMagick's convert: apt install imagemagick.")


def _magick(path: Path, *arguments: str) -> bytes:
    command = ["convert", "-quiet", str(path), "-auto-orient", *arguments]
    return subprocess.run(command, capture_output=True, check=True).stdout


def _facts(path: Path) -> list[tuple[object, ...]]:
    """For each page: its shown size, whether it is deep, whether it is opaque, and its profile."""
    lines = _magick(path, "-format", "%w|%h|%z|%[opaque]|%[profile:icc]\n", "info:").splitlines()
    pages = (line.split(b"|") for line in lines)
    return [(width, height, int(depth) > 8, *rest) for width, height, depth, *rest in pages]


def _premultiplied(path: Path) -> NDArray[np.float64]:
    raw = _magick(path, "-depth", "16", "-endian", "LSB", "rgba:-")
    pixels = np.frombuffer(raw, "<u2").reshape(-1, 4) / 257
    pixels[:, :3] *= pixels[:, 3:] / 255
    return pixels


def _by_magick(original: Path, restored: Path) -> str:
    """How the two files differ; empty if they do not."""
    try:
        before = _facts(original)
    except subprocess.CalledProcessError:
        return "cannot read the original"
    if before != (after := _facts(restored)):
        return f"{before} to {after}"
    error = np.abs(_premultiplied(original) - _premultiplied(restored)).mean()
    return f"{error:.2f}" if error > _MOST_ERROR else ""


def _by_pillow(original: Path, restored: Path) -> float:
    """A second opinion, since ImageMagick misreads a few of the originals."""
    images = (ImageOps.exif_transpose(Image.open(path)) for path in (original, restored))
    # Converting deep grey to RGB would clip it.
    old, new = (np.asarray(i if i.mode[0] in "FI" else i.convert("RGB"), float) for i in images)
    return float(255 * np.abs(old - new).mean() / np.ptp(old))


def main() -> None:
    _require_magick()
    source, options = data("formats"), ["--psf", "box:1", "--noise", "0.2", "--iterations", "2"]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "redve_cli", "deblur", str(source), "-o", folder, *options]
        subprocess.run(command, check=True, capture_output=True)
        outputs = [path for path in sorted(Path(folder).rglob("*.*")) if path.suffix != ".csv"]
        pairs = [(source / path.relative_to(folder), path) for path in outputs]
        rows = [
            [pair[0].name, how, _by_pillow(*pair)] for pair in pairs if (how := _by_magick(*pair))
        ]
    title = f"{len(rows)} of {len(pairs)} files differ by ImageMagick; mean error in grey levels"
    print_table(title, ["file", "ImageMagick", "Pillow"], rows)


if __name__ == "__main__":
    main()
