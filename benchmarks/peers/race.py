"""Time to FP's 200th iterate with one denoiser, the authors' TNRD: redve against deepinv's RED.

python -m benchmarks.peers.race uniform|Gaussian|super-resolution
"""

import argparse
import math
import os

from benchmarks.common import authors_tnrd, print_table
from benchmarks.peers.deepinv_red import CONFIGS, Denoise, use_fastest_threads
from benchmarks.peers.methods import ours
from benchmarks.peers.problems import (
    EXPERIMENTS,
    Problem,
    luma,
    middle,
    spread,
    to_pixels,
    to_planes,
)
from benchmarks.peers.target import BUDGET, Finish, Target, deepinv_finish
from redve_cli import Result
from redve_cli.denoisers import load_denoiser

OURS = "redve auto"
_USUAL_BUDGET = 50


def our_run(problem: Problem, solver: str, iterations: int, threads: int) -> Result:
    return ours(
        problem,
        denoiser="tnrd",
        start="observed",
        weights=str(authors_tnrd()),
        alpha=problem.alpha,
        denoiser_sigma=problem.level,
        reference=to_pixels(problem.truth) / 255,
        solver=solver,
        iterations=iterations,
        tol=0,
        jobs=threads,
    )


def our_finish(problem: Problem, target: Target, threads: int) -> Finish:
    for iterations in (_USUAL_BUDGET, BUDGET):
        for row in our_run(problem, "auto", iterations, threads).history:
            if target.sharp_enough(row.psnr) and target.cheap_enough(row.cost):
                return Finish(row.denoiser_calls, row.seconds, True)
    return Finish(row.denoiser_calls, row.seconds, False)


def race(problem: Problem, denoise: Denoise, threads: int) -> dict[str, Finish]:
    fp = our_run(problem, "fp", BUDGET, threads)
    target, image = Target(fp.history[-1].cost, fp.psnr), to_planes(fp.image) * 255
    if not math.isclose(
        problem.cost(image, denoise(image, problem.level)), target.cost, rel_tol=5e-5
    ):
        raise SystemExit("redve's cost is not the one that deepinv is judged by: the race is void.")
    return {
        OURS: our_finish(problem, target, threads),
        "redve fp": Finish(fp.denoiser_calls, fp.seconds, True),
        **{name: deepinv_finish(problem, each, denoise, target) for name, each in CONFIGS.items()},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment", choices=EXPERIMENTS)
    parser.add_argument("--images", type=int, default=3)
    parser.add_argument("--side", type=int, default=256, help="crop larger images to this")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    given = parser.parse_args()

    paths = spread("paper/images", given.images)
    problems = [
        EXPERIMENTS[given.experiment].applied(luma(middle(p, given.side)), 0) for p in paths
    ]
    denoise = load_denoiser("tnrd", authors_tnrd(), given.threads)
    use_fastest_threads(problems[0], denoise, given.threads)
    races = [race(problem, denoise, given.threads) for problem in problems]

    rows = []
    for name in races[0]:
        calls = (f"{'' if each[name].reached else 'over '}{each[name].calls}" for each in races)
        # A solver that never meets the target has no time; its whole budget would flatter redve.
        both = [each for each in races if each[name].reached and each[OURS].reached]
        theirs, own = (sum(each[solver].seconds for each in both) for solver in (name, OURS))
        rows.append([name, *calls, theirs / own if both else ""])
    columns = ["", *(f"Calls, {path.stem}" for path in paths), "Times redve's, where both finish"]
    print_table(f"To FP's 200th iterate: {given.experiment}", columns, rows)


if __name__ == "__main__":
    main()
