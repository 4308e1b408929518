"""The share of a default megapixel restoration that the denoiser takes. The rest is overhead.

python -m benchmarks.speed.overhead
"""

import argparse
import time
from dataclasses import replace
from unittest import mock

import numpy as np

from benchmarks.common import SAMPLES, load, print_table
from redve_cli.config import Settings
from redve_cli.denoisers.base import Denoiser, Planes
from redve_cli.denoisers.dihedral import Dihedral
from redve_cli.jobs.arrays import degrade, restore


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=1000)
    parser.add_argument("--threads", type=int)
    given = parser.parse_args()

    rocket, side = load(SAMPLES / "rocket.png"), given.side
    scene = np.pad(rocket, ((0, side), (0, side), (0, 0)), "symmetric")[:side, :side]
    settings = Settings(psf=str(SAMPLES / "shake.npy"), jobs=given.threads)
    shaken = degrade(scene, settings)
    restore(shaken, replace(settings, iterations=1))  # loads the network

    denoise, calls = Denoiser.__call__, []

    def timed(denoiser: Denoiser, image: Planes, level: float, *turn: Dihedral) -> Planes:
        began = time.perf_counter()
        denoised = denoise(denoiser, image, level, *turn)
        # The few small windows on which the log's cost is sampled are overhead too.
        if image.size > shaken.size / 16:
            calls.append(time.perf_counter() - began)
        return denoised

    rows = []
    with mock.patch.object(Denoiser, "__call__", timed):
        for _ in range(3):
            calls.clear()
            began = time.perf_counter()
            restore(shaken, settings)
            seconds = time.perf_counter() - began
            rows.append([len(calls), sum(calls), seconds, f"{sum(calls) / seconds:.0%}"])
    columns = ["Calls", "Seconds in the denoiser", "Seconds in all", "Share"]
    print_table(f"{side} x {side}, colour, given the PSF", columns, rows)


if __name__ == "__main__":
    main()
