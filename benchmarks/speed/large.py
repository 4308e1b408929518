"""The whole command on large colour pictures with a known shake, beside the release.

python -m benchmarks.speed.large [efforts sizes tiles]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import signal

import redve_cli
from benchmarks.common import SAMPLES, data, load, print_table, psnr
from benchmarks.release import redve

PSF = SAMPLES / "shake.npy"
SMALL, LARGE = (1266, 1896), (4000, 6000)


def shaken_mosaic(path: Path, size: tuple[int, int], kernel: np.ndarray) -> np.ndarray:
    """Write test images side by side, shaken and with noise of 2. Returns the sharp picture."""
    images = map(load, sorted(data("eval", "cbsd68").iterdir()))
    tiles = [image for image in images if image.shape[:2] == (321, 481)]
    rng, (height, width) = np.random.default_rng(0), np.add(size, kernel.shape) - 1
    rows = range(-(-height // 321))
    across = -(-width // 481)
    scene = np.vstack(
        [np.hstack([tiles[(row * across + n) % len(tiles)] for n in range(across)]) for row in rows]
    )[:height, :width]
    planes = [
        signal.oaconvolve(plane.astype(np.float32), kernel.astype(np.float32), "valid")
        + 2 * rng.standard_normal(size, np.float32)
        for plane in scene.transpose(2, 0, 1)
    ]
    Image.fromarray(np.dstack(planes).round().clip(0, 255).astype(np.uint8)).save(
        path, compress_level=1
    )
    return scene[len(kernel) // 2 :, kernel.shape[1] // 2 :][: size[0], : size[1]]


def efforts(folder: Path) -> None:
    taken, output = folder / "taken.png", folder / "restored.png"
    sharp, rows = shaken_mosaic(taken, SMALL, np.load(PSF)), []
    command = "deblur", taken, "-o", output, "--psf", PSF, "--overwrite"
    old, old_score = redve(*command, release=True), psnr(load(output), sharp)
    for effort in ("fast", "normal", "best"):
        seconds = min(redve(*command, "--effort", effort).seconds for _ in range(2))
        rows.append([effort, seconds, old.seconds / seconds, psnr(load(output), sharp) - old_score])
    print_table(
        f"2.4 megapixels; the release takes {old.seconds:.1f} s and scores {old_score:.2f} dB",
        ["--effort", "Seconds", "Times as fast", "dB above the release"],
        rows,
    )


def sizes(folder: Path) -> None:
    rows = []
    for size in (SMALL, LARGE):
        shaken_mosaic(folder / "taken.png", size, np.load(PSF))
        run = redve("deblur", folder / "taken.png", "--psf", PSF, "--overwrite")
        rows.append([size[0] * size[1] / 1e6, run.seconds, run.peak_gib])
    print_table("The default effort", ["Megapixels", "Seconds", "Peak GiB"], rows)
    print(f"\nTime ratio {rows[1][1] / rows[0][1]:.1f}.")


def tiles(folder: Path) -> None:
    shaken = load(SAMPLES / "rocket_shaken.png")
    whole, tiled = (redve_cli.deblur(shaken, psf=PSF, tile=tile).image for tile in (0, 160))
    print(f"\nTiled and untiled agree to {psnr(tiled, whole):.1f} dB.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (efforts, sizes, tiles)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
