"""Hot pixels and cosmic rays: peaks sharper than the PSF allows (after van Dokkum, 2001)."""

from itertools import product

import numpy as np
from scipy import ndimage

from redve_cli.likelihoods.variance import Variance
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Mask, Planes

_SURE, _LIKELY = 5.5, 2.5  # deviations of the noise
_MARGIN = 1.5  # a star may be this much sharper than the PSF


def _peak_and_shoulder(planes: Planes) -> tuple[Planes, Planes, Planes]:
    """Each pixel over its 3x3 median; that median over the ground around it; and the median."""
    median = ndimage.median_filter(planes, (1, 3, 3))
    return planes - median, median - ndimage.grey_opening(median, (1, 7, 7)), median


def without_defects(planes: Planes, kernel: Kernel, variance: Variance) -> tuple[Planes, Mask]:
    """(C, H, W) planes with each defect replaced by the median around it, and where those were.

    A defect is a run of likely pixels that holds a sure one.
    """
    # A star between pixels stands furthest above its median.
    stars = [ndimage.shift(np.pad(kernel, 4), shift) for shift in product((0, 0.5), repeat=2)]
    peak, shoulder, _ = _peak_and_shoulder(np.array(stars, np.float32))
    ratios = peak.max(axis=(1, 2)) / shoulder.max(axis=(1, 2)).clip(1e-6 * kernel.max())
    sharpest = _MARGIN * float(ratios.max())
    peaks, shoulders, median = _peak_and_shoulder(planes)
    allowed = sharpest * ndimage.maximum_filter(shoulders, (1, 3, 3))
    # One photon more, since a few counts have a longer tail than a Gaussian.
    scores = (peaks - allowed - 2 * variance.slope) / np.sqrt(variance.at(median))
    found = ndimage.binary_propagation(scores > _SURE, np.ones((1, 3, 3)), scores > _LIKELY)
    return np.where(found, median, planes), found
