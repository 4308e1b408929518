"""The finish line of a race between RED solvers: where FP stands after 200 iterations."""

from dataclasses import dataclass

from benchmarks.peers.deepinv_red import Config, Denoise, solve
from benchmarks.peers.problems import Image, Problem

BUDGET = 200
COST_TOLERANCE = 1e-4
PSNR_TOLERANCE = 0.1


@dataclass(frozen=True)
class Finish:
    """What a solver had spent when it met the target, or, if it never did, when it gave up."""

    calls: int
    seconds: float
    reached: bool


@dataclass(frozen=True)
class Target:
    """The cost alone would not do: an iterate can dip below it with a worse picture."""

    cost: float
    psnr: float

    def sharp_enough(self, psnr: float) -> bool:
        return psnr >= self.psnr - PSNR_TOLERANCE

    def cheap_enough(self, cost: float) -> bool:
        return cost <= self.cost + COST_TOLERANCE * abs(self.cost)


def deepinv_finish(problem: Problem, config: Config, denoise: Denoise, target: Target) -> Finish:
    finish = Finish(0, 0.0, False)

    def watch(calls: int, seconds: float, image: Image) -> bool:
        nonlocal finish
        reached = target.sharp_enough(problem.psnr(image)) and target.cheap_enough(
            problem.cost(image, denoise(image, problem.level))
        )
        finish = Finish(calls, seconds, reached)
        return reached

    solve(problem, config, denoise, BUDGET, watch)
    return finish
