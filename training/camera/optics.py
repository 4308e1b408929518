"""How a camera blurs: a hand's shake about six axes, a steady streak, and a lens."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from redve_cli.operators import kernels
from redve_cli.operators.kernels import Kernel

_INSTANTS = 400


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _tremor(rng: np.random.Generator, axes: int) -> NDArray[np.float64]:
    """Paths with inertia and uneven speed, of zero mean and at most 1 across."""
    push = rng.standard_normal((axes, _INSTANTS))
    speed = ndimage.gaussian_filter1d(push, log_uniform(rng, 10, 80), axis=1)
    speed += rng.standard_normal((axes, 1)) * speed.std() * rng.uniform(0, 1.2)
    if rng.random() < 0.4:  # a pause, which leaves a bright knot on a faint trail
        offset = np.linspace(0, 1, _INSTANTS) - rng.uniform(-0.1, 1.1)
        speed *= 1 - rng.uniform(0.6, 0.97) * np.exp(-((offset / rng.uniform(0.1, 0.4)) ** 2))
    path = np.cumsum(speed, axis=1)
    path -= path.mean(axis=1, keepdims=True)
    return np.asarray(path / np.ptp(path, axis=1).max())


@dataclass(frozen=True)
class Shake:
    """A camera's pose at each instant, as the motion that it gives the picture.

    Pitch, yaw and sideways travel all move the whole picture: ``shift`` is their sum, in pixels.
    ``roll`` is in radians, and ``approach``, the travel along the lens, is a share of the size.
    ``readout`` is how many exposures later than the top row a rolling shutter takes the bottom one.
    """

    shift: NDArray[np.float64]
    roll: NDArray[np.float64]
    approach: NDArray[np.float64]
    readout: float = 0.0

    @classmethod
    def random(
        cls, rng: np.random.Generator, extent: float, degrees: float = 0.0, readout: float = 0.0
    ) -> "Shake":
        roll, approach = (_tremor(rng, 1)[0] * np.radians(degrees) for _ in range(2))
        return cls(_tremor(rng, 2) * extent, roll, approach * rng.uniform(0, 0.2), readout)

    def kernel(self, row: float = 0.0, column: float = 0.0, down: float = 0.5) -> Kernel:
        """At these pixels from the middle of the frame, which is the share ``down`` of its rows."""
        rows = self.shift[0] + self.roll * column + self.approach * row
        columns = self.shift[1] - self.roll * row + self.approach * column
        length = round(_INSTANTS / (1 + self.readout))
        first = round(down * (_INSTANTS - length))
        return kernels.trace(rows[first : first + length], columns[first : first + length])


def lens_disc(rng: np.random.Generator, radius: float) -> Kernel:
    """Defocus by a real lens: an iris with blades, squeezed off axis, with a bright or dim rim."""
    reach = int(1.1 * radius + 1.5)
    side = 2 * reach + 1
    rows, columns = (np.indices((3 * side, 3 * side)) - (3 * reach + 1)) / 3
    place = (columns + 1j * rows) * np.exp(1j * rng.uniform(0, np.pi))
    place = place.real * rng.choice([1, 1, rng.uniform(1, 1.35)]) + 1j * place.imag
    blades = rng.integers(5, 10)
    corners = 1 + rng.choice([0, 0.05]) * np.cos(blades * np.angle(place))
    distance = np.abs(place) * corners / radius
    light = (distance <= 1) * (1 + rng.uniform(-0.6, 0.9) * distance**4)
    return kernels.normalised(light.reshape(side, 3, side, 3).mean(axis=(1, 3)))


def softened(kernel: Kernel, std: float) -> Kernel:
    lens = kernels.gaussian(std, 2 * int(2.5 * std + 0.7) + 1)
    return kernels.normalised(signal.convolve2d(kernel, lens))


def random_blur(rng: np.random.Generator, widest: float) -> tuple[str, Kernel]:
    """A family's name and a kernel, up to ``widest`` pixels across."""
    family = str(rng.choice(["shake", "streak", "disk", "gaussian"], p=[0.68, 0.09, 0.15, 0.08]))
    extent = rng.uniform(4, widest) if rng.random() < 0.5 else log_uniform(rng, 4, widest)
    if family == "gaussian":
        along = log_uniform(rng, 0.8, min(widest / 8, 4))
        across = along * rng.uniform(0.7, 1)
        return family, kernels.elliptical_gaussian(along, across, rng.uniform(0, 180))
    if family == "shake":
        kernel = Shake.random(rng, extent).kernel()
    elif family == "streak":
        kernel = kernels.motion(extent, rng.choice([0, 90, *rng.uniform(0, 180, 4)]))
    else:
        kernel = lens_disc(rng, log_uniform(rng, 1.3, min(widest / 3.5, 14)))
    return family, softened(kernel, 0.25 + 0.9 * rng.random() ** 1.5)


def plain_blur(rng: np.random.Generator, widest: float) -> tuple[str, Kernel]:
    """As ``random_blur``, but an exact Gaussian, disk or streak."""
    family, extent = str(rng.choice(["gaussian", "disk", "streak"])), rng.uniform(5, max(widest, 8))
    if family == "streak":
        return family, kernels.motion(extent, rng.choice([0, 0, 90, *rng.uniform(0, 180, 3)]))
    return family, kernels.disk(extent / 3.5) if family == "disk" else kernels.gaussian(extent / 6)
