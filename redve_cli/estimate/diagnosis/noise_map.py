"""A map of the noise, from the diagnosis of each cell of a picture."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from redve_cli.estimate.diagnosis.findings import Diagnosis
from redve_cli.estimate.sampling import Array
from redve_cli.likelihoods.noise_map import NoiseMap

_CERTAIN = 0.997  # a cell alone can take its texture for noise
_UNEVEN, _SLIGHT = 2.5, 2.0  # a ratio of deviations, after so many grey levels are added to each


def with_noise_map(found: Diagnosis, cells: Array, cell: int, channels: int) -> Diagnosis:
    """``found``, with a map if some of the frame certainly has far more noise than the rest.

    ``cells`` holds the network's outputs for (rows, columns) squares of ``cell`` pixels a side.
    """
    parts = [Diagnosis.decoded(one) for one in cells.reshape(-1, cells.shape[2])]
    levels, chances = (
        ndimage.median_filter(np.reshape(values, cells.shape[:2]), 3, mode="nearest")
        for values in zip(
            *((one.damage.deviation(channels), one.faults["noise"]) for one in parts), strict=True
        )
    )
    if chances.max() < _CERTAIN or levels.max() + _SLIGHT < _UNEVEN * (levels.min() + _SLIGHT):
        return found
    typical = min(parts, key=lambda one: abs(one.damage.deviation(channels) - levels.max()))
    strongest = replace(found.damage, noise=typical.damage.noise)
    noise_map = NoiseMap(strongest, (levels / levels.max()).astype(np.float32), cell)
    return replace(
        found, faults=found.faults | {"noise": float(chances.max())}, noise_map=noise_map
    )
