"""Highlights that the sensor clipped, which break the linear model."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import ndimage

from redve_cli.denoisers.base import Planes
from redve_cli.likelihoods.gaussian import Gaussian
from redve_cli.operators import Operator
from redve_cli.operators.planes import Mask

_WHITE = 254.5
_LAMP = 410.0  # grey levels: a rough restoration passes this only for a light source
_ROUGH_RHO = 0.01
_FAINTEST_GLOW = 0.01
_RL_STEPS = 20
_COVERED = 0.25  # of a pixel's light must fall on clipped ones, for it to be a lamp
_CELL = 16

Highlights = tuple[Planes, Mask | None, Mask | None]
Window = tuple[slice, slice]


def _grown(mask: Mask, pixels: int) -> Mask:
    for _ in range(pixels):
        padded = np.pad(mask, ((0, 0), (1, 1), (1, 1)))
        rows = padded[:, :-2] | padded[:, 1:-1] | padded[:, 2:]
        mask = rows[..., :-2] | rows[..., 1:-1] | rows[..., 2:]
    return mask


def _richardson_lucy(data: Gaussian) -> Planes:
    """Richardson-Lucy, which cannot go below zero, so a lamp's light returns to it with no rings.

    A white pixel asks only that the prediction be at least white (Whyte, Sivic and Zisserman).
    """
    blur, observed = data.operator, np.maximum(data.observed, 0) + 1
    image, white = observed.copy(), data.observed >= _WHITE
    for _ in range(_RL_STEPS):
        ratio = observed / np.maximum(blur.forward(image), 0.5)
        np.maximum(ratio, 1, out=ratio, where=white)
        # A power above 1 saves steps; the bounds keep it stable.
        gain = np.clip(blur.adjoint(ratio), 0.3, 2)
        image *= gain * np.sqrt(gain)
    return blur.frame.crop(image - 1).clip(0, 255)


def find_highlights(layer: Planes, noise: float, blur: Operator) -> Highlights:
    """The layer to start from, its clipped pixels, and those under a lamp's glow.

    A lamp is many times brighter than white. No denoiser rebuilds it in a few steps, and the
    attempt to explain its glow spreads rings, so all that it lit is left out, and starts from a
    rougher restoration instead.
    """
    white = layer >= _WHITE
    if not white.any():
        return layer, None, None
    # Noise and compression leave some clipped pixels just short of white.
    clipped = _grown(white, 1) & (layer >= _WHITE - min(4 * noise, 12))
    if blur.scale > 1:
        return layer, clipped, None
    covered = blur.adjoint(blur.frame.on_canvas(clipped.max(axis=0, keepdims=True))) > _COVERED
    if not covered.any():
        return layer, clipped, None
    data = Gaussian(blur, layer, clipped=clipped)
    rough = data.solve(data.start(), _ROUGH_RHO, tolerance=1)
    hot = covered & (rough.max(axis=0) > _LAMP)
    if not hot.any():
        return layer, clipped, None
    lamps = _grown(hot, 1)
    for _ in range(max(blur.kernel.shape) // 3):
        lamps = _grown(lamps, 1) & covered | lamps
    glow = blur.frame.crop(blur.forward(lamps.astype(np.float32))) > _FAINTEST_GLOW
    return np.where(glow, _richardson_lucy(data), layer), clipped, glow


def _windows(white: Mask, reach: int) -> list[Window]:
    """Boxes that hold every white pixel and all within ``reach`` of it."""
    cells = white
    for _ in range(2):
        cells = np.logical_or.reduceat(cells, np.arange(0, len(cells), _CELL)).T
    near = ndimage.maximum_filter(cells, 2 * math.ceil(reach / _CELL) + 1, mode="constant")
    boxes = ndimage.find_objects(ndimage.label(near)[0])
    if sum(near[box].size for box in boxes) > near.size:
        return [np.s_[0 : white.shape[0], 0 : white.shape[1]]]
    return [
        (
            slice(down.start * _CELL, down.stop * _CELL),
            slice(across.start * _CELL, across.stop * _CELL),
        )
        for down, across in boxes
    ]


def find_highlights_in_windows(
    layer: Planes,
    noise: float,
    blur: Operator,
    blur_in: Callable[[Planes, tuple[int, int], int], Operator],
    threads: int,
) -> Highlights:
    """The same, at a cost that follows the clipped area and not the picture's.

    ``blur_in`` gives the operator for a part of the layer, from its corner and a count of threads.
    """
    if layer.max() < _WHITE or blur.scale > 1:
        return find_highlights(layer, noise, blur)
    windows = _windows(layer.max(axis=0) >= _WHITE, max(blur.kernel.shape) + 4)
    areas = [layer[0][window].size for window in windows]
    together = threads if 2 * max(areas) < sum(areas) else 1

    def search(window: Window) -> Highlights:
        part, corner = layer[:, window[0], window[1]], (window[0].start, window[1].start)
        return find_highlights(part, noise, blur_in(part, corner, threads // together))

    start, clipped, glow = layer, np.zeros(layer.shape, bool), None
    with ThreadPoolExecutor(together) as pool:
        for window, (rough, white, lit) in zip(windows, pool.map(search, windows), strict=True):
            here = (slice(None), *window)
            clipped[here] |= white
            if lit is not None:
                if glow is None:
                    start, glow = layer.copy(), np.zeros_like(clipped[:1])
                np.copyto(start[here], rough, where=lit & ~glow[here])
                glow[here] |= lit
    return start, clipped, glow
