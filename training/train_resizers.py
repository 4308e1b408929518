"""Fit the linear discriminant that tells which filter shrank a thumbnail. It takes a minute.

python -m training.train_resizers IMAGES -o redve_cli/estimate/blur/resizers.npy
"""

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from redve_cli.estimate.blur.resizer import NAMES, spectrum_shape

_PRIOR = (0.5, 0.25, 0.25)
_SCALES, _SIDE = (2, 3, 4), 240


def _shapes(path: Path) -> list[list[NDArray[np.float64]]]:
    """For each scale, the spectrum's shape under each filter."""
    with Image.open(path) as file:
        if min(file.size) < _SIDE:
            return []
        crop = file.convert("RGB").crop((0, 0, _SIDE, _SIDE))

    def shape(scale: int, name: str) -> NDArray[np.float64]:
        small = crop.resize((_SIDE // scale,) * 2, Image.Resampling[name.upper()])
        return spectrum_shape(np.asarray(small, np.float32).transpose(2, 0, 1))[:-1]

    return [[shape(scale, name) for name in NAMES] for scale in _SCALES]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, help="a folder of sharp images")
    parser.add_argument("-o", "--output", type=Path, required=True)
    given = parser.parse_args()
    paths = sorted(p for p in given.images.rglob("*") if p.suffix.lower() in (".png", ".jpg"))
    shapes = np.array([row for path in paths for row in _shapes(path)])
    if not len(shapes):
        raise SystemExit(f"{given.images} holds no PNG or JPEG of {_SIDE} pixels a side or more.")
    means = shapes.mean(axis=0)
    scatter = np.cov(np.concatenate(list(shapes - means)).T)
    slopes = np.linalg.solve(scatter + 1e-4 * np.eye(len(scatter)), means.T)
    offsets = np.log(_PRIOR) - (means.T * slopes).sum(axis=0) / 2
    np.save(given.output, np.vstack([slopes, offsets]))
    right = (shapes @ slopes + offsets).argmax(axis=2) == np.arange(len(NAMES))
    print(f"Wrote {given.output}; it is right on {right.mean():.0%} of its training thumbnails.")


if __name__ == "__main__":
    main()
