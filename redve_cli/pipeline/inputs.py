"""What a restoration is given. Whatever came from a file has been read."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

from redve_cli.operators.planes import Mask
from redve_cli.picture.samples import Pixels
from redve_cli.picture.source import Source

#: Told the stage, and the share of the restoring that is done.
OnProgress = Callable[[str, float], None]


@dataclass(frozen=True)
class Inputs:
    """``mask``, ``reference`` and ``start`` are (H, W, C), and ``region`` is (H, W).

    ``degradation`` is that of an earlier ``Result``. A video's frame has ``neighbours``: the last
    result and the next frame, on its grid.
    """

    source: Source
    mask: Pixels | None = None
    reference: Pixels | None = None
    degradation: Any = None
    region: Mask | None = None
    start: Pixels | None = None
    neighbours: tuple[Pixels, ...] = ()

    def cropped(self, window: tuple[slice, ...], scale: int = 1) -> "Inputs":
        """These rows and columns. The reference and the start are ``scale`` times as large."""
        source, sharp = self.source, self.reference
        scaled = tuple(slice(scale * span.start, scale * span.stop) for span in window)
        jpeg = source.jpeg and source.jpeg.cropped(window[0].start, window[1].start)
        sensor = source.sensor and source.sensor.changed(lambda one: one[window])
        return Inputs(
            replace(source, pixels=source.pixels[window], jpeg=jpeg, sensor=sensor),
            None if self.mask is None else self.mask[window],
            None if sharp is None else sharp[scaled],
            self.degradation,
            start=None if self.start is None else self.start[scaled],
            neighbours=tuple(one[window] for one in self.neighbours),
        )


@dataclass(frozen=True)
class Watch:
    """``snapshots`` are the iterations whose images to keep."""

    on_progress: OnProgress = lambda stage, fraction: None
    snapshots: Collection[int] = ()

    def share(self, done: int, total: int) -> "Watch":
        """For the next of ``total`` equal parts."""
        return replace(
            self,
            on_progress=lambda stage, fraction: self.on_progress(stage, (done + fraction) / total),
        )
