"""Camera shake as a weighted set of poses, each a shift and a roll, which gives a kernel anywhere.

It is a motion density function (Gupta et al., ECCV 2010), held as particles.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from redve_cli.estimate.blur.varying.splatting import SPLAT_VARIANCE, Splats, diffused
from redve_cli.estimate.blur.varying.windows import Numbers, Places, sampled_field
from redve_cli.operators.kernel_field import KernelField, trimmed
from redve_cli.operators.kernels import Kernel, normalised

#: The columns of ``CameraPath.poses``.
DOWN, ACROSS, ROLL, TIME, SHUTTER = range(5)

_POSES = 100
_METRIC = np.array([1, 1, 0.7])  # a typical place is 0.7 of the way to a corner
_BANDWIDTH = 1.3  # pixels: poses this near are on the same stretch of the path
_OUTLIER = 0.1  # of the typical density
_FAINT = 0.005  # of the brightest tap


@dataclass(frozen=True)
class CameraPath:
    """``poses`` is (N, 5), and ``lens`` a Gaussian blur's variance, in the picture's pixels.

    DOWN and ACROSS are the shift of the frame's middle; ROLL is how far the roll moves a corner.
    TIME is the log of how long the pose lasts. A rolling shutter takes each row at a later
    time, so that poses come and go down the frame: SHUTTER is that log's slope.
    """

    poses: Numbers
    lens: float = 0.0

    @classmethod
    def around(cls, kernel: Kernel, zoom: float, roll: float) -> "CameraPath":
        """Poses on the taps of a kernel at ``zoom``, with rolls of about this size."""
        taps, times = _resampled(kernel.ravel(), kernel.ravel())
        poses = np.zeros((_POSES, 5))
        poses[:, :ROLL] = np.transpose(np.unravel_index(taps, kernel.shape)) / zoom
        poses[:, :TIME] += _jitter() * (0.2 / zoom, 0.2 / zoom, roll)
        poses[:, TIME] = times
        return cls(poses)

    @property
    def shares(self) -> Numbers:
        """Of the exposure, in the middle row."""
        return np.asarray(self.projected(np.zeros((1, 2)))[1][0])

    def projected(self, places: Places) -> tuple[Numbers, Numbers]:
        """At these places: (2, places, N) shifts, and (places, N) shares of the exposure."""
        down, across, roll, time, shutter = self.poses.T
        rows, columns = places.T[..., None]
        logs = time + shutter * rows
        shares = np.exp(logs - logs.max(axis=1, keepdims=True))
        shifts = np.array([down + roll * columns, across - roll * rows])
        return shifts, shares / shares.sum(axis=1, keepdims=True)

    def centroids(self, places: Places) -> Numbers:
        """(2, places, 1): the mean shifts."""
        shifts, shares = self.projected(places)
        return np.asarray(np.sum(shifts * shares, axis=2, keepdims=True))

    def reach(self, places: Places, zoom: float, margin: int) -> tuple[int, int]:
        """The reach, at ``zoom``, that holds the kernels of all these places and a margin."""
        farthest = np.abs(self.projected(places)[0] - self.centroids(places)).max(axis=(1, 2))
        down, across = np.ceil((farthest + 2 * math.sqrt(self.lens)) * zoom) + 1 + margin
        return int(down), int(across)

    def kernels(self, places: Places, zoom: float, reach: tuple[int, int]) -> Kernel:
        """(places, h, w). Each has its centroid on the middle tap, so nothing is moved or bent."""
        shifts, shares = self.projected(places)
        splats = Splats((shifts - self.centroids(places)) * zoom, reach)
        return diffused(splats.rendered(shares), self.lens * zoom**2)

    def field(self, shape: tuple[int, ...], zoom: float, along: int) -> KernelField:
        """A full-size field with ``along`` nodes on its longer side, for a fit at ``zoom``."""
        path = replace(self, lens=self.lens + SPLAT_VARIANCE * (zoom**-2 - 1))

        def kernels_at(places: Places) -> list[Kernel]:
            kernels = path.kernels(places, 1, path.reach(places, 1, 1))
            return [trimmed(normalised(one * (one > _FAINT * one.max()))) for one in kernels]

        return sampled_field(kernels_at, shape, along)

    def offsets(self, zoom: float) -> Numbers:
        """(N, N, 3): from each pose to every other, in pixels at ``zoom``."""
        points = self.poses[:, :TIME] * _METRIC * zoom
        return np.asarray(points - points[:, None])

    def thinned(self, zoom: float) -> "CameraPath":
        """Nearer to a curve, by a step of subspace-constrained mean shift, and then resampled."""
        offsets, shares = self.offsets(zoom), self.shares
        near = np.exp(-np.sum(offsets**2, axis=2) / (2 * _BANDWIDTH**2)) * shares
        density = near.sum(axis=1) + 1e-12
        near /= density[:, None]
        mean = np.einsum("ij,ijk->ik", near, offsets)
        covariance = (offsets * near[..., None]).mT @ offsets - mean[..., None] * mean[:, None]
        along = np.linalg.eigh(covariance)[1][..., -1]
        aside = mean - along * np.sum(along * mean, axis=1, keepdims=True)

        poses = self.poses.copy()
        poses[:, :TIME] += 0.8 * aside / (_METRIC * zoom)
        poses[:, SHUTTER] = near @ poses[:, SHUTTER]
        kept, times = _resampled(shares * (density > _OUTLIER * (shares @ density)), density)
        poses = poses[kept]
        poses[:, TIME] = times
        repeated = np.bincount(kept)[kept, None] > 1
        poses[:, :TIME] += repeated * _jitter() * 0.3 / (_METRIC * zoom)
        return replace(self, poses=poses)


def _resampled(shares: Numbers, density: Numbers) -> tuple[np.ndarray, Numbers]:
    """Systematic resampling: indices and their TIME. A faint trail gets extra, to stay whole."""
    weights = np.maximum(shares, 0) / np.maximum(density, 1e-12) ** 0.25
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(_POSES) + 0.5) / _POSES * weights.sum())
    return chosen, np.log(shares[chosen] / weights[chosen])


def _jitter() -> Numbers:
    return np.random.default_rng(0).standard_normal((_POSES, 3))
