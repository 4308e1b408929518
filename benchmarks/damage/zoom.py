"""``deblur``, with no option, of digitally zoomed and of stretched photographs."""

from statistics import fmean

import numpy as np

import redve_cli
from benchmarks.common import across_cores, print_table, psnr
from benchmarks.damage.recipes import Pixels, photographs, real_pairs, resized


def gain(pair: tuple[Pixels, Pixels]) -> tuple[float, bool]:
    """In dB, and whether the zoom was recognised."""
    soft, sharp = pair
    result = redve_cli.deblur(soft, jobs=1)
    return psnr(result.image, sharp) - psnr(soft, sharp), result.psf_family == "zoom"


if __name__ == "__main__":
    real = [(np.asarray(soft), sharp) for soft, sharp in real_pairs("soft", "soft", "sharp")]
    sets = {
        "RealSR, tuned on": real[::2],
        "RealSR, checked": real[1::2],
        "Stretched by 3": [(resized(resized(one, 1 / 3), 3), one) for one in photographs()[::2]],
    }
    rows = []
    for name, pairs in sets.items():
        gains, recognised = zip(*across_cores(gain, pairs), strict=True)
        better = sum(one > 0 and found for one, found in zip(gains, recognised, strict=True))
        rows.append([name, fmean(gains), min(gains), f"{sum(recognised)} of {len(pairs)}", better])
    print_table("Zoomed pictures", ["", "dB gained", "Worst", "Recognised", "And better"], rows)
