"""Outliers of the blur model: hot pixels, overlays and clipped lamps.

A large misfit alone proves nothing: it may be bold detail that the first steps have yet to find.
What stays after a firm data step lies in the blur's nulls, where only noise belongs.
"""

import numpy as np
from scipy import fft, ndimage

from redve_cli.operators import Operator
from redve_cli.operators.open_borders import OpenCorrection
from redve_cli.operators.planes import Planes
from redve_cli.operators.uniform import UniformBlur

_BOLDEST_DETAIL, _LEAST_NOISE = 40.0, 1.5  # grey levels
_LEAST_GAIN = 0.15  # a blur with fewer nulls than this does not ring
_DEVIATIONS = (3.5, 6.0)
_CELL = 4


def outlier_probability(
    operator: Operator,
    observed: Planes,
    seen: Planes | None,
    correction: OpenCorrection,
    noise: float,
) -> Planes:
    """(H, W) on the observed canvas: 0 where blur and noise explain it, rising to 1."""
    if type(operator) is UniformBlur:  # brightness shows as much, for a third of the work
        observed = observed.mean(axis=0, keepdims=True)
    noise = max(noise, _LEAST_NOISE)
    rho = (noise / _BOLDEST_DETAIL) ** 2

    def misfit(image: Planes) -> Planes:
        left = observed - operator.forward(image)
        return left if seen is None else np.multiply(left, seen, out=left)

    left = np.abs(misfit(observed + correction(misfit(observed), rho, 0.3 * noise))).max(axis=0)
    for _ in range(2):
        left = np.maximum.reduceat(left, np.arange(0, len(left), _CELL)).T
    power = np.abs(fft.rfft2(operator.kernel, [max(64, *operator.kernel.shape)] * 2)) ** 2
    deviation = noise * max(np.sqrt(np.mean((rho / (power + rho)) ** 2)), _LEAST_GAIN)
    cells = np.interp(left / deviation, _DEVIATIONS, (0, 1)).astype(np.float32)
    cells = ndimage.uniform_filter(ndimage.maximum_filter(cells, 3), 3)
    height, width = observed.shape[1:]
    return np.asarray(cells.repeat(_CELL, 1).repeat(_CELL, 0)[:height, :width])
