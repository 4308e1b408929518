"""EPFL's volume of hollow bars, against Richardson-Lucy; and what extrapolating that one saves.

python -m benchmarks.science.bars
"""

import time

import numpy as np
import tifffile
from skimage import data as shipped

import redve_cli
from benchmarks.common import data, print_table
from benchmarks.science.baseline import at_its_best
from redve_cli.operators import kernels
from tests.skies import counted, decibels

STEPS = 100


def closeness(counts: np.ndarray, psf: np.ndarray, truth: np.ndarray) -> None:
    def score(image: np.ndarray) -> float:
        image = image.astype(float)
        return decibels(image * np.vdot(image, truth) / np.vdot(image, image), truth)

    rows: list[list[object]] = [["The input", score(counts), "", ""]]
    for name, mirrored in (("scikit-image", False), ("scikit-image, mirrored", True)):
        rows.append([name, *at_its_best(counts, psf, score, 400, mirrored)])
    redve_cli.deblur(counts[:8, :16, :16], psf=psf, jobs=1)  # loading the network is not timed
    began = time.process_time()
    result = redve_cli.deblur(counts, psf=psf, jobs=1)
    seconds = time.process_time() - began
    rows.append(["redve", score(result.image), result.iterations, seconds])
    print_table("The bars, after the best gain", ["", "PSNR, dB", "Steps", "CPU seconds"], rows)


def steps_to_match(counts: np.ndarray, psf: np.ndarray) -> list[object]:
    goal = redve_cli.deblur(counts, psf=psf, solver="rl", iterations=STEPS).history[-1].cost
    runs = (
        redve_cli.deblur(counts, psf=psf, solver=solver, iterations=STEPS // 2).history
        for solver in ("rl-mpe", "rl-rre")
    )
    return [next((row.iteration for row in run if row.cost <= goal), "more") for run in runs]


def main() -> None:
    counts, psf, truth = (
        tifffile.imread(data("science", f"bars{part}.tif")) for part in ("", "_psf", "_sharp")
    )
    psf /= psf.sum()
    closeness(counts, psf, truth)
    plane = kernels.gaussian(2)
    cases = {"The bars": (counts, psf)} | {
        f"Coins, {peak} photons": (counted(shipped.coins()[:192, :192], plane, peak)[0], plane)
        for peak in (30, 3000)
    }
    print_table(
        f"Steps to the likelihood of rl's step {STEPS}",
        ["", "rl-mpe", "rl-rre"],
        [[name, *steps_to_match(*case)] for name, case in cases.items()],
    )


if __name__ == "__main__":
    main()
