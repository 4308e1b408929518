"""The blur of a camera that rotates at a constant rate, as a phone does in a short exposure.

Each place has a linear motion blur, which leaves a trough in its window's cepstrum. One rotation
determines them all, so troughs too faint to trust alone are found together.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from redve_cli.estimate.blur.pyramid import ImagePyramid
from redve_cli.estimate.blur.varying.windows import Numbers, Places, Windows, sampled_field, zoom_to
from redve_cli.operators import kernels
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel

_PIXELS, _WINDOWS, _SIDE = 1e6, 48, 128
_SHORTEST = 3.5  # pixels: nearer the origin, a cepstrum shows the image's content
_DEEPEST = 6.0  # deviations: the most that one window counts for
_MUTATIONS = np.array([1, 1, 1.5, 1.5, 0.15, 0.06])
_LENS = 0.4  # pixels, as a standard deviation
_NODES = 12  # along the longer side: two lines blend well only if they are nearly the same


def _flow(rotations: Numbers, places: Places) -> Numbers:
    """(2, rotations, places): the motion in rows and columns during the exposure."""
    down, across, roll, approach, width, shutter = rotations.T[..., None]
    rows, columns = places.T
    outwards = approach + np.maximum(width, 0) * (down * rows + across * columns)
    ends = [down + roll * columns + outwards * rows, across - roll * rows + outwards * columns]
    return np.asarray(np.array(ends) * (1 + shutter * rows))


def _tukey(side: int) -> Numbers:
    """A window that tapers over 60% of its length. ``scipy.signal`` takes a second to import."""
    from_end = 0.5 - np.abs(np.linspace(-0.5, 0.5, side))
    return np.sin(np.pi / 2 * np.minimum(from_end / 0.3, 1)) ** 2


def _troughs(windows: Windows, noise: float) -> Numbers:
    """(N, h, w) depths, in deviations of the cepstrum at that distance from its centred origin."""
    light = windows.tiles.pixels**2 / 255
    shape = light.shape[1:]
    taper = np.outer(*map(_tukey, shape)).astype(np.float32)
    power = sum(np.abs(fft.rfft2(slope * taper)) ** 2 for slope in np.gradient(light, axis=(1, 2)))
    floor = 0.3 * np.sum(taper**2) * max(noise * windows.zoom, 0.5) ** 2
    cepstra = fft.fftshift(fft.irfft2(np.log(power + float(floor)), shape), axes=(1, 2))
    cepstra = ndimage.gaussian_filter(cepstra, (0, 0.6, 0.6))
    distance = np.hypot(*(np.indices(shape) - np.reshape(shape, (2, 1, 1)) // 2))
    rings = distance.round().astype(int)
    typical = ndimage.mean(np.abs(cepstra).mean(axis=0), rings, np.arange(rings.max() + 1))
    depths = -cepstra / (1.25 * typical[rings] + 1e-9)
    return np.asarray(depths.clip(-1, _DEEPEST) * (distance >= _SHORTEST))


def _depth(rotations: Numbers, places: Places, troughs: Numbers) -> Numbers:
    """For each rotation, the mean depth at its motion vectors."""
    rows, columns = _flow(rotations, places) + np.reshape(troughs.shape[1:], (2, 1, 1)) // 2
    windows = np.broadcast_to(np.arange(len(places)), rows.shape)
    return np.asarray(ndimage.map_coordinates(troughs, [windows, rows, columns], order=1).mean(1))


def _starts(places: Places, troughs: Numbers) -> Numbers:
    """Rotations that pass through some window's deepest trough."""
    deepest = np.unravel_index(troughs.reshape(len(places), -1).argmax(axis=1), troughs.shape[1:])
    ends = np.transpose(deepest) - np.array(troughs.shape[1:]) // 2
    rotations = []
    for share, width in product(np.linspace(-0.9, 0.9, 13), (0.0, 0.4, 0.8, 1.5)):
        roll = share * np.hypot(*ends.T)
        middle = ends - roll[:, None] * places[:, ::-1] * (1, -1)
        stretch = width * np.sum(middle * places, 1) / (1 + width * np.sum(places**2, 1))
        middle -= stretch[:, None] * places
        rotations.append(np.column_stack([middle, roll, 0 * roll, 0 * roll + width, 0 * roll]))
    return np.concatenate(rotations)


class ConstantRotation(NamedTuple):
    """``significance`` is the mean depth of its troughs, in deviations.

    ``rates``, in pixels at ``zoom``, are: the middle's motion down and across; what roll, and
    travel along the lens, add at a corner; the field of view, as (half diagonal / focal length)^2;
    and the gain in speed by the time that a rolling shutter reaches the last row.
    """

    rates: Numbers
    zoom: float
    significance: float

    def field(self, shape: tuple[int, ...]) -> KernelField:
        """The linear motion kernels for an image of this shape."""

        def kernels_at(places: Places) -> list[Kernel]:
            ends = _flow(self.rates[None], places)[:, 0].T / self.zoom
            lines = (np.pad(_line(*end), math.ceil(3 * lens)) for end in ends)
            return [ndimage.gaussian_filter(line, lens, truncate=3) for line in lines]

        lens = _LENS / self.zoom
        return sampled_field(kernels_at, shape, _NODES)


def fit_rotation(pyramid: ImagePyramid, noise: float) -> ConstantRotation:
    """The rotation with the deepest troughs, by an evolution strategy with shrinking steps."""
    windows = Windows.across(pyramid, zoom_to(_PIXELS, pyramid.shape), _WINDOWS, _SIDE)
    troughs, rng = _troughs(windows, noise), np.random.default_rng(0)
    rotations = _starts(windows.places, troughs)
    for size in np.geomspace(1, 0.1, 12):
        best = rotations[np.argsort(-_depth(rotations, windows.places, troughs))[:12]]
        offspring = best + size * _MUTATIONS * rng.standard_normal((24, *best.shape))
        rotations = np.concatenate([best, *offspring])
    # Among few windows, some rotation runs through deep troughs by chance.
    discount = min(len(troughs) / _WINDOWS * 1.5, 1) ** 0.5
    depth = _depth(best[:1], windows.places, troughs)[0] * discount
    return ConstantRotation(best[0], windows.zoom, float(depth))


def _line(down: float, across: float) -> Kernel:
    return kernels.motion(max(math.hypot(down, across), 1), math.degrees(math.atan2(-down, across)))
