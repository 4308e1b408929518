"""Whether an alpha channel cuts a picture out, or holds data of its own, as in a game's texture."""

import numpy as np

from redve_cli.picture.source import Source

_MOST_LINES = 512


def is_cut_out(source: Source) -> bool:
    """Whether there is alpha, and the colour breaks off where that hides it."""
    if source.pixels.shape[2] % 2 or source.is_volume or source.cmyk:
        return False
    steps, hidden = [], []
    for lines in (source.pixels, source.pixels.swapaxes(0, 1)):
        planes = source.samples.planes(lines[:: len(lines) // _MOST_LINES + 1])
        steps.append(np.abs(np.diff(planes[:-1])).mean(axis=0).ravel())
        is_hidden = (planes[-1] < 0.5).astype(int)
        hidden.append((is_hidden[:, 1:] + is_hidden[:, :-1]).ravel())
    step, sides = np.concatenate(steps), np.concatenate(hidden)
    across, within = step[sides == 1], step[sides == 0]
    return bool(within.size and across.size and across.mean() > 2 * within.mean() + 1)
