"""Simulated blur that changes across the frame, with ``--varying off`` and with no option.

python -m benchmarks.photographs.varying [--images 4]

The scenes are from BSD68, which guided nothing in the design.
"""

import argparse
import time
from statistics import fmean

import numpy as np

from benchmarks.common import across_cores, data, load, print_table, shifted_psnr
from benchmarks.photographs import varied_shots
from redve_cli.config import Settings
from redve_cli.estimate.blur.blind import estimate_psf
from redve_cli.estimate.blur.field import estimate_field
from redve_cli.jobs.arrays import restore
from redve_cli.system.blas import one_blas_thread
from training.patches import Patch

_SHIFT = 3  # pixels: a blind estimate cannot know where the picture was
_MEGAPIXEL_SIDE = 1000


def scene(number: int) -> Patch:
    return load(sorted(data("eval", "bsd68").iterdir())[11 * number % 68])[None].astype(np.float32)


def trial(job: tuple[str, int]) -> tuple[float, float, float, bool, bool]:
    """The input's PSNR and both results'; whether a field was used; whether nothing changed."""
    kind, number = job
    pair = getattr(varied_shots, kind)(np.random.default_rng(number), scene(number))
    picture = pair.picture[0].astype(np.uint8)
    off, auto = (restore(picture, Settings(jobs=1, varying=word)) for word in ("off", "auto"))
    before, one, field = (
        shifted_psnr(x, pair.truth[0], _SHIFT) for x in (picture, off.image, auto.image)
    )
    return before, one, field, auto.psf_field is not None, np.array_equal(auto.image, picture)


def added_seconds(number: int) -> float:
    """Of CPU time, on a megapixel of scenes side by side under one shake."""
    tiles = [scene(number + n)[0, :321, :321] for n in range(16)]
    mosaic = np.block([tiles[n : n + 4] for n in range(0, 16, 4)])
    mosaic = mosaic[None, :_MEGAPIXEL_SIDE, :_MEGAPIXEL_SIDE]
    picture = varied_shots.uniform(np.random.default_rng(number), mosaic).picture
    with one_blas_thread():
        estimate = estimate_psf(picture, varied_shots.NOISE)
        began = time.process_time()
        estimate_field(picture, estimate, varied_shots.NOISE)
    return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--images", type=int, default=4)
    numbers, rows = range(parser.parse_args().images), []
    for kind in (kind.__name__ for kind in varied_shots.KINDS):
        before, off, auto, fields, kept = np.transpose(
            across_cores(trial, [(kind, number) for number in numbers])
        )
        scores = [fmean(before), fmean(off), fmean(auto), float(min(auto - off))]
        shown = [""] * len(scores) if kind == "portrait" else scores  # it is its own truth
        rows.append([kind.replace("_", " "), *shown, int(sum(fields)), int(sum(kept))])
    columns = ["", "Input", "`off`", "`auto`", "Least gain over `off`", "Fields", "Unchanged"]
    print_table(f"PSNR in dB on {len(numbers)} scenes", columns, rows)
    seconds = [added_seconds(number) for number in numbers]
    print_table("CPU seconds added to a uniform megapixel", numbers, [seconds])


if __name__ == "__main__":
    main()
