"""Whole commands beside release b65e7ad, taking turns: blind, on a sharp picture, and with a PSF.

python -m benchmarks.speed.blind [--shakes 3]
"""

import argparse
import os
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.common import load, print_table, shifted_psnr
from benchmarks.release import SECOND, redve
from benchmarks.speed.large import PSF, SMALL, shaken_mosaic
from training.camera.optics import Shake, softened

MEGAPIXEL = (816, 1224)


def compared(
    folder: Path, size: tuple[int, int], kernel: np.ndarray, *options: object
) -> list[float]:
    taken, output = folder / "taken.png", folder / "restored.png"
    sharp, seconds, scores = shaken_mosaic(taken, size, kernel), [], []
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, REDVE_CACHE=cache):
        for release in (False, SECOND, False, SECOND, False):
            command = "deblur", taken, "-o", output, "--overwrite", *options
            seconds.append(redve(*command, release=release).seconds)
            scores.append(shifted_psnr(load(output), sharp, 2) if len(scores) < 2 else 0)
    first, old, new = seconds[0], min(seconds[1::2]), min(seconds[2::2])
    return [old, new, old / new, old / first, scores[0] - scores[1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shakes", type=int, default=3)
    with tempfile.TemporaryDirectory() as scratch:
        folder, rows = Path(scratch), []
        for seed in range(parser.parse_args().shakes):
            kernel = softened(
                Shake.random(np.random.default_rng(seed), 30 - 5 * seed).kernel(), 0.6
            )
            rows.append([f"A megapixel, shake {seed}", *compared(folder, MEGAPIXEL, kernel)])
        rows.append(["A sharp megapixel", *compared(folder, MEGAPIXEL, np.ones((1, 1)))])
        known = compared(folder, SMALL, np.load(PSF), "--psf", PSF)
        rows.append(["2.4 megapixels, with the kernel", *known])
    columns = [
        "",
        "The release, s",
        "Today, s",
        "Times as fast",
        "With an empty cache",
        "dB above the release",
    ]
    print_table("deblur", columns, rows)


if __name__ == "__main__":
    main()
