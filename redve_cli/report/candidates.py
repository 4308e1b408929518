"""The preview's sheet: each candidate kernel beside a crop that it restored, pixel for pixel."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from redve_cli.estimate.blur.blind import RankedKernel
from redve_cli.picture.samples import Pixels
from redve_cli.report.display import DisplayScale
from redve_cli.report.figures import draw_picture

CROP = (320, 390)
_COLUMNS, _KERNEL_SIDE, _TITLE, _GAP = 3, 100, 34, 10


class CandidateCrop(NamedTuple):
    """A candidate kernel, the crop that it restored, and whether the result used it."""

    offer: RankedKernel
    crop: Pixels
    taken: bool


def sheet_height(trials: Sequence[CandidateCrop]) -> int:
    return math.ceil(len(trials) / _COLUMNS) * (CROP[0] + _TITLE + _GAP)


def draw_sheet(figure: Figure, trials: Sequence[CandidateCrop], screen: DisplayScale) -> None:
    """Along the bottom of the figure."""
    width, height = figure.bbox.size
    for index, (offer, crop, taken) in enumerate(trials):
        row, column = divmod(index, _COLUMNS)
        left = _GAP + column * int(width) // _COLUMNS
        top = sheet_height(trials) - row * (CROP[0] + _TITLE + _GAP) - _TITLE
        figure.figimage(screen.show(crop), left, top - len(crop), origin="upper")
        what = "no blur" if offer.family == "none" else f"{offer.family}, trust {offer.trust:.2f}"
        title = f"--candidate {index + 1}: {what}{' (used)' * taken}"
        figure.text(left / width, (top + 8) / height, title, weight="bold" if taken else "normal")
        box = left + crop.shape[1] + 4, top - _KERNEL_SIDE, _KERNEL_SIDE, _KERNEL_SIDE
        axes = figure.add_axes(tuple(np.divide(box, (width, height) * 2)), in_layout=False)
        rows, columns = offer.kernel.shape
        widths = [((max(rows, columns, 5) - side) // 2,) * 2 for side in (rows, columns)]
        draw_picture(axes, np.pad(offer.kernel, widths), caption=f"{columns} x {rows}")
