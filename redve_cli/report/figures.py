"""What the Matplotlib figures share. Pyplot is avoided: it has global state and wants a screen."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from redve_cli.picture.samples import Pixels

DPI = 100
_ALWAYS_ENLARGED = 200


def new_figure(width: int, height: int) -> Figure:
    """An empty figure of this many pixels."""
    return Figure(figsize=(width / DPI, height / DPI), dpi=DPI, layout="constrained")


def draw_picture(axes: Axes, pixels: Pixels, title: str = "", caption: str = "") -> None:
    """Draw RGB pixels, or a single plane from its least value (black) to its greatest."""
    # Enlarged pixels stay square, so that the picture is no softer than it really is.
    interpolation = "nearest" if max(pixels.shape) <= _ALWAYS_ENLARGED else None
    axes.imshow(pixels, cmap="gray", vmin=min(pixels.min(), 0), interpolation=interpolation)
    axes.set_title(title, fontsize=11)
    axes.set_xlabel(caption, fontsize=9)
    axes.set(xticks=[], yticks=[], frame_on=False)


def png_bytes(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DPI)
    return buffer.getvalue()
