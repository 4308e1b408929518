"""Draw each damaged picture that has no answer beside its result, and the peers' if it is small.

python -m benchmarks.damage.wild FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image

import redve_cli
from benchmarks.common import data
from benchmarks.damage.peers import PEERS, enlarged_by
from benchmarks.damage.recipes import resized

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for path in sorted(data("damaged", "wild").iterdir()):
        image = Image.open(path)
        if path.name.startswith("small_"):
            result = redve_cli.superres(path)
            theirs = [enlarged_by(peer, image, 2) for peer in PEERS]
            row = [resized(image, 2, "lanczos"), result.image, *theirs]
        else:
            result = redve_cli.denoise(path)
            row = [result.observed, result.image]
        Image.fromarray(np.hstack(row)).save(folder / f"{path.stem}.png")
        print(f"{path.name}: {result.noise_model} noise of {result.noise:.1f}")
