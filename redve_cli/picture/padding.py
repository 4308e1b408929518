"""Zeros that were added after the blur, such as the wedges that deskewing or rotating leaves."""

import numpy as np
from scipy import ndimage

from redve_cli.operators.planes import Mask
from redve_cli.picture.samples import Pixels

_MOST_STRAY = 0.01  # of the other pixels: with more zeros than this, they are dark pixels


def zero_padding(plane: Pixels) -> Mask | None:
    """Of an (H, W) plane: the solid zeros at its border, if the data ends there suddenly."""
    zeros = plane == 0
    if not any(edge.any() for edge in (zeros[0], zeros[-1], zeros[:, 0], zeros[:, -1])):
        return None
    rim = np.pad(np.zeros(np.maximum(np.subtract(plane.shape, 2), 0), bool), 1, constant_values=1)
    seeds = ndimage.minimum_filter(zeros, 3) & rim[: len(plane), : plane.shape[1]]
    padding = ndimage.binary_propagation(seeds, np.ones((3, 3)), zeros)
    if not padding.any() or padding.all() or zeros[~padding].mean() > _MOST_STRAY:
        return None
    distance = ndimage.distance_transform_cdt(~padding)
    near, far = plane[distance == 2], plane[distance == 6]
    is_sudden = far.size and np.median(np.abs(near)) > 0.6 * np.median(np.abs(far))
    return padding if is_sudden else None
