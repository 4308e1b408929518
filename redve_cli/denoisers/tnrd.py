"""Trainable nonlinear reaction diffusion (Chen and Pock), the paper's denoiser."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np

from redve_cli.denoisers.base import SHIPPED, Denoiser, Planes, plane_by_plane
from redve_cli.denoisers.tnrd_kernel import SPARE, Stage, flow_of_rows
from redve_cli.denoisers.tnrd_weights import TnrdWeights, read_weights
from redve_cli.engine.compiler import Vectors, host_vectors

_TRAINED_LEVEL = 5.0
_PIXELS_WORTH_A_THREAD = 4000


class Tnrd:
    """Denoises one (H, W) plane."""

    def __init__(self, weights: TnrdWeights, threads: int, vectors: Vectors | None = None) -> None:
        self._vectors = vectors or host_vectors()
        self._stages = list(map(Stage.of, weights.filters, weights.influence))
        self._lambdas = weights.lambdas.astype(np.float32)
        self._threads = threads

    def __call__(self, plane: Planes, level: float) -> Planes:
        # A pool that was kept between calls would have no threads in a forked process.
        with ThreadPoolExecutor(self._threads) as pool:
            return self._diffused(plane, level, pool)

    def _diffused(self, plane: Planes, level: float, pool: ThreadPoolExecutor) -> Planes:
        gain = np.float32(_TRAINED_LEVEL / level)
        noisy = np.multiply(plane, gain, dtype=np.float32, order="C")
        height, width = noisy.shape
        pairs = (height + 7) // 2  # of rows of responses; an odd one out only reaches the border
        bands = int(np.clip(noisy.size // _PIXELS_WORTH_A_THREAD, 1, min(self._threads, pairs)))
        rows = list(pairwise(2 * (pairs * n // bands) for n in range(bands + 1)))
        down = np.pad(np.arange(height), (6, 6 + height % 2), "symmetric")
        across = np.pad(np.arange(width), (6, 6 + SPARE), "symmetric")
        image = noisy
        for stage, weight in zip(self._stages, self._lambdas, strict=True):
            padded = image[down].take(across, axis=1)
            jobs = [(self._vectors, padded, width, *band, stage) for band in rows]
            others = [pool.submit(flow_of_rows, *job) for job in jobs[1:]]
            flows = [flow_of_rows(*jobs[0]), *(other.result() for other in others)]
            # The padded copy is spent, so it can collect the bands, which overlap by 6 rows.
            total = padded[:, 6 : 6 + width]
            total[6 : 6 + height] += weight * (noisy - image)
            for (first, last), flow in zip(rows, flows, strict=True):
                total[first : last + 6] -= flow[:, :width]
            image = total[6 : 6 + height]
        return np.asarray(image / gain, np.float32)


def load(weights: Path | None, threads: int, device: str | None) -> Denoiser:
    tnrd = Tnrd(read_weights(weights or SHIPPED / "tnrd.npz"), threads)
    return Denoiser(plane_by_plane(tnrd), level=4.0, alpha=0.016)
