"""Patches of vector drawings, from a folder of SVG files."""

import io
import zlib
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image

from training.patches import Patch

_SIDE, _LARGEST_FILE = 512, 60_000  # pixels; bytes, since larger files are slow to render
_MOST_FILES = 2500


def is_held_out(path: Path) -> bool:
    """One drawing in eight is never trained on, so that the benchmarks can use it."""
    return zlib.crc32(path.name.encode()) % 8 == 0


def drawings_in(folder: Path) -> list[Path]:
    """In an order that mixes the subfolders."""
    paths = {path.name: path for path in sorted(folder.rglob("*.svg")) if path.is_file()}
    small = (path for path in paths.values() if path.stat().st_size < _LARGEST_FILE)
    return sorted(small, key=lambda path: zlib.crc32(path.stem.encode()))


@lru_cache(maxsize=_MOST_FILES)
def rendered(path: Path, side: int = _SIDE) -> Image.Image | None:
    """RGBA, cropped to what is drawn. None if the file is unreadable or nearly empty."""
    from resvg_py import svg_to_bytes

    try:
        png = svg_to_bytes(
            svg_path=str(path), width=side, height=side, dpi=96, skip_system_fonts=True
        )
    except ValueError:
        return None
    image = Image.open(io.BytesIO(bytes(png))).convert("RGBA")
    image = image.crop(image.getbbox())
    return image if min(image.size) > side // 5 else None


class ClipArt:
    """The drawings under a folder that are not held out."""

    def __init__(self, folder: Path) -> None:
        self._paths = [path for path in drawings_in(folder) if not is_held_out(path)][:_MOST_FILES]
        if not self._paths:
            raise SystemExit(f"{folder} holds no SVG file.")

    def drawing(self, rng: np.random.Generator) -> Image.Image:
        """One of them, as RGBA, perhaps turned or in other colours."""
        while not (image := rendered(self._paths[rng.integers(len(self._paths))])):
            pass
        if rng.random() < 0.6:
            image = image.transpose(Image.Transpose(rng.integers(7)))
        if rng.random() < 0.3:
            *colours, alpha = image.split()
            image = Image.merge("RGBA", [*(colours[n] for n in rng.permutation(3)), alpha])
        return image

    def laid_over(self, rng: np.random.Generator, ground: Patch) -> Patch:
        """A drawing, or the busiest of a few parts of it, over a (3, side, side) ground."""
        image, side = self.drawing(rng), ground.shape[1]
        span = side * (1 if rng.random() < 0.4 else rng.uniform(1, max(_SIDE / side, 1.3)))
        corners = rng.uniform(-0.1, 1.1, (3, 2)) * np.subtract(image.size, span)
        parts = [image.crop(np.r_[at, at + span].round().tolist()) for at in corners]
        part = max(parts, key=lambda one: np.abs(np.diff(np.int16(one.reduce(4)), axis=0)).sum())
        planes = np.asarray(part.resize((side, side), Image.Resampling.HAMMING), np.float32)
        *colours, alpha = planes.transpose(2, 0, 1)
        return np.asarray(ground + alpha / 255 * (np.stack(colours) - ground), np.float32)
