"""PSNR against time on colour photographs: redve's default, and its peers at several budgets.

python -m benchmarks.peers.quality
"""

import argparse
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure

from benchmarks.common import print_table
from benchmarks.peers import methods
from benchmarks.peers.deepinv_red import (
    CONFIGS,
    PHOTO_PRIOR,
    Config,
    Denoise,
    solve,
    use_fastest_threads,
)
from benchmarks.peers.problems import PHOTO_NOISE, Image, Problem, photographs, to_planes
from redve_cli.denoisers import load_denoiser

OURS = "redve (default)"
RED_CALLS = (3, 6, 12, 24)


@dataclass(frozen=True)
class Point:
    method: str
    steps: int
    seconds: float
    psnr: float


def timed(method: str, steps: int, problem: Problem, run: Callable[[], Image]) -> Point:
    began = time.perf_counter()
    image = run()
    return Point(method, steps, time.perf_counter() - began, problem.psnr(image))


def red_points(method: str, config: Config, problem: Problem, denoise: Denoise) -> list[Point]:
    points = []

    def watch(calls: int, seconds: float, image: Image) -> bool:
        if calls in RED_CALLS:
            points.append(Point(method, calls, seconds, problem.psnr(image)))
        return False

    solve(problem, config, denoise, RED_CALLS[-1], watch)
    return points


def our_point(problem: Problem, threads: int) -> Point:
    began = time.perf_counter()
    result = methods.ours(problem, jobs=threads)
    seconds = time.perf_counter() - began
    return Point(OURS, result.denoiser_calls, seconds, problem.psnr(to_planes(result.image) * 255))


def measure(problem: Problem, balance: float, denoise: Denoise, threads: int) -> Iterator[Point]:
    yield our_point(problem, threads)
    yield timed("Wiener", 1, problem, partial(methods.wiener, problem, balance))
    for steps in (5, 10, 20, 40):
        run = partial(methods.richardson_lucy, problem, steps)
        yield timed("Richardson-Lucy", steps, problem, run)
    for steps in (2, 4, 8, 16):
        run = partial(methods.ffdnet, problem, steps, threads=threads)
        yield timed("FFDNet, DPIR's schedule", steps, problem, run)
    for method, config in CONFIGS.items():
        yield from red_points(method, config, problem, denoise)


def averaged(points: list[Point]) -> list[Point]:
    groups = defaultdict(list)
    for point in points:
        groups[point.method, point.steps].append(point)
    return [
        Point(*key, fmean(each.seconds for each in group), fmean(each.psnr for each in group))
        for key, group in groups.items()
    ]


def draw(points: list[Point], title: str, path: Path) -> None:
    figure = Figure(figsize=(8.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for method in dict.fromkeys(point.method for point in points):
        curve = [(point.seconds, point.psnr) for point in points if point.method == method]
        style = {"marker": "*", "markersize": 15, "color": "black"} if method == OURS else {}
        axes.plot(*zip(*curve, strict=True), label=method, **{"marker": "o"} | style)
    axes.set(xscale="log", xlabel="Seconds an image", ylabel="Mean PSNR (dB)", title=title)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--images", type=int, default=4)
    parser.add_argument("--side", type=int, default=256)
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--plot", type=Path, default=Path("out/peers.png"))
    given = parser.parse_args()

    problems = photographs(given.images, given.side, *PHOTO_PRIOR)
    denoise = load_denoiser("tnrd", None, given.threads)
    # Models load and kernels compile here, off the clock.
    use_fastest_threads(problems[0], denoise, given.threads)
    our_point(problems[0], given.threads)
    methods.ffdnet(problems[0], 1, threads=given.threads)
    points = averaged(
        [
            point
            for problem in problems
            for point in measure(problem, methods.best_balance(problem), denoise, given.threads)
        ]
    )

    title = f"{given.images} colour photographs, {given.side} x {given.side}, noise {PHOTO_NOISE}"
    rows = ([each.method, each.steps, f"{each.seconds:.3f}", each.psnr] for each in points)
    print_table(title, ["", "Steps", "Seconds", "PSNR"], rows)
    draw(points, title, given.plot)
    ours = points[0]
    ahead = [each for each in points if each.seconds < ours.seconds and each.psnr > ours.psnr]
    names = ", ".join(f"{each.method} at {each.steps} steps" for each in ahead)
    print(f"\nBoth faster and better than redve: {names or 'none'}. The plot is {given.plot}.")


if __name__ == "__main__":
    main()
