"""Calls until ``auto`` first has both the cost and the PSNR of FP's 200th iterate.

python -m benchmarks.paper.arrival
python -m benchmarks.paper.arrival --unseen 8 --seed 1
"""

import argparse
from collections.abc import Sequence
from statistics import fmean

from benchmarks.common import print_table
from benchmarks.paper.cases import PAPER_COUNTS, calls_to_arrive, psnr_of, run

_NEVER = 200  # what a case that does not arrive counts for in the mean


def _row(experiment: str, images: Sequence[str], start: str, seed: int) -> list[object]:
    calls, margins = [], []
    for image in images:
        target = run(experiment, image, solver="fp", seed=seed)[-1]
        history = run(experiment, image, solver="auto", start=start, seed=seed)
        calls.append(calls_to_arrive(history, target))
        margins.append(psnr_of(history[-1]) - psnr_of(target))
    each = " ".join(str(count or "never") for count in calls)
    return [experiment, fmean(count or _NEVER for count in calls), each, min(margins)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--start", choices=["net", "observed"], default="net")
    parser.add_argument("--images", nargs="+", help="all of them unless given")
    parser.add_argument("--experiments", nargs="+", default=list(PAPER_COUNTS))
    parser.add_argument("--unseen", type=int, help="use this many BSD68 crops instead")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    rows = []
    for experiment in given.experiments:
        names = map(str, range(given.unseen)) if given.unseen else PAPER_COUNTS[experiment]
        if images := [name for name in names if given.images is None or name in given.images]:
            rows.append(_row(experiment, images, given.start, given.seed))
    columns = ["experiment", "mean calls", "each image", "worst PSNR at step 200 less FP's"]
    print_table(f"auto from --start {given.start}, the start's calls included", columns, rows)


if __name__ == "__main__":
    main()
