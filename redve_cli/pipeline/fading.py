"""``--mend fading``: a faded print's black, white and colour balance, brought back."""

from dataclasses import replace

import numpy as np

from redve_cli.picture.bars import inside_bars
from redve_cli.picture.samples import Pixels, Samples
from redve_cli.picture.source import Source

_CLIPPED = 0.002  # the share of each channel that becomes black, and white
_MOST_GAIN, _MOST_GAMMA = 4.0, 1.1
_SAMPLE_SIDE, _BAND = 700, 512  # pixels; rows


def without_fading(image: Pixels, source: Source) -> Pixels:
    """Stretch each colour of an (H, W, C) result to its whole range, and balance their mid-tones.

    Dyes fade each at its own rate. The balance goes only a little way towards a grey world.
    A mount is not measured, and alpha is left.
    """
    samples = Samples.of(image) if image.dtype != source.samples.dtype else source.samples
    samples, count = replace(samples, bounded=True), 3 if image.shape[2] >= 3 else 1
    inside = image[inside_bars(image, samples.white) or np.s_[:, :]]
    stride = max(inside.shape[:2]) // _SAMPLE_SIDE + 1
    values = samples.planes(inside[::stride, ::stride, :count])
    low, middle, high = np.nanquantile(values, [_CLIPPED, 0.5, 1 - _CLIPPED], (1, 2), keepdims=True)
    span = np.maximum(high - low, 255 / _MOST_GAIN)
    low = np.clip((low + high - span) / 2, 0, np.maximum(255 - span, 0))
    tones = np.log(np.clip((middle - low) / span, 0.05, 0.95))
    gamma = np.sqrt(tones.mean() / tones).clip(1 / _MOST_GAMMA, _MOST_GAMMA)
    result = image.copy()
    for top in range(0, len(image), _BAND):
        band = result[top : top + _BAND, :, :count]
        levelled = ((samples.planes(band) - low) / span).clip(0, 1)
        band[:] = samples.pixels((255 * levelled**gamma).astype(np.float32))
    return result
