"""The camera path that best turns sharp edges into the blurred ones, all over the frame."""

import numpy as np
from scipy import fft, ndimage, optimize

from redve_cli.estimate.blur.kernel_fit import laplacian, transfer
from redve_cli.estimate.blur.kernel_ops import reach
from redve_cli.estimate.blur.varying.camera_path import CameraPath
from redve_cli.estimate.blur.varying.spots import Numbers, Spots, diffused
from redve_cli.estimate.blur.varying.windows import Windows
from redve_cli.operators.kernels import Kernel

_STEPS = 14
_TOGETHER = 0.7  # pixels: instants this near move as one
#: The change to each column of the instants that costs _PRICE of the explained energy.
_UNITS, _PRICE = np.array([1, 1, 2, 0.3, 0.2]), 1e-4
_SLIDE_UNIT = 2.0


class Explained:
    """How much of the windows' blurred edges some kernels explain, as a share of what these do.

    Each window has its own correlations, as in ``KernelFit``, and its own best gain.
    """

    def __init__(self, kernels: Kernel, auto: Kernel, cross: Kernel, smoothness: float) -> None:
        rows, columns = (fft.next_fast_len(side, real=True) for side in auto.shape[1:])
        self.reach, self._shape = reach(kernels), (rows, columns)
        self._power = transfer(auto, self._shape).real.copy()
        self._target = cross + self._filtered(kernels)
        self._power += smoothness * laplacian(self._shape) + 1e-6
        self._whole = 1.0
        self._whole = max(self(kernels)[0], 1e-9)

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
        slope = 2 * gains / self._whole * (self._target - gains * filtered)
        return float(np.sum(gains * matched)) / self._whole, slope


class PathFit:
    """The unknowns are a change to each instant, a slide of each window's edges, and the lens."""

    def __init__(self, path: CameraPath, windows: Windows, explained: Explained) -> None:
        self._path, self._explained = path, explained
        _, self._places, self._zoom = windows
        self._centres = path.centres(self._places)
        self._units = _UNITS / (self._zoom, self._zoom, self._zoom, 1, 1)
        near = np.exp(-np.sum(path.offsets(self._zoom) ** 2, axis=2) / (2 * _TOGETHER**2))
        near *= np.sqrt(path.shares) + 1e-9
        self._near = near / np.linalg.norm(near, axis=1, keepdims=True)

    def start(self) -> Numbers:
        size = self._path.instants.size + self._centres.size
        return np.append(np.zeros(size), self._path.lens * self._zoom**2)

    def _parts(self, unknowns: Numbers) -> tuple[CameraPath, Numbers, Numbers]:
        instants = self._path.instants
        changes = unknowns[: instants.size].reshape(instants.shape)
        slides = unknowns[instants.size : -1].reshape(self._centres.shape) * _SLIDE_UNIT
        lens = max(float(unknowns[-1]), 0) / self._zoom**2
        return CameraPath(instants + self._near @ changes * self._units, lens), changes, slides

    def cost(self, unknowns: Numbers) -> tuple[float, Numbers]:
        (path, changes, slides), lens = self._parts(unknowns), unknowns[-1]
        shifts, shares = path.seen_from(self._places)
        spots = Spots((shifts - self._centres) * self._zoom + slides, self._explained.reach)
        kernels = diffused(spots.drawn(shares), lens)
        explained, slope = self._explained(kernels)

        by_time, by_shift = (part * shares for part in spots.read(diffused(slope, lens)))
        (down, across), (rows, columns) = by_shift * self._zoom, self._places.T[..., None]
        by_instant = [down, across, down * columns - across * rows, by_time, by_time * rows]
        by_change = self._near.T @ np.sum(by_instant, 1).T * self._units - 2 * _PRICE * changes
        by_lens = np.vdot(slope, ndimage.laplace(kernels, axes=(1, 2))) / 2
        gradient = np.concatenate([by_change, by_shift.sum(2) * _SLIDE_UNIT, by_lens], axis=None)
        return _PRICE * float(np.sum(changes**2)) - explained, -gradient

    def solve(self) -> CameraPath:
        start = self.start()
        bounds = optimize.Bounds(np.append(np.full(len(start) - 1, -np.inf), 0), np.inf)
        options = {"maxfun": _STEPS, "maxiter": _STEPS}
        best = optimize.minimize(
            self.cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return self._parts(best.x)[0]
