"""A shake as a cloud of instants, each with a shift and a roll. It gives a kernel at any place."""

import math
from dataclasses import dataclass, replace

import numpy as np

from redve_cli.estimate.blur.varying.spots import SPOT_VARIANCE, Numbers, Spots, diffused
from redve_cli.estimate.blur.varying.windows import Places, field_of
from redve_cli.operators.kernel_field import KernelField, trimmed
from redve_cli.operators.kernels import Kernel, normalised

#: The columns of ``CameraPath.instants``.
DOWN, ACROSS, ROLL, TIME, SHUTTER = range(5)

_INSTANTS = 100
_POSE = np.array([1, 1, 0.7])  # a typical place is 0.7 of the way to a corner
_THREAD = 1.3  # pixels: instants this near are on the same stretch of the path
_PULL = 0.8
_STRAY = 0.1  # of the typical density
_FAINT = 0.005  # of the brightest tap


@dataclass(frozen=True)
class CameraPath:
    """``instants`` is (N, 5), and ``lens`` a Gaussian blur's variance, in the picture's pixels.

    DOWN and ACROSS are the shift of the frame's middle; ROLL is how far the roll moves a corner.
    TIME is the log of how long the instant lasts. A rolling shutter takes each row at a later
    time, so that instants come and go down the frame: SHUTTER is that log's slope.
    """

    instants: Numbers
    lens: float = 0.0

    @classmethod
    def around(cls, kernel: Kernel, zoom: float, roll: float) -> "CameraPath":
        """Instants on the taps of a kernel at ``zoom``, with rolls of about this size."""
        taps, times = _drawn(kernel.ravel(), kernel.ravel())
        instants = np.zeros((_INSTANTS, 5))
        instants[:, :ROLL] = np.transpose(np.unravel_index(taps, kernel.shape)) / zoom
        instants[:, :TIME] += _scatter() * (0.2 / zoom, 0.2 / zoom, roll)
        instants[:, TIME] = times
        return cls(instants)

    @property
    def shares(self) -> Numbers:
        """Of the exposure, in the middle row."""
        return np.asarray(self.seen_from(np.zeros((1, 2)))[1][0])

    @property
    def roll(self) -> float:
        """The standard deviation of ROLL."""
        rolls, shares = self.instants[:, ROLL], self.shares
        return math.sqrt(shares @ (rolls - shares @ rolls) ** 2)

    def seen_from(self, places: Places) -> tuple[Numbers, Numbers]:
        """(2, places, N) shifts, and (places, N) shares of the exposure."""
        down, across, roll, time, shutter = self.instants.T
        rows, columns = places.T[..., None]
        logs = time + shutter * rows
        shares = np.exp(logs - logs.max(axis=1, keepdims=True))
        shifts = np.array([down + roll * columns, across - roll * rows])
        return shifts, shares / shares.sum(axis=1, keepdims=True)

    def centres(self, places: Places) -> Numbers:
        shifts, shares = self.seen_from(places)
        return np.asarray(np.sum(shifts * shares, axis=2, keepdims=True))

    def reach(self, places: Places, zoom: float, margin: int) -> tuple[int, int]:
        farthest = np.abs(self.seen_from(places)[0] - self.centres(places)).max(axis=(1, 2))
        down, across = np.ceil((farthest + 2 * math.sqrt(self.lens)) * zoom) + 1 + margin
        return int(down), int(across)

    def kernels(self, places: Places, zoom: float, reach: tuple[int, int]) -> Kernel:
        """(places, h, w). Each has its centroid on the middle tap, so nothing is moved or bent."""
        shifts, shares = self.seen_from(places)
        spots = Spots((shifts - self.centres(places)) * zoom, reach)
        return diffused(spots.drawn(shares), self.lens * zoom**2)

    def field(self, shape: tuple[int, ...], zoom: float, along: int) -> KernelField:
        """On the picture's own grid, for a path that was fitted at ``zoom``."""
        path = replace(self, lens=self.lens + SPOT_VARIANCE * (zoom**-2 - 1))

        def kernels_at(places: Places) -> list[Kernel]:
            kernels = path.kernels(places, 1, path.reach(places, 1, 1))
            return [trimmed(normalised(one * (one > _FAINT * one.max()))) for one in kernels]

        return field_of(kernels_at, shape, along)

    def offsets(self, zoom: float) -> Numbers:
        """(N, N, 3): from each instant's pose to every other's, in pixels at ``zoom``."""
        poses = self.instants[:, :TIME] * _POSE * zoom
        return np.asarray(poses - poses[:, None])

    def thinned(self, zoom: float) -> "CameraPath":
        """Nearer to a thread: each instant moves across the local line; strays are drawn anew."""
        offsets, shares = self.offsets(zoom), self.shares
        near = np.exp(-np.sum(offsets**2, axis=2) / (2 * _THREAD**2)) * shares
        density = near.sum(axis=1) + 1e-12
        near /= density[:, None]
        mean = np.einsum("ij,ijk->ik", near, offsets)
        spread = (offsets * near[..., None]).mT @ offsets - mean[..., None] * mean[:, None]
        along = np.linalg.eigh(spread)[1][..., -1]
        aside = mean - along * np.sum(along * mean, axis=1, keepdims=True)

        instants = self.instants.copy()
        instants[:, :TIME] += _PULL * aside / (_POSE * zoom)
        instants[:, SHUTTER] = near @ instants[:, SHUTTER]
        kept, times = _drawn(shares * (density > _STRAY * (shares @ density)), density)
        instants = instants[kept]
        instants[:, TIME] = times
        twins = np.bincount(kept)[kept, None] > 1
        instants[:, :TIME] += twins * _scatter() * 0.3 / (_POSE * zoom)
        return replace(self, instants=instants)


def _drawn(shares: Numbers, density: Numbers) -> tuple[np.ndarray, Numbers]:
    """Evenly drawn indices, and their TIME. A faint trail gets extra, to stay whole."""
    odds = np.maximum(shares, 0) / np.maximum(density, 1e-12) ** 0.25
    chosen = np.searchsorted(np.cumsum(odds), (np.arange(_INSTANTS) + 0.5) / _INSTANTS * odds.sum())
    return chosen, np.log(shares[chosen] / odds[chosen])


def _scatter() -> Numbers:
    return np.random.default_rng(0).standard_normal((_INSTANTS, 3))
