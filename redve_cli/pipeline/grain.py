"""``--grain``: a share of the removed noise, given back in brightness."""

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.estimate.sampling import luma
from redve_cli.operators.resampling import resized


def with_grain(restored: Planes, misfit: Planes, share: float) -> Planes:
    """``misfit`` is the observation less what the restored picture predicts of it."""
    return restored + np.float32(share) * resized(luma(misfit)[None], restored.shape[1:])
