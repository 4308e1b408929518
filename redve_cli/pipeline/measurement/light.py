"""What keeps a restoration fit to measure: a floor, and its total."""

import numpy as np
from scipy import ndimage

from redve_cli.likelihoods.poisson import Poisson
from redve_cli.operators.kernels import spread_of
from redve_cli.operators.planes import Planes
from redve_cli.pipeline.measurement.smoothing import PLANE, VOLUME, local_mean

_BALANCE_SIDE = 16  # in deviations of the PSF


def local_floor(data: Poisson, spread: float, least: float) -> Planes:
    """A local lower bound that suppresses ringing: the darkest that the data get nearby."""
    operator = data.operator
    spread = max(spread / operator.scale, 1)
    side = 2 * round(4 * spread) + 1
    smooth = ndimage.gaussian_filter(data.observed, spread, axes=PLANE)
    lowest = local_mean(ndimage.minimum_filter(smooth, 2 * side - 1, axes=PLANE), side)
    if operator.scale == 1:  # with the stars gone, a dark lane may be deeper than it looked
        depth = (local_mean(ndimage.grey_opening(smooth, (1, side, side)), side) - lowest) / 2
        lowest -= np.minimum(depth, (lowest - least).clip(0))
    return np.asarray(lowest.repeat(operator.scale, 1).repeat(operator.scale, 2))


def match_total(volume: Planes, total: float, floor: float) -> None:
    """Scale the light above the floor, in place.

    The data hardly say which side of a face light came from, and a thin volume is all faces.
    """
    above = np.maximum(volume - np.float32(floor), 0)
    gain = (total - volume.sum(dtype=float)) / max(above.sum(dtype=float), 1e-12)
    above *= np.float32(np.clip(gain, -1, 1))
    volume += above


def balanced(scene: Planes, data: Poisson, is_volume: bool) -> Planes:
    """Scale the light above the floor, slowly across the picture, until it adds up to the data's.

    Smoothing a root loses a little light, and a floor adds a little.
    """
    operator, axes = data.operator, VOLUME if is_volume else PLANE
    side = _BALANCE_SIDE * max(spread_of(operator.kernel) / operator.scale, 2)
    above = scene - data.floor
    lit = np.maximum(operator.forward(above), 0)
    missing = data.residual(operator.forward(scene))
    lit *= data.measured
    gain = local_mean(missing, side, axes) / np.maximum(local_mean(lit, side, axes), 1e-12)
    gain = gain.clip(-1, 1).repeat(operator.scale, 1).repeat(operator.scale, 2)
    return np.asarray(scene + gain * above)
