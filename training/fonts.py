"""Typefaces for simulated print."""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from PIL import ImageFont

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont

_FOLDER = Path("/usr/share/fonts/truetype")
# Debian's fonts-dejavu and fonts-noto-core. Liberation is kept out, for the benchmarks.
_PATTERNS = ("dejavu/DejaVuS*.ttf", "noto/NotoSans-*.ttf", "noto/NotoSerif-*.ttf")


@cache
def _files() -> list[Path]:
    """Upright, regular faces count four times, since most print is set in them."""
    files = sorted(path for pattern in _PATTERNS for path in _FOLDER.glob(pattern))
    plain = [path for path in files if "-" not in path.stem or path.stem.endswith("Regular")]
    return files + 3 * plain


@lru_cache(maxsize=2048)
def _loaded(number: int, size: int) -> Font:
    if number >= len(_files()):
        return ImageFont.load_default(size)
    return ImageFont.truetype(_files()[number], size, layout_engine=ImageFont.Layout.BASIC)


def random_font(rng: np.random.Generator, size: float) -> Font:
    """An installed typeface, or Pillow's own, with an em of ``size`` pixels."""
    return _loaded(int(rng.integers(len(_files()) + 5)), max(round(size), 4))
