"""Calls that solvers need to reach and keep FP's 200th iterate, and where they end.

python -m benchmarks.paper.acceleration auto anderson
python -m benchmarks.paper.acceleration auto --unseen 8
python -m benchmarks.paper.acceleration fp-mpe sd-mpe --iterations 500 --images starfish plants
"""

import argparse
from statistics import fmean

from benchmarks.common import print_table
from benchmarks.paper.cases import PAPER_COUNTS, calls_to_keep, psnr_of, run

_NEVER = 200  # what a case that does not keep the target counts for in the mean


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solvers", nargs="*", default=["auto"])
    parser.add_argument("--iterations", type=int, default=200)
    parser.add_argument("--images", nargs="+", help="all of them unless given")
    parser.add_argument("--experiments", nargs="+", default=list(PAPER_COUNTS))
    parser.add_argument("--unseen", type=int, help="use this many BSD68 crops instead")
    given = parser.parse_args()
    for solver in given.solvers:
        rows = []
        for experiment in given.experiments:
            calls, margins = [], []
            for image in (
                map(str, range(given.unseen)) if given.unseen else PAPER_COUNTS[experiment]
            ):
                if given.images is None or image in given.images:
                    target = run(experiment, image, solver="fp")[-1]
                    history = run(
                        experiment,
                        image,
                        solver=solver,
                        iterations=given.iterations,
                        start="observed",
                    )
                    calls.append(calls_to_keep(history, target))
                    margins.append(psnr_of(history[-1]) - psnr_of(target))
            if calls:
                each = " ".join(str(count or "never") for count in calls)
                rows.append(
                    [experiment, fmean(count or _NEVER for count in calls), each, min(margins)]
                )
        columns = ["experiment", "mean calls", "each image", "worst final PSNR less FP-200's"]
        print_table(f"{solver}, {given.iterations} iterations", columns, rows)


if __name__ == "__main__":
    main()
