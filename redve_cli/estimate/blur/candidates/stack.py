"""Where lamps crowd, no streak stands clear, but all have one shape.

Any piece of a streak finds the same piece of the others. What their surroundings share is the path.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from redve_cli.estimate.blur.candidates.lamp import above_ground
from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.kernel_fit import transfer
from redve_cli.estimate.blur.kernel_ops import centred, cleaned, framed, shrunk
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

_REACH, _ROUNDS = 40, 3
_FEWEST, _MOST = 5, 24
_MATCH = 0.7  # a normalised correlation
_SHARED = 0.35  # the quantile that is kept: neighbours only ever add light
_HAZE = 0.04  # of the brightest tap
_DIM = 0.01  # of the most energy: a fainter match counts for less


def propose(case: Case) -> list[Candidate]:
    light = np.stack([above_ground(tile)[1] for tile in case.scene.view(case.zoom).pixels])
    pieces = [shrunk(one.kernel, case.zoom) for one in case.leaders if one.source == "lamp"]
    paths = (_stacked(light, piece) for piece in pieces)
    return [Candidate.found(centred(one), case.zoom, "stack") for one in paths if one is not None]


def _stacked(light: Array, piece: Kernel) -> Kernel | None:
    """From (N, H, W) tiles of the light above the ground. None if few streaks are like it."""
    padded = np.pad(light, ((0, 0), (_REACH, _REACH), (_REACH, _REACH)))
    around = sliding_window_view(padded, (2 * _REACH + 1,) * 2, (1, 2))
    for _ in range(_ROUNDS):
        places, heights = _matches(light, piece)
        if len(heights) < _FEWEST:
            return None
        shared = np.quantile(around[places] / heights[:, None, None], _SHARED, axis=0)
        shared = np.maximum(shared - _HAZE * shared.max(), 0)
        if not shared.any():
            return None
        piece = framed(cleaned(shared.astype(np.float64), _HAZE))
    return piece


def _correlated(tiles: Array, taps: Kernel) -> Array:
    """``scipy.signal`` would do this, but takes a second to import."""
    _, height, width = tiles.shape
    rows, columns = (fft.next_fast_len(int(n), True) for n in np.add((height, width), taps.shape))
    spectrum = fft.rfft2(tiles, (rows, columns)) * transfer(taps, (rows, columns)).conj()
    return np.asarray(fft.irfft2(spectrum, (rows, columns))[:, :height, :width])


def _matches(light: Array, piece: Kernel) -> tuple[tuple[np.ndarray, ...], Array]:
    """The tiles, rows and columns of the best, and how bright each is."""
    template = framed(piece, 2)
    template /= np.linalg.norm(template)
    near = ndimage.maximum_filter(template > 0.1 * template.max(), 5).astype(np.float64)
    height, energy = _correlated(light, template), _correlated(light**2, near)
    match = height / np.sqrt(np.abs(energy) + _DIM * energy.max() + 1e-6)
    peaks = np.flatnonzero((match > _MATCH) & (match == ndimage.maximum_filter(match, (1, 7, 7))))
    best = peaks[np.argsort(-match.flat[peaks])[:_MOST]]
    return np.unravel_index(best, light.shape), height.flat[best]
