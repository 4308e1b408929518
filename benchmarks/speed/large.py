"""Time and peak memory of the whole command at 2.4 and 24 megapixels; tiled against untiled.

It takes about nine minutes. Any arguments go to redve, such as ``--iterations 1``.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import redve_cli
from benchmarks.common import SAMPLES, load, print_table, psnr
from benchmarks.release import redve


def main() -> None:
    shaken, psf, rows = load(SAMPLES / "rocket_shaken.png"), SAMPLES / "shake.npy", []
    for width, height in ((1896, 1266), (6000, 4000)):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "large.png")
            pixels = np.pad(shaken, ((0, height), (0, width), (0, 0)), "wrap")[:height, :width]
            Image.fromarray(pixels).save(path, compress_level=1)
            run = redve("deblur", path, "--psf", psf, *sys.argv[1:])
            rows.append([width * height / 1e6, run.seconds, run.peak_gib])
    print_table("Colour, given the PSF", ["megapixels", "seconds", "peak GiB"], rows)
    whole, tiled = (redve_cli.deblur(shaken, psf=psf, tile=tile).image for tile in (0, 160))
    print(f"\nTime ratio {rows[1][1] / rows[0][1]:.1f}.")
    print(f"Tiled and untiled agree to {psnr(tiled, whole):.1f} dB.")


if __name__ == "__main__":
    main()
