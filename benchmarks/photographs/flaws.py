"""Lamps, captions and hot pixels, given the true kernel: today's command beside the release's.

python -m benchmarks.photographs.flaws [--count 6]
"""

import argparse
import tempfile
from pathlib import Path
from statistics import fmean

import numpy as np
from PIL import Image
from scipy import signal

from benchmarks.common import data, load, print_table, psnr
from benchmarks.release import THIRD, redve
from training.camera import props
from training.camera.sensor import Sensor

SENSOR = Sensor(gamma=2.2, grain=1.5)


def photographed(
    rng: np.random.Generator, scene: np.ndarray, kernel: np.ndarray, flaw: str
) -> tuple[np.ndarray, np.ndarray]:
    """The picture and its truth, as (H, W, 3)."""
    sensor = SENSOR if flaw == "lamps" else Sensor(grain=1.5)
    light = sensor.light(scene.transpose(2, 0, 1).astype(np.float32))
    light = props.at_night(rng, light) if flaw == "lamps" else light
    exposure = signal.fftconvolve(light, kernel[None].astype(np.float32), "valid", axes=(1, 2))
    half = len(kernel) // 2
    picture, truth = (
        sensor.recorded(rng, exposure),
        sensor.rendered(light)[:, half:-half, half:-half],
    )
    if flaw == "captions":
        colour, opacity = props.caption(rng, picture.shape)
        picture, truth = (one + opacity * (colour - one) for one in (picture, truth))
    elif flaw == "hot pixels":
        picture = props.hot_pixels(rng, picture)
    return picture.round().astype(np.uint8).transpose(1, 2, 0), truth.transpose(1, 2, 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=6)
    flaws, scores = ("lamps", "captions", "hot pixels"), {}
    for n, path in enumerate(sorted(data("eval", "cbsd68").iterdir())[: parser.parse_args().count]):
        psf = data("kernels", f"levin_{n % 8 + 1}.npy")
        kernel, rng, truths = np.load(psf) / np.load(psf).sum(), np.random.default_rng(n), {}
        with tempfile.TemporaryDirectory() as name:
            taken, old, new = (Path(name, part) for part in ("taken", "old", "new"))
            taken.mkdir()
            for flaw in flaws:
                picture, truths[flaw] = photographed(rng, load(path)[:256, :256], kernel, flaw)
                Image.fromarray(picture).save(taken / f"{flaw}.png")
            for folder in (old, new):
                redve("deblur", taken, "-o", folder, "--psf", psf, release=folder is old and THIRD)
            for flaw, truth in truths.items():
                row = [psnr(load(folder / f"{flaw}.png"), truth) for folder in (taken, old, new)]
                scores.setdefault(flaw, []).append([*row, row[2] - row[1]])
    rows = [[flaw, *map(fmean, zip(*rows, strict=True))] for flaw, rows in scores.items()]
    print_table("PSNR, dB", ["", "Input", "The release", "Today", "Gain on the release"], rows)


if __name__ == "__main__":
    main()
