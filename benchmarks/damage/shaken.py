"""``deblur`` of shaken, grainy JPEGs, beside release b65e7ad.

Eight photographs, each under one of Levin's kernels, with demosaiced noise of 8, at quality 85.
"""

import tempfile
from pathlib import Path
from statistics import fmean

import numpy as np
from PIL import Image
from scipy import signal

from benchmarks.common import data, load, print_table, shifted_psnr
from benchmarks.damage.recipes import photographs, with_bayer_noise
from benchmarks.release import SECOND, redve


def main(folder: Path) -> None:
    kernels, truths = sorted(data("kernels").iterdir()), []
    for number, (path, scene) in enumerate(zip(kernels, photographs()[::2], strict=False)):
        kernel = np.load(path)
        shaken = signal.fftconvolve(scene, kernel[..., None] / kernel.sum(), "valid", axes=(0, 1))
        Image.fromarray(with_bayer_noise(shaken, 8)).save(folder / f"{number}.jpg", quality=85)
        truths.append(
            scene[len(kernel) // 2 :, len(kernel) // 2 :][: len(shaken), : shaken.shape[1]]
        )

    def score(suffix: str) -> float:
        """At the best whole shift, which an estimated kernel leaves open."""
        return fmean(
            shifted_psnr(load(folder / f"{n}{suffix}"), one, 4) for n, one in enumerate(truths)
        )

    rows = []
    for name in ("known", "estimated"):
        row = [name, score(".jpg")]
        for release in (SECOND, False):
            for number, path in enumerate(kernels):
                psf = "--psf", path if name == "known" else "auto"
                files = folder / f"{number}.jpg", "-o", folder / f"{number}.png", "--overwrite"
                redve("deblur", *files, *psf, release=release)
            row.append(score(".png"))
        rows.append(row)
    print_table("Shaken, grainy JPEGs, dB", ["Kernel", "Input", SECOND, "Now"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
