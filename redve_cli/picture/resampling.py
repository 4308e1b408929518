"""Pixels on a grid of another size, by a separable filter."""

import numpy as np

from redve_cli.operators.resampling import resizing_matrix
from redve_cli.picture.samples import Pixels, Samples

_STRIP_VALUES = 2**21


def resampled(
    pixels: Pixels,
    samples: Samples,
    size: tuple[int, int],
    *,
    centred: bool = True,
    periodic: bool = False,
    resizer: str = "lanczos",
) -> Pixels:
    """(H, W, C) at ``size``. The frames coincide if ``centred``, and else the first pixels do."""
    down, across = (
        resizing_matrix(old, new, centred, periodic, resizer)
        for old, new in zip(pixels.shape[:2], size, strict=True)
    )
    result = np.empty((*size, pixels.shape[2]), samples.dtype)
    step = max(1, _STRIP_VALUES // max(pixels[0].size, result[0].size))
    for top in range(0, size[0], step):
        strip = down[top : top + step]
        used = np.unique(strip.indices)
        planes = [strip[:, used] @ plane @ across.T for plane in samples.planes(pixels[used])]
        result[top : top + step] = samples.pixels(np.stack(planes))
    return result
