"""One command over every sample format, checked by ImageMagick: ``python -m benchmarks.formats``.

With no blur and almost no noise, each file must come back as it went in.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.common import DATA, print_table

_MOST_ERROR = 2.0  # grey levels, as a mean; a JPEG is compressed again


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


def main() -> None:
    source, options = DATA / "formats", ["--psf", "box:1", "--noise", "0.2", "--iterations", "2"]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "redve_cli", "deblur", str(source), "-o", folder, *options]
        subprocess.run(command, check=True, capture_output=True)
        errors, changed = {}, []
        for restored in sorted(Path(folder).rglob("*.*")):
            if restored.suffix != ".csv":
                original = source / restored.relative_to(folder)
                if _facts(original) != _facts(restored):
                    changed.append([original.name, f"{_facts(original)} to {_facts(restored)}"])
                    continue
                difference = _premultiplied(original) - _premultiplied(restored)
                errors[original.name] = float(np.abs(difference).mean())
    print(f"{len(errors) + len(changed)} files; largest mean error {max(errors.values()):.2f}")
    changed += [[name, error] for name, error in errors.items() if error > _MOST_ERROR]
    print_table("Files that changed", ["file", "how"], changed)


if __name__ == "__main__":
    main()
