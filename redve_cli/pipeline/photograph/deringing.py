"""Deringing of plain ground, where a long kernel's errors spread further than the network sees."""

import numpy as np
from scipy import ndimage

from redve_cli.denoisers.base import Planes
from redve_cli.estimate.blur.kernel_ops import extent
from redve_cli.picture.layers import TileLayer
from redve_cli.pipeline.setup import Setup

_LEAST_UNCERTAINTY, _LEAST_LENGTH = 0.5, 20
_MOST_GAIN = 3.0  # of the change, over the relief that the blurred picture has there
_PLAIN = 0.4  # grey levels of relief: well above this, any change is believed


def deringed(restored: Planes, layer: TileLayer, setup: Setup) -> Planes:
    """Only for a long, uncertain kernel, and a picture whose plain parts are really plain."""
    is_photograph = setup.options.blur.scale == 1 and not setup.picture.layout.linear
    if (
        setup.degradation.uncertainty < _LEAST_UNCERTAINTY
        or not is_photograph
        or layer.ignored is not None
    ):
        return restored
    length = extent(setup.degradation.kernel)
    return without_ringing(restored, layer.planes, length) if length >= _LEAST_LENGTH else restored


def without_ringing(restored: Planes, blurred: Planes, length: int) -> Planes:
    """Broad changes are scaled down where the blurred picture shows no cause for them."""

    step = max(length // 10, 1)  # both energies are smooth, so a coarser grid holds them

    def smoothed(planes: Planes, share: float, step: int = 1) -> Planes:
        size = (1, *[max(round(share * length / step) | 1, 3)] * 2)
        return np.asarray(ndimage.uniform_filter(ndimage.uniform_filter(planes, size), size))

    def energy(planes: Planes) -> Planes:
        return smoothed(np.mean(planes**2, 0, keepdims=True), 0.4, step)

    change, relief = smoothed(restored - blurred, 0.11), smoothed(blurred, 0.11)[:, ::step, ::step]
    made, cause = energy(change[:, ::step, ::step]), energy(relief - smoothed(relief, 0.5, step))
    allowed = _MOST_GAIN**2 * (cause + 1e-3) * (1 + cause / _PLAIN**2)
    excess = np.maximum(1 - allowed / (made + 1e-3), 0).repeat(step, 2).repeat(step, 1)
    change *= excess[:, : change.shape[1], : change.shape[2]]
    return restored - change
