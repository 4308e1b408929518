"""Whole commands on a phone's picture and on a CT slice, beside release 1142cee, taking turns.

python -m benchmarks.speed.phone [MEGAPIXELS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.data import shepp_logan_phantom
from skimage.transform import radon, resize

from benchmarks.common import load, print_table, shifted_psnr
from benchmarks.release import THIRD, redve
from benchmarks.speed.large import PSF, shaken_mosaic


def pictures(folder: Path, megapixels: float) -> dict[str, np.ndarray]:
    """Writes ``shaken``, ``sharp`` and ``grainy``, as a phone's JPEGs. Returns their truths."""
    size, truths = tuple(round((megapixels * 1e6 * side) ** 0.5) for side in (3 / 4, 4 / 3)), {}
    for name, kernel in (("shaken", np.load(PSF)), ("sharp", np.ones((1, 1)))):
        truths[name] = shaken_mosaic(folder / "taken.png", size, kernel)
        Image.open(folder / "taken.png").save(folder / f"{name}.jpg", quality=95)
    grainy = truths["sharp"] + np.random.default_rng(0).normal(0, 10, truths["sharp"].shape)
    Image.fromarray(grainy.round().clip(0, 255).astype("u1")).save(
        folder / "grainy.jpg", quality=95
    )
    return truths | {"grainy": truths["sharp"]}


def main(megapixels: float) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, rows = Path(scratch), []
        truths, output = pictures(folder, megapixels), folder / "out.jpg"
        for name, command, *options in (
            ("shaken", "deblur"),
            ("shaken", "deblur", "--psf", PSF),
            ("sharp", "deblur"),
            ("grainy", "denoise"),
        ):
            files, runs, scores = (folder / f"{name}.jpg", "-o", output, "--overwrite"), [], []
            for release in (THIRD, False):
                runs.append(redve(command, *files, *options, release=release))
                scores.append(shifted_psnr(load(output)[:1000], truths[name][:1000], 2))
            (old, new), restore = runs, redve("restore", *files, *options)
            label = f"{command}, {name}" + ", with its kernel" * bool(options)
            ratios = old.seconds / new.seconds, new.cpu_seconds / new.seconds
            rows.append(
                [label, new.seconds, *ratios, scores[1] - scores[0], restore.seconds / new.seconds]
            )
    columns = ["", "Seconds", "Times as fast", "Cores busy", "dB gained", "restore's time over it"]
    print_table(f"{megapixels:g} megapixels", columns, rows)


def slice_from_31_views() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        phantom, folder = resize(shepp_logan_phantom(), (320, 320)), Path(scratch)
        np.save(folder / "y.npy", radon(phantom, np.arange(31) * 180 / 31, circle=False))
        options = (
            "--operator",
            "radon:31",
            "--shape",
            "320,320",
            "-o",
            folder / "x.npy",
            "--overwrite",
        )
        old, new = (
            redve("solve", folder / "y.npy", *options, release=one) for one in (THIRD, False)
        )
    print(f"\nThe CT slice: {new.seconds:.1f} s, {old.seconds / new.seconds:.1f} times as fast.")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 12)
    slice_from_31_views()
