"""deepinv's RED, given our TNRD as its denoiser. docs/benchmarks.md says how to install deepinv."""

import contextlib
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from benchmarks.common import best_time
from benchmarks.peers.problems import Image, Problem

try:
    with warnings.catch_warnings(action="ignore"):  # of torchvision's codecs, which go unused
        import deepinv
        import torch
except ImportError as error:
    raise SystemExit(f"{error}. Run this in deepinv's environment (docs/benchmarks.md).") from None

Denoise = Callable[[Image, float], Image]
#: Called off the clock with the calls and seconds so far and the iterate; True ends the run.
Watch = Callable[[int, float, Image], bool]


@dataclass(frozen=True)
class Config:
    """An optimiser of ``deepinv.optim``. With ``step`` 1, PGD is the paper's FP."""

    optimiser: str
    step: float = 1.0
    #: Anderson's history size, mixing and ridge (for images in 0..1).
    anderson: tuple[int, float, float] | None = None
    #: FISTA's momentum at step k is (k + a - 1) / (k + a).
    a: float = 3


# The winners of `python -m benchmarks.peers.tune`.
CONFIGS = {
    "deepinv RED (PGD)": Config("PGD"),
    "deepinv RED (PGD + Anderson)": Config("PGD", anderson=(5, 1.0, 1e-6)),
    "deepinv RED (FISTA)": Config("FISTA"),
}
#: Alpha and the denoiser's level on the colour photographs.
PHOTO_PRIOR = (0.016, 4.5)


class _Enough(Exception):
    pass


def solve(problem: Problem, config: Config, denoise: Denoise, steps: int, watch: Watch) -> None:
    """Run for ``steps`` denoiser calls, or until ``watch`` has seen enough."""
    calls = 0

    def denoiser(x: torch.Tensor, level: float) -> torch.Tensor:
        nonlocal calls
        calls += 1
        return torch.from_numpy(denoise(x[0].numpy() * 255, level * 255) / 255)[None]

    def record(metrics: Any, before: Any, after: Any, x_gt: Any) -> None:
        nonlocal began
        paused = time.perf_counter()
        if watch(calls, paused - began, after["est"][0][0].numpy() * 255):
            raise _Enough
        began += time.perf_counter() - paused

    model = _model(problem, config, denoiser, steps)
    # In place of deepinv's own logging, so that none is counted against it.
    model.fixed_point.update_metrics_fn = record
    y, start = (
        torch.from_numpy(image / 255)[None] for image in (problem.observed, _start(problem))
    )
    physics = _physics(problem)
    began = time.perf_counter()
    with contextlib.suppress(_Enough, torch.linalg.LinAlgError):
        model(y, physics, init=(start, start), compute_metrics=True)


def use_fastest_threads(problem: Problem, denoise: Denoise, threads: int) -> None:
    """PyTorch's waiting threads can slow the denoiser's, so try it with one and with all."""

    def seconds(count: int) -> float:
        torch.set_num_threads(count)
        return best_time(lambda: solve(problem, Config("PGD"), denoise, 5, lambda *_: False), 3)

    torch.set_num_threads(min({1, threads}, key=seconds))


def _model(problem: Problem, config: Config, denoiser: Callable[..., Any], steps: int) -> Any:
    optim = deepinv.optim
    weight, noise = problem.alpha * 255**2, problem.noise / 255
    if config.optimiser == "GD":
        options = {"stepsize": config.step / (1 / noise**2 + weight)}
    else:
        options = {"stepsize": config.step / weight, "g_first": True}
    if config.optimiser == "FISTA":
        options["a"] = config.a
    if config.anderson:
        options["anderson_acceleration"] = optim.AndersonAccelerationConfig(*config.anderson)
    return getattr(optim, config.optimiser)(
        data_fidelity=optim.L2(noise),
        prior=optim.RED(denoiser),
        lambda_reg=weight,
        sigma_denoiser=problem.level / 255,
        max_iter=steps,
        cost_fn=lambda *_: None,  # else Anderson pays for a cost that nothing reads
        **options,
    )


def _physics(problem: Problem) -> Any:
    kernel = torch.from_numpy(problem.kernel.astype(np.float32))[None, None]
    if problem.scale == 1:
        return deepinv.physics.BlurFFT(problem.truth.shape, kernel)
    return deepinv.physics.Downsampling(problem.truth.shape, kernel, problem.scale)


def _start(problem: Problem) -> Image:
    """The paper's start, which is far better than deepinv's default of the adjoint."""
    if problem.scale == 1:
        return problem.observed
    shrink, shape = [1 / problem.scale] * 2, problem.truth.shape[1:]
    return np.stack(
        [ndimage.affine_transform(p, shrink, 0, shape, mode="grid-wrap") for p in problem.observed]
    )
