"""The whole command on a z-stack of 64 x 256 x 256, and on one of ten times its voxels.

python -m benchmarks.science.size [--effort normal]
"""

import argparse
import math
import tempfile
from pathlib import Path

import numpy as np
import tifffile

from benchmarks.common import print_table
from benchmarks.release import redve
from tests.skies import cells, cone, counted

SHAPE, REPEATS = (64, 256, 256), ((1, 1, 1), (1, 2, 5))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effort", default="normal")
    effort, psf, rows = parser.parse_args().effort, cone(), []
    counts, _ = counted(cells(SHAPE), psf, 300)
    with tempfile.TemporaryDirectory() as name:
        stack, kernel = Path(name, "stack.tif"), Path(name, "psf.npy")
        np.save(kernel, psf)
        for repeats in REPEATS:
            tifffile.imwrite(stack, volume := np.tile(counts, repeats))
            run = redve("deblur", stack, "--psf", kernel, "--effort", effort, "--overwrite")
            each = run.cpu_seconds / math.prod(volume.shape) * 1e6
            rows.append([" x ".join(map(str, volume.shape)), run.cpu_seconds, each, run.peak_gib])
    print_table("A z-stack", ["Voxels", "CPU seconds", "For a million", "Peak GiB"], rows)


if __name__ == "__main__":
    main()
