"""Trainable nonlinear reaction diffusion (Chen and Pock), the paper's denoiser."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np

from redve_cli.denoisers.base import SHIPPED, Denoiser, Planes, plane_by_plane
from redve_cli.denoisers.tnrd_kernel import SPARE, flow_of_rows
from redve_cli.denoisers.tnrd_weights import REACH, TnrdWeights, read_weights
from redve_cli.engine.compiler import Vectors, host_vectors

_TRAINED_LEVEL = 5.0
_PIXELS_WORTH_A_THREAD = 4000


class Tnrd:
    """Denoises one (H, W) plane."""

    def __init__(self, weights: TnrdWeights, threads: int, vectors: Vectors | None = None) -> None:
        self._vectors = vectors or host_vectors()
        stages, _, samples = weights.influence.shape
        filters = weights.filters.astype(np.float32)
        knots = np.linspace(-REACH, REACH, samples)
        values = weights.influence.astype(np.float64)
        slopes = np.diff(values, append=values[..., -1:]) / (knots[1] - knots[0])
        segments = np.stack([values - slopes * knots, slopes], -1).astype(np.float32, order="C")
        self._stages = list(
            zip(
                np.ascontiguousarray(filters.reshape(stages, 48, 49).swapaxes(1, 2)),
                np.ascontiguousarray(filters.swapaxes(2, 3)),
                segments.view(np.int64)[..., 0],
                weights.lambdas.astype(np.float32),
                strict=True,
            )
        )
        self._threads = threads

    def __call__(self, plane: Planes, level: float) -> Planes:
        # A pool that was kept between calls would have no threads in a forked process.
        with ThreadPoolExecutor(self._threads) as pool:
            return self._diffused(plane, level, pool)

    def _diffused(self, plane: Planes, level: float, pool: ThreadPoolExecutor) -> Planes:
        gain = np.float32(_TRAINED_LEVEL / level)
        noisy = np.multiply(plane, gain, dtype=np.float32, order="C")
        height, width = noisy.shape
        bands = int(np.clip(noisy.size // _PIXELS_WORTH_A_THREAD, 1, min(self._threads, height)))
        rows = list(pairwise(np.linspace(0, height + 6, bands + 1).astype(int).tolist()))
        image = noisy
        for filters, adjoints, segments, weight in self._stages:
            padded = np.ascontiguousarray(np.pad(image, ((6, 6), (6, 6 + SPARE)), "symmetric"))
            jobs = [
                (self._vectors, padded, width, *band, filters, adjoints, segments) for band in rows
            ]
            others = [pool.submit(flow_of_rows, *job) for job in jobs[1:]]
            flows = [flow_of_rows(*jobs[0]), *(other.result() for other in others)]
            # The padded copy is spent, so it can collect the bands, which overlap by 6 rows.
            total = padded[:, 6 : 6 + width]
            total[6:-6] += weight * (noisy - image)
            for (first, last), flow in zip(rows, flows, strict=True):
                total[first : last + 6] -= flow[:, :width]
            image = total[6:-6]
        return np.asarray(image / gain, np.float32)


def load(weights: Path | None, threads: int, device: str | None) -> Denoiser:
    tnrd = Tnrd(read_weights(weights or SHIPPED / "tnrd.npz"), threads)
    return Denoiser(plane_by_plane(tnrd), level=4.0, alpha=0.016)
