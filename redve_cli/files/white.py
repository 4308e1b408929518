"""Which value is white, in data whose type does not say: floats, and signed or wide integers."""

from collections.abc import Sequence

import numpy as np

_SAMPLE_VALUES = 2**18
_OVERSHOOT = 2.0  # Ringing takes a few pixels this far past white,
_BULK_OVERSHOOT = 1.25  # and one in a hundred this far.
_VISIBLE = 0.02


def likely_white(pages: Sequence[np.ndarray]) -> float:
    """1, 255 or 65535 if the values look made for it, and else the largest of them."""
    peak = max(float(each.max(where=np.isfinite(each), initial=0)) for each in pages)
    dtype = pages[0].dtype
    if dtype.kind != "f":  # NumPy's default integers usually hold 8-bit values.
        return 255.0 if dtype.itemsize != 2 and peak <= 255 else max(peak, 65535.0)
    if peak <= _OVERSHOOT:
        return 1.0
    stride = max(1, round((sum(each.size for each in pages) / _SAMPLE_VALUES) ** 0.5))
    sample = np.concatenate([each[::stride, ::stride].ravel() for each in pages], dtype=float)
    median, bulk = np.percentile(np.nan_to_num(sample, posinf=0, neginf=0), [50, 99])
    if median > _VISIBLE and bulk <= _BULK_OVERSHOOT:  # A scene from 0 to 1, with lamps in it.
        return 1.0
    for white in (255.0, 65535.0):
        if white / 4 <= peak <= _OVERSHOOT * white and bulk <= _BULK_OVERSHOOT * white:
            return white
    return peak
