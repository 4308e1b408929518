"""``--grain``: a share of the removed noise, given back in brightness."""

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.estimate.sampling import luma
from redve_cli.picture.resampling import resampled_planes


def with_grain(restored: Planes, misfit: Planes, share: float) -> Planes:
    """``misfit`` is the observation less what the restored picture predicts of it."""
    grain = luma(misfit)[None]
    if grain.shape[1:] != restored.shape[1:]:
        grain = resampled_planes(grain, (restored.shape[1], restored.shape[2]))
    return restored + np.float32(share) * grain
