"""A camera that turns at a steady rate, as a phone does in a short exposure.

Each place is blurred by a straight streak, which prints a trough on its window's cepstrum. One
turn ties all the streaks together, so troughs too faint to trust alone are found together.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

from redve_cli.estimate.blur.regions import Scene
from redve_cli.estimate.blur.varying.spots import Numbers
from redve_cli.estimate.blur.varying.windows import Places, Windows, field_of, zoom_to
from redve_cli.operators import kernels
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel

#: The columns of a turn: the streak in the middle; what roll and travel along the lens add at a
#: corner; the lens's width, as (half diagonal / focal length)^2; and the gain in speed by the
#: time that a rolling shutter reaches the last row.
DOWN, ACROSS, ROLL, APPROACH, WIDTH, SHUTTER = range(6)

_PIXELS, _WINDOWS, _SIDE = 1e6, 48, 128
_SHORTEST = 3.5  # pixels: nearer the origin, a cepstrum shows the scene
_ROLLS = np.linspace(-0.9, 0.9, 13)  # of the streak's length
_WIDTHS = (0.0, 0.4, 0.8, 1.5)
_DEEPEST = 6.0  # deviations: the most say that one window has
_STEPS = np.array([1, 1, 1.5, 1.5, 0.15, 0.06])
_LENS = 0.4  # pixels, as a standard deviation
_NODES = 12  # along the longer side: two streaks blend well only if they are nearly the same


def streaks(turns: Numbers, places: Places) -> Numbers:
    """(2, turns, places): rows and columns from one end of each streak to the other."""
    down, across, roll, approach, width, shutter = turns.T[..., None]
    rows, columns = places.T
    outwards = approach + np.maximum(width, 0) * (down * rows + across * columns)
    ends = [down + roll * columns + outwards * rows, across - roll * rows + outwards * columns]
    return np.asarray(np.array(ends) * (1 + shutter * rows))


def _troughs(windows: Windows, noise: float) -> Numbers:
    """(N, h, w) depths, in deviations of the cepstrum at that distance from its centred origin."""
    light = windows.view.pixels**2 / 255
    shape = light.shape[1:]
    taper = np.outer(*(signal.windows.tukey(side, 0.6) for side in shape)).astype(np.float32)
    power = sum(np.abs(fft.rfft2(slope * taper)) ** 2 for slope in np.gradient(light, axis=(1, 2)))
    floor = 0.3 * np.sum(taper**2) * max(noise * windows.zoom, 0.5) ** 2
    cepstra = fft.fftshift(fft.irfft2(np.log(power + float(floor)), shape), axes=(1, 2))
    cepstra = ndimage.gaussian_filter(cepstra, (0, 0.6, 0.6))
    distance = np.hypot(*(np.indices(shape) - np.reshape(shape, (2, 1, 1)) // 2))
    rings = distance.round().astype(int)
    typical = ndimage.mean(np.abs(cepstra).mean(axis=0), rings, np.arange(rings.max() + 1))
    depths = -cepstra / (1.25 * typical[rings] + 1e-9)
    return np.asarray(depths.clip(-1, _DEEPEST) * (distance >= _SHORTEST))


def _depth(turns: Numbers, places: Places, troughs: Numbers) -> Numbers:
    """For each turn, the mean depth at its streaks' ends."""
    rows, columns = streaks(turns, places) + np.reshape(troughs.shape[1:], (2, 1, 1)) // 2
    windows = np.broadcast_to(np.arange(len(places)), rows.shape)
    return np.asarray(ndimage.map_coordinates(troughs, [windows, rows, columns], order=1).mean(1))


def _starts(places: Places, troughs: Numbers) -> Numbers:
    """Turns that pass through some window's deepest trough."""
    deepest = np.unravel_index(troughs.reshape(len(places), -1).argmax(axis=1), troughs.shape[1:])
    ends = np.transpose(deepest) - np.array(troughs.shape[1:]) // 2
    turns = []
    for share, width in product(_ROLLS, _WIDTHS):
        roll = share * np.hypot(*ends.T)
        middle = ends - roll[:, None] * places[:, ::-1] * (1, -1)
        stretch = width * np.sum(middle * places, 1) / (1 + width * np.sum(places**2, 1))
        middle -= stretch[:, None] * places
        turns.append(np.column_stack([middle, roll, 0 * roll, 0 * roll + width, 0 * roll]))
    return np.concatenate(turns)


class Turn(NamedTuple):
    """``rates`` are in pixels at ``zoom``, and ``depth`` is that of its troughs."""

    rates: Numbers
    zoom: float
    depth: float

    def field(self, shape: tuple[int, ...]) -> KernelField:
        def kernels_at(places: Places) -> list[Kernel]:
            ends = streaks(self.rates[None], places)[:, 0].T / self.zoom
            lines = (np.pad(_streak(*end), math.ceil(3 * lens)) for end in ends)
            return [ndimage.gaussian_filter(line, lens, truncate=3) for line in lines]

        lens = _LENS / self.zoom
        return field_of(kernels_at, shape, _NODES)


def steady_turn(scene: Scene, noise: float) -> Turn:
    """The best few starts breed, in ever smaller steps."""
    windows = Windows.across(scene, zoom_to(_PIXELS, scene.shape), _WINDOWS, _SIDE)
    troughs, rng = _troughs(windows, noise), np.random.default_rng(0)
    turns = _starts(windows.places, troughs)
    for size in np.geomspace(1, 0.1, 12):
        best = turns[np.argsort(-_depth(turns, windows.places, troughs))[:12]]
        young = best + size * _STEPS * rng.standard_normal((24, *best.shape))
        turns = np.concatenate([best, *young])
    # Among few windows, some turn runs through deep troughs by chance.
    depth = (
        _depth(best[:1], windows.places, troughs)[0] * min(len(troughs) / _WINDOWS * 1.5, 1) ** 0.5
    )
    return Turn(best[0], windows.zoom, float(depth))


def _streak(down: float, across: float) -> Kernel:
    return kernels.motion(max(math.hypot(down, across), 1), math.degrees(math.atan2(-down, across)))
