"""Does blind restoration do harm, and is its trust a chance? On simulated photographs.

python -m benchmarks.photographs.blind [--count 300]
"""

import argparse
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import across_cores, data, load, print_table, psnr, shifted_psnr
from redve_cli.config import Settings
from redve_cli.jobs.arrays import estimate_kernel, restore
from training.camera.shots import shoot

HARM = 0.5  # dB
SIDE, MOST_SHIFT = 320, 6


class Outcome(NamedTuple):
    true_family: str
    changed: bool
    trust: float
    gain: float
    gain_if_shifted: float


def scenes() -> list[Path]:
    return [*sorted(data("eval", "cbsd68").iterdir()), *sorted(data("eval", "bsd68").iterdir())]


def photographed(seed: int) -> Outcome:
    paths = scenes()
    scene = np.atleast_3d(load(paths[seed * 7 % len(paths)]))[:SIDE, :SIDE]
    shot = shoot(np.random.default_rng([6, seed]), scene.transpose(2, 0, 1).astype(np.float32))
    picture, truth = shot.picture.astype(np.uint8).transpose(1, 2, 0), shot.truth.transpose(1, 2, 0)
    result = restore(picture, Settings(jobs=1), jpeg=bool(shot.sensor.quality))
    gain = psnr(result.image, truth) - psnr(picture, truth)
    after, before = (shifted_psnr(one, truth, MOST_SHIFT) for one in (result.image, picture))
    changed = result.psf_family != "none"
    return Outcome(shot.family, changed, result.psf_trust or 0, gain, after - before)


def left_alone(path: Path) -> bool:
    return estimate_kernel(load(path), Settings(jobs=1)).family == "none"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=300)
    count = parser.parse_args().count
    outcomes = across_cores(photographed, range(count))
    family, changed, trust, gain, shifted = map(np.array, zip(*outcomes, strict=True))
    groups = {name: family == name for name in np.unique(family)} | {"All": family == family}
    print_table(
        "Simulated photographs, restored with no option",
        [
            "Taken with",
            "Pictures",
            "Unchanged",
            "Mean gain, dB",
            f"{HARM} dB worse",
            "At the best shift",
        ],
        [
            (
                name,
                some.sum(),
                np.sum(some & ~changed),
                gain[some].mean(),
                *(sum(one[some] < -HARM) for one in (gain, shifted)),
            )
            for name, some in groups.items()
        ],
    )
    bands = [changed & (low < trust) & (trust <= high) for low, high in pairwise((0, 0.7, 0.9, 1))]
    print_table(
        "Those that were changed",
        ["Mean trust", "Pictures", "Share that got better"],
        [(trust[band].mean(), band.sum(), np.mean(gain[band] > 0)) for band in bands if band.any()],
    )
    sharp = across_cores(left_alone, scenes()[: count // 4])
    print(f"\nOf {len(sharp)} sharp test images as they are, {sum(sharp)} are left unchanged.")


if __name__ == "__main__":
    main()
