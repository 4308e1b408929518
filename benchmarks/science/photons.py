"""Pictures of few photons, with the true PSF and no other option, against Richardson-Lucy.

python -m benchmarks.science.photons [--photographs 4]
"""

import argparse
from functools import partial

import numpy as np
from skimage import data as shipped

import redve_cli
from benchmarks.common import data, load, print_table
from benchmarks.science.baseline import at_its_best
from redve_cli.operators import kernels
from tests.skies import cells, counted, decibels

PEAKS, SIDE = (3, 30, 300), 192
PSFS = (kernels.gaussian(1.5), kernels.disk(3), kernels.gaussian(2.2))


def scenes(photographs: int) -> dict[str, np.ndarray]:
    found = {
        "cell": shipped.cell()[150::2, 150::2],
        "phantom": shipped.shepp_logan_phantom()[::2, ::2],
        "deep field": shipped.hubble_deep_field().mean(axis=2),
        "vesicles": cells((12, SIDE, SIDE), seed=100).sum(axis=0),
    }
    found |= {p.stem: load(p) for p in sorted(data("eval", "bsd68").iterdir())[:photographs]}
    return {name: middle(scene) for name, scene in found.items()}


def middle(scene: np.ndarray) -> np.ndarray:
    top, left = ((side - SIDE) // 2 for side in scene.shape)
    return scene[top : top + SIDE, left : left + SIDE]


def figures(scene: np.ndarray, psf: np.ndarray, peak: int) -> tuple[float, float, float]:
    """Richardson-Lucy's PSNR, ours, and our total's error in percent."""
    counts, truth = counted(scene, psf, peak)
    score, image = partial(decibels, truth=truth), redve_cli.deblur(counts, psf=psf).image
    error = 100 * abs(image.mean(dtype=float) / counts.mean() - 1)
    return at_its_best(counts, psf, score, 200).score, score(image), error


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--photographs", type=int, default=4)
    pictures, rows, gains = scenes(parser.parse_args().photographs), [], []
    for peak in PEAKS:
        cases = enumerate(pictures.values())
        theirs, ours, errors = np.transpose([figures(s, PSFS[n % 3], peak) for n, s in cases])
        gains.append(gain := ours - theirs)
        rows.append([peak, theirs.mean(), ours.mean(), gain.mean(), gain.min(), errors.max()])
    columns = ["Peak", "Richardson-Lucy", "redve", "Gain", "Least gain", "Worst total, %"]
    print_table("Mean PSNR, dB", columns, rows)
    print_table("Gain, dB", ["Peak", *PEAKS], zip(pictures, *gains, strict=True))


if __name__ == "__main__":
    main()
