"""The filter that made a picture small, from its estimated frequency response."""

from typing import Any

import numpy as np

from redve_cli.estimate.sampling import Array
from redve_cli.likelihoods.damage import RESPONSE_FREQUENCIES
from redve_cli.operators import kernels
from redve_cli.operators.kernels import Kernel


def shrinking_filter(response: Array, scale: int) -> Kernel:
    """The taps, along one axis, of the mix of common filters that has this ``Damage.response``."""
    from scipy import optimize  # a third of a second, which deblurring need not wait for

    offsets = (np.arange(7 * scale) + 0.5) / scale - 3.5
    shapes: list[Any] = [shape(offsets) for _, shape in kernels.RESIZERS.values()]
    shapes += [np.abs(offsets) < 0.5, np.abs(offsets) < 0.9 / scale, kernels.cubic(offsets / 1.75)]
    filters = np.array([shape / shape.sum() for shape in shapes])
    waves = np.cos(2 * np.pi * np.outer([0, *RESPONSE_FREQUENCIES], offsets))
    shares = optimize.nnls(waves @ filters.T, np.r_[1, response])[0]
    return kernels.normalised(shares @ filters)
