"""Plain bars round a picture, such as a film's. They were added after the blur."""

import numpy as np

from redve_cli.picture.samples import Pixels

_SAMPLES = 400  # along a line
_PLAIN, _JUMP = 2.5, 8.0  # grey levels
_RINGING = 8  # lines: JPEG disturbs a bar this far from the picture
_THINNEST = 2


def _thickness(lines: Pixels, to_grey: float) -> int:
    """Of a bar at the start of the first axis. A plain sky or page has no such sudden end."""
    lines = lines[: len(lines) * 2 // 5, :: max(lines.shape[1] // _SAMPLES, 1)]
    if len(lines) < 8 or np.ptp(lines[0].astype(np.float32), axis=0).max() * to_grey > 8 * _PLAIN:
        return 0
    off = np.abs(lines - np.median(lines[0], axis=0).astype(np.float32)).max(axis=2) * to_grey
    typical = np.quantile(off, 0.6, axis=1)
    count = int(np.argmax(typical > 2 * _PLAIN))
    # JPEG's ripples are a small share of the step that makes them.
    near = typical[count : count + _RINGING + 1]
    count += int(np.argmax(near > 0.25 * near.max()))
    if not _THINNEST <= count < len(lines) - 6:
        return 0
    # A caption may stand in a bar, so only most of it need be plain.
    ripple = max(2 * _PLAIN, 0.05 * near.max())
    plain = np.mean(off[: max(count - _RINGING, 1)] <= ripple) > 0.9
    sudden = typical[count + 1] > max(_JUMP, 0.7 * typical[count + 5])
    # A round subject on a plain ground reaches the lines before, since its edge is not straight.
    straight = np.mean(off[count - 2] > typical[count + 1] / 2) < 0.15
    # A line that is half bar and half picture goes with the bar.
    return (count + (typical[count] < 0.7 * typical[count + 1])) * (plain and sudden and straight)


def inside_bars(pixels: Pixels, white: float) -> tuple[slice, slice] | None:
    """The rows and columns of (H, W, C) ``pixels`` that are picture, if some are not."""
    spans: list[slice] = []
    for axis in (0, 1):
        lines = pixels[spans[0]].swapaxes(0, 1) if axis else pixels
        first, last = (int(_thickness(one, 255 / white)) for one in (lines, lines[::-1]))
        # Bars come in pairs; one plain side is as likely a wall or a table.
        spans.append(slice(first, len(lines) - last) if first and last else slice(0, len(lines)))
    return (spans[0], spans[1]) if spans[0].start or spans[1].start else None
