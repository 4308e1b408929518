"""Choose the peers' settings on the training images. It counts calls and decibels, never time.

python -m benchmarks.peers.tune [anderson] [fista] [photographs]
"""

import itertools
import sys

import numpy as np

from benchmarks.common import authors_tnrd, print_table
from benchmarks.peers.deepinv_red import Config, Denoise, solve
from benchmarks.peers.methods import ffdnet
from benchmarks.peers.problems import EXPERIMENTS, Image, Problem, middle, photographs, spread
from benchmarks.peers.target import BUDGET, Target, deepinv_finish
from redve_cli.denoisers import load_denoiser

SIDE = 96
CANDIDATES = {
    "anderson": [
        Config("PGD", anderson=(10, 0.9, 0.1)),  # deepinv's default
        *(Config("PGD", anderson=(10, 1.0, ridge)) for ridge in (1e-2, 1e-4, 1e-6, 1e-8)),
        *(Config("PGD", anderson=(size, 1.0, ridge)) for size in (3, 20) for ridge in (1e-4, 1e-8)),
        *(Config("PGD", anderson=(size, 1.0, 1e-6)) for size in (2, 5)),
        *(Config("PGD", anderson=(10, 2.0, ridge)) for ridge in (1e-1, 1e-3)),
    ],
    "fista": [Config("GD", 1.9), *(Config("FISTA", a=a) for a in (1, 3, 8, 20))],
}


def last_iterate(problem: Problem, config: Config, denoise: Denoise, steps: int) -> Image:
    iterates = []
    solve(problem, config, denoise, steps, lambda _, __, image: bool(iterates.append(image)))
    return iterates[-1]


def tune_race(configs: list[Config]) -> None:
    denoise = load_denoiser("tnrd", authors_tnrd())
    cases = []
    for path, recipe in zip(spread("train/gray", 6), itertools.cycle(EXPERIMENTS.values())):
        problem = recipe.applied(middle(path, SIDE), 0)
        image = last_iterate(problem, Config("PGD"), denoise, BUDGET)
        cost = problem.cost(image, denoise(image, problem.level))
        cases.append((problem, Target(cost, problem.psnr(image))))

    def row(config: Config) -> list[object]:
        ends = [deepinv_finish(problem, config, denoise, target) for problem, target in cases]
        calls = [end.calls if end.reached else BUDGET for end in ends]
        return [config, calls, float(np.mean(calls))]

    print_table(f"Calls to the target ({BUDGET}: never)", ["", "each", "mean"], map(row, configs))


def tune_photographs() -> None:
    denoise = load_denoiser("tnrd")

    def red(alpha: float, level: float) -> list[object]:
        problems = photographs(4, SIDE, alpha, level, training=True)
        scores = [p.psnr(last_iterate(p, Config("FISTA"), denoise, 20)) for p in problems]
        return [str(alpha), level, float(np.mean(scores))]

    def yardstick(weight: float) -> list[object]:
        problems = photographs(8, SIDE, 0, 0, training=True)
        return [weight, float(np.mean([p.psnr(ffdnet(p, 8, weight, 1)) for p in problems]))]

    grid = itertools.product((0.004, 0.008, 0.016, 0.032), (3.0, 4.5, 7.0))
    print_table("deepinv's RED, 20 calls", ["alpha", "level", "dB"], itertools.starmap(red, grid))
    print_table("FFDNet, 8 calls", ["weight", "dB"], map(yardstick, (0.12, 0.17, 0.23, 0.32, 0.45)))


if __name__ == "__main__":
    for part in sys.argv[1:] or [*CANDIDATES, "photographs"]:
        if part == "photographs":
            tune_photographs()
        else:
            tune_race(CANDIDATES[part])
