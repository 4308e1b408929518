"""Do sharp pictures, from 64 pixels a side, come back from ``deblur`` as they were?

python -m benchmarks.photographs.sharp [--count 500]

The graphics come from the training generator, with other seeds. The screenshots were trained on.
"""

import argparse

import numpy as np

import redve_cli
from benchmarks.common import across_cores, data, load, print_table, psnr
from training.camera.graphics import graphic

HARMED = 40  # dB


def outcome(seed: int) -> tuple[str, float]:
    """The kind of picture, and the result's PSNR against it."""
    rng = np.random.default_rng([11, seed])
    side = int(rng.choice([64, 96, 128, 160, 256, 320]))
    if seed % 2:
        planes, maker = graphic(rng, side)
        kind, picture = maker.__name__.strip("_"), planes.round().astype(np.uint8).T
    else:
        kind, folder = (("photograph", "eval/cbsd68"), ("screenshot", "train/screens"))[
            seed // 2 % 2
        ]
        whole = load(rng.choice(sorted(data(*folder.split("/")).iterdir())))
        top, left = (rng.integers(max(length - side, 1)) for length in whole.shape[:2])
        picture = whole[top : top + side, left : left + side]
    result = redve_cli.deblur(picture, jobs=1)
    return kind, np.inf if result.stop_reason == "unchanged" else psnr(result.image, picture)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=500)
    kinds, scores = map(
        np.array, zip(*across_cores(outcome, range(parser.parse_args().count)), strict=True)
    )
    groups = {kind: scores[kinds == kind] for kind in np.unique(kinds)} | {"All": scores}
    rows = [
        [kind, len(own), np.isfinite(own).sum(), (own < HARMED).sum()]
        for kind, own in groups.items()
    ]
    print_table("Sharp pictures", ["", "Pictures", "Changed", f"Under {HARMED} dB"], rows)
