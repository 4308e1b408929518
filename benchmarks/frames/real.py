"""Draw each real clip and burst: one frame's result, the merged one, and any published ones."""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image

import redve_cli
from benchmarks.common import data, load

_CLIPS = {"text": 4, "car": 4, "books": 4, "chart": 4, "airplane": 2, "board": 1, "moon": 1}


def pictures(name: str) -> list[np.ndarray]:
    scale, is_clip = _CLIPS.get(name, 1), name in _CLIPS
    path = next(data("frames", "clips" if is_clip else "shaken").glob(f"{name}*"))
    merged = redve_cli.merge(path, scale=scale)
    alone = (redve_cli.superres if scale > 1 else redve_cli.deblur)(merged.observed, scale=scale)
    published = sorted(data("frames", "published").glob(f"{name}_*"))
    return [alone.image, merged.image, *map(load, published)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=[*_CLIPS, "auvers", "bookshelf"])
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    for name in given.names:
        shown = pictures(name)
        rows = [np.hstack(shown[n : n + 2]) for n in range(0, len(shown), 2)]
        Image.fromarray(np.vstack(rows)).save(given.folder / f"{name}.png")
