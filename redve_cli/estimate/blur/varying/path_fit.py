"""Edge-based blind estimation of a camera path, coarse to fine, on windows all over the frame."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from redve_cli.estimate.blur.fourier import fast_shape, laplacian, otf
from redve_cli.estimate.blur.kernel_ops import extent, reach, shrunk
from redve_cli.estimate.blur.l0_edges import NOISE_PENALTY, L0Edges
from redve_cli.estimate.blur.pyramid import ImagePyramid
from redve_cli.estimate.blur.varying.camera_path import CameraPath
from redve_cli.estimate.blur.varying.splatting import Splats, diffused
from redve_cli.estimate.blur.varying.windows import Numbers, Windows
from redve_cli.operators.kernels import Kernel

_LEVELS, _COARSEST_SIDE = 7, 128
_WINDOWS, _FIRST_WINDOW, _WIDEST_WINDOW = 25, 56, 112
_FIRST_EXTENT, _LAST_EXTENT = 5, 40  # of the kernel, in pixels at the first and last levels
_LEAST_EXTENT = 0.01  # of the diagonal: what a roll may add to a kernel that shows none of it
_FIRST_ROLL = 0.75  # pixels at the first level. From none, a fit finds only the slightest roll
_LENS_KEPT = 0.65  # predicted edges are sharper than a scene's, which the fit puts down to the lens
_COARSE_PENALTIES, _FINEST_PENALTIES = np.geomspace(0.29, 0.1, 4), np.geomspace(0.1, 0.016, 6)
_COUPLING = 0.7  # pixels: poses this near move as one
#: The change to each column of the poses that costs _RIDGE of the explained energy.
_UNITS, _RIDGE = np.array([1, 1, 2, 0.3, 0.2]), 1e-4
_OFFSET_UNIT = 2.0


def camera_paths(
    pyramid: ImagePyramid, kernel: Kernel, noise: float
) -> Iterator[tuple[CameraPath, float]]:
    """Yield the path and the zoom after each level, starting from one full-size kernel.

    The cost does not grow with the image.
    """
    size = max(extent(kernel), _LEAST_EXTENT * math.hypot(*pyramid.shape))
    last = min(_LAST_EXTENT / size, 1)
    first = max(_FIRST_EXTENT / size, _COARSEST_SIDE / math.sqrt(math.prod(pyramid.shape)))
    first = min(first, last / 2)
    path = CameraPath.around(shrunk(kernel, last), last, _FIRST_ROLL / first)
    for level, zoom in enumerate(np.geomspace(first, last, _LEVELS).tolist(), 1):
        side = min(round(_FIRST_WINDOW * zoom / first), _WIDEST_WINDOW)
        windows = Windows.across(pyramid, zoom, _WINDOWS, side)
        down, across = (min(n, _LAST_EXTENT) for n in path.reach(windows.places, zoom, margin=2))
        frame = np.zeros((2 * down + 1, 2 * across + 1))
        edges, variance = L0Edges(windows.tiles.masked(), frame), (noise * zoom) ** 2
        contrast = pyramid.gradient_energy(min(40 / min(pyramid.shape), 1))
        shares = _FINEST_PENALTIES if level == _LEVELS else _COARSE_PENALTIES
        smoothness = windows.tiles.pixels[0].size * variance
        for penalty in (contrast * shares + NOISE_PENALTY * variance + 1e-3).tolist():
            # At the first two levels a path's folds cannot be told from its thickness.
            path = path.thinned(zoom) if level > 2 else path
            kernels = path.kernels(windows.places, zoom, (down, across))
            explained = ExplainedEnergy(
                kernels, *edges.l0_correlations(kernels, penalty), smoothness
            )
            path = PathFit(path, windows, explained).solve()
            path = replace(path, lens=path.lens * _LENS_KEPT)
        yield path, zoom


class ExplainedEnergy:
    """The energy of the windows' gradients that kernels explain, over what ``kernels`` do.

    Each window has its own ``Correlations`` and its own best gain.
    """

    def __init__(self, kernels: Kernel, auto: Kernel, cross: Kernel, smoothness: float) -> None:
        self.reach, self._shape = reach(kernels), fast_shape(auto.shape[1:])
        self._power = otf(auto, self._shape).real.copy()
        self._target = cross + self._filtered(kernels)
        self._power += smoothness * laplacian(self._shape) + 1e-6
        self._initial = 1.0
        self._initial = max(self(kernels)[0], 1e-9)

    def _filtered(self, kernels: Kernel) -> Kernel:
        """An axis at a time, to skip the rows that are zero or unwanted."""
        (rows, columns), (_, height, width) = self._shape, kernels.shape
        spectra = fft.fft(fft.rfft(kernels.astype(np.float32), columns), rows, 1) * self._power
        return np.asarray(fft.irfft(fft.ifft(spectra, axis=1)[:, :height], columns)[..., :width])

    def __call__(self, kernels: Kernel) -> tuple[float, Kernel]:
        """The share, and its gradient."""
        filtered = self._filtered(kernels)
        matched = np.sum(kernels * self._target, (1, 2), keepdims=True).clip(0)
        gains = matched / np.sum(kernels * filtered, (1, 2), keepdims=True).clip(1e-12)
        gradient = 2 * gains / self._initial * (self._target - gains * filtered)
        return float(np.sum(gains * matched)) / self._initial, gradient


class PathFit:
    """Maximises the explained energy over the poses, each window's offset, and the lens's blur."""

    def __init__(self, path: CameraPath, windows: Windows, explained: ExplainedEnergy) -> None:
        self._path, self._explained = path, explained
        _, self._places, self._zoom = windows
        self._centroids = path.centroids(self._places)
        self._units = _UNITS / (self._zoom, self._zoom, self._zoom, 1, 1)
        near = np.exp(-np.sum(path.offsets(self._zoom) ** 2, axis=2) / (2 * _COUPLING**2))
        near *= np.sqrt(path.shares) + 1e-9
        self._near = near / np.linalg.norm(near, axis=1, keepdims=True)

    def start(self) -> Numbers:
        """The vector of unknowns that changes nothing."""
        size = self._path.poses.size + self._centroids.size
        return np.append(np.zeros(size), self._path.lens * self._zoom**2)

    def _parts(self, unknowns: Numbers) -> tuple[CameraPath, Numbers, Numbers]:
        poses = self._path.poses
        changes = unknowns[: poses.size].reshape(poses.shape)
        offsets = unknowns[poses.size : -1].reshape(self._centroids.shape) * _OFFSET_UNIT
        lens = max(float(unknowns[-1]), 0) / self._zoom**2
        return CameraPath(poses + self._near @ changes * self._units, lens), changes, offsets

    def cost(self, unknowns: Numbers) -> tuple[float, Numbers]:
        """The objective and its gradient."""
        (path, changes, offsets), lens = self._parts(unknowns), unknowns[-1]
        shifts, shares = path.projected(self._places)
        splats = Splats((shifts - self._centroids) * self._zoom + offsets, self._explained.reach)
        kernels = diffused(splats.rendered(shares), lens)
        explained, gradient = self._explained(kernels)

        by_time, by_shift = (part * shares for part in splats.sampled(diffused(gradient, lens)))
        (down, across), (rows, columns) = by_shift * self._zoom, self._places.T[..., None]
        by_pose = [down, across, down * columns - across * rows, by_time, by_time * rows]
        by_change = self._near.T @ np.sum(by_pose, 1).T * self._units - 2 * _RIDGE * changes
        by_lens = np.vdot(gradient, ndimage.laplace(kernels, axes=(1, 2))) / 2
        total = np.concatenate([by_change, by_shift.sum(2) * _OFFSET_UNIT, by_lens], axis=None)
        return _RIDGE * float(np.sum(changes**2)) - explained, -total

    def solve(self) -> CameraPath:
        """The path after a few steps of L-BFGS-B."""
        from scipy import optimize  # slow to import, and most pictures need no path

        start = self.start()
        bounds = optimize.Bounds(np.append(np.full(len(start) - 1, -np.inf), 0), np.inf)
        options = {"maxfun": 14, "maxiter": 14}
        best = optimize.minimize(
            self.cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return self._parts(best.x)[0]
