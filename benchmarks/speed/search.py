"""The time and memory of `redve psf`: beside the release on real photographs, and by size.

python -m benchmarks.speed.search [--every N]
"""

import argparse
import tempfile
from pathlib import Path
from statistics import fmean

import numpy as np

from benchmarks.common import data, print_table
from benchmarks.release import redve, side_by_side
from benchmarks.speed.large import LARGE, shaken_mosaic
from training.camera.optics import Shake, softened


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="take every Nth photograph")
    paths = sorted(data("captured", "wild").iterdir())[:: parser.parse_args().every]
    with tempfile.TemporaryDirectory() as folder:
        output, taken = ("-o", Path(folder, "kernel.npy"), "--overwrite"), Path(folder, "taken.png")
        pairs = [side_by_side("psf", path, *output) for path in paths]
        rows = [
            [name, fmean(run.seconds for run in runs), max(run.peak_gib for run in runs)]
            for name, runs in zip(("The release", "Today"), zip(*pairs, strict=True), strict=True)
        ]
        print_table(f"{len(paths)} real photographs", ["", "Mean seconds", "Peak GiB"], rows)
        kernel, rows = softened(Shake.random(np.random.default_rng(0), 30).kernel(), 0.6), []
        for size in ((816, 1224), LARGE):
            shaken_mosaic(taken, size, kernel)
            run = redve("psf", taken, *output)
            rows.append([size[0] * size[1] / 1e6, run.seconds, run.peak_gib])
        print_table("A shake of 30 pixels", ["Megapixels", "Seconds", "Peak GiB"], rows)


if __name__ == "__main__":
    main()
