"""Really shaken captures (Levin et al.), restored with their measured kernels and blind.

python -m benchmarks.photographs.levin [--noise 1 1.5 2]
"""

import argparse
import itertools

import numpy as np
from PIL import Image
from scipy import ndimage

from benchmarks.common import data, print_table, psnr
from redve_cli.config import Settings
from redve_cli.jobs.arrays import restore

BORDER, MOST_SHIFT = 15, 5
LEVELS_PER_GREY = 257  # the captures are 16-bit


def capture(scene: int, shake: int, kind: str) -> np.ndarray:
    path = data("captured", "levin", f"scene{scene}_levin_{shake}_{kind}.png")
    with Image.open(path) as image:
        return np.asarray(image, np.uint16)


def registered_psnr(image: np.ndarray, sharp: np.ndarray) -> float:
    """The captures are not registered, so take the best whole shift and refine it in quarters."""
    inside = np.s_[BORDER:-BORDER, BORDER:-BORDER]
    image, truth = image / LEVELS_PER_GREY, sharp[inside] / LEVELS_PER_GREY
    whole = max(
        itertools.product(range(-MOST_SHIFT, MOST_SHIFT + 1), repeat=2),
        key=lambda shift: psnr(np.roll(image, shift, (0, 1))[inside], truth),
    )
    return max(
        psnr(ndimage.shift(image, np.add(whole, part), order=1)[inside], truth)
        for part in itertools.product(np.arange(-3, 4) / 4, repeat=2)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--noise", type=float, nargs="*", default=[], help="also try the measured kernels at these"
    )
    levels = parser.parse_args().noise
    rows = []
    for scene, shake in itertools.product((1, 2), range(1, 9)):
        blurred, sharp = capture(scene, shake, "blurred"), capture(scene, shake, "sharp")
        measured = np.load(data("kernels", f"levin_{shake}.npy"))
        runs = [Settings(), *(Settings(psf=measured, noise=noise) for noise in ["auto", *levels])]
        images = [blurred, *(restore(blurred, settings).image for settings in runs)]
        rows.append([f"{scene}, {shake}", *(registered_psnr(image, sharp) for image in images)])
    rows.append(["Mean", *np.mean([row[1:] for row in rows], axis=0)])
    columns = ["Scene, shake", "Input", "Blind", "Measured kernel"]
    print_table("PSNR, dB", [*columns, *(f"at noise {level}" for level in levels)], rows)


if __name__ == "__main__":
    main()
