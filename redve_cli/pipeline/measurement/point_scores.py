"""How much better a point source explains a peak than smooth light does: a matched filter."""

import numpy as np
from scipy import ndimage

from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Mask, Planes
from redve_cli.pipeline.measurement.smoothing import PLANE, local_maximum

WING_ERROR = 0.3  # no PSF is known better than this in its wings
_BLOBS = (1.4, 2.2, 3.5)  # the widths of smooth light, in those of the PSF's core
_CONFUSION = 0.08  # of the ground's range nearby: the height of a point that an arm can mimic
_DIRECTIONS = 6


def point_scores(
    observed: Planes, variances: Planes, ground: Planes, kernel: Kernel, peaks: Mask
) -> Planes:
    """At each of the (C, H, W) ``peaks``, in deviations; and 0 elsewhere.

    The filter is blind to quadratic surfaces, to blobs of several wider sizes, and to a ridge in
    whichever direction explains most. What its side lobes take from the other peaks does not count,
    and the ``ground``'s own structure counts as noise.
    """
    from scipy import signal  # it takes half a second, which a photograph need not wait

    core = float(kernel.sum() / np.sqrt(4 * np.pi * np.sum(kernel**2)))  # wings hardly widen this
    reach = round(5 * core) + 1
    y, x = np.indices((2 * reach + 1,) * 2).reshape(2, -1) - reach
    whole = np.pad(kernel, 3 * reach)
    middle = tuple(slice(side // 2 - reach, side // 2 + reach + 1) for side in whole.shape)
    point, *blobs = (
        ndimage.gaussian_filter(whole, core * wider)[middle].ravel() for wider in (0, *_BLOBS)
    )

    def filter_without(*others: np.ndarray) -> Planes:
        smooth = np.transpose([x**0, x, y, x * x, x * y, y * y, *blobs, *others])
        taps = point - smooth @ np.linalg.lstsq(smooth, point)[0]
        return np.asarray(taps / np.linalg.norm(taps), np.float32).reshape(1, 2 * reach + 1, -1)

    padded = np.pad(observed, ((0, 0), (reach, reach), (reach, reach)), "reflect")

    def matched(taps: Planes) -> Planes:
        return local_maximum(signal.fftconvolve(padded, taps[:, ::-1, ::-1], "valid", axes=PLANE))

    taps = filter_without()
    lobes = signal.correlate(point.reshape(taps.shape), taps)
    lobes = (lobes / lobes.max()).clip(0)
    lobes *= np.hypot(*np.indices(lobes.shape[1:]) - 2 * reach) > 2 * core
    response = matched(taps)
    theirs = signal.fftconvolve(response.clip(0) * peaks, lobes, "same", axes=PLANE)
    for angle in np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS:
        ridge = np.exp(-(((x * np.cos(angle) + y * np.sin(angle)) / (1.2 * core)) ** 2) / 2)
        np.minimum(response, matched(filter_without(ridge)), out=response)
    relief = ndimage.morphological_gradient(ground, (1, reach | 1, reach | 1))
    confusion = _CONFUSION * relief * float(point @ taps.ravel()) / point.max()
    own = response - (1 + WING_ERROR) * local_maximum(theirs)
    return np.asarray(peaks * own / np.sqrt(variances + confusion**2))
