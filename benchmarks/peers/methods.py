"""The methods that need no PyTorch, each as a function from a problem to an image."""

from collections.abc import Callable
from typing import Any

import numpy as np
from skimage import restoration

from benchmarks.peers.ffdnet import dpir_ffdnet
from benchmarks.peers.problems import Image, Options, Problem, middle, spread, to_pixels, to_planes
from redve_cli import Result
from redve_cli.config import Settings
from redve_cli.jobs.arrays import restore

# The winner of `python -m benchmarks.peers.tune`.
FFDNET_WEIGHT = 0.23


def ours(problem: Problem, **settings: Any) -> Result:
    """redve's result. Only the blur and the noise are given, unless ``settings`` says more."""
    model = {"psf": problem.kernel, "noise": problem.noise, "scale": problem.scale}
    given = Settings(**model, boundary="periodic", align="corner", **settings)
    return restore(to_pixels(problem.observed) / 255, given)


def wiener(problem: Problem, balance: float) -> Image:
    return _plane_by_plane(
        problem.observed, lambda plane: restoration.wiener(plane, problem.kernel, balance)
    )


def best_balance(problem: Problem) -> float:
    """Wiener's balance for this problem's blur and noise, chosen on training images."""
    options = Options(problem.kernel, problem.noise, problem.alpha, problem.level)
    training = [options.applied(middle(path, 128), 0) for path in spread("train/general100", 6)]
    return max(
        np.geomspace(1e-4, 1, 17).tolist(),
        key=lambda balance: sum(each.psnr(wiener(each, balance)) for each in training),
    )


def richardson_lucy(problem: Problem, steps: int) -> Image:
    # It takes all outside the frame to be black, so it is shown the wrapped surroundings.
    margin = 2 * max(problem.kernel.shape)

    def restore_plane(plane: Image) -> Image:
        wrapped = np.pad(plane, margin, "wrap")
        restored = restoration.richardson_lucy(wrapped, problem.kernel, steps)
        return restored[margin:-margin, margin:-margin]

    return _plane_by_plane(problem.observed, restore_plane)


def ffdnet(problem: Problem, steps: int, weight: float = FFDNET_WEIGHT, threads: int = 0) -> Image:
    given = (to_pixels(problem.observed), problem.kernel, problem.noise, problem.scale)
    return to_planes(dpir_ffdnet(*given, steps=steps, weight=weight, threads=threads))


def _plane_by_plane(image: Image, restore_plane: Callable[[Image], Image]) -> Image:
    return np.stack([restore_plane(plane / 255) for plane in image]) * 255
